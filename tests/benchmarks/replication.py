"""The product on real studies, beside each tissue alone and mashr, judged by replication.

A call repeats if the other individuals give its variant the same sign. A null call does so half
the time, so 0.975 is what an FDR of 0.05 gives if every true call repeats.
"""

import argparse
import hashlib
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measure import FOLDER, timed
from benchmarks.splits import PERMUTATIONS, split
from support import ROOT
from tissuewise import load_results

ROUTES = ("phenotypes", "estimate")
SMITH = ROOT / "resources" / "smith.npz"
_RANDOM_ROWS, _NULL_P = 4000, 0.001


def run_product(study, folder, route):
    """Through `init` and `run`, as a user would."""
    files, phenotypes = study.write(folder)
    command = [sys.executable, "-m", "tissuewise"]
    options = ["--donors", "shared", "--directory", folder / route]
    options += ["--baseline", study.conditions[0]]
    timed([*command, "init", *files, *options, *phenotypes * (route == "phenotypes")], folder)
    config = folder / route / "config.yaml"
    timed([*command, "run", "tables", "--cores", "1", "--configfile", config], folder)
    return load_results(folder / route / "results")


def rows_of(study, table):
    """The study's row for each line of one of the product's tables."""
    rows = pd.MultiIndex.from_arrays([study.gene, study.variant])
    found = rows.get_indexer(pd.MultiIndex.from_frame(table[["gene", "variant"]]))
    assert (found >= 0).all()
    return found


def cells_of(study, table):
    return rows_of(study, table), pd.Index(study.conditions).get_indexer(table["tissue"])


def best_rows(study):
    """Genes by conditions: Simes's p-value, and the row with the smallest p."""
    simes, best = [], []
    for rows in pd.Series(study.gene).groupby(study.gene).indices.values():
        p = study.discovery.p[rows]
        ranks = np.arange(1, len(rows) + 1)[:, None]
        simes.append(np.fmin.reduce(np.sort(p, axis=0) / ranks) * (p == p).sum(axis=0))
        best.append(rows[np.nan_to_num(p, nan=2).argmin(axis=0)])
    return np.array(simes), np.array(best)


def alone(study):
    """What users do without pooling: Simes within a gene, and BH over genes, in each condition."""
    simes, best = best_rows(study)
    called = np.zeros(simes.shape, bool)
    for p, own in zip(simes.T, called.T, strict=True):
        own[p == p] = stats.false_discovery_control(p[p == p]) <= 0.05
    cells = best[called], np.nonzero(called)[1]
    return cells, study.discovery.beta[cells]


def mashr(study, rscript, cache, lines):
    """Each gene's top row, with mashr's lfsr and posterior means there; and its means in the rows
    `lines`. Fits stay in `cache`."""
    fit, best = study.discovery, best_rows(study)[1]
    least = np.nan_to_num(np.take_along_axis(fit.p, best, axis=0), nan=2).argmin(axis=1)
    top = best[np.arange(len(best)), least]
    random = np.random.default_rng(1).permutation(len(fit.p))[:_RANDOM_ROWS]
    lines, of_lines = np.unique(lines, return_inverse=True)
    rows, script = np.concatenate([top, lines, random]), Path(__file__).with_suffix(".R")
    se = np.where(np.abs(fit.z) > 0.01, fit.beta / np.where(fit.z, fit.z, 1), fit.se)
    given = {"beta": fit.beta[rows], "se": se[rows], "truth": study.correlation}
    given["role"] = np.repeat(["top", "line", "random"], [len(top), len(lines), len(random)])
    digest = hashlib.sha256(script.read_bytes() + fit.beta.tobytes()).hexdigest()[:16]
    (folder := cache / f"mashr-{digest}").mkdir(parents=True, exist_ok=True)
    for name, values in given.items():
        path = folder / f"{name}.tsv"
        pd.DataFrame(values).to_csv(path, sep="\t", na_rep="NA", header=False, index=False)
    timed([rscript, script], folder)
    lfsr, mean = np.loadtxt(folder / "lfsr.tsv"), np.loadtxt(folder / "mean.tsv")
    return top, lfsr[: len(top)], mean[: len(top)], mean[len(top) :][of_lines]


def counted(study, cells, effect):
    """These add up over seeds. Of the false calls, only the permuted ones are known."""
    other, null = study.replication.beta[cells], study.null[cells]
    counts = {"calls": len(other), "repeated": (other * np.asarray(effect) > 0).sum()}
    counts |= {"judged": (other == other).sum(), "false": null.sum()}
    of_genes = pd.Series(null, dtype=float).groupby(study.gene[cells[0]]).mean()
    has_signal = of_genes.index.isin(study.gene[~study.null.all(axis=1)])
    counts |= {"genes": len(of_genes), "null genes": (~has_signal).sum()}
    counts |= {"with signal": has_signal.sum(), "false shares": of_genes[has_signal].sum()}
    of_tissues = pd.Series(null, dtype=float).groupby(cells[1]).mean()
    return counts | {"lists": study.null.any(axis=0).sum(), "lists' shares": of_tissues.sum()}


def of_product(study, results):
    """The counts of its calls, of null rows at a global p of 0.001, and the error of Sigma."""
    called = results.answer[results.answer.called]
    tested = results.global_tests
    is_null = (study.null | np.isnan(study.discovery.p)).all(axis=1)[rows_of(study, tested)]
    selected = (tested.neg_log10_p_global[is_null] >= -np.log10(_NULL_P)).sum()
    errors = results.correlation.loc[study.conditions, study.conditions] - study.correlation
    pairs = errors.to_numpy()[np.triu_indices(len(errors), 1)]
    sums = {"selected": selected, "promised": _NULL_P * is_null.sum()}
    sums |= {"squares": (pairs**2).sum(), "pairs": len(pairs)}
    return counted(study, cells_of(study, called), called.effect) | sums


def of_effects(study, results, of_mashr):
    """At the lines of the answer, against the other individuals: squared errors, and intervals that
    reach them. Also the calls of each condition against the first, and those that repeat."""
    lines, other = results.answer, study.replication
    cells = cells_of(study, lines)
    estimates = {"files": lines.effect, "shrunk": lines.effect_shrunk, "mashr": of_mashr}
    errors = pd.DataFrame(estimates).sub(other.beta[cells], axis=0).dropna(subset="shrunk")
    reach = 1.96 * np.hypot(lines.sd_shrunk, other.se[cells])[errors.index]
    sums = (errors**2).sum(min_count=1).to_dict()
    sums |= {"lines": len(errors), "covered": (errors.shrunk.abs() < reach).sum()}
    called = results.contrasts[results.contrasts.called].rename(columns={"contrast": "tissue"})
    rows, j = cells_of(study, called)
    again = (other.beta[rows, j] - other.beta[rows, 0]) * called.difference
    return sums | {"contrasts": len(called), "again": (again > 0).sum(), "known": again.count()}


def effects_table(sums):
    table = {"error / files'": sums.shrunk / sums.files, "mashr's": sums.mashr / sums.files}
    table |= {"covered": sums.covered / sums.lines, "contrasts": sums.contrasts}
    return table | {"that repeat": sums.again / sums.known}


def compare(path, seeds, permute, rscript=None, cache=FOLDER):
    counts = defaultdict(list)
    for seed in seeds:
        study = split(path, seed, permute)
        counts["each tissue alone"].append(counted(study, *alone(study)))
        for route in ROUTES:
            with tempfile.TemporaryDirectory() as folder:
                results = run_product(study, Path(folder), route)
                of_mashr = np.nan
                if rscript and permute == "none":
                    rows, j = cells_of(study, results.answer)
                    top, lfsr, mean, at_lines = mashr(study, rscript, cache, rows)
                    of_mashr = at_lines[np.arange(len(j)), j]
                own = of_product(study, results) | of_effects(study, results, of_mashr)
                counts[f"tissuewise, {route}"].append(own)
                listed = results.answer[results.answer.q_in_tissue <= 0.05]
                own = counted(study, cells_of(study, listed), listed.effect)
                counts[f"its tissues' lists, {route}"].append(own)
                for code in results.warnings.code:
                    print(f"  seed {seed}, {route}: warning {code}", flush=True)
        if rscript and permute == "none":
            for level in (0.05, 0.01):
                gene, j = np.nonzero((lfsr < level) & ~np.isnan(study.discovery.p[top]))
                counts[f"mashr, lfsr < {level}"].append(
                    counted(study, (top[gene], j), mean[gene, j])
                )
    sums = pd.DataFrame(
        {name: pd.DataFrame(own).sum(min_count=1) for name, own in counts.items()}
    ).T
    table = {"calls": sums.calls.astype(int), "/ alone": sums.calls / max(sums.calls.iloc[0], 1)}
    if permute == "none":
        table |= {
            "repeated": sums.repeated / sums.judged,
            "error of Sigma": (sums.squares / sums.pairs) ** 0.5,
        } | effects_table(sums)
    else:
        table |= {
            "false": sums["false"].astype(int),
            "FDR: lists": sums["lists' shares"] / sums.lists,
            "genes": sums["null genes"] / sums.genes.clip(lower=1),
            "within": sums["false shares"] / sums["with signal"].clip(lower=1),
            "null rows / promised": sums.selected / sums.promised,
        }
    return pd.DataFrame(table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", type=Path, default=[SMITH], help="default: smith")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--permute", nargs="+", choices=PERMUTATIONS, default=PERMUTATIONS)
    parser.add_argument("--rscript", help="of an R that has mashr, which is otherwise left out")
    given = parser.parse_args()
    for path in given.studies:
        for permute in given.permute:
            print(f"\n{path.stem}, permuting {permute}, seeds {given.seeds}", flush=True)
            found = compare(path, given.seeds, permute, given.rscript)
            print(found.round(3).to_string(na_rep=""), flush=True)

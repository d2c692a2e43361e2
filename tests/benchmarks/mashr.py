"""The workflow beside real mashr, on a simulated study with GTEx's difficulties."""

import argparse
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.gtex_like import Cohort, gene_id, offset_of, write_study
from benchmarks.measure import FOLDER, SHARED_DONORS, pipeline, timed
from tissuewise import load_results

GENES, VARIANTS, TISSUES = 2000, 600, 20
KINDS = (0, 0.2), (0.2, 0.6), (0.6, 0.999)  # by the share of a gene's tissues that have an eQTL
CALLED, EVERY = "worst FDR, called genes", "worst FDR, all genes"


def at_lines(answer, seed):
    """Draw the study again, for the z and its mean in the row of each line; and the errors."""
    cohort = Cohort(TISSUES, np.random.default_rng(seed))
    z, means, _ = map(np.array, zip(*(cohort.gene(VARIANTS) for _ in range(GENES)), strict=True))
    gene = pd.Index(map(gene_id, range(GENES))).get_indexer(answer.gene)
    offset = offset_of(gene, answer.variant.str.split("_").str[1].astype(int).to_numpy())
    return z[gene, offset], means[gene, offset], cohort.sizes**-0.5


def mashr(data, truth, rscript, lines):
    """Return its version, its lfsr at each gene's strongest variant, its means in the rows of z
    `lines`, and its seconds."""
    folder, random = data / "mashr", np.concatenate(truth["random"])
    folder.mkdir(exist_ok=True)
    given = {"top": truth["top"], "random": random[~np.isnan(random).all(axis=1)]}
    for name, values in (given | {"sizes": truth["sizes"], "lines": lines}).items():
        pd.DataFrame(values).to_csv(
            folder / f"{name}.tsv", sep="\t", na_rep="NA", header=False, index=False
        )
    done = timed([rscript, Path(__file__).with_suffix(".R")], folder)
    lfsr, means = (np.loadtxt(folder / f"{name}.tsv") for name in ("lfsr", "mean"))
    return done.output.split()[-1], lfsr, means, done.seconds


def scores(calls, truth):
    """A call is true if any causal variant of the gene acts in the tissue."""
    affected, tested = truth["affected"], truth["tested"]
    calls, share = calls & tested, affected.sum(axis=1) / np.maximum(tested.sum(axis=1), 1)
    false = (calls & ~affected).sum(axis=1) / np.maximum(calls.sum(axis=1), 1)
    kinds = [(share > low) & (share <= high) for low, high in KINDS]
    return {
        "true": (calls & affected).sum(),
        "false": (calls & ~affected).sum(),
        CALLED: max(false[kind & calls.any(axis=1)].mean() for kind in kinds),
        EVERY: max(false[kind].mean() for kind in kinds),
        "null genes called": calls[share == 0].any(axis=1).sum(),
    }


def calls_of(data, call):
    run = pipeline(data, **SHARED_DONORS | {"call": call})
    answer = load_results(data.parent / "run" / "results").answer
    calls = answer.pivot(index="gene", columns="tissue", values="called").reindex(
        index=map(gene_id, range(GENES)), columns=run.summary["tissues"]
    )
    return run, answer, calls.fillna(False).to_numpy(bool)


def print_effects(answer, true, of_mashr):
    estimates = answer[["effect", "effect_shrunk"]].assign(mashr=of_mashr).dropna()
    errors = estimates.sub(true, axis=0).dropna()
    print("Mean squared errors at the answer's lines:", (errors**2).mean().round(5).to_dict())
    covered = errors.effect_shrunk.abs() < 1.96 * answer.sd_shrunk[errors.index]
    print(f"The 95% intervals of effect_shrunk cover {covered.mean():.3f}.")
    lines = answer.assign(wrong=answer.effect_shrunk * true <= 0)
    groups = lines.groupby(pd.cut(lines.lfsr, [-1, 0.01, 0.05, 0.2, 1]), observed=True)
    print(groups[["lfsr", "wrong"]].mean().assign(lines=groups.size()).round(4))


def compare(data, rscript, seed):
    truth, lines = dict(np.load(data / "truth.npz")), {}
    for call in ("cond_gene", "layered"):
        run, answer, calls = calls_of(data, call)
        lines[f"tissuewise, {call}"] = scores(calls, truth)
    z, means, errors = at_lines(answer, seed)
    _, first, row = np.unique(answer.gene + answer.variant, True, True)
    version, lfsr, of_mashr, seconds = mashr(data, truth, rscript, z[first])
    j = pd.Index(run.summary["tissues"]).get_indexer(answer.tissue)
    print_effects(answer, pd.Series(means[np.arange(len(j)), j] * errors[j]), of_mashr[row, j])
    at = {level: scores(lfsr < level, truth) for level in np.arange(1, 51) / 1000}
    held = [max((x for x in at if at[x][fdr] <= 0.05), default=0.001) for fdr in (CALLED, EVERY)]
    lines |= {f"mashr {version}, lfsr < {level:g}": at[level] for level in (*held, 0.05)}
    print(f"{truth['affected'].sum():,} gene-tissue pairs have an eQTL.")
    print(pd.DataFrame.from_dict(lines, "index").round(3).to_string())
    print(f"From files, tissuewise took {run.seconds:.0f} s. From matrices, mashr {seconds:.0f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=FOLDER)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rscript", default="Rscript", help="of an R that has mashr")
    given = parser.parse_args()
    if not shutil.which(given.rscript):
        sys.exit(
            "Install conda-forge's r-mashr, and give ARGS='--rscript PATH' if it is not on PATH."
        )
    study = given.folder.absolute() / f"gtex_like-{GENES}x{VARIANTS}x{TISSUES}-{given.seed}"
    if not (study / "tissues.tsv").exists():
        write_study(study, GENES, VARIANTS, TISSUES, given.seed)
    compare(study, given.rscript, given.seed)

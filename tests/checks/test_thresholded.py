"""Files cut at a p-value threshold, declared or not."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support.serial import run, warnings_of
from support.studies import random_study, typed, write_sheet
from tissuewise.base.errors import InputError
from tissuewise.setup.plan import Plan
from tissuewise.setup.schedule import Schedule

STUDY = random_study(genes=300, missing=0)
M = len(STUDY.z)


def cut(folder, threshold, **sheet):
    return STUDY.write(folder, lambda frame: frame[frame.p <= threshold], **sheet)


@pytest.mark.parametrize("config", [{}, {"n_tests": M}])
def test_an_undeclared_cut_is_refused(tmp_path, config):
    with pytest.raises(InputError, match=r"(?s)t0.tsv: its largest p-value is 0.0.*p_threshold"):
        run(cut(tmp_path, 0.05), **config)


def test_one_cut_file_among_a_tissues_chromosomes_is_refused(tmp_path):
    frame = STUDY.frame(0)
    frame[:2000].to_csv(tmp_path / "chr1.tsv", index=False)
    frame[2000:].query("p < 0.05").to_csv(tmp_path / "chr2.tsv", index=False)
    with pytest.raises(InputError, match=r"chr2\.tsv"):
        run(write_sheet(tmp_path, [{"tissue": "A", "path": "chr*.tsv"}]))


def test_a_chosen_set_of_rows_gets_only_a_warning(tmp_path):
    strong = STUDY.frame(0).index[(STUDY.p < 0.1).all(axis=1)]
    rows = pd.concat([STUDY.frame(0).loc[strong].assign(gene=f"G{i}x") for i in range(12)])
    rows = rows.drop_duplicates(["gene", "variant"])
    assert len(rows) > 100
    sheet = STUDY.write(tmp_path, lambda _: rows)
    assert "possibly_thresholded" in warnings_of(run(sheet, n_tests=10**6))
    with pytest.raises(InputError, match="looks cut"):
        run(sheet)


def test_a_short_file_gets_only_a_warning(tmp_path):
    sheet = typed(tmp_path, A="variant p beta | a 1e-4 1 | b 0.001 1 | c 0.03 1")
    assert "possibly_thresholded" in warnings_of(run(sheet))


@pytest.mark.parametrize(("selection", "threshold"), [("bonferroni", 1e-3), ("bh", 0.05)])
def test_simes_on_loosely_cut_files_selects_as_on_full_ones(tmp_path, selection, threshold):
    config = {"global_test": "simes", "selection": selection, "n_tests": M}
    full = run(STUDY.write(tmp_path / "full"), **config)
    found = run(cut(tmp_path / "cut", threshold, p_threshold=threshold), **config)
    assert len(full.selected) > 50
    pd.testing.assert_frame_equal(found.selected, full.selected)
    assert not {"threshold_too_tight", "threshold_probably_enough"} & warnings_of(found).keys()
    absent = found.tissue_calls[found.tissue_calls.effect.isna()]
    assert len(absent) and (absent.p_cond == 1).all() and not absent.naive.any()


@pytest.mark.parametrize(
    ("threshold", "config", "code"),
    [
        (1e-7, {"global_test": "simes"}, "threshold_too_tight"),
        (1e-4, {"global_test": "simes", "selection": "bh"}, "threshold_too_tight"),
        (0.02, {"global_test": "simes", "selection": "bh"}, "threshold_probably_enough"),
        (0.05, {"global_test": "fisher"}, "threshold_too_tight"),
    ],
)
def test_the_run_says_when_rows_may_be_lost(tmp_path, threshold, config, code):
    assert code in warnings_of(
        run(cut(tmp_path, threshold, p_threshold=threshold), n_tests=M, **config)
    )


def test_the_bound_is_capped_at_the_threshold(tmp_path):
    sheet = typed(tmp_path, {"p_threshold": 1e-6}, A="variant p | a 5e-7", B="variant p")
    results = run(sheet, global_test="minp", n_tests=10)
    assert results.tissue_calls.p_cond.tolist() == pytest.approx([0.5, 1])


@pytest.mark.parametrize(
    ("declared", "config", "words"),
    [
        (0.05, {"n_tests": M}, "pearson test needs them"),
        (0.05, {"global_test": "simes"}, "Set n_tests"),
        (0.01, {"global_test": "simes", "n_tests": M}, "line .* above the sheet's p_threshold"),
        (0.9, {"global_test": "simes", "n_tests": M}, "far below its p_threshold"),
    ],
)
def test_declarations_that_cannot_be_right_are_refused(tmp_path, declared, config, words):
    with pytest.raises(InputError, match=words):
        run(cut(tmp_path, 0.05, p_threshold=declared), **config)


def advised(message):
    return float(re.search(r"at least ([\d.e-]*\d)", " ".join(message.split()))[1])


def calls_of(results):
    columns = ["gene", "variant", "tissue", "naive", "cond", "cond_mt", "bb"]
    return results.tissue_calls[columns].to_csv()


@pytest.mark.parametrize(
    "config",
    [
        {"compare": True},
        {"global_test": "minp", "procedure": "holm", "alpha": 0.01},
        {"selection": "bh", "selection_level": 0.2},
        {"procedure": "adaptive_bh"},
    ],
)
def test_a_cut_that_hides_calls_is_warned_of_and_the_advice_restores_them(tmp_path, config):
    config = {"global_test": "simes", "n_tests": M} | config
    full = run(STUDY.write(tmp_path / "full"), **config)
    tight = run(cut(tmp_path / "tight", 1e-4, p_threshold=1e-4), **config)
    assert tight.summary["n_calls"]["cond"] < full.summary["n_calls"]["cond"]
    message = warnings_of(tight)["threshold_hides_calls"]
    assert "'T3' at 0.0001" in message and "may just have been cut" in message
    threshold = advised(message)
    loose = run(cut(tmp_path / "loose", threshold, p_threshold=threshold), **config)
    assert calls_of(loose) == calls_of(full)
    assert not any(code.startswith("threshold") for code in warnings_of(loose))
    if "compare" in config:
        assert loose.table("comparison").equals(full.table("comparison"))


def test_adaptive_bh_is_warned_of_a_cut_at_alpha(tmp_path):
    """The last p-values, though above alpha, carry the two before them over the line."""
    p = [1e-9, 1e-9, 0.048, 0.049, 0.055, 0.06]
    config = {"global_test": "simes", "procedure": "adaptive_bh", "n_tests": 100}
    files = {f"T{j}": f"variant p | a {x}" for j, x in enumerate(p)}
    assert run(typed(tmp_path, {"p_threshold": 0.1}, **files), **config).genes.n_calls[0] == 4
    files |= {"T4": "variant p", "T5": "variant p"}
    found = run(typed(tmp_path, {"p_threshold": 0.05}, **files), **config)
    assert found.genes.n_calls[0] == 2
    assert advised(warnings_of(found)["threshold_hides_calls"]) == 0.1


def test_the_threshold_advised_for_selection_is_not_rounded_down(tmp_path):
    config = {"global_test": "simes", "n_tests": M}
    tight = run(cut(tmp_path, 1e-7, p_threshold=1e-7), **config)
    assert 0.05 / M <= advised(warnings_of(tight)["threshold_too_tight"]) < 0.051 / M


def test_check_warns_of_hidden_calls_and_alpha_does_not_rerun_the_selection(cli, tmp_path):
    sheet, config = cut(tmp_path, 0.01, p_threshold=0.01), ("global_test=simes", f"n_tests={M}")
    assert "threshold_hides_calls" in cli("check", sheet, "--config", *config)
    assert "threshold_hides_calls" not in cli("check", sheet, "--config", *config, "alpha=0.01")
    given = {"tissues": str(sheet), "global_test": "simes", "n_tests": M}
    first, second = (Schedule(Plan(given | {"alpha": a})).job("decide") for a in (0.05, 0.01))
    assert first.fingerprint == second.fingerprint


@pytest.mark.parametrize("method", ["bh", "by"])
def test_fdr_warns_of_a_cut_below_its_level_and_the_advice_restores_it(cli, tmp_path, method):
    p = STUDY.p.ravel()
    expected = (stats.false_discovery_control(p, method=method) <= 0.05).sum()

    def fdr(*thresholds):
        for name, half, threshold in zip("ab", (p[::2], p[1::2]), thresholds, strict=True):
            np.savetxt(tmp_path / name, half[half <= threshold])
        printed = cli("fdr", "a", "b", "--n-tests", p.size, "--method", method, "-o", "out")
        return len(pd.read_csv("out", sep="\t")), " ".join(printed.split())

    found, printed = fdr(1, 1e-6)
    assert found < expected and "threshold_hides_calls" in printed
    assert "b ends at" in printed and "a ends at" not in printed
    found, printed = fdr(advised(printed), advised(printed))
    assert found == expected and "threshold_hides_calls" not in printed


def test_cond_ld_is_na_with_its_reason_and_gene_bh_is_refused(tmp_path):
    sheet, config = cut(tmp_path, 0.05, p_threshold=0.05), {"global_test": "simes", "n_tests": M}
    results = run(sheet, **config)
    assert "cond_ld_unavailable" in warnings_of(results) and len(results.genes) > 10
    assert results.summary["n_calls"]["cond_ld"] is None
    for table in (results.genes, results.effects, results.tissue_calls, results.discovery_counts):
        assert table.filter(like="_ld").shape[1] and table.filter(like="_ld").isna().all(axis=None)
    with pytest.raises(InputError, match="gene_bh cannot count"):
        run(sheet, selection="gene_bh", **config)

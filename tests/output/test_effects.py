"""Standard errors and intervals from files whose effects, errors and p-values do not agree."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support.serial import run
from support.studies import typed
from tissuewise.output.finished_run import open_run
from tissuewise.report.answer_figures import relative_sizes
from tissuewise.report.genes import Genes

EVERYTHING = {"selection": "fixed", "selection_level": 1, "compare": True}
ESTIMATES = ["se", "ci_low", "ci_high", "effect_adj", "ci_adj_low", "ci_adj_high"]
REACH = stats.norm.isf(0.025)


def p_of(z):
    return 2 * stats.norm.sf(z)


@pytest.mark.parametrize(("ratio", "expected"), [(1 / 126, 1), (0.89, 1), (0.91, 0.91), (1.4, 1.4)])
def test_the_error_is_never_far_below_the_files(tmp_path, ratio, expected):
    beta = -5 * ratio * 0.2
    results = run(typed(tmp_path, A=f"variant beta se p | a {beta} 0.2 {p_of(5)}"), **EVERYTHING)
    cell, pooled = results.effects.iloc[0], results.table("pooled_discoveries").iloc[0]
    assert (cell.se, cell.se_reported) == pytest.approx((0.2 * expected, 0.2))
    tops = [cell.ci_high, cell.ci_adj_high, pooled.fcr_high]
    assert_allclose(tops, beta + REACH * 0.2 * expected, rtol=1e-5)


@pytest.mark.parametrize(("name", "zero"), [("beta", "0.000"), ("odds_ratio", "1.000")])
def test_an_effect_rounded_to_zero_is_the_statistic_times_its_error(tmp_path, name, zero):
    sheet = typed(tmp_path, A=f"variant {name} se z p | a {zero} 0.0001 -4.5 {p_of(4.5)}")
    cell = run(sheet, **EVERYTHING).effects.iloc[0]
    assert_allclose(
        [cell.effect, cell.se, cell.ci_low], [-4.5e-4, 1e-4, -(4.5 + REACH) * 1e-4], rtol=1e-5
    )


def test_an_effect_without_a_size_has_a_direction_and_no_interval(cli, tmp_path):
    sheet = typed(
        tmp_path,
        A="variant beta t p | a 0.000 -6 1e-9",
        B="variant beta se z p | a 0.000 NA 6 1e-9",
        C="variant beta se p | a -1e-60 1e-61 1e-9",
        D="variant beta se p | a 0.000 0.0001 1e-9",
    )
    results = run(sheet, global_test="fisher", compare=True)
    pooled = results.table("pooled_discoveries")
    for table in (results.effects, results.tissue_calls, pooled):
        assert table.effect.tolist() == [0, 0, 0, 0]
    assert results.effects[ESTIMATES].isna().all(axis=None)
    assert pooled[["fcr_low", "fcr_high"]].isna().all(axis=None)
    assert results.genes.directions[0] == "down;up;down;unknown"
    genes = Genes(open_run(results.folder))
    assert genes.answers.n_called[0] == 4
    assert np.isnan(relative_sizes(genes.answers, genes.effect)).all()
    assert "e-38" not in cli("check", sheet)


@pytest.mark.parametrize("statistic", ["z", "t"])
def test_a_statistic_is_not_given_the_error_of_an_effect(tmp_path, statistic):
    sheet = typed(tmp_path, A=f"variant {statistic} se | a 0.5 0.02 | b 6 0.02 | c -6 30")
    results = run(sheet, **EVERYTHING)
    effects, pooled = results.effects, results.table("pooled_discoveries")
    assert_allclose(effects.effect, [0.5, 6, -6])
    assert_allclose(effects.ci_high - effects.effect, REACH, rtol=1e-5)
    assert_allclose(effects.se_reported, [0.02, 0.02, 30])
    assert_allclose(pooled.fcr_high - pooled.effect, stats.norm.isf(0.025 * 2 / 3), rtol=1e-5)


def test_se_reported_is_the_files_own(tmp_path):
    without = "gene variant beta p | G a 1 0.5 | G b 1 1e-9"
    own = "gene variant beta se p | G a 1 0.3 0.5 | G b 1 0.1234567 1e-9"
    effects = run(typed(tmp_path, A=without, B=own), **EVERYTHING).effects
    assert_allclose(effects.se_reported, [np.nan, 0.1234567])
    assert run(typed(tmp_path, A=without)).effects.se_reported.isna().tolist() == [True]


def test_a_gene_says_why_its_effects_are_not_compared_and_the_tables_keep_their_types(tmp_path):
    header = "gene variant p z"
    sheet = typed(
        tmp_path, A=f"{header} | G a 1e-9 6.1 | H a 1e-9 6.1", B=f"{header} | G a 0.5 0.67"
    )
    results = run(sheet)
    assert results.genes.differ_note.tolist() == ["no_effect_sizes", "one_tissue"]
    assert results.answer.tissue.tolist() == ["A", "B", "A"]
    assert_allclose(
        results.global_tests.sort_values("gene").neg_log10_p_global,
        -np.log10(results.genes.p_global),
        1e-6,
    )
    assert results.correlation.iloc[:, -1].dtype == float


def test_lists_of_tissues_are_missing_only_where_nothing_is_called(tmp_path):
    sheet = typed(tmp_path, {"tissue": "NA"}, A="variant p z | a 1e-9 6.1 | b 0.02 2.33")
    assert run(sheet).genes.tissues_ld.fillna("").tolist() == ["NA", ""]
    sheet = typed(tmp_path, {"p_threshold": 1e-6}, A="variant p | a 5e-7")
    assert run(sheet, global_test="minp", n_tests=10).genes.tissues_ld.isna().all()

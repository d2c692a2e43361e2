"""Whether effects differ, and their sharing, against definitions and simulated truths."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects

from support import differ_oracle, oracle
from tissuewise.stats.additions import sharing
from tissuewise.stats.additions.differences import (
    Effects,
    _log_tail,
    find_differences,
    log_p_given_selection,
)
from tissuewise.stats.additions.sharing import sharing_of, sharing_sums
from tissuewise.stats.cells import Cells
from tissuewise.stats.registry import TESTS, make_test

SE = np.array([0.3, 0.1, 0.15, 0.2])
SIGMA = np.corrcoef(np.random.default_rng(3).normal(size=(4, 14)))


def effects_of(effect, test="pearson", se=SE, has_sizes=True, sigma=SIGMA):
    test = make_test(test, correlation=sigma if TESTS[test].correlated else None)
    effect = np.array(effect, float)
    return Effects.of(test, Cells(Cells.from_z(effect / se).log_p, effect), se, has_sizes)


def alone(effects, log_tau=0):
    rows = np.arange(len(effects.effect))
    found = vars(find_differences(effects, rows, rows >= 0, np.full(len(rows), log_tau), "bh"))
    return SimpleNamespace(**found)


@pytest.mark.parametrize("name", [name for name in TESTS if name != "subset"])
def test_the_truncated_test_follows_its_definition(name):
    effect = np.array([[0.1, 0.42, 0.05, 0.7], [0.9, 0.3, -0.2, 0.5], [0.2, 0.5, 0.5, -0.1]])
    effects, correlated = effects_of(effect, name), TESTS[name].correlated
    log_tau = effects.test.combine(effects.cells)[1] + 0.7
    test = (name, "two-sided", SIGMA, np.ones(4))[: 4 if correlated else 2]
    expected = [
        differ_oracle.p_given_selection(row / SE, row, SE, tau, test, SIGMA if correlated else None)
        for row, tau in zip(effect, np.exp(log_tau), strict=True)
    ]
    assert_allclose(np.exp(log_p_given_selection(effects, log_tau)), expected, rtol=1e-4)


def test_without_selection_it_is_an_ordinary_meta_analysis():
    effect = np.array([0.1, 0.42, np.nan, 0.9])
    found, known = alone(effects_of([effect])), ~np.isnan(effect)
    expected = combine_effects(effect[known], SE[known] ** 2)
    assert_allclose(
        [
            found.effect_pooled[0],
            found.se_pooled[0],
            found.i_squared[0],
            np.exp(found.log_p_differ[0]),
        ],
        [
            expected.mean_effect_fe,
            expected.sd_eff_w_fe,
            expected.i2,
            expected.test_homogeneity().pvalue,
        ],
    )


def test_a_lead_that_differs_pays_for_the_genes_other_selected_rows():
    effect = np.array([[0.1, 0.42, 0.05, 1.2], [0.4, 0.4, 0.45, 0.3], [0.3, 0.5, 0.3, 0.2]])
    lead = np.arange(3) == 0
    ours = find_differences(effects_of(effect), np.zeros(3, int), lead, np.zeros(1), "bh")
    expected = differ_oracle.p_over_variants([(row, SE) for row in effect])
    assert_allclose(np.exp(ours.log_p_differ), expected)
    assert ours.log_p_differ > alone(effects_of(effect)).log_p_differ[0]


def test_correlated_tissues_widen_the_pooled_error_and_enter_the_test_of_half():
    effect, weight = np.array([1.6, -1.5, 0.2, -0.1]), SE**-2 / (SE**-2).sum()
    found = alone(effects_of([effect], "wald"))
    assert_allclose(found.se_pooled**2, weight @ (np.outer(SE, SE) * SIGMA) @ weight)
    expected = oracle.bh(differ_oracle.p_under_half(effect, SE, SIGMA))
    assert_allclose(np.exp(found.log_p_smaller_adj[0]), expected)


def test_a_genes_own_matrix_and_caution_enter_both_tests():
    effect = np.array([1.6, -1.5, 0.2, -0.1])
    effects, own = effects_of([effect], "wald"), 0.5 * (SIGMA + np.eye(4))
    cells = replace(effects.cells, allowance=np.array([[-0.5, 1.25]]))
    found = alone(replace(effects, cells=cells))
    q = differ_oracle.split(effect, SE, own)[1]
    assert_allclose(found.log_p_differ, stats.chi2.logsf(q, 3) / 1.25)
    expected = oracle.bh(differ_oracle.p_under_half(effect, SE, own) ** (1 / 1.25))
    assert_allclose(np.exp(found.log_p_smaller_adj[0]), expected)


def test_strong_t_statistics_are_compared_by_little_more_than_their_own_errors():
    t, df = np.array([[1.5, 3, 8, 25]]), 70
    cells = Cells(np.log(2) + stats.t.logsf(t, df), t * SE)
    found = Effects.of(make_test("pearson"), cells, SE, True).for_differences().se[0] / SE
    assert_allclose(found[0], t[0, 0] / cells.z[0, 0])
    assert_allclose(found[1:], 1 + (3**2 + 1) / (4 * df), atol=0.03)
    assert t[0, 3] / cells.z[0, 3] > 1.9
    assert_allclose(found - 1, ((t / cells.z - 1) * np.minimum(1, 10 / (cells.z**2 + 1)))[0])


def test_an_empty_tissue_is_smaller_only_if_it_is_well_measured():
    found = alone(effects_of([[0.01, 0.01, 1.2, 1.2]], se=np.array([1, 0.05, 0.1, 0.1])))
    assert (found.log_p_smaller_adj[0] < np.log(0.05)).tolist() == [False, True, False, False]


def test_the_others_effect_is_the_size_of_those_that_are_clear():
    rows = [[1.5, -0.9, 0.01, 0.0], [0.0, 0.01, -0.02, 2.0]]  # opposed, and in one tissue alone
    found = alone(effects_of(rows, se=np.full(4, 0.1))).log_p_smaller_adj < np.log(0.05)
    assert found.tolist() == [[False, False, True, True], [True, True, True, False]]


def test_signs_statistics_and_lone_effects_are_not_compared():
    rows = [[1, -1, 1, 1], [0.5, np.nan, np.nan, 0.4], [0.5, 0.4, 1, 0.3]]
    found = alone(effects_of(rows, has_sizes=np.array([True, True, True, False])))
    assert found.n_effects.tolist() == [0, 0, 3]
    assert np.isnan(found.log_p_differ).tolist() == [True, True, False]


@pytest.mark.parametrize(("test", "rho"), [("pearson", 0), ("wald", 0.7)])
def test_sharing_follows_its_definition(test, rho):
    rng, se = np.random.default_rng(0), np.array([0.1, 0.3])
    effect = rng.normal(size=(60, 1)) * rng.choice([1, 1, 1, 0, -1], (60, 2)) + rng.normal(
        0, se, (60, 2)
    )
    sums = sharing_sums(effects_of(effect, test, se, sigma=np.array([[1, rho], [rho, 1]])))
    expected = differ_oracle.sharing(*effect.T, *np.tile(se, (60, 1)).T, rho)
    assert_allclose(np.ravel([*vars(sharing_of(sums)).values()]), expected, atol=5e-4)


@pytest.mark.parametrize("se", [(0.1, 0.1), (0.1, 0.8), (0.6, 0.6)])
@pytest.mark.parametrize(("factor", "sign", "size"), [(1, 1, 1), (0, 0.5, 0), (-1, 0, 0)])
def test_sharing_does_not_follow_the_sample_size(se, factor, sign, size):
    rng, se = np.random.default_rng(1), np.array(se)
    effect = rng.normal(0, 2, (20_000, 1)) * [1, factor] + rng.normal(0, se, (20_000, 2))
    found = sharing_of(sharing_sums(effects_of(effect, se=se)))
    assert [found.sign[0], found.size[0]] == pytest.approx(
        [sign, size], abs=0.02 if factor else 0.07
    )


@pytest.mark.parametrize("name", ["pearson", "minp", "stouffer"])
def test_the_truncated_test_finds_every_edge_for_small_and_large_differences(name):
    rng = np.random.default_rng(0)
    effect = 0.3 + SE * rng.normal(size=(12, 4)) * np.geomspace(0.1, 3, 12)[:, None]
    effects = effects_of(effect, name)
    log_tau = effects.test.combine(effects.cells)[1] + np.tile([0.02, 0.5, 3], 4)
    expected = [
        differ_oracle.p_given_selection(row / SE, row, SE, tau, (name, "two-sided"))
        for row, tau in zip(effect, np.exp(log_tau), strict=True)
    ]
    assert_allclose(np.exp(log_p_given_selection(effects, log_tau)), expected, rtol=3e-5)


def test_equal_estimates_do_not_differ_at_all():
    found = alone(effects_of([[0.4, 0.4, 0.4, 0.4001]]))
    assert found.i_squared[0] == 0 and found.log_p_differ[0] > -1e-6


def test_an_infinite_effect_is_left_out():
    cells = Cells(np.log([[0.01, 0.001, 0.02]]), np.array([[0.5, np.inf, 0.4]]))
    assert Effects.of(make_test("pearson"), cells, np.nan, True).usable.tolist() == [[1, 0, 1]]


def test_without_a_reported_error_the_implied_one_is_compared():
    cells = Cells(np.log([[1e-20, 1e-30]]), np.array([[0.5, 0.7]]))
    effects = Effects.of(make_test("pearson"), cells, np.array([np.nan, 0]), True)
    assert_allclose(effects.for_differences().se, cells.effect / cells.z)


def test_sharing_by_size_means_within_a_factor_of_two(monkeypatch):
    monkeypatch.setattr(sharing, "_PAIRS_AT_ONCE", 3)
    effect = np.array([[0.4, 1], [0.6, 1], [1, 0.4], [1, 0.6], [1, 0.7]]).repeat(2, axis=0) * 9
    found = sharing_of(sharing_sums(effects_of(effect, se=np.full(2, 0.1))))
    assert (found.n_genes[0], found.size[0], found.size_se[0]) == pytest.approx(
        (10, 0.6, 0.1633), 1e-3
    )


def test_an_effect_of_zero_has_neither_sign():
    assert sharing._scores(*np.array([[5.0], [0], [0.1], [0.1], [0]]))[0, 0] == 0


def test_a_share_needs_three_clear_genes_worth_and_is_at_most_one():
    def of(x, y):
        x, y = np.rint(np.array([x, y]) * 2**14)
        sums = [x.sum(), y.sum(), x @ x, x @ y, y @ y, len(x)]
        return sharing_of(np.tile(sums, (2, 1))[..., None].astype(np.int64))

    assert np.isnan(of([0.2] * 14, [0.2] * 14).size[0])
    assert np.isnan(of([1] * 4, [1] * 4).size[0]) and of([1] * 5, [1] * 5).size[0] == 1
    assert of([0.4] * 16, [0.2] * 16).size[0] == of([0.4] * 16, [0.2] * 16).sign[0] == 1
    assert of([0.2] * 16, [0.2] * 16).size_se[0] == 0


def test_no_length_lies_beyond_infinity():
    found = _log_tail(np.array([2, np.inf]), np.array([3, 3]))
    assert_allclose(found, [stats.chi(3).logsf(2), -np.inf])

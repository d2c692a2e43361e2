"""cond_ld and the selection of genes, against their definitions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from support import ld_oracle
from support.studies import random_study
from tissuewise import analyse
from tissuewise.stats import model
from tissuewise.stats.additions import gene_calls
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics import simes
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.registry import TESTS, make_test
from tissuewise.stats.selected import Variants

CASES = [
    (name, alternative)
    for name, test in TESTS.items()
    for alternative in ["two-sided"] + ["greater", "less"] * test.one_sided
]
SIGMA = np.corrcoef(np.random.default_rng(3).normal(size=(4, 14)))
SIZES = np.array([100, 400, 50, 900])
TAU = 1e-3


def one_gene(seed, means, variants=4, missing=0.15):
    rng = np.random.default_rng(seed)
    z = rng.standard_normal((variants, 4)) + np.outer(np.linspace(1, 0.3, variants), means)
    z[:, 1:][rng.random((variants, 3)) < missing] = np.nan
    return z


def of(z, name="pearson", **options):
    cells, correlation = Cells.from_z(z), SIGMA if TESTS[name].correlated else None
    options = {"selection": "fixed", "selection_level": TAU, "genes": [0] * len(z)} | options
    given = {"global_test": name, "correlation": correlation, "sample_sizes": SIZES}
    return analyse(log_p=cells.log_p, effect=z, **given, **options)


@pytest.mark.parametrize(("name", "alternative"), CASES)
def test_p_ld_follows_its_definition(name, alternative):
    own = (SIGMA, np.sqrt(SIZES)) if TESTS[name].correlated else ()
    z = one_gene(len(name), np.array([4.5, 4, -2.5, 3.5]) * (-1 if alternative == "less" else 1))
    result = of(z, name, alternative=alternative)
    (lead,) = np.flatnonzero(result.is_lead)
    expected = ld_oracle.p_ld(z, lead, TAU, name, alternative, *own)
    assert_allclose(result.p_ld[lead], expected, rtol=1e-5)
    assert np.isnan(np.delete(result.p_ld, lead, axis=0)).all()
    tested = ~np.isnan(expected)
    adjusted = stats.false_discovery_control(expected[tested])
    assert_allclose(result.p_ld_adj[lead, tested], adjusted, rtol=1e-5)
    assert result.calls["cond_ld"][lead, tested].tolist() == (adjusted <= 0.05).tolist()


@pytest.mark.parametrize(("name", "alternative"), CASES)
def test_p_gene_follows_its_definition_also_in_a_tissue_without_the_lead(name, alternative):
    own = (SIGMA, np.sqrt(SIZES) if name != "wald" else None) if TESTS[name].correlated else ()
    z = one_gene(len(name), np.array([4.5, 3, 1, 0]) * (-1 if alternative == "less" else 1), 5)
    z[0, :2], z[3, 1:], z[4, 3] = 1.7 * z[0, 0], np.nan, -3.2
    z[0, 3] = np.nan
    result = of(z, name, alternative=alternative)
    expected = ld_oracle.p_gene(z, TAU, name, alternative, *own)
    assert result.is_lead[0]
    assert_allclose(result.answer.q_in_tissue, expected, rtol=1e-5)
    assert_allclose(result.answer.p_adj, stats.false_discovery_control(expected), rtol=1e-5)


@pytest.mark.parametrize(("name", "alternative"), CASES)
def test_each_tests_quick_weights_equal_the_definition(name, alternative):
    rng = np.random.default_rng(0)
    z = rng.normal(0, 2, (300, 4))
    z[:, 1:][rng.random((300, 3)) < 0.3] = np.nan
    sigma = SIGMA if TESTS[name].correlated else None
    test = make_test(name, alternative=alternative, correlation=sigma, weights=np.sqrt(SIZES))
    expected = GlobalTest.without_each(test, Cells.from_z(z))
    assert_allclose(test.without_each(Cells.from_z(z)), expected, atol=1e-6)


def test_perfect_proxies_cost_nothing_though_cond_mt_pays_for_each():
    z = np.array([[6.0, 5, 2.6, 0.3]])
    alone, copied = of(z), of(z.repeat(50, axis=0))
    assert_allclose(copied.p_ld[0], alone.p_ld[0])
    assert (copied.calls["cond_ld"].sum(), copied.calls["cond_mt"].sum()) == (3, 2)


def test_unselected_variants_count_but_those_below_min_tissues_do_not():
    z = np.array([[5.0, 0.1, 0.1, 0.1], *[[0.2, 0.1, np.nan, np.nan]] * 30])
    options = {"name": "minp", "selection_level": 0.5}
    alone = of(z[:1], **options).p_ld[0, 0]
    assert of(z, **options).p_ld[0, 0] > 5 * alone
    assert of(z, min_tissues=3, **options).p_ld[0, 0] == alone


def test_an_unsigned_test_needs_no_signs_and_logs_reach_any_depth():
    z = one_gene(0, [300, 200, 3, 0], missing=0)
    unsigned = analyse(log_p=Cells.from_z(z).log_p, genes=[0] * 4, global_test="fisher")
    signed = of(z, "fisher", selection="bonferroni", selection_level=0.05)
    assert_array_equal(unsigned.log_p_ld, signed.log_p_ld)
    assert_allclose(unsigned.log_p_ld[0, :2], Cells.from_z(z).log_p[0, :2])


def variants_of(cells, test):
    return Variants(None, cells, test.combine(cells)[1], np.zeros(len(cells.n), int))


def test_a_huge_gene_is_held_in_few_entries_and_rounded_up_by_a_thousandth(monkeypatch):
    z = np.random.default_rng(0).standard_normal((40_000, 2))
    z[0] = 5.5, 2
    cells, test = Cells.from_z(z), make_test("pearson")

    def log_p(order):
        evidence = gene_calls._Evidence(test, cells[:1], np.log([1e-6]))
        for part in np.array_split(order, 20):
            evidence.add(variants_of(cells[part], test))
        held = sum(len(part.log_p) for part in evidence._of_gene._parts + evidence._of_ld._parts)
        return held, evidence.log_p()

    held, exact = log_p(np.arange(len(z)))
    monkeypatch.setattr(gene_calls, "MOST_EXACT_CELLS", 1000)
    monkeypatch.setattr(simes, "_FEWEST_TO_COARSEN", 3000)
    fewer, rounded = log_p(np.arange(len(z)))
    assert fewer < held / 5 and (rounded >= exact).all() and (rounded > exact).any()
    assert_allclose(rounded, exact, atol=1e-3)
    assert_allclose(log_p(np.arange(len(z))[::-1])[1], rounded, rtol=1e-12)


@pytest.mark.parametrize("level", [0.05, 0.3])
def test_gene_bh_is_bh_on_each_genes_bonferroni_p(level):
    rng = np.random.default_rng(1)
    gene = np.sort(rng.integers(60, size=500))
    p = rng.random(500) ** np.where(gene < 25, 7, 1)
    labels = np.where(gene % 10 == 0, None, gene)  # these rows stand alone
    unit = np.unique(np.where(gene % 10 == 0, -1 - np.arange(500), gene), return_inverse=True)[1]
    size = np.bincount(unit)
    of_gene = np.minimum([p[unit == g].min() * size[g] for g in range(len(size))], 1)
    q = stats.false_discovery_control(of_gene)
    tau = (q <= level).sum() * level / len(size) / size[unit]

    options = {"global_test": "fisher", "selection": "gene_bh", "selection_level": level}
    result = analyse(p[:, None], genes=labels, **options)
    assert result.selected.tolist() == (p <= tau).tolist()
    assert result.is_lead.sum() == (q <= level).sum() > 10
    assert_allclose(result.p_cond[result.selected, 0], (p / tau)[result.selected])
    assert result.threshold == pytest.approx(tau[result.selected].max())
    with pytest.raises(ValueError, match="gene_bh must count every gene"):
        analyse(p[:, None], genes=labels, n_tests=501, **options)


def test_a_gene_is_rounded_only_once_all_its_pieces_pass_the_limit(monkeypatch):
    cells = Cells.from_z(np.array([[5.5, 2], [5, 2.5], [1, 2]]))

    def log_p(limit):
        monkeypatch.setattr(gene_calls, "MOST_EXACT_CELLS", limit)
        evidence = gene_calls._Evidence(make_test("pearson"), cells[:1], np.log([1e-3]))
        for row in range(3):
            evidence.add(variants_of(cells[row : row + 1], evidence.test))
        return evidence.log_p()

    assert_array_equal(log_p(6), log_p(1000))
    assert (log_p(5) > log_p(6)).any()


def test_an_interval_pays_what_p_ld_paid_from_one_to_the_genes_selected_rows():
    study = random_study(genes=60, signal=1)
    found = analyse(study.p, study.z, genes=study.genes)
    cells = found.effects.merge(found.genes[["gene", "n_selected_in_gene"]])
    paid = cells.p_ld / cells.p_cond
    assert (paid < 1).any() and (paid > cells.n_selected_in_gene).any()
    assert_allclose(cells.ci_ld_alpha, 0.05 / paid.clip(1, cells.n_selected_in_gene), rtol=1e-5)


def test_concordance_counts_z_squared_from_4_to_36_in_the_other_tissues():
    z = np.array([[7, -3, 0.1], [2.2, 0.1, 0.1]])  # these count 32, -5 and 0.84
    found = gene_calls._concordance(Cells.from_z(z), make_test("pearson"))
    assert_allclose(found, [[-1, 1, 27 / 37], [0, 0.84, 0.84]], atol=1e-9)


def test_concordance_first_removes_the_tissues_own_share_of_correlated_ones():
    test = make_test("linear", correlation=0.5 + 0.5 * np.eye(3), weights=np.ones(3))
    cells = Cells.from_z(np.array([[4.0, 6, -1]]))  # less half of 4: 4 and -3, so 12 and -5
    found = gene_calls._concordance(cells, test)
    assert found[0, 0] == pytest.approx(7 / 17)


def test_concordance_removes_more_where_the_genes_correlation_is_higher():
    test = make_test("linear", correlation=0.25 + 0.75 * np.eye(3), weights=np.ones(3))
    cells = replace(Cells.from_z(np.array([[4.0, 6, -1]])), allowance=np.ones((1, 2)))
    assert gene_calls._concordance(cells, test)[0, 0] == pytest.approx(7 / 17)


def test_a_gene_is_weighed_against_its_own_lead_whatever_shares_its_batch(monkeypatch):
    genes = one_gene(0, [20, 20, 20, 1], missing=0), one_gene(1, [4.5, 3, 1, 0], missing=0)
    monkeypatch.setattr(model, "_CELLS_AT_ONCE", 12)
    both = of(np.vstack(genes), genes=[0] * 4 + [1] * 4)
    assert_allclose(both.log_p_ld, np.vstack([of(z).log_p_ld for z in genes]), rtol=1e-12)


def test_an_unsigned_test_keeps_the_p_of_an_effect_rounded_to_zero():
    log_p = np.log([[1e-9, 1e-9, 0.01]])
    result = analyse(log_p=log_p, effect=np.array([[1.0, 1, 0]]), genes=[0], global_test="fisher")
    assert_allclose(result.log_p_ld, log_p)


def test_a_weak_variant_still_weighs_in_the_one_tissue_that_has_the_signal():
    z = np.array([[12, 0.1, 0.2, -0.1], [0.5, 2, -0.3, 1], [-1, 0.2, 1.5, 0.3]])
    assert_allclose(of(z).p_ld[0], ld_oracle.p_ld(z, 0, TAU, "pearson"), rtol=1e-5)


def test_p_ld_is_at_most_one_against_the_others_direction():
    assert of(np.array([[7, 7, -1.2, np.nan], [1, 1, 0.1, 0.1]])).p_ld[0, 2] == 1


def test_a_test_without_signs_leans_to_neither_side():
    z = np.array([[7, 7, 1.9, -2.1], [7, 6.9, 0.1, -0.1]])
    assert_allclose(of(z, "fisher").p_ld[0], ld_oracle.p_ld(z, 0, TAU, "fisher"), rtol=1e-5)


@pytest.mark.parametrize("name", ["wald", "linear", "combined", "pearson", "fisher"])
def test_the_cheap_bound_lies_under_every_weight_and_dismisses_rows_without_signal(name):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(3000, 4)) * rng.choice([0.5, 1, 4], (3000, 1)) + rng.choice(
        [0, 0, 9], (3000, 1)
    )
    test = make_test(
        name, correlation=SIGMA if TESTS[name].correlated else None, weights=SIZES**0.5
    )
    cells = replace(Cells.from_z(z), allowance=np.tile([0.2, 1.1, 1.6], (3000, 1)))
    bound = test.least_without_each(cells, test.combine(cells)[1])
    assert (bound[:, None] <= test.without_each(cells)).all()
    assert (bound[abs(z).max(axis=1) < 1.5] > -16).all()


@pytest.mark.parametrize("lead", [[14, 0.1, 0.2, 0.3], [25, 0.1, 0.2, 0.3], [14, 14, 14, 2]])
@pytest.mark.parametrize("name", ["pearson", "combined"])
def test_dismissing_weightless_rows_changes_nothing(monkeypatch, name, lead):
    z = np.vstack([lead, np.random.default_rng(0).normal(size=(30, 4))])
    quick = of(z, name)
    monkeypatch.setattr(TESTS[name], "least_without_each", GlobalTest.least_without_each)
    full = of(z, name)
    assert_allclose(quick.log_p_ld[0], full.log_p_ld[0])
    assert_allclose(quick.answer.neg_log10_p_adj, full.answer.neg_log10_p_adj)


def test_the_bound_allows_for_a_sum_that_no_one_tissue_shows():
    """The one tissue against the rest is the largest, and weighs most. Without it the sum grows."""
    z, weights = np.append(-2.1, np.full(99, 2.0))[None], np.append(9, np.ones(99))
    test = make_test("linear", correlation=np.eye(100), weights=weights)
    for caution in 1, 1.1:
        cells = replace(Cells.from_z(z), allowance=np.array([[0, caution]]))
        assert (
            test.least_without_each(cells, test.combine(cells)[1]) <= test.without_each(cells).min()
        )
        assert (
            test.least_without_each(cells, test.combine(cells)[1])
            < -0.5 * (179.1 / 180**0.5 + 2) ** 2
        )


def test_the_bound_allows_for_the_share_of_the_sum():
    cells, test = Cells.from_z(np.append(-0.25, np.full(399, 0.25))[None]), make_test("combined")
    assert test.least_without_each(cells, test.combine(cells)[1]) <= test.without_each(cells).min()


def test_a_one_sided_gene_is_the_mirror_of_the_other_sides():
    z = one_gene(1, np.array([4.5, 3, 1, -2]), 5)
    greater, less = of(z, "fisher", alternative="greater"), of(-z, "fisher", alternative="less")
    assert_allclose(greater.answer.p_adj, less.answer.p_adj)


def test_where_a_batch_ends_changes_no_bit():
    cells = Cells.from_z(np.random.default_rng(0).normal(size=(400, 20)))

    def log_p(pieces):
        evidence = gene_calls._Evidence(make_test("pearson"), cells[:1], np.log([0.5]))
        for part in np.array_split(np.arange(400), pieces):
            evidence.add(variants_of(cells[part], evidence.test))
        return evidence.log_p()

    assert_array_equal(log_p(1), log_p(31))

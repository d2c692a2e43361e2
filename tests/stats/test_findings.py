"""The columns that the method gives for one gene, against the manual."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from support import differ_oracle, ld_oracle, oracle
from support.small_slabs import slab_of
from tissuewise.stats.additions.gene_calls import weigh_variants
from tissuewise.stats.method import Run, in_which_tissues
from tissuewise.stats.model import Model
from tissuewise.stats.paper.calls import condition
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.registry import make_test
from tissuewise.stats.selected import SelectedGenes

Z = np.array([[9, 2.4, 0.2], [7, 2.6, -0.4], [0.3, 0.1, 1]])
SE, TAU = np.array([0.3, 0.2, 0.1]), 1e-4
RUN = Run(Model(make_test("pearson")), Selection("fixed", 20, 2, np.log(TAU)))


def findings_of(z):
    return in_which_tissues([slab_of(z, SE, ["A"] * len(z))], RUN)


def conditional_p(row):
    return np.array([oracle.conditional_p(row, j, TAU, "pearson") for j in range(3)])


def test_the_lead_has_the_calls_and_bounds_of_its_gene():
    leads, p_gene = findings_of(Z).leads, ld_oracle.p_gene(Z, TAU, "pearson")
    p_ld, p = ld_oracle.p_ld(Z, 0, TAU, "pearson"), oracle.one_cell_p(Z[0], "two-sided")
    expected = {
        "cond_gene": oracle.bh(p_gene) <= 0.05,
        "bb": oracle.bh(p) <= 0.05 * 2 / 20,
        "n_tissues_at_least": oracle.tissues_at_least(conditional_p(Z[0]), 0.05 / 2, simes=True),
        "n_tissues_at_least_ld": oracle.tissues_at_least(p_ld, 0.05, simes=True),
        "smaller": oracle.bh(differ_oracle.p_under_half(Z[0] * SE, SE)) <= 0.05,
    }
    for name, values in expected.items():
        assert_array_equal(leads[name][0], values, name)


def test_only_the_lead_among_the_selected_rows_has_the_call_over_its_variants():
    (rows,), p_ld = findings_of(Z).rows, ld_oracle.p_ld(Z, 0, TAU, "pearson")
    assert_allclose(np.exp(rows["log_p_ld"]), [p_ld, [np.nan] * 3], rtol=1e-5)
    assert rows["cond_ld"].tolist() == [(oracle.bh(p_ld) <= 0.05).tolist(), [False] * 3]


def test_the_leads_intervals_are_those_of_a_truncated_normal():
    leads = findings_of(Z).leads
    paid = np.clip(ld_oracle.p_ld(Z, 0, TAU, "pearson") / conditional_p(Z[0]), 1, 2)
    naive = stats.norm.interval(1 - 0.05 / 2, Z[0] * SE, SE)
    assert_allclose([leads["ci_low"][0], leads["ci_high"][0]], naive)
    for j, z in enumerate(Z[0]):
        stretches = oracle.selecting_stretches(Z[0], j, TAU, "pearson")
        chances = {"ci_adj_low": 0.025 / 2, "effect_adj": 0.5, "ci_adj_high": 1 - 0.025 / 2}
        chances |= {"ci_ld_low": 0.025 / paid[j], "ci_ld_high": 1 - 0.025 / paid[j]}
        expected = [SE[j] * oracle.mean_with_chance(z, stretches, x) for x in chances.values()]
        assert_allclose([leads[name][0, j] for name in chances], expected, rtol=1e-5)


def test_a_gene_that_only_just_passes_has_a_p_of_at_most_one():
    z = np.array([[4.9, 0.1, 0.1]] + [[0.1, 1, 1]] * 9)
    assert ld_oracle.p_gene(z, TAU, "pearson")[0] == 1
    assert findings_of(z).leads["log_p_gene"][0, 0] == 0


def test_the_leads_weight_leans_to_the_others_side_if_the_test_has_signs():
    for name in "pearson", "fisher":
        genes = SelectedGenes([slab_of(Z[:1])], Model(make_test(name)), RUN.selection)
        given = condition(genes.leads.cells, genes.model.test, genes.leads.log_tau)
        shares = np.array([ld_oracle.right_share(Z[0], j, name, "two-sided") for j in range(3)])
        assert_allclose(weigh_variants(genes, given).right_share[0], 0.05 + 0.9 * shares)

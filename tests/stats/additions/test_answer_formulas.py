"""The steps from a call's p-values to the lines of the answer, cell by cell."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from support import oracle
from support.small_slabs import slab_of
from tissuewise.stats.additions.answer import (
    Verdicts,
    _log_p_of_another_signal,
    answer,
    call_of,
    conditional_verdicts,
    limits_for,
    q_values,
    with_shrunk,
)
from tissuewise.stats.additions.best_variants import best_variants
from tissuewise.stats.effects.mixture import Shrunk
from tissuewise.stats.model import Model
from tissuewise.stats.paper.calls import Ranks, condition
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.registry import make_test
from tissuewise.stats.selected import SelectedGenes

NAN = np.nan
EVERY_ROW = Selection("fixed", 1, 1, 0)


def test_only_the_layered_call_gives_way_and_only_to_files_without_every_test():
    assert [call_of(None, cut) for cut in (False, True)] == ["cond_gene", "cond_mt"]
    assert [call_of("layered", cut) for cut in (False, True)] == ["layered", "cond_mt"]
    assert [call_of("layered", cut, False) for cut in (False, True)] == ["cond_gene", "cond_mt"]
    assert call_of("bb", True, False) == "bb"


P, P_COND, P_GENE, P_LD = np.random.default_rng(0).random((4, 2, 3)) ** 3


def verdicts_of(call, rule="holm", m=50):
    ranks = Ranks(np.ones(2, bool), np.array([2, 30]), np.full(2, 0.1))
    leads = SimpleNamespace(ranks=ranks, log_p=np.log([1e-3, 0.04]), log_p_adj=np.log([0.2, 0.3]))
    adjusted = np.log([oracle.holm(p) for p in P_COND])
    paper = SimpleNamespace(log_p=np.log(P), log_p_cond=np.log(P_COND), log_p_cond_adj=adjusted)
    weighed = SimpleNamespace(log_p_gene=np.log(P_GENE), log_p_ld=np.log(P_LD))
    return conditional_verdicts(call, leads, paper, weighed, Selection(rule, m, 5, -3), "holm")


@pytest.mark.parametrize(
    ("call", "p", "paid"),
    [
        ("cond_mt", P_COND, [[2], [30]]),
        ("bb", P, 10),
        ("cond_gene", P_GENE, 1),
        ("cond_ld", P_LD, 1),
    ],
)
def test_a_calls_adjusted_p_is_the_procedures_over_its_share_of_alpha(call, p, paid):
    said = verdicts_of(call)
    assert_allclose(np.exp(said.log_p_adj), (np.array([*map(oracle.holm, p)]) * paid).clip(0, 1))
    assert_allclose(np.exp(said.log_p_valid), NAN if call == "bb" else (p * paid).clip(0, 1))
    assert not said.anywhere


def test_a_genes_q_is_bonferronis_where_the_selection_has_no_error_rate_over_genes():
    for rule in "fixed", "bh", "by":
        assert_allclose(np.exp(verdicts_of("bb", rule).log_q), [0.05, 1])
    assert_allclose(np.exp(verdicts_of("bb", "fixed", m=1).log_q), [1e-3, 0.04])
    for rule in "bonferroni", "holm", "gene_bh":
        assert_allclose(np.exp(verdicts_of("bb", rule).log_q), [0.2, 0.3])


def test_q_values_are_bh_down_a_tissue():
    assert_allclose(np.exp(q_values(np.log(P.ravel()))), oracle.bh(P.ravel()))


def test_a_call_about_the_lead_has_the_interval_of_its_level():
    estimates = SimpleNamespace(ci_adj_low=1, ci_adj_high=2, ci_ld_low=3, ci_ld_high=4)
    limits = [
        limits_for(call, None, None, estimates, None) for call in ("cond_mt", "bb", "cond_ld")
    ]
    assert limits == [[1, 2], [1, 2], [3, 4]]


@pytest.mark.parametrize("caution", [1, 1.3])
def test_a_call_about_the_gene_splits_the_level_between_the_ends(caution):
    z, se, right = np.array([[6, 0.3, 1]]), np.array([[0.2, 3, NAN]]), np.array([[0.8, 0.3, 0.5]])
    model = Model(make_test("wald", correlation=np.eye(3)), allowances=np.array([[0, caution]]))
    cells = model.cells(slab_of(z, np.array([0.2, 3, 1])))
    given, estimates = (
        condition(cells, model.test, np.log([1e-4])),
        SimpleNamespace(se=se, ci_ld_alpha=0.02),
    )
    low, high = limits_for("layered", SimpleNamespace(cells=cells), given, estimates, right)
    # The first cell decided the selection, and the others select the row without the second.
    stretches = oracle.selecting_stretches(z[0], 0, 1e-4**caution, "wald", sigma=np.eye(3))
    below, above = (2 * 0.02 * np.array([0.8, 0.2])) ** caution / 2
    first = [0.2 * oracle.mean_with_chance(6, stretches, chance) for chance in (below, 1 - above)]
    second = stats.norm.ppf([0.02 * 0.3, 1 - 0.02 * 0.7], 0.9, 3)
    assert_allclose(np.c_[low[0], high[0]], [first, second, [NAN, NAN]], rtol=1e-6)


def study(alleles):
    """Forty genes of four variants, in three pieces. Some cells tie, and many are missing."""
    rng = np.random.default_rng(0)
    z = (rng.normal(0, 2, (160, 3)).round(1) + 0.05) * (rng.random((160, 3)) < 0.9) + 0.001
    z[:, 1:][rng.random((160, 2)) < 0.3] = z[8:12, 2] = NAN
    z[:4] = [[1, 3, 1], [1, 3, 2], [9, 1, 2], [1, 3, 1]]
    se = rng.uniform(0.1, 0.3, z.shape)
    slab = slab_of(z, se, [f"G{i // 4:02d}" for i in range(160)], se)
    if alleles:
        slab = replace(slab, keys=slab.keys.append_column("effect_allele", [[*"ACGTN"] * 32]))
    return z, slab, [slab.take(rows) for rows in np.array_split(rng.permutation(160), 3)]


def best_rows(z, side):
    """Each gene's lead; and by tissue its best row, which is the lead if the tissue has none."""
    p = oracle.one_cell_p(z, side)
    log_p = stats.chi2.logsf(-2 * np.nansum(np.log(p), axis=1), 2 * (z == z).sum(axis=1))
    leads, p = np.arange(0, 160, 4) + log_p.round(9).reshape(40, 4).argmin(axis=1), np.fmin(p, 2)
    best = [
        [min(range(4 * g, 4 * g + 4), key=lambda i: (p[i, j], i != lead)) for j in range(3)]
        for g, lead in enumerate(leads)
    ]
    return leads, np.array(best)


def names_of(rows):
    return np.char.mod("v%05d", rows).tolist()


@pytest.mark.parametrize(("side", "alleles"), [("two-sided", True), ("less", False)])
def test_a_tissues_best_variant_has_its_least_p_and_a_tie_goes_to_the_lead_or_the_first(
    side, alleles
):
    z, slab, pieces = study(alleles)
    ours = best_variants(
        SelectedGenes(pieces, Model(make_test("fisher", alternative=side)), EVERY_ROW)
    )
    leads, rows = best_rows(z, side)
    at = rows, np.arange(3)
    assert ours.best_variant.tolist() == names_of(rows)
    assert_array_equal(ours.best_allele, np.array([*"ACGTN"])[rows % 5] if alleles else None)
    assert_array_equal(ours.n_variants, (z == z).reshape(40, 4, 3).sum(axis=1))
    assert_allclose(np.exp(ours.log_p_best), oracle.one_cell_p(z[at], side))
    assert_array_equal(ours.best_two_sided, slab.log_p[at])
    assert_array_equal([ours.best_effect, ours.best_se], [slab.effect[at], slab.se[at]])
    held = np.array(ours.rows.keys["variant"])
    assert held[:40].tolist() == names_of(leads) and held[ours.best_row].tolist() == names_of(rows)


def test_no_selected_genes_have_no_best_variants():
    genes = SelectedGenes(study(True)[2], Model(make_test("fisher")), Selection("fixed", 1, 0, -99))
    assert best_variants(genes).best_variant.shape == (0, 3)


def passes(p, alpha):
    """Holm's procedure on each row's tested cells."""
    result = np.zeros(p.shape, bool)
    for own, row in zip(result, p, strict=True):
        own[row == row] = oracle.holm(row[row == row]) <= alpha
    return result


@pytest.mark.parametrize(
    ("side", "anywhere", "selected"),
    [("two-sided", False, True), ("two-sided", True, False), ("greater", True, True)],
)
def test_a_line_is_about_the_lead_unless_the_call_is_for_another_signal(side, anywhere, selected):
    (z, slab, pieces), alpha = study(alleles=selected), 0.2
    genes = SelectedGenes(pieces, Model(make_test("fisher", alternative=side)), EVERY_ROW)
    (leads, rows), n = best_rows(z, side), (z == z).reshape(40, 4, 3).sum(axis=1)
    p_adj, p_half, *limits = np.random.default_rng(1).random((4, 40, 3)) * np.where(n, 0.25, NAN)
    p_half[::2] = NAN
    said, best = Verdicts(np.log(p_adj), p_adj, p_adj[:, 0], anywhere), best_variants(genes)
    more = (limits, np.log(p_half)) if selected else ()
    ours = answer(genes.leads, said, best, "holm", alpha, *more)

    at_lead, at_best = z[leads], z[rows, np.arange(3)]
    p_other = n * stats.chi2.sf(at_best**2 - at_lead**2, 1)
    assert_allclose(np.exp(_log_p_of_another_signal(best, genes.leads)), p_other, rtol=1e-6)
    other = np.isnan(at_lead) | passes(p_other, alpha)
    if anywhere:
        one_sided = stats.norm.sf(abs(at_lead) if side == "two-sided" else at_lead)
        other |= (rows != leads[:, None]) & ~passes(one_sided, alpha)
    other &= p_adj <= alpha
    assert_array_equal(
        [ours.tested, ours.called, ours.other_signal], [n > 0, p_adj <= alpha, other]
    )

    at = np.where(other, rows, leads[:, None]), np.arange(3)
    assert ours.variant.tolist() == names_of(at[0])
    assert_array_equal(ours.effect_allele, np.array([*"ACGTN"])[at[0] % 5] if selected else None)
    assert_array_equal(ours.effect, slab.effect[at])
    of_best = stats.norm.interval(1 - alpha / n.clip(1), slab.effect[at], slab.se[at])
    assert_allclose(
        [ours.ci_low, ours.ci_high], np.where(other, of_best, limits if selected else NAN)
    )
    assert_array_equal(ours.compared, (p_half == p_half) & selected)
    assert_array_equal(ours.under_half, (p_half <= alpha) & selected)

    assert with_shrunk(ours, best, None).shrunk is None
    shrunk = with_shrunk(ours, best, lambda own: Shrunk(own.effect, own.se, own.log_p)).shrunk
    assert_array_equal(
        [*vars(shrunk).values()], [x[at] for x in (slab.effect, slab.se, slab.log_p)]
    )


@pytest.mark.parametrize(("z", "other"), [(3.8, False), (3.9, True)])
def test_a_thresholded_tissue_may_have_the_lead_at_its_threshold_and_has_no_interval(z, other):
    threshold = np.log(2 * stats.norm.sf(3))
    model = Model(make_test("fisher", log_censored_at=np.array([0, threshold])))
    genes = SelectedGenes(
        [slab_of(np.array([[9, NAN], [1, z]]), genes=["A"] * 2)], model, EVERY_ROW
    )
    said = Verdicts(np.full((1, 2), -9), None, None)
    ours = answer(genes.leads, said, best_variants(genes), "holm", 0.07)
    assert (2 * 2 * stats.chi2.sf(z**2 - 9, 1) <= 0.07) == other
    assert ours.other_signal.tolist() == [[False, other]] and np.isnan(ours.ci_low).all()

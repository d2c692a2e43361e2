"""Selection and the within-row procedures against statsmodels and their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.multitest import multipletests

from tissuewise.stats.paper import selection
from tissuewise.stats.paper.fastlsu import step_up
from tissuewise.stats.paper.selection import select
from tissuewise.stats.paper.within_row import adjust, tissues_at_least

METHODS = {"bh": "fdr_bh", "by": "fdr_by", "holm": "holm", "bonferroni": "bonferroni"}
SEEDS = st.integers(0, 10**6)


def tied_p_values(seed, n):
    rng = np.random.default_rng(seed)
    return rng.choice(rng.random(max(n // 2, 1)) ** rng.uniform(1, 12), n)


def chunked(p, seed):
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(p) + 1, 5))
    return lambda: np.split(np.log(p), cuts)


@pytest.mark.parametrize("rule", METHODS)
@given(seed=SEEDS, n=st.integers(1, 300), absent=st.integers(0, 50))
@pytest.mark.slow
def test_selection_over_chunks_equals_one_sort(rule, seed, n, absent):
    p = tied_p_values(seed, n)
    rejected, adjusted, *_ = multipletests(np.append(p, np.ones(absent)), 0.1, METHODS[rule])
    chosen = select(chunked(p, seed), n + absent, rule, 0.1)
    assert_array_equal(chosen.selects(np.log(p)), rejected[:n])
    assert chosen.n_selected == rejected.sum()
    assert_allclose(
        np.exp(chosen.adjusted(np.log(p[rejected[:n]]))), adjusted[rejected], rtol=1e-10
    )


@pytest.mark.parametrize("rule", METHODS)
@given(seed=SEEDS)
def test_tau_is_the_largest_p_at_which_a_row_stays_selected(rule, seed):
    p = tied_p_values(seed, 12) / 5
    chosen = select(np.log(p), 12, rule, 0.1)
    rows = np.flatnonzero(chosen.selects(np.log(p)))[:3]
    for row, tau in zip(rows, np.exp(chosen.log_tau(np.log(p[rows]))), strict=True):
        for factor, stays in ((1 - 1e-9, True), (1 + 1e-9, False)):
            moved = np.where(np.arange(12) == row, tau * factor, p)
            assert sorted_selection(moved, rule, 0.1)[row] == stays


def sorted_selection(p, rule, level):
    if rule != "holm":
        return multipletests(p, level, METHODS[rule])[0]
    passes = np.sort(p) <= level / np.arange(len(p), 0, -1)
    return p <= np.sort(p)[np.cumprod(passes) > 0].max(initial=0)


@given(seed=SEEDS, size=st.integers(1, 40))
def test_small_slabs_change_nothing(seed, size):
    p = tied_p_values(seed, 200)
    rejected, adjusted, *_ = multipletests(p, 0.2, "fdr_bh")
    slabs = list(step_up(chunked(p, seed), 200, np.log(0.2), size))[::-1]
    found = np.exp(np.concatenate([np.empty((2, 0)), *slabs], axis=1))
    assert_allclose(found, [np.sort(p[rejected]), np.sort(adjusted[rejected])], rtol=1e-10)


@given(seed=SEEDS, size=st.integers(1, 12))
@pytest.mark.slow
def test_holm_in_small_slabs_follows_its_definition(seed, size):
    """The p-values hug Holm's steps, so that a row's tau often depends on a later slab."""
    rng = np.random.default_rng(seed)
    p = 0.1 / (np.arange(40, 0, -1) + rng.uniform(-0.05, 3, 40))
    p = rng.permutation(np.where(rng.random(40) < 0.1, np.roll(p, 1), p).clip(max=p))
    rejected, adjusted, *_ = multipletests(p, 0.1, "holm")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(selection, "_HOLM_SLAB_SIZE", size)
        chosen = select(chunked(p, seed), 40, "holm", 0.1)
    assert all(slab.shape[1] <= max(size, 2) for slab in chosen.slabs)
    assert_array_equal(chosen.selects(np.log(p)), rejected)
    assert_allclose(np.exp(chosen.adjusted(np.log(p[rejected]))), adjusted[rejected], rtol=1e-10)
    for row in np.flatnonzero(rejected):
        others = np.sort(np.delete(p, row))
        k = np.cumprod(others <= 0.1 / np.arange(40, 1, -1)).sum()
        assert_allclose(np.exp(chosen.log_tau(np.log(p[[row]]))), 0.1 / (40 - k))


def test_the_fifteen_p_values_of_the_fastlsu_paper():
    first = [0.6528, 0.7590, 0.0298, 0.4262, 0.0459, 0.0278, 0.0001, 0.0019]
    second = [0.0004, 0.0201, 1.0000, 0.5719, 0.3240, 0.0095, 0.0344]
    chosen = select(lambda: [np.log(first), np.log(second)], 15, "bh")
    p = np.array(first + second)
    assert sorted(p[chosen.selects(np.log(p))]) == [0.0001, 0.0004, 0.0019, 0.0095]
    assert_allclose(np.exp(chosen.log_threshold), 4 * 0.05 / 15)


@pytest.mark.parametrize(("offset", "expected"), [(0.5, 0), (0, 200_000)])
def test_p_values_along_the_line_need_few_scans(offset, expected):
    """Just above the line, FastLSU's own loop would drop one p-value per scan. On it, all pass."""
    m, scans = 1_000_000, []
    log_p = np.log((np.arange(1, 200_001) + offset) * 0.05 / m)
    chosen = select(lambda: scans.append(1) or np.split(log_p, 4), m, "bh")
    assert (chosen.n_selected, len(scans)) == (expected, 2)


@pytest.mark.parametrize("procedure", ["bh", "holm"])
def test_within_row_adjustment_skips_untested_cells(procedure):
    p = tied_p_values(5, 120).reshape(20, 6)
    p[:, 1:][np.random.default_rng(0).random((20, 5)) < 0.3] = np.nan
    for row, found in zip(p, np.exp(adjust(np.log(p), procedure)), strict=True):
        tested = ~np.isnan(row)
        assert_allclose(found[tested], multipletests(row[tested], method=METHODS[procedure])[1])
        assert np.isnan(found[~tested]).all()


@given(seed=SEEDS, alpha=st.sampled_from([0.01, 0.05, 0.3]))
def test_adaptive_bh_is_the_two_stage_procedure_among_cells_under_the_level(seed, alpha):
    p = tied_p_values(seed, 10)
    calls = np.exp(adjust(np.log([[*p, np.nan]]), "adaptive_bh"))[0] <= alpha
    assert calls.tolist() == [*multipletests(p, alpha, "fdr_tsbky")[0] & (p <= alpha), False]


def test_strong_tissues_do_not_carry_one_without_evidence():
    p = [*[1e-8] * 47, 0.04, 0.97]
    assert multipletests(p, 0.05, "fdr_tsbky")[0].all()
    assert_allclose(np.exp(adjust(np.log([p]), "adaptive_bh"))[0, -2:], [0.04, 0.97])


@pytest.mark.parametrize("simes", [True, False])
@given(seed=SEEDS)
def test_the_bound_on_tissues_is_the_last_rejected_partial_conjunction(simes, seed):
    p, bound = np.sort(tied_p_values(seed, 7)), 0
    while bound < 7:
        rest = p[bound:]
        divisors = np.arange(1, len(rest) + 1) if simes else 1
        if (rest * len(rest) / divisors).min() > 0.05:
            break
        bound += 1
    assert tissues_at_least(np.log([[np.nan, *p]]), np.log([0.05]), "bh" if simes else "holm") == [
        bound
    ]

"""The weighted Simes test of many families, and its grid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tissuewise.stats.numerics import simes


def add(entries, family, log_p, log_weight):
    entries.add(np.array(family), *np.array([log_p, log_weight], float)[..., None])
    return entries


def entries_of(family, log_p, weight):
    return add(simes.Entries(), family, log_p, np.log(weight))


def test_families_of_any_size_and_order_follow_the_definition():
    rng = np.random.default_rng(0)
    family = rng.permutation(np.repeat(3 * np.arange(30), np.arange(1, 31)))
    p, weight = rng.random((2, len(family)))
    expected = [
        min(x * weight[own].sum() / weight[own & (p <= x)].sum() for x in p[own])
        for own in (family == f for f in range(0, 90, 3))
    ]
    families, (log_p,) = entries_of(family, np.log(p), weight).weighted_simes()
    assert families.tolist() == list(range(0, 90, 3))
    assert_allclose(np.exp(log_p), expected)


def test_only_flagged_families_are_rounded_up_and_ties_pool_within_a_family():
    family, log_p = [0, 1, 1, 2, 3, 4], [0, -2.0004, -2.0009, -2 + 1e-12, -2.0004, -1.9999995]
    entries = entries_of(family, log_p, [1, 1, 3, 1, 1, 1])
    entries.coarsen(np.array([True, True, True, False, True]))
    assert sum(len(part.log_p) for part in entries._parts) == 5
    families, (found,) = entries.weighted_simes()
    assert families.tolist() == [0, 1, 2, 3, 4]
    assert_allclose(found, [0, -2, -2, -2.0004, -1.999], atol=1e-12)


def test_a_family_keeps_every_bit_beside_one_that_is_pooled_again_and_again():
    rng, alone, beside = np.random.default_rng(0), simes.Entries(), simes.Entries()
    for side in 0, 1, 0, 1:
        log_p, log_weight = -rng.integers(9, size=(2, 60, 1)) / 7
        alone.add(np.zeros(30, int), log_p[:30], log_weight[:30], side)
        beside.add(np.arange(60) // 30, log_p, log_weight, side)
        beside.coarsen(np.array([False, True]))
    assert beside.weighted_simes([0.1])[1][0, 0] == alone.weighted_simes([0.1])[1][0, 0]
    assert sum(len(part.log_p) for part in beside._parts) == 120 + 9


def test_nothing_can_be_coarsened():
    entries = simes.Entries()
    entries.coarsen(np.array([True]))
    assert [part.size for part in entries.weighted_simes()] == [0, 0]


def test_entries_are_crowded_by_all_that_came_since_the_last_coarsening(monkeypatch):
    monkeypatch.setattr(simes, "_FEWEST_TO_COARSEN", 2)
    entries = simes.Entries()
    for _ in range(2):
        for crowded in (False, False, True):
            add(entries, [0], [-1], [0])
            assert entries.crowded == crowded
        entries.coarsen(np.array([False]))


def test_pooled_entries_keep_their_weight():
    entries = entries_of([0, 0, 0], [-1, -5.0004, -5.0009], [4, 1, 3])
    entries.coarsen(np.array([True]))
    assert_allclose(entries.weighted_simes()[1], [[-5 + np.log(2)]])


def test_a_family_without_weight_is_left_out():
    entries = add(simes.Entries(), [0, 1], [-1, -2], [-np.inf, 0])
    assert [part.tolist() for part in entries.weighted_simes()] == [[1], [[-2]]]


def test_weights_of_any_size_mix_with_the_even_share():
    entries = add(simes.Entries(), [0, 0], np.log([0.01, 0.5]), [900, 0])
    assert_allclose(np.exp(entries.weighted_simes([0.1])[1]), 0.01 / 0.95)


def test_pooled_entries_keep_their_even_share_and_gaps_get_none():
    entries = add(simes.Entries(), [0] * 4, [-5.0004, -5.0009, -1, np.nan], [-np.inf] * 2 + [0] * 2)
    entries.coarsen(np.array([True]))
    assert_allclose(entries.weighted_simes([0.5])[1], [[-5 + np.log(3)]])


@pytest.mark.parametrize("size", [7, 900])
def test_several_even_shares_at_once_are_each_as_if_alone(size):
    rng, shares = np.random.default_rng(size), [0.5, 0.1, 0.9]
    entries = entries_of(
        np.arange(3 * size) // size, np.log(rng.random(3 * size)), rng.random(3 * size) ** 9
    )
    together = entries.weighted_simes(shares)[1]
    assert together.tolist() == [entries.weighted_simes([one])[1][0].tolist() for one in shares]
    assert len(np.unique(together)) > 3

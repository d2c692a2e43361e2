"""The priority sample, against sorting all rows by their priority."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.small_slabs import slab_of
from tissuewise.keys.ld_units import row_hashes
from tissuewise.stats.additions.gene_selection import GeneRows
from tissuewise.stats.effects.sample import EffectSample


def study(sizes, lone=0):
    """Genes of those sizes, and then the `lone` rows, whose gene is -1."""
    rng = np.random.default_rng(0)
    gene = np.r_[np.repeat(np.arange(len(sizes)), sizes), np.full(lone, -1)].astype(int)
    z = rng.normal(size=len(gene)) * rng.choice([0.3, 1, 2, 5], len(sizes) + 1)[gene]
    return slab_of(z[:, None], genes=[f"G{g}" if g >= 0 else None for g in gene]), gene


def by_definition(slab, gene, size):
    """The rows of the sample and the one that sets the bar; their priorities and their weights."""
    log_p, share = slab.log_p[:, 0], np.ones(len(gene))
    for own in (gene == g for g in set(gene) - {-1}):
        n = own.sum()
        log_p_of_gene = min(log_p[own].min() + np.log(n), 0)
        share[own] = 1 / n / (1 - (n - 1) / n * log_p_of_gene / 5)
    importance = share * (1 + np.minimum(-log_p, 20) ** 2.5)
    priority = importance / (row_hashes(slab.keys) / 2**64)
    rows = np.argsort(-priority)[: size + 1]
    if len(rows) <= size:
        return rows, priority[rows], share[rows]
    chance = np.minimum(importance / priority[rows[-1]], 1)
    return rows, priority[rows], np.append((share / chance)[rows[:-1]], 0)


def offered(sample, slab, gene, rows, pieces=1):
    for part in np.array_split(rows, pieces):
        sample.offer(slab.take(part), slab.log_p[part, 0])
    numbers = np.where(gene[rows] < 0, -1, gene[rows] - gene[rows[0]].clip(0))
    sample.settle(GeneRows.of(numbers, slab.log_p[rows, 0]), numbers)
    return sample


def assert_is_the_sample(sample, slab, gene, size):
    rows, priority, weights = by_definition(slab, gene, size)
    (ours,) = sample.rows
    assert ours.keys["variant"].equals(slab.keys["variant"].take(rows))
    assert_allclose(ours.keys["log_p"], slab.log_p[rows, 0])
    assert (
        ours.keys["size"].to_pylist()
        == np.where(gene < 0, 1, np.bincount(gene + 1)[gene + 1])[rows].tolist()
    )
    assert_allclose(ours.keys["priority"], priority)
    assert_allclose(sample.weights(), weights)


@pytest.mark.parametrize(
    ("tissues", "size", "sizes", "lone"),
    [
        (500, 200, [3, 1, 20, 2], 5),
        (500, 200, [], 200),
        (500, 200, [], 201),
        (500, 200, [700], 0),
        (500, 200, [300, 2, 400], 3),
        (21, 2380, [5] * 100, 2000),
        (1, 4000, [2000, 2100], 0),
    ],
)
def test_the_sample_has_the_rows_of_highest_priority(tissues, size, sizes, lone):
    slab, gene = study(sizes, lone)
    sample = offered(EffectSample(tissues), slab, gene, np.arange(len(gene)))
    assert_is_the_sample(sample, slab, gene, size)


@pytest.mark.parametrize("cuts", [[50, 600, 1200], [900]])
def test_neither_pieces_nor_partitions_change_the_sample(cuts):
    slab, gene = study([1, 2, 7, 40] * 24, lone=100)
    one, apart = EffectSample(500), []
    for rows in np.split(np.arange(len(gene)), cuts):
        offered(one, slab, gene, rows, pieces=3)
        apart += offered(EffectSample(500), slab, gene, rows).rows
    assert_is_the_sample(one, slab, gene, 200)
    assert_is_the_sample(EffectSample(500).gather(apart), slab, gene, 200)


def test_rows_that_cannot_be_in_the_sample_are_not_held():
    slab, gene = study([700, 300] + [10] * 30)
    log_p, sample = slab.log_p[:, 0], EffectSample(500)
    sample.offer(slab, log_p)
    assert np.bincount(gene[sample._offered[0][1]]).tolist() == [201, 201] + [10] * 30

    sample = offered(EffectSample(500), slab, gene, np.arange(1000, 1300))
    bar = sample.rows[0].keys["priority"][-1].as_py()
    at_most = (1 + np.minimum(-log_p, 20) ** 2.5) / (row_hashes(slab.keys) / 2**64) / 700
    sample.offer(slab.take(np.arange(700)), log_p[:700])
    assert sample._offered[0][1].tolist() == np.flatnonzero(at_most[:700] >= bar).tolist() != []

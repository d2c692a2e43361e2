"""The estimate of the null correlation: against its definition, the truth, and its own errors."""

import tracemalloc
from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support import oracle
from tissuewise.simulation.donors import named_rows
from tissuewise.simulation.normal_rows import equicorrelation, in_ld
from tissuewise.stats.correlation.definite import is_correlation_matrix
from tissuewise.stats.correlation.estimate import CorrelationEstimate
from tissuewise.stats.correlation.from_neighbours import from_neighbours
from tissuewise.stats.correlation.from_rows import from_rows
from tissuewise.stats.correlation.sampled import Sampled, quietness
from tissuewise.stats.numerics.distributions import log_p_from_z
from tissuewise.stats.slab import Slab
from tissuewise.storage.sample import RowSample

UPPER = np.triu_indices(3, 1)
SIGMA = np.array([[1, 0.5, -0.3], [0.5, 1, 0], [-0.3, 0, 1]])


def sampled(z, blocks, weight=1.0, variants=1):
    row = np.arange(len(z), dtype=np.uint64)
    ids = row // np.uint64(variants), row, 0 * row, 1 + row.astype(int)
    return Sampled(z, weight + 0 * row, blocks, *ids)


def loud_genes(rng, sigma, genes=400, variants=30, ld=0.97):
    """Every gene has one strong signal in all tissues, and alleles are coded either way."""
    z = in_ld(rng, genes, variants, sigma.shape[-1], ld) @ np.linalg.cholesky(sigma).mT
    reach = ld ** np.abs(np.arange(variants) - rng.integers(variants, size=(genes, 1)))
    z += (rng.normal(0, 3, (genes, 1)) * reach)[:, :, None]
    return (z * rng.choice([-1, 1], (variants, 1))).reshape(-1, sigma.shape[-1])


def of_keys(z, **keys):
    keys = {"chromosome": np.zeros(len(z), int)} | keys
    table = {name: pa.array(values).cast(pa.string()) for name, values in keys.items()}
    sample = RowSample(z.shape[1])
    sample.offer(Slab.of(pa.table(table | {"position": keys["position"]}), log_p_from_z(z), z))
    return sample.correlation()


@pytest.mark.parametrize("missing", [0, 0.2])
def test_neighbours_give_the_correlation_where_no_gene_is_without_signal(missing):
    rng = np.random.default_rng(0)
    z = loud_genes(rng, SIGMA, 1000, 30, 0.99)
    z[rng.random(z.shape) < missing] = np.nan
    estimate = estimate_of(z, 30)
    assert_allclose(estimate.matrix, SIGMA, atol=0.06)
    assert np.nanmin(estimate.rows.ratio - SIGMA) > 0.15  # so the signal does show in the rows
    assert not any(np.any(off) for off in estimate.departs_from(SIGMA))
    assert estimate.departs_from(np.eye(3))[1][UPPER].tolist() == [True, True, False]


def test_genes_that_differ_give_their_mean():
    rng, row = np.random.default_rng(0), np.arange(60_000)
    sigma = np.array([equicorrelation(2, rho) for rho in np.tile([-0.1, 0.9], 1000)])
    z = (in_ld(rng, 2000, 30, 2, 0.97) @ np.linalg.cholesky(sigma).mT).reshape(-1, 2)
    z += rng.normal(0, 1.5, (2000, 1)).repeat(30, axis=0)
    estimate = of_keys(z, gene=row // 30, variant=row % 30, position=1 + row % 30)
    assert estimate.mean == pytest.approx(0.4, abs=0.03)


@pytest.mark.parametrize(("tissues", "has_genes"), [(2, True), (30, False)])
def test_neighbours_are_found_without_positions(tissues, has_genes):
    rng, sigma = np.random.default_rng(1), equicorrelation(tissues, 0.3)
    z = loud_genes(rng, sigma, 4000 // tissues, 8 if has_genes else 30, 0.99)
    row = np.arange(len(z))
    gene = row // 8 if has_genes else pa.nulls(len(z))
    estimate = of_keys(z, gene=gene, variant=rng.permutation(row), position=0 * row)
    assert estimate.mean == pytest.approx(0.3, abs=0.06)
    assert np.nanmean(estimate.rows.ratio) > 0.5


@pytest.mark.parametrize("tissues", [2, 12])
def test_neighbours_count_only_as_far_as_they_are_in_ld(tissues):
    rng, blocks = np.random.default_rng(0), np.arange(12_000) // 300
    unlinked, linked = (
        from_neighbours(
            sampled(in_ld(rng, 400, 30, tissues, ld).reshape(-1, tissues), blocks, 1, 30)
        )
        for ld in (0, 0.97)
    )
    assert unlinked.by_chance > 0.85 and linked.by_chance < 0.02


@pytest.mark.parametrize("ld", [0.97, 1])
def test_the_errors_are_those_of_repeated_studies(ld):
    rng, root = np.random.default_rng(0), np.linalg.cholesky(equicorrelation(3, 0.3)).T
    found = [estimate_of(in_ld(rng, 200, 10, 3, ld).reshape(-1, 3) @ root, 10) for _ in range(60)]
    pairs, means = ([getattr(e, name) for e in found] for name in ("value", "mean"))
    assert_allclose(np.mean([e.se for e in found], 0), np.std(pairs, 0), rtol=0.3)
    assert np.mean([e.mean_se for e in found]) == pytest.approx(np.std(means), rel=0.3)


@pytest.mark.parametrize("shared", [0, 0.5, 1])
def test_the_rows_estimate_matches_one_made_pair_by_pair(shared):
    rng, blocks = np.random.default_rng(0), np.arange(600) % 8
    z = 0.9 * rng.standard_normal((600, 3)) + 0.45 * rng.standard_normal((600, 1))
    z[:30] += 9 * (shared * rng.normal(size=(30, 1)) + (1 - shared) * rng.normal(size=(30, 3)))
    quiet = rng.random(600)
    found = from_rows(sampled(z, blocks, quiet))
    for i, j in combinations(range(3), 2):
        three = [part[i, j] for part in (found.value, found.low, found.ratio)]
        assert_allclose(three, oracle.null_correlation(z[:, i], z[:, j], quiet), atol=1e-9)
        assert found.high[i, j] == pytest.approx(
            -oracle.null_correlation(z[:, i], -z[:, j], quiet)[1]
        )
    without = [
        from_rows(sampled(z[own], blocks[own], quiet[own]))
        for own in np.arange(8)[:, None] != blocks
    ]
    assert_allclose(found.se, 7**0.5 * np.std([e.value for e in without], 0))
    assert_allclose(found.mean_se, 7**0.5 * np.std([e.mean for e in without]))
    assert np.isnan(without[0].mean_se)  # seven blocks are too few


def test_signal_alone_does_not_make_the_estimate_negative():
    rng = np.random.default_rng(0)
    z = rng.normal(0, 1.3, (20_000, 2)) + 0.5 * rng.standard_normal((20_000, 1))
    z[:2000] += rng.normal(0, 9, (2000, 1))
    found = from_rows(sampled(z, np.arange(20_000) % 40))
    assert found.low[0, 1] < -0.5 and found.value[0, 1] == 0


def test_rows_that_are_all_signal_allow_any_correlation():
    z = np.tile([[3.0, 3], [3, -3]], (40, 1))
    rows = from_rows(sampled(z, np.arange(80) // 10))
    assert_allclose([x[0, 1] for x in (rows.low, rows.value, rows.high)], [-1, 0, 1], atol=1e-9)


def test_a_pair_needs_sixty_rows():
    z = np.random.default_rng(0).standard_normal((60, 2))
    assert np.isfinite(estimate_of(z).mean_se) and np.isnan(estimate_of(z[1:]).mean)
    assert np.isnan(estimate_of(z[:0]).mean)


def test_loud_genes_count_for_little_but_twenty_count_in_full():
    largest = np.r_[np.full(30, 2.0), 4.5, 9].repeat(2)
    weight = quietness(np.arange(64) // 2, largest) / (1 + (3.5 / 4.5) ** 8)
    assert_allclose(weight[-4:], [1 / 2, 1 / 2, 1 / 257, 1 / 257])
    for units, in_full in (100, 20), (10, 6):
        assert (quietness(np.arange(units), 5.0 + np.arange(units)) == 1).sum() == in_full


def symmetric(pairs):
    matrix = np.full((3, 3), np.nan)
    matrix[UPPER] = matrix.T[UPPER] = pairs
    return matrix


def stated(pairs, se=0.0, mean_se=0.0, blocks=8, low=0.0, high=0.0):
    value = symmetric(pairs)
    return CorrelationEstimate(
        value, symmetric(se), mean_se, blocks, value - low, value + high, None
    )


def test_a_pair_without_an_estimate_gets_the_mean():
    matrix = stated([0.1, np.nan, 0.3]).shrunk()[0]
    assert_allclose(matrix, np.nan_to_num(symmetric([0.1, 0.2, 0.3]), nan=1), atol=1e-6)


@pytest.mark.parametrize(
    ("slack", "off"), [(0.39, [True, True]), (0.41, [True, False]), (0.49, [False, False])]
)
def test_only_what_lies_beyond_the_slack_is_a_departure(slack, off):
    assert [np.any(own) for own in stated([0.5] * 3).departs_from(np.eye(3), slack)] == off


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("factor", [0.99, 1.01])
@pytest.mark.parametrize("se", [0, 0.05])
def test_a_departure_must_be_both_material_and_beyond_its_error(sign, factor, se):
    sigma, beyond = equicorrelation(3, 0.3), factor > 1
    for_mean = max(0.02, se * stats.t.isf(0.002, 7))
    assert stated([0.3 + sign * factor * for_mean] * 3, 1, se).departs_from(sigma)[0] == beyond
    for_pair = max(0.1, se * stats.t.isf(0.002 / 6, 7))
    on_average, pairs = stated([0.3 + sign * factor * for_pair, 0.3, 0.3], se, 1).departs_from(
        sigma
    )
    assert not on_average and pairs[UPPER].tolist() == [beyond, False, False]


def test_no_departure_is_claimed_that_signal_could_explain_or_on_few_blocks_or_no_pairs():
    for estimate in (
        stated([0.5] * 3, low=0.5),
        stated([-0.5] * 3, high=0.5),
        stated([0.5] * 3, blocks=7),
        stated(np.nan, np.nan, np.nan),
    ):
        assert not any(np.any(off) for off in estimate.departs_from(np.eye(3)))


def test_memory_does_not_grow_with_the_number_of_blocks(monkeypatch):
    monkeypatch.setattr("tissuewise.stats.correlation.jackknife._KEPT_BYTES", 1_000_000)
    z, peaks = np.random.default_rng(0).normal(size=(400, 100)), []
    for n in (10, 40):
        tracemalloc.start()
        from_rows(sampled(z, np.arange(400) % n))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    "matrix", [[[1, 0.2], [0.21, 1]], [[1.01, 0], [0, 1]], [[1, 1], [1, 1]], [[1, 2], [2, 1]]]
)
def test_what_is_not_a_correlation_matrix(matrix):
    assert not is_correlation_matrix(np.array(matrix, float))


def estimate_of(z, variants=1):
    """What a run would estimate from rows by tissues of z, in genes of so many variants."""
    sample = RowSample(z.shape[1])
    sample.offer(Slab.of(named_rows(len(z) // variants, variants), log_p_from_z(z), z))
    return sample.correlation()

"""The estimate from neighbours, and its mean with that of the rows, worked out pair by pair."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tissuewise.stats.correlation import estimate, from_neighbours
from tissuewise.stats.correlation.definite import floored
from tissuewise.stats.correlation.from_neighbours import FromNeighbours
from tissuewise.stats.correlation.from_rows import FromRows
from tissuewise.stats.correlation.jackknife import jackknife
from tissuewise.stats.correlation.sampled import Sampled


def study(tissues, genes, variants, placed=1.0, genes_alike=1, apart=0.3, rho=0.5):
    """Shuffled rows. A gene's variants are near one z or its opposite, by about `apart`, and each
    `genes_alike` genes test the same ones."""
    rng, n = np.random.default_rng(0), genes * variants
    gene, place = np.divmod(rng.permutation(n), variants)
    variant = gene // genes_alike * variants + place
    noise = rng.normal(size=(n, tissues)) * apart * rng.exponential(size=n)[variant, None]
    z = (rng.normal(size=(genes, tissues))[gene] + noise) * rng.choice([-1, 1], n)[variant, None]
    z = z @ np.linalg.cholesky(rho + (1 - rho) * np.eye(tissues)).T
    z[rng.random(z.shape) < 0.03] = np.nan
    position = (1 + (variants - place) // 2) * (rng.random(n) < placed)
    hashes = (x.astype(np.uint64) for x in (gene, variant, place == 3))
    return Sampled(z, rng.uniform(0.2, 1, genes)[gene], gene % 8, *hashes, position)


def pairs_of(rows, sigma):
    """Each pair's two rows, and the number of rows among which the second was found."""
    z, precision, size = np.nan_to_num(rows.z), np.linalg.inv(sigma), 2 ** max(len(sigma) // 2, 1)

    def distance(a, b):
        return min(d @ precision @ d for d in (z[a] - z[b], z[a] + z[b]))

    pairs, lists = [], defaultdict(list)
    for i in sorted(
        range(len(z)), key=lambda i: (rows.chromosome[i], rows.position[i], rows.variant[i])
    ):
        lists[rows.gene[i], rows.chromosome[i] if rows.position[i] else None].append(i)
    for (_, chromosome), members in lists.items():
        if chromosome is not None:
            pairs += [(a, b, 1) for a, b in pairwise(members)]
            continue
        for group in (members[start : start + size] for start in range(0, len(members) - 1, size)):
            for a in group:
                b = min(set(group) - {a}, key=lambda b: distance(a, b))
                if (b, a, len(group) - 1) not in pairs:
                    pairs.append((a, b, len(group) - 1))
    return pairs


def scales_of(rows, pairs, sigma):
    """The squared distance per cell, the sign and the cells, over all genes with that pair."""
    sums = defaultdict(lambda: np.zeros(3))
    for a, b, _ in pairs:
        has = ~np.isnan(rows.z[a] + rows.z[b])
        x, y, precision = rows.z[a, has], rows.z[b, has], np.linalg.inv(sigma[has][:, has])
        distances = (d @ precision @ d for d in (x - y, x + y))
        sums[rows.variant[a], rows.variant[b]] += [*distances, has.sum()]
    minus, plus, cells = np.transpose([sums[rows.variant[a], rows.variant[b]] for a, b, _ in pairs])
    cells = np.maximum(cells, 1)
    return np.minimum(minus, plus) / cells, np.where(plus < minus, -1, 1), cells


def weight_of(scale):
    return np.exp(-scale / 0.25) / (scale + 0.02)


def correlation_of(differences, weight):
    matrix = np.full((differences.shape[1],) * 2, np.nan)
    for i, j in zip(*np.triu_indices(len(matrix), 1), strict=True):
        has = ~np.isnan(differences[:, i] + differences[:, j])
        x, y, w = differences[has, i], differences[has, j], weight[has]
        if has.sum() >= 60:
            matrix[i, j] = matrix[j, i] = w @ (x * y) / np.sqrt(w @ x**2 * (w @ y**2))
    return matrix


def by_definition(rows, pairs):
    sigma, pairs = np.eye(rows.z.shape[1]), np.array(pairs)
    scale, sign, cells = scales_of(rows, pairs, sigma)
    # Unlinked, a pair's scale is the least of 2 chi^2 / cells over its candidates and two signs.
    tails = np.linspace(1, 61, 31)[:, None] / 62
    unlinked = 2 * stats.chi2.isf(tails ** (1 / (2 * pairs[:, 2])), cells) / cells
    far = rows.weight[pairs[:, 0]] * (scale > np.median(unlinked, axis=0))
    by_chance = 2 * far @ (unlinked * weight_of(unlinked)).mean(axis=0)
    for _ in range(4):
        near = scale < 1.75
        pairs, scale, sign, cells = pairs[near], scale[near], sign[near], cells[near]
        a, b, _ = pairs.T
        weight, differences = (
            rows.weight[a] * weight_of(scale),
            rows.z[a] - sign[:, None] * rows.z[b],
        )
        mass = weight * scale
        slope = (np.log(weight_of(scale)) - np.log(weight_of(scale * (1 + 1e-7)))) / 1e-7
        stride = 1 / (1 - min(np.average(2 * slope / (cells + 2), weights=mass), 0.8))
        value = np.clip(sigma + stride * (correlation_of(differences, weight) - sigma), -1, 1)
        sigma = floored(np.where(np.isnan(value), sigma, value), 0.05)
        scale, sign, cells = scales_of(rows, pairs, sigma)
    without = [correlation_of(differences[k], weight[k]) for k in np.c_[:8] != rows.block[a]]
    errors = (7**0.5 * stride * np.std(x, axis=0) for x in (without, np.nanmean(without, (1, 2))))
    return value, *errors, 8, min(by_chance / mass.sum(), 1)


@pytest.mark.parametrize(
    "rows",
    [
        study(3, 36, 6, genes_alike=3),
        study(2, 30, 6),
        study(2, 32, 6, rho=-0.995),
        study(2, 32, 6, rho=0.995),
        study(4, 24, 7, placed=0.3),
    ],
    ids=["shared variants", "two tissues", "opposite", "alike", "few positions"],
)
def test_the_estimate_from_neighbours_follows_its_definition(rows):
    eye = np.eye(rows.z.shape[1])
    expected = by_definition(rows, pairs_of(rows, eye))
    if not rows.position.all():
        first = floored(np.where(eye, 1, expected[0]), 0.05)
        expected = by_definition(rows, pairs_of(rows, first))
    assert np.isfinite(expected[2])
    for ours, theirs in zip(
        vars(from_neighbours.from_neighbours(rows)).values(), expected, strict=True
    ):
        assert_allclose(ours, theirs, rtol=1e-5)


@pytest.mark.parametrize(("tissues", "variants"), [(1, 3), (2, 5), (5, 7), (6, 10), (7, 17)])
@pytest.mark.parametrize("cells_at_once", [20, 1000])
def test_a_row_is_paired_with_the_next_or_the_most_alike(
    tissues, variants, cells_at_once, monkeypatch
):
    monkeypatch.setattr(from_neighbours, "_CELLS_AT_ONCE", cells_at_once)
    rows, sigma = study(tissues, 4, variants, 0.2, apart=2), 0.6 + 0.4 * np.eye(tissues)
    pairs = from_neighbours._pairs(rows, sigma)
    listed = zip(pairs.first, pairs.second, pairs.candidates, strict=True)
    assert sorted(listed) == sorted(pairs_of(rows, sigma))


def test_neither_the_unit_of_the_weights_nor_the_size_of_a_batch_matters(monkeypatch):
    rows = study(3, 36, 6, genes_alike=3)
    usual = from_neighbours.from_neighbours(rows)
    monkeypatch.setattr(from_neighbours, "_CELLS_AT_ONCE", 30)
    light = from_neighbours.from_neighbours(replace(rows, weight=rows.weight / 1e6))
    for name, values in vars(usual).items():
        assert_allclose(getattr(light, name), values)


def test_perfect_proxies_say_nothing_of_the_correlation():
    rows = study(2, 30, 6, apart=0)
    assert np.isnan(from_neighbours.from_neighbours(rows).value).all()


def test_no_more_than_all_the_weight_is_put_down_to_chance():
    rows = study(3, 12, 6, apart=1000)
    rows.z[:12] /= 1e4
    assert from_neighbours.from_neighbours(rows).by_chance == 1


@pytest.mark.parametrize("mean", [0, 4])
def test_a_pair_of_tissues_that_a_block_takes_with_it_adds_no_error_there(mean):
    x = np.arange(-4.0, 5) + mean

    def mean_and_mean_if_first(sums):
        return sums[0] / sums[1] * np.array([1, 1 if sums[2] else np.nan])

    def sums(rows):
        return np.array([x[rows].sum(), len(rows), 0 in rows])

    result = jackknife(sums, mean_and_mean_if_first, np.arange(9))[0]
    without = (9 * mean - x) / 8
    assert_allclose(result.se, [stats.sem(x), 8**0.5 * np.std([mean, *without[1:]])])


def symmetric(*pairs):
    a, b, c = pairs
    return np.array([[np.nan, a, b], [a, np.nan, c], [b, c, np.nan]])


@pytest.mark.parametrize("by_chance", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("last", [-0.2, np.nan])
def test_the_two_estimates_weigh_by_their_squared_errors(by_chance, last, monkeypatch):
    value, se, ratio = np.array([[-0.3, 0, -0.4], [0.02, 0.03, 0.05], [0.2, -0.3, 0.1]])
    low, high = np.array([[-0.5, 0.15, -0.45], [-0.1, 0.05, -0.2]])
    near, near_se = np.array([-0.25, 0.05, last]), np.array([0.04, 0.01, 0.02 + 0 * last])
    rows = FromRows(
        symmetric(*value),
        symmetric(*se),
        0.015,
        9,
        symmetric(*low),
        symmetric(*high),
        symmetric(*ratio),
    )
    neighbours = FromNeighbours(symmetric(*near), symmetric(*near_se), 0.025, 8, by_chance)
    monkeypatch.setattr(estimate, "from_rows", lambda _: rows)
    monkeypatch.setattr(estimate, "from_neighbours", lambda _: neighbours)
    result, both = estimate.estimate_correlation(None, None), ~np.isnan(near)

    uniform = np.mean(np.maximum(high - low, 0)[both] ** 2) * stats.uniform.var()
    of_rows = 1 / (np.mean(se[both] ** 2) + uniform)
    of_near = 1 / (np.mean(near_se[both] ** 2) + by_chance**2 * uniform + 0.01**2)
    of_near *= max(1 - by_chance / 0.75, 0) ** 2
    share = both * of_near / (of_near + of_rows)
    near, near_se, mean = np.nan_to_num(near), np.nan_to_num(near_se), share.mean()
    ends = np.sort([near, near + max(by_chance, 0.25) * (near - ratio)], axis=0)
    expected = {
        "value": (1 - share) * value + share * near,
        "se": np.hypot((1 - share) * se, share * near_se),
        "low": (1 - share) * np.minimum(low, value) + share * ends[0],
        "high": (1 - share) * np.maximum(high, value) + share * ends[1],
    }
    for name, pairs in expected.items():
        assert_allclose(getattr(result, name), symmetric(*pairs))
    assert result.mean_se == pytest.approx(np.hypot((1 - mean) * 0.015, mean * 0.025))
    assert result.bias == pytest.approx(-0.07 * mean * expected["value"].mean())
    assert_allclose(result.matrix, np.nan_to_num(symmetric(*expected["value"]), nan=1))

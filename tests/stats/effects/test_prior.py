"""Learning the prior of the effects, against EM with dense covariance matrices."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from support.small_slabs import slab_of
from tissuewise.keys.ld_units import unit_hashes
from tissuewise.stats.effects import patterns, prior
from tissuewise.stats.effects.mixture import Measured, along_pattern
from tissuewise.stats.effects.noise import Noise
from tissuewise.stats.model import Model
from tissuewise.stats.registry import make_test

SIGMA = np.array([[1, 0.4, 0.1], [0.4, 1, -0.2], [0.1, -0.2, 1]])
MODEL = Model(make_test("wald", correlation=SIGMA))
MISSING = 1e14  # the variance of a cell that says nothing


def dense(effect, se):
    """The effects, and each row's covariance of their errors."""
    known = np.nan_to_num(se)
    noise = SIGMA * known[:, None] * known[:, :, None]
    return np.nan_to_num(effect), noise + MISSING * np.eye(3) * np.isnan(se)[:, None]


def log_ratio(effect, noise, covariance):
    """The log of the normal density with effects of that covariance, over that with none."""

    def log_density(total):
        squares = (effect * np.linalg.solve(total, effect[..., None])[..., 0]).sum(axis=-1)
        return -(squares + np.linalg.slogdet(total)[1]) / 2

    return log_density(noise + covariance) - log_density(noise)


def test_the_patterns_are_four_rounds_of_em_on_the_other_folds():
    rng, fold = np.random.default_rng(0), np.arange(80) % 5
    z = rng.normal(size=(80, 3)) + rng.normal(0, 3, (80, 1)) * rng.choice([-1, 0, 1], (80, 3))
    z[:5, 0] = np.nan
    se = rng.uniform(0.5, 2, (80, 3)) + 0 * z
    effect, noise = dense(z * se, se)
    usual = stats.gmean(se**2, axis=1, nan_policy="omit")
    size = np.maximum(np.nanmean((z**2 - 1) * se**2, axis=1), usual / 5)[:, None, None]
    alone = [np.exp(log_ratio(effect, noise, 3 * size * np.diag(one))) for one in np.eye(3)]
    chance = patterns._clusters(np.nan_to_num(z))
    products = np.array([effect[:, None] * effect[:, :, None]] * 2)
    for _ in range(5):
        parts = chance[..., None, None] * products / size
        sums = np.stack([parts[:, fold != f].sum(axis=1) + 1.15 * np.eye(3) for f in range(5)], 1)
        expected = sums / sums.diagonal(0, 2, 3).mean(axis=2)[..., None, None]
        covariance, count = size * expected[:, fold], 1 + chance @ (fold[:, None] != fold)
        joint = count * np.exp(log_ratio(effect, noise, covariance))
        chance = joint / (joint.sum(axis=0) + 0.1 * 80 * np.mean(alone, axis=0))
        gain = covariance @ np.linalg.inv(covariance + noise)
        mean = gain @ effect[..., None]
        products = covariance - gain @ covariance + mean @ mean.mT
    genes = Measured.of(Noise.of(MODEL, slab_of(z, se)), np.ones(3))
    assert_allclose(patterns.learn_patterns(genes, fold), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("genes", "tissues", "clusters"), [(10, 4, 1), (79, 4, 1), (80, 4, 2), (200, 4, 3), (200, 2, 2)]
)
def test_the_first_clusters_are_k_means_on_the_genes_directions(genes, tissues, clusters):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(genes, tissues)) * rng.exponential(size=(genes, 1))
    unit = z / np.linalg.norm(z, axis=1, keepdims=True)
    centres = np.linalg.svd(unit, full_matrices=False)[2][:clusters][::-1]
    for _ in range(4):
        nearest = np.argmax((unit @ np.transpose(centres)) ** 2, axis=1)
        centres = [np.linalg.svd(unit[nearest == k], False)[2][0] for k in range(clusters)]
    assert (patterns._clusters(z) == (nearest == np.c_[:clusters])).all()


def sample_of(genes, in_own_errors=False, loudest=6):
    """Each gene has a weak row, a strong one and a stronger one. One more gene has a strong row
    without effects, and one that its gene's size keeps from being selected."""
    rng, n = np.random.default_rng(1), 3 * genes + 2
    se = np.exp(rng.normal(0, 1, (n, 1)) + rng.normal(0, 0.1, (n, 3))) * [0.1, 1, 3]
    effect = rng.normal(0, loudest, (n, 1)) * (se if in_own_errors else [0.1, 1, 3])
    z = rng.normal(size=(n, 3)) + effect / se * rng.integers(2, size=(n, 3))
    z[2, 1] = z[-2] = np.nan
    slab = slab_of(z, se, [f"G{i // 3}" for i in range(n)])
    log_p, size = np.r_[np.tile([-1, -9, -6], genes), -9, -6], np.r_[np.ones(n - 1), 10]
    keys = slab.keys.append_column("log_p", pa.array(log_p)).append_column("size", pa.array(size))
    weight = rng.exponential(size=n)
    return SimpleNamespace(rows=[replace(slab, keys=keys)], weights=lambda: weight), se + 0 * z


SELECTION = SimpleNamespace(selects=lambda log_p, size: log_p + np.log(size) < -5)


def em(log_ratios, weight, smooth):
    """For mixtures by rows by components, 120 rounds from an even chance of no effect. Returns
    the log likelihood and the weights. `smooth` takes and gives mixtures by components."""
    weights = np.full(log_ratios[:, 0].shape, 0.5 / log_ratios.shape[2])
    ratios = special.softmax(np.pad(log_ratios, [(0, 0), (0, 0), (0, 1)]), axis=2)
    for _ in range(120):
        joint = ratios * np.c_[weights, 1 - weights.sum(axis=1)][:, None]
        total = joint.sum(axis=2, keepdims=True)
        weights = smooth((weight @ (joint / total))[:, :-1] / weight.sum() + 1e-9 / weights.size)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True) + 1e-9, 1)
    scale = special.logsumexp(np.pad(log_ratios, [(0, 0), (0, 0), (0, 1)]), axis=2)
    return np.average((np.log(total[..., 0]) + scale).sum(axis=0), weights=weight), weights


def smoothed(weights):
    """Scales by one pattern, three tissues and equal effects."""
    table = weights.reshape(-1, 5).copy()
    table[:, 1:4] = stats.contingency.expected_freq(table[:, 1:4])
    return (0.99 * table + 0.01 * table.mean(axis=1, keepdims=True)).reshape(1, -1)


@pytest.mark.parametrize("power", [0, 1])
def test_the_weights_are_those_of_em_under_the_power_that_fits_best(power, monkeypatch):
    monkeypatch.setattr(prior, "_ENTRIES_AT_ONCE", 5000)
    sample, se = sample_of(12, in_own_errors=power)
    (slab,), (ours, n_genes) = sample.rows, prior.learn_prior(sample, MODEL, SELECTION)
    units = stats.gmean(se, nan_policy="omit")
    assert (n_genes, ours.power.tolist()) == (12, [power])
    assert_allclose(ours.units, units)

    fold, leads = unit_hashes(slab.keys) % 5, np.arange(1, 36, 3)
    genes = Measured.of(Noise.of(MODEL, slab)[leads], units)
    (pattern,) = patterns.learn_patterns(genes, fold[leads])
    assert_allclose(ours.roots @ ours.roots.mT, [pattern])

    effect, noise = dense(slab.effect / units, se / units)
    usual = np.exp(np.ma.masked_invalid(np.log((se / units) ** 2)).mean(axis=1).filled(0))
    low = np.quantile(usual ** (1 - power), 0.05) / 20
    high = 2 * (effect**2 / usual[:, None] ** power).max()
    steps = min(int(np.log2(high / low)) + 2, 20)
    assert_allclose(ours.scales, [*np.geomspace(low, high, steps), 100 * high])

    variance = np.outer(ours.scales, usual**power)[..., None, None]
    equal = np.outer(1 / units, 1 / units) / np.mean(units**-2)
    shapes = [pattern[fold], *map(np.diag, 3 * np.eye(3)), equal]
    ratios = np.dstack([log_ratio(effect, noise, variance * shape).T for shape in shapes])
    fit, weights = em(ratios.reshape(1, len(effect), -1), sample.weights(), smoothed)
    assert_allclose(ours.weights.ravel(), weights[0], rtol=1e-4)
    assert prior._fit(ratios, sample.weights(), (1, 2), prior._smoothed(1))[0] == pytest.approx(fit)

    alone = [log_ratio(effect[:, [j]], noise[:, [j]][..., [j]], variance).T for j in range(3)]
    weights = em(np.array(alone), sample.weights(), lambda w: (5 * w + w.mean(axis=0)) / 6)[1]
    assert_allclose(ours.own_weights.T, weights, rtol=1e-4)


@pytest.mark.parametrize(("largest", "count", "top"), [(0.1, 9, 5), (1e9, 21, 2e9)])
def test_the_scales_span_a_hundredfold_in_at_most_twenty_steps(largest, count, top):
    scales = prior._scales(np.ones(3), np.array([0, largest]))
    assert_allclose([len(scales), *scales[[0, -2]]], [count, 0.05, top])


@pytest.mark.parametrize("genes", [9, 10])
def test_ten_selected_genes_give_a_prior_and_a_tissue_without_sizes_gets_the_usual_unit(genes):
    sample, se = sample_of(genes)
    ours, n_genes = prior.learn_prior(sample, MODEL, SELECTION, np.array([True, False, True]))
    assert n_genes == genes and (ours is None) == (genes == 9)
    if ours:
        assert ours.units[1] == pytest.approx(stats.gmean(se[:, ::2], None, nan_policy="omit"))


@pytest.mark.parametrize(("entries", "genes"), [(1, 10), (11 * 3**2, 11)])
def test_many_tissues_learn_their_patterns_from_fewer_genes(entries, genes, monkeypatch):
    monkeypatch.setattr(prior, "_ENTRIES_OF_GENES", entries)
    monkeypatch.setattr(prior, "_ROUNDS", 1)
    counts, learn = [], prior.learn_patterns
    monkeypatch.setattr(prior, "learn_patterns", lambda *a: counts.append(len(a[1])) or learn(*a))
    prior.learn_prior(sample_of(12)[0], MODEL, SELECTION)
    assert counts == [genes]


def test_a_mixture_of_huge_effects_leaves_some_chance_of_none():
    ratios = np.array([[[5000.0, -5000]], [[-5000, 5000]], [[5000, -5000]]])
    fit, weights = prior._fit(ratios, np.ones(3), (1, 2), lambda weights: weights)
    assert_allclose(weights, [[2 / 3, 1 / 3]])
    assert 1 - weights.sum() == pytest.approx(1e-9, rel=0.01)
    assert fit == pytest.approx(5000 - stats.entropy([2, 1]))


def test_a_row_with_one_cell_has_one_direction_and_no_negative_precision():
    z = np.tile([2, np.nan, np.nan], (20, 1))
    rows = Measured.of(Noise.of(MODEL, slab_of(z, 0.4)), np.ones(3))
    root = np.random.default_rng(0).normal(size=(20, 3, 3))
    precision = along_pattern(rows, root)[0].precision
    assert precision.min() >= 0
    assert_allclose(precision.sum(axis=1), (root[:, 0] ** 2).sum(axis=1) / 0.4**2)

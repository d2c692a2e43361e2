"""The matrix that an estimate becomes, and the errors claimed for it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tissuewise.checks.dependence import trusted_estimate
from tissuewise.stats.correlation.definite import completed, is_correlation_matrix, repaired
from tissuewise.stats.correlation.estimate import CorrelationEstimate
from tissuewise.stats.correlation.shrinkage import shrink_pairs


def shrink(truth, se, df=39):
    rng = np.random.default_rng(0)
    found = truth + se * rng.standard_normal(len(truth))
    return found, *shrink_pairs(found, se * np.sqrt(rng.chisquare(df, len(truth)) / df), 0, df)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("pairs", [136, 1176])
def test_one_correlated_pair_is_kept_while_the_rest_lose_their_noise(pairs):
    _, shrunk, _ = shrink(0.59 * (np.arange(pairs) == 0), 0.01)
    assert shrunk[0] == pytest.approx(0.59, abs=0.01)
    assert rms(shrunk[1:]) < 0.003


def test_noise_is_shrunk_away_though_its_errors_have_few_degrees_of_freedom():
    _, shrunk, _ = shrink(np.full(1176, 0.3), 0.07, df=7)
    assert rms(shrunk - 0.3) < 0.01


def test_a_block_and_the_mean_are_kept_and_the_claimed_error_is_the_real_one():
    truth = np.where(np.arange(1176) % 12 == 0, 0.4, 0.1)
    found, shrunk, pair_se = shrink(truth, np.linspace(0.01, 0.08, 1176))
    assert shrunk[truth > 0.2].mean() > 0.35 and shrunk.mean() == pytest.approx(found.mean())
    assert pair_se == pytest.approx(rms(shrunk - truth), rel=0.25)


def test_few_pairs_that_happen_to_agree_are_not_called_certain():
    assert shrink_pairs(np.full(6, 0.3), np.full(6, 0.05), 0, 39)[1] > 0.03


def test_pairs_without_an_estimate_count_at_the_spread_of_the_others():
    value = np.append(np.random.default_rng(0).normal(0.3, 0.1, 500), [np.nan] * 500)
    pair_se = shrink_pairs(value, np.full(1000, 0.001), 0, 39)[1]
    assert pair_se == pytest.approx(0.1 / np.sqrt(2), rel=0.2)


def trusted(matrix, mean_se, blocks):
    value = np.where(np.eye(len(matrix)), np.nan, matrix)
    se = np.full_like(value, max(mean_se, 0.001))
    return trusted_estimate(CorrelationEstimate(value, se, mean_se, blocks, value, value, None))


def test_a_noisy_mean_is_used_with_its_error_widened():
    found = trusted([[1, 0.48], [0.48, 1]], 0.07, blocks=8)
    assert_allclose([found.matrix[0, 1], found.mean_se], [0.48, 0.07 * np.sqrt(7 / 5)])


def test_a_negative_eigenvalue_is_raised_as_far_above_zero_and_the_change_counts_as_error():
    matrix = np.array([[1, 0.9, 0.1], [0.9, 1, 0.9], [0.1, 0.9, 1]])
    found = trusted(matrix, 0, blocks=40)
    assert is_correlation_matrix(found.matrix)
    assert np.linalg.eigvalsh(found.matrix)[0] > -0.8 * np.linalg.eigvalsh(matrix)[0]
    assert min(found.mean_se, found.pair_se) > 0.05


@pytest.mark.parametrize("mean_se", [0.01, 0.05])
def test_shrinking_follows_its_definition(mean_se):
    value = np.array([0.1, 0.12, 0.5, 0.08, 0.2, 0.11, np.nan])
    se, df = np.array([0.02, 0.06, 0.03, 0.01, 0.05, 0.02, np.nan]), 9
    found, known = shrink_pairs(value, se, mean_se, df), value[:-1]
    moderated = np.average([se[:-1] ** 2, np.full(6, np.nanmedian(se**2))], 0, [df, 4])
    noise = np.maximum(moderated - mean_se**2, moderated / 10)[:, None] * stats.t(df).var()
    prior, apart = np.append(0, 0.005 * 2.0 ** np.arange(8)) ** 2, known - np.median(known)
    weights = np.full(9, 1 / 9)
    for _ in range(201):
        used, joint = weights, weights * stats.norm.pdf(apart[:, None], 0, np.sqrt(prior + noise))
        posterior = joint / joint.sum(axis=1, keepdims=True)
        weights = (posterior.sum(axis=0) + 1 / 9) / 7
    means, variances = apart[:, None] * prior / (prior + noise), prior * noise / (prior + noise)
    mean = (posterior * means).sum(axis=1)
    variance = (posterior * (variances + means**2)).sum(axis=1) - mean**2
    variance = np.maximum(variance, noise[:, 0] / (1 + np.sqrt(5 / 2)))
    assert_allclose(found[0], known.mean() + np.append(mean - mean.mean(), 0))
    assert_allclose(found[1] ** 2, np.append(variance, used @ prior).mean())


def test_a_lone_pair_is_its_own_mean():
    assert shrink_pairs(np.array([0.3]), np.array([0.1]), 0.1, 9) == ([0.3], 0)


@pytest.mark.parametrize(
    ("rho", "error", "floor"), [(0.99, 0, 0.02), (0.9, 0.3, 0.3), (1.2, 0, 0.2)]
)
def test_an_eigenvalue_is_raised_to_its_error(rho, error, floor):
    mended = (1 + rho - floor) / (1 + rho + floor)
    assert_allclose(repaired(np.array([[1, rho], [rho, 1]]), error), [[1, mended], [mended, 1]])


def test_a_missing_pair_gets_the_mean_or_as_near_as_the_others_allow():
    def filled(rho):
        matrix = np.array([[1, rho, np.nan], [rho, 1, -0.8], [np.nan, -0.8, 1]])
        found = completed(matrix, np.isnan(matrix))
        assert (found == matrix).sum() == 7
        return found

    assert filled(-0.5)[0, 2] > -0.65 and np.linalg.eigvalsh(filled(-0.5))[0] >= 0.02
    assert 0.02 <= np.linalg.eigvalsh(filled(0.8))[0] < 0.08
    assert filled(0.2)[0, 2] == pytest.approx(-0.3)


def test_an_estimate_is_shrunk_with_its_blocks_degrees_of_freedom():
    values, upper = np.array([-0.3, -0.1, -0.25, np.nan, -0.05, -0.2]), np.triu_indices(4, 1)

    matrix = np.zeros((4, 4))
    matrix[upper] = values
    matrix = matrix + matrix.T + np.diag([np.nan] * 4)
    estimate = CorrelationEstimate(matrix, 0.05 + 0 * matrix, 0.01, 6, matrix, matrix, None)
    assert_allclose(
        estimate.shrunk()[0][upper], shrink_pairs(values, 0.05 + 0 * values, 0.01, 5)[0]
    )


def test_a_sound_matrix_needs_no_repair():
    assert_allclose(repaired(np.array([[1, 0.9], [0.9, 1]]))[0, 1], 0.9)

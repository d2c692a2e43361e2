"""A correlation that varies by gene, or is uncertain, against integration and brute force."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from tissuewise.simulation.normal_rows import equicorrelation
from tissuewise.stats.additions.correlated_tests import Linear, Wald
from tissuewise.stats.additions.global_statistics import Largest
from tissuewise.stats.cells import Cells
from tissuewise.stats.correlation.by_gene import Spread
from tissuewise.stats.correlation.caution import Calibration, caution_for_errors, excess_if_moved
from tissuewise.stats.correlation.learning import learn
from tissuewise.stats.model import Model
from tissuewise.stats.paper.calls import condition

BLOCKS = np.array([[1, 0.6, 0.1, 0], [0.6, 1, 0.1, 0], [0.1, 0.1, 1, -0.2], [0, 0, -0.2, 1]])


def chance(kind, n, used, true, log_tau):
    """That a null row has a p of at most tau, with equal correlations, by integration."""
    along, across = (1 + (n - 1) * true) / (1 + (n - 1) * used), (1 - true) / (1 - used)
    if kind is Linear:
        return stats.chi2.sf(stats.chi2.isf(np.exp(log_tau), 1) / along, 1)
    cutoff = stats.chi2.isf(np.exp(log_tau), n)
    x = np.linspace(0, 14, 1401)
    rest = stats.chi2.sf((cutoff - along * x**2) / across, n - 1)
    return 2 * integrate.trapezoid(stats.norm.pdf(x) * rest, x)


@pytest.mark.parametrize("kind", [Wald, Linear])
@pytest.mark.parametrize(("n", "used", "true"), [(17, 0.1, 0.4), (4, 0.5, 0.2), (49, 0.1, 0.1)])
def test_the_tail_under_another_matrix_is_that_of_integration(kind, n, used, true):
    test, log_tau = kind(correlation=equicorrelation(n, used)), np.log([1e-3, 1e-9])
    expected = [chance(kind, n, used, true, level) for level in log_tau]
    assert_allclose(np.exp(test.log_tail_if(equicorrelation(n, true), log_tau)), expected, 0.1)


@pytest.mark.parametrize("kind", [Wald, Linear])
def test_genes_without_variants_are_right_on_average_at_a_genome_wide_threshold(kind):
    tau, rho = 6.5e-9, np.linspace(0.0025, 0.9975, 200)
    weights = np.diff(stats.beta(0.8, 7.2).cdf(np.linspace(0, 1, 201)))

    def excess(shift, caution):
        used, log_tau = 0.1 * (1 + shift), caution * np.log(tau)
        return weights @ [chance(kind, 17, used, true, log_tau) for true in rho] / tau

    assert excess(0, 1) > (50 if kind is Wald else 5000)
    test = kind(correlation=equicorrelation(17, 0.1))
    (found,) = learn(Model(test), list, spread=Spread(1))[0].allowances
    assert 0.3 < excess(*found) < 1.2


@pytest.mark.parametrize("kind", [Wald, Linear])
@pytest.mark.parametrize(("n", "mean", "se"), [(4, 0.48, 0.07), (49, 0.1, 0.02)])
def test_an_uncertain_mean_is_right_on_average(kind, n, mean, se):
    caution = caution_for_errors(kind(correlation=equicorrelation(n, mean)), se, 0)
    errors = np.linspace(-5, 6, 56)
    chances = [chance(kind, n, mean, mean + e * se, caution * np.log(1e-9)) for e in errors]
    assert 0.8e-9 < np.average(chances, weights=stats.norm.pdf(errors)) < 1.3e-9


@pytest.mark.parametrize("kind", [Wald, Linear])
def test_a_precise_matrix_is_used_as_it_is(kind):
    assert learn(Model(kind(correlation=BLOCKS)), list, 1e-3, 2e-3)[0].allowances.tolist() == [
        [0, 1]
    ]


def test_errors_in_the_pairs_are_right_on_average():
    rng, n, se = np.random.default_rng(0), 30, 0.025
    test, log_tau = Wald(correlation=equicorrelation(n, 0.3)), np.log(1e-9)
    caution = caution_for_errors(test, 0, se)
    errors = np.triu(rng.normal(0, se, (40, n, n)), 1)
    truths = test.sigma + errors + errors.swapaxes(1, 2)
    tails = [test.log_tail_if(true, log_tau * np.array([1, caution])) for true in truths]
    plain, allowed = np.exp(tails).mean(axis=0) / 1e-9
    assert plain > 1.5 and 0.6 < allowed < 1.25


@pytest.mark.parametrize("kind", [Wald, Linear])
def test_a_rows_allowance_is_the_plain_test_with_its_matrix_and_a_stricter_threshold(kind):
    z = np.array([[3, 1, np.nan, -2], [0.5, 2, 4, 1], [2, 2, 2, 2.0]])
    allowance, log_tau = np.array([[0.3, 1.5], [-0.5, 1], [0, 2]]), np.full(3, -4.0)
    matrices = [1.3 * BLOCKS - 0.3 * np.eye(4), 0.5 * BLOCKS + 0.5 * np.eye(4), BLOCKS]
    test, cells = kind(correlation=BLOCKS), replace(Cells.from_z(z), allowance=allowance)
    for i, (sigma, caution) in enumerate(zip(matrices, allowance[:, 1], strict=True)):
        plain, row = kind(correlation=sigma), Cells.from_z(z[[i]])
        assert_allclose(test.combine(cells)[1][i], plain.combine(row)[1][0] / caution)
        assert_allclose(test.without_each(cells)[i], plain.without_each(row)[0] / caution)
        assert_allclose(test.others(cells, 1)[i], z[i] - sigma[1] * z[i, 1])
        assert test.combine(cells[i : i + 1])[1] == test.combine(cells)[1][i]
        expected = plain.tails(row, log_tau[:1] * caution)
        for name, values in vars(test.tails(cells, log_tau)).items():
            assert_allclose(values[i], getattr(expected, name)[0])


@pytest.mark.parametrize("kind", [Wald, Linear])
def test_the_tails_along_the_shifts_are_those_of_their_matrices(kind):
    test, true, log_tau = kind(correlation=BLOCKS, weights=np.arange(1.0, 5)), [-1, 0.4], [-4, -20]
    used = replace(test, correlation=test.shifted(-0.3))
    expected = [used.log_tail_if(test.shifted(shift), np.array(log_tau)) for shift in true]
    assert_allclose(test.log_tails_if_shifted(-0.3, np.array(true), np.array(log_tau)), expected)


@pytest.mark.parametrize("kind", [Wald, Linear])
def test_each_genes_caution_is_the_least_that_keeps_the_promise(kind):
    shifts, posterior = np.array([-1, 0, 2]), np.array([[0.3, 0.4, 0.3], [0, 1, 0], [0.9, 0, 0.1]])
    used = np.array([1, 1, 0])
    found = Calibration(kind(correlation=equicorrelation(9, 0.1)), shifts).cautions(posterior, used)
    rho = 0.1 * (1 + shifts)
    for own, k, caution in zip(posterior[::2], used[::2], found[::2], strict=True):
        excess = own @ [chance(kind, 9, rho[k], true, caution * np.log(1e-9)) for true in rho]
        assert 0.85e-9 < excess < 1.25e-9
    assert found[1] == 1


def test_a_shift_rises_to_where_power_is_best():
    shifts = np.linspace(-1, 5, 13)
    calibration = Calibration(Wald(correlation=equicorrelation(17, 0.1)), shifts)
    posterior = np.eye(13)[[2, 2, 12, 0]] * 0.99 + np.eye(13)[[2, 12, 11, 6]] * 0.01
    costs = [
        calibration.cautions(posterior, np.full(4, k)) * (1 + 1.6 * (1 + shift)) ** 0.25
        for k, shift in enumerate(shifts)
    ]
    best = np.maximum(np.argmin(costs, axis=0), [2, 2, 12, 0])  # never below the mean
    assert calibration.best_shifts(posterior).tolist() == best.tolist() == [2, 4, 12, 2]


@pytest.mark.parametrize(
    ("mean", "move", "true"), [(0.2, 0.1, 0.3), (0.2, -0.5, 0), (0.2, 2, 0.96), (-0.1, -0.1, -0.1)]
)
def test_an_error_of_the_mean_keeps_the_matrix_a_likely_one(mean, move, true):
    test = Linear(correlation=equicorrelation(5, mean))
    found = excess_if_moved(test, np.array([move]), np.ones(1), np.array([1.5]), -10)
    assert_allclose(found, chance(Linear, 5, mean, true, -15) / np.exp(-10))


def test_a_cell_that_decided_the_selection_is_doubted_as_its_row_is():
    cells, test = Cells.from_z(np.array([[6, 0.5, 1, 0], [9, 9, 9, 9.0]])), Wald(correlation=BLOCKS)
    plain = condition(cells, test, np.full(2, -12.0))
    found = condition(replace(cells, allowance=np.tile([0, 1.5], (2, 1))), test, np.full(2, -8.0))
    assert not plain.tails.whole[0, 0] and plain.tails.whole[1].all()
    assert_allclose(found.log_p_cond, plain.log_p_cond / np.where(plain.tails.whole, 1, 1.5))


def test_a_shift_stops_where_the_next_would_cost_more():
    shifts, test = np.linspace(-1, 0.6, 17), Wald(correlation=BLOCKS)
    calibration, posterior = Calibration(test, shifts), np.random.default_rng(0).random((200, 17))
    posterior = posterior**40 / (posterior**40).sum(axis=1, keepdims=True)
    costs = [
        calibration.cautions(posterior, np.full(200, k))
        / np.linalg.inv(test.shifted(s)).sum() ** 0.25
        for k, s in enumerate(shifts)
    ]
    stops = np.diff(costs, axis=0, append=np.inf) >= 0
    expected = (stops & (shifts[:, None] > posterior @ shifts - 0.05)).argmax(axis=0)
    assert calibration.best_shifts(posterior).tolist() == expected.tolist()
    assert 16 in expected


def test_a_lower_mean_stops_short_of_a_singular_matrix():
    sigma = np.array([[1, 0.9, 0.5], [0.9, 1, 0.1], [0.5, 0.1, 1]])
    singular = optimize.brentq(lambda s: np.linalg.det(sigma + s * (1 - sigma)), -1, 0)
    test, truth = Wald(correlation=sigma), sigma + 0.95 * singular * (1 - sigma)
    found = excess_if_moved(test, np.array([-1]), np.ones(1), np.ones(1), -10)
    assert_allclose(np.log(found), test.log_tail_if(truth, np.array([-10])) + 10)


def test_a_doubt_that_no_caution_covers_gets_the_largest():
    assert caution_for_errors(Linear(correlation=np.eye(200)), 0.5, 0) == pytest.approx(30)


def test_a_high_correlation_may_be_too_high_by_all_of_itself():
    test = Linear(correlation=equicorrelation(2, 0.6))
    found = excess_if_moved(test, np.array([-0.3]), np.ones(1), np.ones(1), -10)
    assert_allclose(found, chance(Linear, 2, 0.6, 0.3, -10) / np.exp(-10))
    found = excess_if_moved(test, np.array([-0.7]), np.ones(1), np.ones(1), -10)
    assert_allclose(found, chance(Linear, 2, 0.6, 0, -10) / np.exp(-10))


def test_errors_in_the_pairs_scale_a_rows_variance_as_they_do_in_a_simulation():
    rng, n, se, log_tau = np.random.default_rng(0), 3, 0.12, np.log(1e-9)
    errors, z = np.triu(rng.normal(0, se, (100_000, n, n)), 1), rng.normal(size=(100_000, n))
    sd = np.std(2 * np.einsum("ri,rij,rj->r", z, errors, z) / (z * z).sum(axis=1))
    x = np.linspace(-7, 7, 281)

    def excess(caution):
        cutoff = stats.chi2.isf(np.exp(caution * log_tau), n) / np.maximum(1 + sd * x, 0.01)
        return np.log(np.average(stats.chi2.sf(cutoff, n), weights=stats.norm.pdf(x))) - log_tau

    found = Wald(correlation=np.eye(n)).caution_for_noise(se, log_tau)
    assert found - 1 == pytest.approx(optimize.brentq(excess, 1, 3) - 1, rel=0.02)


def test_linear_pays_for_errors_in_the_pairs_as_a_simulation_asks():
    """The weights are fitted to the matrix with errors, and the rows come from the true one."""
    rng, n, se, log_tau = np.random.default_rng(0), 40, 0.006, np.log(1e-9)
    w, sigma = np.linspace(1, 1.2, n), equicorrelation(n, 0.02)
    errors = np.triu(rng.normal(0, se, (2000, n, n)), 1)
    errors = np.concatenate([errors, -errors])
    a = np.linalg.solve(sigma + errors + errors.mT, w)
    variance = np.einsum("ri,ij,rj->r", a, sigma, a) / (a @ w)

    def excess(caution):
        cutoff = stats.chi2.isf(np.exp(caution * log_tau), 1)
        return np.log(stats.chi2.sf(cutoff / variance, 1).mean()) - log_tau

    found = Linear(correlation=sigma, weights=w).caution_for_noise(se, log_tau)
    assert found - 1 == pytest.approx(optimize.brentq(excess, 0.9, 3) - 1, rel=0.45)
    a = np.linalg.solve(sigma, w)
    length = a @ a / (a @ w)
    assert found - 1 == pytest.approx(
        se**2 * (2 * length * np.trace(np.linalg.inv(sigma)) - log_tau * length**2)
    )


def test_rows_with_two_different_shifts_each_get_their_own():
    cells = replace(Cells.from_z(np.ones((2, 4))), allowance=np.array([[-1, 1], [0, 1]]))
    assert_allclose(Wald(correlation=BLOCKS).combine(cells)[0], [4, np.linalg.inv(BLOCKS).sum()])


def test_the_largest_part_is_the_largest_size():
    assert Largest(Cells.from_z(np.array([[1, -3, np.nan]])), None).statistic == pytest.approx(3)


def test_a_shift_can_rise_to_the_last_and_weighs_its_price_by_the_shifted_variance(monkeypatch):
    """With equal correlations, the price is the fourth root of 1 + (n - 1) rho."""
    calibration = Calibration(Wald(correlation=equicorrelation(5, 0.25)), np.array([-1.0, 0]))
    for saving, expected in (2**0.25 * 1.01, 1), (2**0.25 * 0.99, 0):
        monkeypatch.setattr(calibration, "cautions", lambda _, used, x=saving: x**-used)
        assert calibration.best_shifts(np.array([[1.0, 0]])).tolist() == [expected]


def test_the_largest_parts_cutoffs_follow_the_genes_own_matrix():
    cells, log_tau = Cells.from_z(np.array([[1, 3.2, -1, 0.5]])), np.array([-5.0])
    shifted = Largest(replace(cells, allowance=np.array([[0.4, 1]])), BLOCKS).cutoffs(log_tau)
    assert_allclose(shifted, Largest(cells, 1.4 * BLOCKS - 0.4 * np.eye(4)).cutoffs(log_tau))

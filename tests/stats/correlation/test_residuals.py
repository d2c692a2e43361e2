"""A gene's correlation from its phenotypes, against least squares."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from tissuewise.native.correlated import OwnMatrices
from tissuewise.stats.additions.correlated_tests import Combined, Linear
from tissuewise.stats.correlation.definite import is_correlation_matrix
from tissuewise.stats.correlation.learning import with_own_matrices
from tissuewise.stats.correlation.residuals import (
    Adjustment,
    correlations,
    made_definite,
    mean_of_known,
)
from tissuewise.stats.model import Model


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_residuals_are_those_of_least_squares_on_the_donors_with_a_value(unit):
    rng = np.random.default_rng(0)
    x, values = rng.normal(size=(12, 2)), 5 + rng.normal(size=(3, 12))
    values[1, 3] = values[2, :6] = np.nan
    constant = 0.1 + 1e-16 * rng.normal(size=12)  # but for rounding
    adjustment = Adjustment(
        unit * np.c_[x[:, 0], x[:, 1] + 1000, x @ [1, 2], constant, np.zeros(12)]
    )
    residuals, usable = adjustment.residuals(unit * values)
    assert adjustment.df == 9 and usable.all()
    for ours, y in zip(residuals, values, strict=True):
        has = ~np.isnan(y)
        design = np.c_[np.ones(12), x][has]
        left = y[has] - design @ np.linalg.lstsq(design, y[has])[0]
        assert_allclose(ours[has], left / np.linalg.norm(left), atol=1e-7)
        assert not ours[~has].any()


def test_a_phenotype_needs_to_vary_beyond_its_covariates_with_three_degrees_of_freedom():
    x, y = np.random.default_rng(0).normal(size=(2, 7))
    with_donors = [np.where(np.arange(7) < n, y, np.nan) for n in (5, 4, 0)]
    values = np.array([1e3 * x + 0.1 * y, 1e3 * x + 1e-5 * y, np.full(7, 0.1), *with_donors])
    residuals, usable = Adjustment(x[:, None]).residuals(values)
    assert usable.tolist() == [True, False, False, True, False, False]
    assert not residuals[~usable].any()


def test_values_far_from_zero_give_the_same_residuals():
    x, y = np.random.default_rng(0).normal(size=(2, 12))
    near, far = (Adjustment(x[:, None] + c).residuals(y[None] + c)[0] for c in (0, 1e8))
    assert_allclose(far, near, atol=1e-6)


def test_a_constant_has_no_residuals_even_if_a_covariate_rests_on_the_donor_that_it_lacks():
    covariate = np.eye(12)[0] + 1e-5 * np.random.default_rng(0).normal(size=12)
    values = np.outer(np.arange(1, 20) / 10, [np.nan] + [1] * 11)
    assert not Adjustment(covariate[:, None]).residuals(values)[1].any()


def test_the_mean_of_no_values_is_zero():
    values = np.array([[1, 2, 6], [np.nan, 4, np.nan], [np.nan] * 3])
    assert mean_of_known(values).tolist() == [[3], [4], [0]]


@pytest.mark.parametrize("counted", [True, False])
def test_tissues_correlate_by_their_residuals_if_they_share_five_donors(counted):
    has = np.array([[1] * 8, [1] * 5 + [0] * 3, [0] + [1] * 7, [0] * 8])
    residuals = np.random.default_rng(0).normal(size=(2, 4, 8)) * has
    matrices = correlations(residuals, has @ has.T if counted else None)
    for matrix, r in zip(matrices, residuals, strict=True):
        expected = np.eye(4)
        expected[0, 1:3] = expected[1:3, 0] = r[0] @ r[1], r[0] @ r[2]
        assert_allclose(matrix, expected)


@pytest.mark.parametrize(("df", "floor"), [(10, 0.2), (1000, 0.02)])
def test_eigenvalues_are_raised_to_two_over_the_degrees_of_freedom(df, floor):
    matrices = np.array([[[1, rho], [rho, 1]] for rho in (1, 1 - 1.1 * floor, 0.9 * floor - 1)])
    assert made_definite(matrices, df) == 2
    larger = 2 - 0.9 * floor
    expected = (2 - floor) / (2 + floor), 1 - 1.1 * floor, (floor - larger) / (floor + larger)
    assert_allclose(matrices[:, 0, 1], expected)


def test_a_correlation_matrix_may_be_off_by_rounding():
    assert is_correlation_matrix(np.array([[1 + 1e-7, 1e-7], [0, 1]]))


def test_a_gene_without_phenotypes_is_right_on_average_over_the_others_matrices():
    sigma, rho = np.array([[1, 0.2], [0.2, 1]]), np.array([0, 0.1, 0.5])
    others = OwnMatrices(2, rho[:, None], np.arange(3))

    def excess(caution):
        z = stats.norm.isf(1e-9**caution / 2) * np.sqrt(1.2 / (1 + rho))
        return 2 * stats.norm.sf(z).mean() / 1e-9 - 1.2

    least = optimize.brentq(excess, 1, 2)
    learned = with_own_matrices(Model(Linear(correlation=sigma)), [7, 9], others)
    assert learned.genes == [7, 9]
    assert_allclose(learned.allowances, [[0, least], [0, least], [0, 1]], rtol=0.014)
    alone = with_own_matrices(Model(Combined(correlation=sigma)), [7], others[:0])
    assert alone.allowances.tolist() == [[0, 1, 1]] * 2

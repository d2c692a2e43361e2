"""Global tests for tissues whose z statistics have a known null correlation, Sigma.

Cell j is conditioned on z - Sigma[:, j] z_j, which is independent of z_j. Each row uses the
sub-matrix of Sigma for its tested cells. A row may have its own `shift` of Sigma, and a `caution`
by which its log p is divided: see `stats/correlation`.
"""

from abc import abstractmethod
from functools import cached_property, reduce
from typing import ClassVar

import numpy as np
import scipy

from tissuewise.base.typedefs import Floats
from tissuewise.stats.additions.global_statistics import Largest, Part, Squares, Sum
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.distributions import (
    chi2_quantile,
    log_chi2_sf,
    log_p_from_z,
    log_tail_of_squares,
    normal_quantile,
    z_from_log_p,
)
from tissuewise.stats.numerics.logspace import LN2, LN10
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.paper.tails import Tails


class CorrelatedTest(GlobalTest):
    """A row is selected if any of the test's `parts` selects it, at its share of tau."""

    directional, one_sided, correlated, needs_correlation = True, False, True, True
    shares: ClassVar[tuple[float, ...]] = (1,)

    @abstractmethod
    def parts(self, cells: Cells) -> list[Part]: ...

    @property
    @abstractmethod
    def sensitive(self) -> list["SensitiveTest"]:
        """The first parts, as tests: those that a wrong Sigma misleads."""

    def combine(self, cells: Cells) -> tuple[Floats, Floats]:
        parts = self.parts(cells)
        return parts[0].statistic, self._least([part.log_p() for part in parts])

    def tails(self, cells: Cells, log_tau: Floats) -> Tails:
        shared = zip(self.parts(cells), np.log(self.shares), strict=True)
        lower, upper = zip(*(part.cutoffs(log_tau + share) for part, share in shared), strict=True)
        return Tails.from_cutoffs(reduce(np.maximum, lower), reduce(np.minimum, upper))

    def without_each(self, cells: Cells) -> Floats:
        log_p = self._least([part.without_each() for part in self.parts(cells)])
        return np.where(cells.tested, np.minimum(log_p, 0), np.nan)

    def least_without_each(self, cells: Cells, log_p: Floats) -> Floats:
        """Moving z_j to 0 lowers the Wald statistic, and adds at most |z_j| to either other one."""
        largest = z_from_log_p(np.fmin.reduce(cells.log_p, axis=1))
        of_sum = z_from_log_p((log_p + np.log(min(self.shares))) * cells.caution_of_sum)
        return np.minimum(log_p, log_p_from_z(np.maximum(largest, of_sum) + largest))

    @property
    def sigma(self) -> Floats:
        assert self.correlation is not None
        return self.correlation

    def squares(self, cells: Cells) -> Squares:
        return Squares(cells, np.maximum(self._products(cells)[0], 0))

    def sum(self, cells: Cells) -> Sum:
        _, with_z, variance = self._products(cells)
        scale = np.sqrt(variance)
        return Sum(cells, with_z / scale, (self._w(cells)[:, None] / scale).T)

    def _w(self, cells: Cells) -> Floats:
        return np.ones(cells.log_p.shape[1]) if self.weights is None else self.weights

    def _least(self, log_p: list[Floats]) -> Floats:
        over_shares = (own - np.log(share) for own, share in zip(log_p, self.shares, strict=True))
        return np.asarray(reduce(np.minimum, over_shares))

    def _products(self, cells: Cells) -> Floats:
        if self not in cells.products:
            cells.products[self] = self.products(cells, cells.tested, cells.z, self._w(cells)).T
        return cells.products[self].T


class SensitiveTest(CorrelatedTest):
    """A test of one part, which can say what a wrong Sigma does to it."""

    @property
    def sensitive(self) -> list["SensitiveTest"]:
        return [self]

    @abstractmethod
    def log_tail_if(self, truth: Floats, log_tau: Floats) -> Floats:
        """The log chance of a p-value of at most tau, if the null correlation is really `truth`."""

    @abstractmethod
    def log_tails_if_shifted(self, used: float, true: Floats, log_tau: Floats) -> Floats:
        """The same for each of the `true` shifts, if the test has the shift `used`."""

    @abstractmethod
    def caution_for_noise(self, pair_se: float, log_tau: float) -> float:
        """The caution that makes up, at tau, for independent errors in the entries of Sigma."""

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        return np.linalg.eigh(self.sigma)[:]  # a plain tuple, which can be stored

    def _eigenvalues(self, shifts: Floats | float) -> Floats:
        return np.asarray(1 + np.multiply.outer(1 + shifts, self._spectrum[0] - 1))


class Wald(SensitiveTest):
    def parts(self, cells: Cells) -> list[Part]:
        return [self.squares(cells)]

    def log_tail_if(self, truth: Floats, log_tau: Floats) -> Floats:
        weights = scipy.linalg.eigh(truth, self.sigma, eigvals_only=True)
        return log_tail_of_squares(weights, chi2_quantile(log_tau, len(truth)))

    def log_tails_if_shifted(self, used: float, true: Floats, log_tau: Floats) -> Floats:
        cutoffs = chi2_quantile(log_tau, len(self.sigma))
        ratios = self._eigenvalues(true) / self._eigenvalues(used)
        return np.array([log_tail_of_squares(weights, cutoffs) for weights in ratios])

    def caution_for_noise(self, pair_se: float, log_tau: float) -> float:
        """The errors scale the variance in a row's direction by a factor that is about normal."""
        n = len(self.sigma)
        sd = pair_se * np.trace(np.linalg.inv(self.sigma)) / n * np.sqrt(2 * (n - 1) / (n + 2))
        errors, cautions = np.linspace(-7, 7, 57)[:, None], np.geomspace(1, 30, 500)
        cutoffs = chi2_quantile(cautions * log_tau, n) / np.maximum(1 + sd * errors, 0.01)
        log_chance = scipy.special.log_softmax(-(errors**2) / 2)
        log_tails = scipy.special.logsumexp(log_chi2_sf(cutoffs, n) + log_chance, axis=0)
        return float(np.interp(-log_tau, -log_tails, cautions))


class Linear(SensitiveTest):
    def parts(self, cells: Cells) -> list[Part]:
        return [self.sum(cells)]

    @property
    def _weights(self) -> Floats:
        return np.ones(len(self.sigma)) if self.weights is None else self.weights

    def log_tail_if(self, truth: Floats, log_tau: Floats) -> Floats:
        a = np.linalg.solve(self.sigma, self._weights)
        variance = (a @ truth @ a) / (a @ self._weights)
        return log_p_from_z(normal_quantile(log_tau - LN2) / np.sqrt(variance))

    def log_tails_if_shifted(self, used: float, true: Floats, log_tau: Floats) -> Floats:
        assumed = self._eigenvalues(used)
        squares = (self._weights @ self._spectrum[1] / assumed) ** 2
        variance = (self._eigenvalues(true) @ squares) / (assumed @ squares)
        return log_p_from_z(normal_quantile(log_tau - LN2) / np.sqrt(variance)[:, None])

    def caution_for_noise(self, pair_se: float, log_tau: float) -> float:
        """To second order: the weights fit the errors, and the variance of L is itself in error."""
        precision = np.linalg.inv(self.sigma)
        a = precision @ self._weights
        length = (a @ a) / (a @ self._weights)
        return float(1 + pair_se**2 * length * (2 * np.trace(precision) - log_tau * length))


class Combined(CorrelatedTest):
    """The least of the p-values of `wald`, `linear` and `minp`, each over its share.

    The statistic is -log10 of that.
    """

    needs_correlation, shares = False, (0.25, 0.5, 0.25)

    def combine(self, cells: Cells) -> tuple[Floats, Floats]:
        log_p = np.minimum(super().combine(cells)[1], 0)
        return -log_p / LN10, log_p

    def parts(self, cells: Cells) -> list[Part]:
        return [self.squares(cells), self.sum(cells), Largest(cells, self.sigma_of(cells))]

    @property
    def sensitive(self) -> list["SensitiveTest"]:
        return [kind(correlation=self.correlation, weights=self.weights) for kind in (Wald, Linear)]

"""The statistics of which `wald`, `linear` and `combined` are made, on some rows.

As z moves along column j of Sigma, each leaves one interval of z_j unselected: its `cutoffs`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from tissuewise.base.typedefs import Floats
from tissuewise.native.correlated import Sigma, largest_of_others, room_to_move
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.distributions import (
    chi2_quantile,
    log_chi2_sf,
    log_p_from_z,
    normal_quantile,
)
from tissuewise.stats.numerics.logspace import LN2
from tissuewise.stats.paper.global_tests import largest_elsewhere


class Part(Protocol):
    @property
    def statistic(self) -> Floats: ...

    def log_p(self) -> Floats: ...

    def without_each(self) -> Floats: ...

    def cutoffs(self, log_tau: Floats) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True)
class Squares:
    """z' inv(Sigma) z, against chi-squared."""

    cells: Cells
    statistic: Floats

    def log_p(self) -> Floats:
        return log_chi2_sf(self.statistic, self.cells.n) / self.cells.caution

    def without_each(self) -> Floats:
        rest = np.fmax(self.statistic[:, None] - self.cells.z**2, 0)
        return log_chi2_sf(rest, self.cells.n[:, None]) / self.cells.caution[:, None]

    def cutoffs(self, log_tau: Floats) -> tuple[Floats, Floats]:
        shortfall = chi2_quantile(log_tau * self.cells.caution, self.cells.n) - self.statistic
        needed = np.sqrt(np.maximum(shortfall[:, None] + self.cells.z**2, 0))
        return -needed, needed


@dataclass(frozen=True)
class Sum:
    """a'z, with a proportional to inv(Sigma) w and scaled to variance 1. `slopes` is Sigma a."""

    cells: Cells
    statistic: Floats
    slopes: Floats

    @cached_property
    def rest(self) -> Floats:
        return self.statistic[:, None] - self.slopes * self.cells.z

    def of_others(self) -> Floats:
        """The statistic without each cell, scaled to variance 1. It is 0 for a row's only cell."""
        return np.asarray(self.rest / np.sqrt(np.maximum(1 - self.slopes**2, 1e-9)))

    def log_p(self) -> Floats:
        return log_p_from_z(self.statistic) / self.cells.caution_of_sum

    def without_each(self) -> Floats:
        return log_p_from_z(self.rest) / self.cells.caution_of_sum[:, None]

    def cutoffs(self, log_tau: Floats) -> tuple[Floats, Floats]:
        c, rest = normal_quantile(log_tau * self.cells.caution_of_sum - LN2)[:, None], self.rest
        return (-c - rest) / self.slopes, (c - rest) / self.slopes


@dataclass(frozen=True)
class Largest:
    """The largest |z|, by Bonferroni's bound. That holds under any Sigma, and needs no caution."""

    cells: Cells
    sigma: Sigma | None

    @property
    def statistic(self) -> Floats:
        return np.asarray(np.fmax.reduce(np.abs(self.cells.z), axis=1))

    def log_p(self) -> Floats:
        return np.asarray(np.fmin.reduce(self.cells.log_p, axis=1) + np.log(self.cells.n))

    def without_each(self) -> Floats:
        return np.asarray(log_p_from_z(self._largest_of_others()) + np.log(self.cells.n)[:, None])

    def cutoffs(self, log_tau: Floats) -> tuple[Floats, Floats]:
        """Every tissue's |z| must stay under the cutoff as z_j moves, and not only its own."""
        c = normal_quantile(log_tau - np.log(2 * self.cells.n))[:, None]
        if self.sigma is None:
            reach = np.where(self._largest_of_others() < c, c, 0)
            return -reach, reach
        lower, upper = room_to_move(self.sigma, self._scale, c[:, 0], self.cells.z)
        return lower, upper

    def _largest_of_others(self) -> Floats:
        if self.sigma is None:
            size = np.nan_to_num(np.abs(self.cells.z))
            return largest_elsewhere(size, size)
        return largest_of_others(self.sigma, self._scale, self.cells.z)

    @property
    def _scale(self) -> Floats:
        return 1 + self.cells.shift

"""Global tests for independent tissues.

A test supplies each row's statistic and log p (`combine`), and each cell's tails at the
selection threshold (`tails`).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.native.correlated import Sigma, inverse_products
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.distributions import (
    chi2_quantile,
    log_chi2_sf,
    log_normal_cdf,
    log_p_from_z,
    normal_quantile,
)
from tissuewise.stats.numerics.logspace import LN2, LN10, at_most, row_sums, sum_of_others
from tissuewise.stats.paper.tails import Tails


@dataclass(frozen=True, eq=False, kw_only=True)
class GlobalTest(ABC):
    """A test of "no signal in any tissue of this row".

    `log_censored_at` gives, per tissue, the log threshold above which its p-values were replaced
    by 1 (0 for a complete tissue). `correlation` and `weights` serve the `correlated` tests.
    """

    directional: ClassVar[bool] = False  # uses the signs of effects, whatever the alternative
    one_sided: ClassVar[bool] = True  # accepts `greater` and `less`
    correlated: ClassVar[bool] = False  # takes a `correlation`
    needs_correlation: ClassVar[bool] = False
    robust: ClassVar[bool] = False  # holds, and so may be chosen, under an unknown correlation

    alternative: str = "two-sided"
    log_censored_at: Floats | float = 0.0
    correlation: Floats | None = None
    weights: Floats | None = None

    @property
    def needs_signs(self) -> bool:
        return self.directional or self.alternative != "two-sided"

    @abstractmethod
    def combine(self, cells: Cells) -> tuple[Floats, Floats]:
        """Return each row's statistic and global log p."""

    @abstractmethod
    def tails(self, cells: Cells, log_tau: Floats) -> Tails:
        """Return each cell's tails, for rows selected at global p <= tau (one tau per row)."""

    def without_each(self, cells: Cells) -> Floats:
        """Return, for each tested cell, its row's global log p had the cell's z been 0.

        This is the definition. A test overrides it with a form that needs one pass, not n.
        """
        log_p = np.full(cells.log_p.shape, np.nan)
        for j, tested in enumerate(cells.tested.T):
            z = self.others(cells[tested], j)
            moved = replace(cells[tested], log_p=log_p_from_z(z), effect=z)
            log_p[tested, j] = self.combine(moved)[1]
        return log_p

    def least_without_each(self, cells: Cells, log_p: Floats) -> Floats:
        """From rows' global log p, a bound under all their `without_each`. It saves time."""
        return np.full(len(log_p), -np.inf)

    def others(self, cells: Cells, j: int) -> Floats:
        """Return the rows' z with tissue j's at 0: all that is independent of it."""
        return np.asarray(cells.z - cells.z[:, [j]] * self.column(cells, j))

    def sigma_of(self, cells: Cells) -> Sigma | None:
        """The rows' correlation between tissues, before any shift. None stands for independence."""
        return self.correlation if cells.matrices is None else cells.matrices

    def column(self, cells: Cells, j: int, among: Ints | None = None) -> Floats:
        """Rows by tissues, or by those `among` them: how each z correlates with tissue j's."""
        if cells.matrices is not None:
            return cells.matrices.column(j, among)
        k = np.arange(cells.log_p.shape[1]) if among is None else among
        column = np.zeros((len(cells.log_p), len(k)))
        if self.correlation is not None:
            column += self.correlation[j, k] * (1 + cells.shift[:, None])
        column[:, k == j] = 1
        return column

    def shifted(self, shift: float) -> Floats:
        """Sigma with every correlation multiplied by 1 + `shift`."""
        sigma = self.correlation
        assert sigma is not None
        return np.where(np.eye(len(sigma), dtype=bool), 1, sigma * (1 + shift))

    def products(self, cells: Cells, among: Flags, z: Floats, w: Floats) -> Floats:
        """z'Pz, z'Pw and w'Pw, with P the inverse of each row's correlation `among` some cells."""
        if cells.matrices is not None or self.correlation is None:
            return inverse_products(cells.matrices, among, z, w)
        products = np.empty((3, len(z)))
        for shift in (shifts := np.unique(cells.shift)):
            rows = np.flatnonzero(cells.shift == shift) if len(shifts) > 1 else slice(None)
            own = w if w.ndim == 1 else w[rows]
            products[:, rows] = inverse_products(self.shifted(shift), among[rows], z[rows], own)
        return products

    @property
    def _log_p_of_zero(self) -> float:
        return 0 if self.alternative == "two-sided" else -LN2

    def _one_tail(self, log_b: Floats) -> Tails:
        # A censored p-value counts as 1, so it reaches a b below 1 only from under its threshold.
        capped = np.where(log_b < 0, np.minimum(log_b, self.log_censored_at), 0)
        return Tails.from_bound(capped, self.alternative)


def _fisher_bound(log_p: Floats, cells: Cells, log_tau: Floats) -> Floats:
    """b = exp(-t/2) / product of the other p-values (3.4)."""
    t = chi2_quantile(log_tau, 2 * cells.n)
    return -t[:, None] / 2 - sum_of_others(log_p, cells.tested)


def _log_fisher(log_product: Floats, cells: Cells) -> Floats:
    """Fisher's log p for a product in each cell."""
    statistic = np.fmax(-2 * log_product, 0)
    return np.where(cells.tested, log_chi2_sf(statistic, 2 * cells.n[:, None]), np.nan)


class Fisher(GlobalTest):
    """Fisher's combination (3.1)."""

    def combine(self, cells: Cells) -> tuple[Floats, Floats]:
        statistic = -2 * row_sums(cells.log_p_for(self.alternative), cells.tested)
        return statistic, log_chi2_sf(statistic, 2 * cells.n)

    def tails(self, cells: Cells, log_tau: Floats) -> Tails:
        return self._one_tail(_fisher_bound(cells.log_p_for(self.alternative), cells, log_tau))

    def without_each(self, cells: Cells) -> Floats:
        others = sum_of_others(cells.log_p_for(self.alternative), cells.tested)
        return _log_fisher(others + self._log_p_of_zero, cells)

    def least_without_each(self, cells: Cells, log_p: Floats) -> Floats:
        return log_p - 1  # the zero's own p-value takes at most ln 2 from log p


class Pearson(GlobalTest):
    """The larger of Fisher's statistics on right-sided and on left-sided p-values (5.1)."""

    directional, one_sided = True, False

    def combine(self, cells: Cells) -> tuple[Floats, Floats]:
        right, left = (row_sums(side, cells.tested) for side in cells.sides)
        statistic = -2 * np.minimum(right, left)
        return statistic, np.minimum(LN2 + log_chi2_sf(statistic, 2 * cells.n), 0)

    def tails(self, cells: Cells, log_tau: Floats) -> Tails:
        right, left = (_fisher_bound(side, cells, log_tau - LN2) for side in cells.sides)
        return Tails.from_masses(right, left)

    def without_each(self, cells: Cells) -> Floats:
        others = np.minimum(*(sum_of_others(side, cells.tested) for side in cells.sides))
        return np.asarray(np.minimum(LN2 + _log_fisher(others - LN2, cells), 0))

    def least_without_each(self, cells: Cells, log_p: Floats) -> Floats:
        return log_p - 1  # as for Fisher's test


class Stouffer(GlobalTest):
    """The sum of the z statistics (Remark 3.1)."""

    directional = True

    def combine(self, cells: Cells) -> tuple[Floats, Floats]:
        statistic = row_sums(cells.z, cells.tested) / np.sqrt(cells.n)
        return statistic, self._log_p(statistic)

    def tails(self, cells: Cells, log_tau: Floats) -> Tails:
        c = normal_quantile(log_tau - LN2 if self.alternative == "two-sided" else log_tau)
        reach, others = (c * np.sqrt(cells.n))[:, None], sum_of_others(cells.z, cells.tested)
        never = np.full_like(others, np.inf)
        return Tails.from_cutoffs(
            -never if self.alternative == "greater" else -reach - others,
            never if self.alternative == "less" else reach - others,
        )

    def without_each(self, cells: Cells) -> Floats:
        return self._log_p(sum_of_others(cells.z, cells.tested) / np.sqrt(cells.n[:, None]))

    def _log_p(self, statistic: Floats) -> Floats:
        if self.alternative == "two-sided":
            return log_p_from_z(statistic)
        sign = 1 if self.alternative == "greater" else -1
        return log_normal_cdf(-sign * statistic)


def largest_elsewhere(before: Array, after: Array) -> Array:
    """For each column, the largest of `before` to its left and of `after` to its right."""
    left, right = np.zeros_like(before), np.zeros_like(after)
    left[:, 1:] = np.maximum.accumulate(before, axis=1)[:, :-1]
    right[:, :-1] = np.maximum.accumulate(after[:, ::-1], axis=1)[:, ::-1][:, 1:]
    return np.asarray(np.maximum(left, right))


class Simes(GlobalTest):
    """The smallest n p(k) / k. The statistic is -log10 of it."""

    robust = True

    def combine(self, cells: Cells) -> tuple[Floats, Floats]:
        ordered = np.sort(cells.log_p_for(self.alternative), axis=1)
        ranks = np.arange(1, ordered.shape[1] + 1)
        log_p = np.minimum(np.fmin.reduce(ordered - np.log(ranks), axis=1) + np.log(cells.n), 0)
        return -log_p / LN10, log_p

    def tails(self, cells: Cells, log_tau: Floats) -> Tails:
        log_p = cells.log_p_for(self.alternative)
        order = np.argsort(log_p, axis=1)
        step = (log_tau - np.log(cells.n))[:, None]
        in_steps = np.take_along_axis(log_p, order, axis=1) - step
        k = np.arange(1, log_p.shape[1] + 1)
        with np.errstate(divide="ignore"):
            below, at, above = (at_most(in_steps, np.log(k + shift)) for shift in (-1, 0, 1))
        # Without a cell, smaller p-values keep their rank and larger ones lose one.
        selected_anyway = largest_elsewhere(at, below)
        largest_rank = np.maximum(largest_elsewhere(above * (k + 1), at * k), 1)
        log_b = np.empty_like(log_p)
        ordered_b = np.where(selected_anyway, 0, np.log(largest_rank) + step)
        np.put_along_axis(log_b, order, ordered_b, axis=1)
        return self._one_tail(log_b)

    def without_each(self, cells: Cells) -> Floats:
        log_p = cells.log_p_for(self.alternative)
        order, k = np.argsort(log_p, axis=1), np.arange(1, log_p.shape[1] + 1)
        ordered, zero = np.take_along_axis(log_p, order, axis=1), self._log_p_of_zero
        # Without a cell, larger p-values lose a rank. Those above the zero's p then gain one.
        above = ordered > zero
        kept, lost = (np.log(np.maximum(rank + above, 1)) - ordered for rank in (k, k - 1))
        rank_of_zero = (ordered <= zero).sum(axis=1, keepdims=True) + above
        best = largest_elsewhere(np.nan_to_num(kept), np.nan_to_num(lost))
        best = np.maximum(best, np.log(np.maximum(rank_of_zero, 1)) - zero)
        np.put_along_axis(ordered, order, np.minimum(np.log(cells.n[:, None]) - best, 0), axis=1)
        return np.where(cells.tested, ordered, np.nan)


class MinP(GlobalTest):
    """Bonferroni on the smallest p-value (Remark 3.2). The statistic is -log10 of that p-value."""

    robust = True

    def combine(self, cells: Cells) -> tuple[Floats, Floats]:
        smallest = np.fmin.reduce(cells.log_p_for(self.alternative), axis=1)
        return -smallest / LN10, np.minimum(smallest + np.log(cells.n), 0)

    def tails(self, cells: Cells, log_tau: Floats) -> Tails:
        step = (log_tau - np.log(cells.n))[:, None]
        passes = at_most(cells.log_p_for(self.alternative), step)
        another_passes = passes.sum(axis=1, keepdims=True) > passes
        return self._one_tail(np.where(another_passes, 0, step))

    def without_each(self, cells: Cells) -> Floats:
        evidence = np.nan_to_num(-cells.log_p_for(self.alternative))
        smallest = np.minimum(-largest_elsewhere(evidence, evidence), self._log_p_of_zero)
        return np.where(cells.tested, np.minimum(smallest + np.log(cells.n[:, None]), 0), np.nan)

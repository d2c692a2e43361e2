"""What selecting a row says about one of its cells, and the conditional p-value that follows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.stats.numerics.distributions import log_normal_cdf, normal_quantile
from tissuewise.stats.numerics.logspace import LN2, log_complement, log_difference, log_sum


@dataclass(frozen=True)
class Tails:
    """Given the rest of its row, a cell selects the row iff right p <= A or left p <= B.

    All four fields are logs. 1 - A and 1 - B are kept too: either can be too small to recover.
    """

    right: Floats
    left: Floats
    not_right: Floats
    not_left: Floats

    @classmethod
    def from_masses(cls, right: Floats, left: Floats) -> "Tails":
        right, left = np.minimum(right, 0), np.minimum(left, 0)
        return cls(right, left, log_complement(right), log_complement(left))

    @classmethod
    def from_cutoffs(cls, lower: Floats, upper: Floats) -> "Tails":
        """The row is selected iff z <= lower or z >= upper."""
        return cls(*map(log_normal_cdf, (-upper, lower, upper, -lower)))

    @classmethod
    def from_bound(cls, log_b: Floats, alternative: str) -> "Tails":
        """The row is selected iff the cell's p-value for `alternative` is at most b (3.2)."""
        log_b = np.minimum(log_b, 0)
        if alternative == "two-sided":
            return cls.from_masses(log_b - LN2, log_b - LN2)
        empty = np.full_like(log_b, -np.inf)
        return cls.from_masses(*((log_b, empty) if alternative == "greater" else (empty, log_b)))

    def __getitem__(self, rows: Flags) -> "Tails":
        return Tails(self.right[rows], self.left[rows], self.not_right[rows], self.not_left[rows])

    @cached_property
    def whole(self) -> Flags:
        """Where A + B >= 1: the row is selected whatever the cell holds."""
        return (self.left >= self.not_right) | (self.right >= self.not_left)

    @cached_property
    def log_mass(self) -> Floats:
        """min(1, A + B): the null probability that the cell selects its row."""
        return np.where(self.whole, 0, np.minimum(log_sum(self.right, self.left), 0))

    def cutoffs(self) -> tuple[Floats, Floats]:
        """Return the lower and upper z between which the row would not be selected."""

        def cutoff(mass: Floats, rest: Floats) -> Floats:
            return np.where(mass < rest, normal_quantile(mass), -normal_quantile(rest))

        return -cutoff(self.left, self.not_left), cutoff(self.right, self.not_right)


def conditional_log_p(log_p: Floats, tails: Tails, alternative: str = "two-sided") -> Floats:
    """Return log p', the null probability of a result as extreme given that the row is selected.

    One tail gives p / b (3.3). Two tails give, with h = p / 2,
    [min(h, A) + min(h, B) + (A - 1 + h)+ + (B - 1 + h)+] / (A + B), which can be below p.
    """
    with np.errstate(invalid="ignore"):
        extreme = log_p
        if alternative == "two-sided":
            h = log_p - LN2
            inner = log_sum(np.minimum(h, tails.right), np.minimum(h, tails.left))
            across = log_sum(log_difference(h, tails.not_right), log_difference(h, tails.not_left))
            extreme = log_sum(inner, across)
        conditional = np.minimum(extreme - log_sum(tails.right, tails.left), 0)
    return np.where(tails.whole, log_p, conditional)

"""Standard errors that allow for LD, from leaving out one block of rows at a time."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tissuewise.base.typedefs import Floats, Ints
from tissuewise.stats.correlation.sampled import FEWEST_ROWS

BLOCKS = 40
FEWEST_BLOCKS = 8
_KEPT_BYTES = 50_000_000


@dataclass(frozen=True)
class Jackknifed:
    """A tissues by tissues estimate, its errors, and the error of its mean over pairs.

    NaN marks the diagonal, and a pair of tissues that share too few rows.
    """

    value: Floats
    se: Floats
    mean_se: float
    n_blocks: int

    @property
    def mean(self) -> float:
        return mean_of_pairs(self.value)


def jackknife(
    sums: Callable[[Ints], Floats], estimate: Callable[[Floats], Floats], block: Ints
) -> tuple[Jackknifed, Floats]:
    """`sums` adds up some rows, and `estimate` works from such sums. Also returns those of all."""
    blocks = [np.flatnonzero(block == number) for number in np.unique(block)]
    nothing = sums(np.empty(0, np.intp))
    # Keeping every block's sums would take 480 MB at 500 tissues, so there they are computed twice.
    of_block = lru_cache(_KEPT_BYTES // nothing.nbytes)(lambda k: sums(blocks[k]))
    whole = sum(map(of_block, range(len(blocks))), nothing)
    value, n = estimate(whole), len(blocks)
    if n < FEWEST_BLOCKS:
        return Jackknifed(value, value * np.nan, np.nan, n), whole
    total, squares, means = np.zeros_like(value), np.zeros_like(value), []
    for k in range(n):
        without = estimate(whole - of_block(k))
        change = np.where(np.isnan(without), 0 * value, without - value)
        total, squares = total + change, squares + change**2
        means.append(mean_of_pairs(change))
    se = np.sqrt((n - 1) * np.maximum(squares / n - (total / n) ** 2, 0))
    return Jackknifed(value, se, float(np.sqrt(n - 1) * np.std(means)), n), whole


def mean_of_pairs(matrix: Floats) -> float:
    """Over the entries that are not NaN."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # the mean of no pairs is NaN
        return float(np.nanmean(matrix))


def known_pairs(values: Floats, shared_rows: Floats) -> Floats:
    """Correlations, with NaN on the diagonal and for the pairs that share too few rows."""
    known = (shared_rows >= FEWEST_ROWS) & ~np.eye(len(shared_rows), dtype=bool)
    return np.where(known, np.clip(values, -1, 1), np.nan)

"""Arithmetic on logarithms of probabilities."""

import math

import numpy as np

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.native.curves import elementwise

LN2 = math.log(2)
LN10 = math.log(10)


def with_slack(log_level: Floats | float) -> Floats | float:
    """Raise a level by a rounding error, so that a p-value equal to it passes `<=`."""
    return log_level * (1 - 1e-13) + 1e-13


def at_most(log_p: Floats, log_level: Floats | float) -> Flags:
    """Compare p <= level. An untested cell never passes."""
    return log_p <= with_slack(log_level)


def log_complement(log_p: Floats) -> Floats:
    """Return log(1 - p), accurately at both ends."""
    return elementwise("log_complement", log_p)[0]


def log_sum(log_a: Floats, log_b: Floats) -> Floats:
    """Return log(a + b), as `np.logaddexp` does one value at a time."""
    return elementwise("log_sum", log_a, log_b)[0]


def log_difference(log_a: Floats, log_b: Floats) -> Floats:
    """Return log(a - b), or -inf where a <= b."""
    with np.errstate(invalid="ignore"):
        return np.where(
            log_a > log_b, log_a + log_complement(np.minimum(log_b - log_a, 0)), -np.inf
        )


def row_sums(values: Floats, tested: Flags) -> Floats:
    """Add each row's tested cells from left to right.

    NumPy picks its order of addition from an array's shape, which would let the last digit of a
    result depend on how rows were batched.
    """
    total = np.zeros(len(values))
    for column in np.where(tested, values, 0).T:
        total += column
    return total


def sum_of_others(values: Floats, tested: Flags) -> Floats:
    """For each cell, the sum over the other tested cells of its row."""
    return row_sums(values, tested)[:, None] - values

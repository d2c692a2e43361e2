"""Allele frequencies as small integers, to four decimals."""

import numpy as np

from tissuewise.base.typedefs import Floats, Ints

STEPS = 10_000
"""A frequency f is stored as 1 + f * STEPS, and an unknown one as 0."""

HALF = 1 + STEPS // 2


def frequency_codes(frequency: Floats) -> Ints:
    """
    >>> frequency_codes(np.array([0, 0.5, 1, np.nan, -9, 40])).tolist()
    [1, 5001, 10001, 0, 0, 0]
    """
    codes = frequency * STEPS + 1.5
    codes[~((frequency >= 0) & (frequency <= 1))] = 0
    return codes.astype(np.int16)


def mirrored(codes: Ints) -> Ints:
    """The other allele's."""
    return (2 * HALF - codes) * (codes > 0)


def frequencies_of(codes: Ints) -> Floats:
    return np.where(codes > 0, (codes - 1) / STEPS, np.nan)

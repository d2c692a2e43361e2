"""A histogram of a file's statistics against its p-values, with the first line of each bin."""

import numpy as np

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.native.library import call

_BINS = 256  # as in histogram.c


class Histogram:
    """`counts` goes by the statistic's sign, by its size, and by the root of -2 log p.

    `first` has each bin's line, log p and statistic.
    """

    def __init__(self) -> None:
        self.counts = np.zeros((2, _BINS, _BINS), np.int64)
        self.first = np.zeros((*self.counts.shape, 3))

    def add(self, keep: Flags, lines: Ints, log_p: Floats, statistic: Floats) -> None:
        """Lines without two finite values are passed over."""
        types = bool, np.int64, np.float64, np.float64
        given = map(np.ascontiguousarray, (keep, lines, log_p, statistic), types)
        call("count_lines", len(keep), *given, self.counts, self.first)

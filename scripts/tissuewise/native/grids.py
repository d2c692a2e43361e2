"""Points in the cells of a grid: counted, to check a file, or thinned, to draw a gene."""

import numpy as np

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.native.library import call

_BINS = 256  # as in grids.c


class Histogram:
    """A file's lines by the statistic's sign, by its size, and by the root of -2 log p.

    `first` has the number, log p and statistic of each bin's first line.
    """

    def __init__(self) -> None:
        self.counts = np.zeros((2, _BINS, _BINS), np.int64)
        self.first = np.zeros((*self.counts.shape, 3))

    def add(self, keep: Flags, lines: Ints, log_p: Floats, statistic: Floats) -> None:
        """Lines without two finite values are passed over."""
        types = bool, np.int64, np.float64, np.float64
        given = map(np.ascontiguousarray, (keep, lines, log_p, statistic), types)
        call("count_lines", len(keep), *given, self.counts, self.first)


def highest_points(across: Ints, y: Floats, steps: int) -> Ints:
    """Return the flat places in `y` of the highest point in each cell, or the first of equals.

    `y` is panels by points, from 0 up or NaN, and is cut into `steps` up to its top or 1.

    >>> highest_points(np.array([0, 0, 0, 1]), np.array([[0.1, 0.2, 0.9, np.nan]]), 2)
    array([1, 2])
    """
    assert across.min() >= 0 and across.shape == y.shape[1:]
    highest = np.full((len(y), across.max() + 1, steps + 1), -1)
    top = np.array([np.fmax.reduce(y, axis=None, initial=1)], np.float64)
    given = across.astype(np.int64), np.ascontiguousarray(y, np.float64), top
    call("highest_points", *y.shape, *highest.shape[1:], *given, highest)
    return np.sort(highest[highest >= 0])

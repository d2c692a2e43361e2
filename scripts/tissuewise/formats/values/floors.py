"""Recognising a floor under a file's p-values, from lines that tie at its smallest one."""

import math

import numpy as np

from tissuewise.base.typedefs import Flags
from tissuewise.formats.values.raw_numbers import Written

_AMONG_THE_LAST_DOUBLES = -745, math.log(1.1e-300)


class Lowest:
    """Variants in perfect LD tie too, but they have the same statistic."""

    def __init__(self) -> None:
        self._log_p, self._lines, self._by_statistic = 0.0, 0, False
        self._sizes = np.empty(0)  # the least and the most of the tied lines

    def add(self, written: Written, keep: Flags) -> None:
        rows = np.flatnonzero(written.log_p <= self._log_p)
        rows = rows[keep[rows] & (written.log_p[rows] > -np.inf)]
        if not len(rows):
            return
        if (lowest := written.log_p[rows].min()) < self._log_p:
            self._log_p, self._lines, self._sizes = float(lowest), 0, np.empty(0)
        rows = rows[written.log_p[rows] == lowest]
        self._by_statistic = written.implied is not None
        sizes = np.abs((written.effect if written.implied is None else written.implied)[rows])
        sizes = np.sort(np.append(self._sizes, sizes[~np.isnan(sizes)]))
        self._lines, self._sizes = self._lines + len(rows), sizes[[0, -1] if len(sizes) else []]

    def log_floor(self) -> float | None:
        """Rounding alone cannot give one p-value to statistics so far apart."""
        if self._lines < 2:
            return None
        is_last = _AMONG_THE_LAST_DOUBLES[0] < self._log_p < _AMONG_THE_LAST_DOUBLES[1]
        if not len(self._sizes):
            is_floor = is_last
        elif self._by_statistic:
            least, most = np.minimum(self._sizes, 1e9)
            is_floor = (
                most > least * (1.03 if self._log_p < -100 else 1.2) and most**2 > least**2 + 6
            )
            is_floor &= self._log_p < math.log(0.002)
        else:
            is_floor = self._sizes[1] > (1.01 if is_last else 1.2) * self._sizes[0]
            is_floor &= self._log_p < math.log(1e-10)
        return self._log_p if is_floor else None

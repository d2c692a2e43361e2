"""The first rows of a file, with every column, whether it is read or not."""

import re
from functools import cache

import pyarrow as pa

from tissuewise.base.typedefs import Floats
from tissuewise.formats.batches.numbers import MISSING, parse_numbers
from tissuewise.formats.layouts.file_layout import Head

_MISSING = frozenset(MISSING)


class Sample:
    def __init__(self, head: Head) -> None:
        self._comma, self.width = head.dialect.decimal_comma, len(head.layout.names)
        self._rows = [r for r in head.rows if len(r) == self.width and tuple(r) != head.header]
        self.numbers = cache(self._numbers)

    def texts(self, column: int) -> list[str]:
        """The values that are not missing."""
        return [row[column] for row in self._rows if row[column] not in _MISSING]

    def mostly(self, column: int, pattern: str) -> bool:
        values, fits = self.texts(column), re.compile(pattern, re.I).fullmatch
        return sum(map(bool, map(fits, values))) > 0.8 * len(values)

    def _numbers(self, column: int) -> Floats:
        """NaN wherever there is no number."""
        return parse_numbers(pa.array([r[column] for r in self._rows], pa.string()), self._comma)[0]

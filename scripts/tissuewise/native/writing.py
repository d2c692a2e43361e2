"""The text of the result tables."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import from_string_buffers, string_buffers
from tissuewise.base.typedefs import Floats
from tissuewise.native.fields import SPARE_BYTES
from tissuewise.native.library import call

_MOST_BYTES = 32  # of a number, without the digits of its power


def decimals(values: Floats, digits: int, powers: Floats | None = None) -> pa.Array:
    """Round to at most 15 significant digits. Each finite one of `powers` but 0 is appended.

    >>> decimals(np.array([0.1234, -25e-9, np.nan, 1.5]), 2, np.array([0, 0, 0, -900])).to_pylist()
    ['0.12', '-2.5e-8', 'NA', '1.5e-900']
    """
    assert 0 < digits <= 15
    most = _MOST_BYTES
    if powers is not None:
        powers = np.ascontiguousarray(powers, float)
        most += len(f"{np.abs(np.nan_to_num(powers)).max(initial=0):.0f}")
    made = np.empty(len(values) + 1, np.int32), np.empty(len(values) * most, np.uint8)
    call("write_numbers", len(values), np.ascontiguousarray(values, float), digits, powers, *made)
    return from_string_buffers(made[0], made[1][: made[0][-1]].copy())


def lines(columns: Iterable[pa.Array]) -> pa.Array:
    """Join the fields with tabs, and end each line."""
    columns = list(columns)
    n, buffers = len(columns[0]), [*map(string_buffers, columns)]
    assert all(len(c) == n and c.type == pa.string() and not c.null_count for c in columns)
    size = sum(len(content) + n for _, content in buffers)
    assert size < 2**31
    starts, texts = (
        np.array([part.ctypes.data for part in own]) for own in zip(*buffers, strict=True)
    )
    made = np.empty(n + 1, np.int32), np.empty(size + SPARE_BYTES, np.uint8)
    call("write_lines", n, len(columns), starts, texts, *made)
    return from_string_buffers(*made)

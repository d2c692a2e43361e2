"""The columns of a chunk of text in which every line has the same number of fields."""

import copy
import ctypes
from functools import cache

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import from_string_buffers
from tissuewise.base.typedefs import Array, Floats, Ints
from tissuewise.native.library import call

_MOST_POWER = 280  # as in decimals.h
SPARE_BYTES = 32  # that `copy` in words.h may write past a string


class Irregular(Exception):
    """The chunk needs to be read line by line."""


class _Table(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("text", "ends")),
        *((name, ctypes.c_int64) for name in ("size", "width", "rows")),
        *((name, ctypes.c_int64) for name in ("delimiter", "padded", "quoted")),
    )


class Fields:
    r"""`padded` makes any run of blanks one delimiter. `quoted` lets quotes enclose a field.

    >>> fields = Fields(b"rs1 0.5\n rs2  NA\nrs3 1D-5\n", 2, " ", padded=True, quoted=False)
    >>> fields.text(0).to_pylist()
    ['rs1', 'rs2', 'rs3']
    >>> fields.numbers(1, ".")
    (array([0.5, nan, inf]), array([2]))
    """

    def __init__(
        self, chunk: bytes | bytearray, width: int, delimiter: str, *, padded: bool, quoted: bool
    ) -> None:
        if not chunk.endswith(b"\n"):
            raise Irregular
        self._memory = np.frombuffer(chunk, np.uint8), np.empty(len(chunk) + 8, np.int32)
        addresses = (array.ctypes.data for array in self._memory)
        table = _Table(*addresses, len(chunk), width, 0, ord(delimiter), padded, quoted)
        self._table = np.frombuffer(memoryview(table), np.uint8)
        self.rows = table.rows = call("find_fields", self._table)
        if self.rows < 0:
            raise Irregular

    def flat(self) -> "Fields":
        """The same fields as one long column, line after line."""
        flat, table = copy.copy(self), _Table.from_buffer_copy(self._table.data)
        flat.rows = table.rows = table.rows * table.width
        table.width = 1
        flat._table = np.frombuffer(memoryview(table), np.uint8)
        return flat

    def text(self, column: int) -> pa.Array:
        """The fields' bytes, which may not be valid UTF-8."""
        offsets = np.empty(self.rows + 1, np.int32)
        content = np.empty(len(self._memory[0]) + SPARE_BYTES, np.uint8)
        content.resize(call("text_column", self._table, column, offsets, content), refcheck=False)
        return from_string_buffers(offsets, content)

    def numbers(self, column: int, point: str) -> tuple[Floats, Ints]:
        """Return the values, and the rows left unread: all but plain numbers, NA and blanks."""
        values = np.empty(self.rows, np.float64)
        unread = call("number_column", self._table, column, ord(point), _powers_of_ten(), values)
        return values, np.flatnonzero(np.isinf(values)) if unread else np.empty(0, np.intp)


@cache
def _powers_of_ten() -> Array:
    """The leading 64 bits of each."""
    scale = 1 << 1100
    powers = range(-_MOST_POWER, _MOST_POWER + 1)
    scaled = (scale * 10**power if power >= 0 else scale // 10**-power for power in powers)
    return np.array([value >> (value.bit_length() - 64) for value in scaled], np.uint64)

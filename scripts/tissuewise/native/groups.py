"""Hashes, and the distinct rows of some columns."""

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import string_buffers
from tissuewise.base.typedefs import Array, Ints
from tissuewise.native.library import call


def mix(values: Array) -> Array:
    """Scramble a column of integers into 64 bits each."""
    mixed = values.astype(np.uint64)
    call("mix_all", len(mixed), mixed)
    return mixed


def hash_strings(text: pa.Array) -> Array:
    """A 64-bit hash of each string, which is the same on every machine and in every run."""
    hashes = np.empty(len(text), np.uint64)
    call("hash_text", len(text), *string_buffers(text), hashes)
    return hashes


def distinct(*columns: pa.Array | Array) -> tuple[Ints, Ints]:
    """Number the distinct rows of columns of text or integers, in order of first appearance.

    Returns each row's number, and each number's first row. Values are compared in full, so two
    that share a hash are never taken for one.

    >>> distinct(pa.array(["a", "b", "a", "a"]), np.array([7, 7, 8, 7]))
    (array([0, 1, 2, 0]), array([0, 1, 2]))
    """
    if len(columns) == 1:
        return _of_column(columns[0])
    # A row becomes one integer, in which each column is a digit with a base of its own.
    key: Array = np.zeros(len(columns[0]), np.int64)
    n_keys = 1
    for column in columns:
        digit, base = _as_digit(column)
        if n_keys * base >= 2**63:
            key, first = _of_column(key)
            n_keys = len(first)
        if base > 1:
            key *= base
            key += digit
            n_keys *= base
    return _of_column(key)


def _as_digit(column: pa.Array | Array) -> tuple[Array, int]:
    """Integers from 0 to under a base, which differ where the column's values do."""
    if isinstance(column, np.ndarray) and len(column) and np.can_cast(column.dtype, np.int64):
        least, most = int(column.min()), int(column.max())
        if least >= 0 and most < 2**32:
            return column, most + 1
    codes, first = _of_column(column)
    return codes, len(first)


def _of_column(column: pa.Array | Array) -> tuple[Ints, Ints]:
    n = len(column)
    codes, first = np.empty(n, np.int64), np.empty(n, np.int64)
    # Room for the largest table that groups.c may grow to. What it leaves untouched costs nothing.
    bits = 10 + 2 * len([size for size in range(8, 32, 2) if n > 1 << size])
    table = np.empty(1 << bits, np.int32), np.empty(n, np.uint64)
    if isinstance(column, np.ndarray):
        values = np.ascontiguousarray(column.astype(np.int64, casting="same_kind", copy=False))
        n_distinct = call("distinct_integers", n, values, *table, codes, first)
    else:
        n_distinct = call("distinct_texts", n, *string_buffers(column), *table, codes, first)
    return codes, first[:n_distinct].copy()

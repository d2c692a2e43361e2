"""Hashes of text, and the distinct rows of some columns."""

from itertools import count

import numpy as np
import pyarrow as pa

from tissuewise.arrays import string_buffers
from tissuewise.native.library import call, empty
from tissuewise.typedefs import Array, Ints

SALT = 0x2545F4914F6CDD1D


def hash_strings(text: pa.Array) -> Array:
    """A 64-bit hash of each string, which is the same on every machine and in every run."""
    hashes = np.zeros(len(text), np.uint64)
    call("hash_text", len(text), *string_buffers(text), 0, hashes)
    return hashes


def distinct(*columns: pa.Array | Array) -> tuple[Ints, Ints]:
    """Number the distinct rows of columns of text or integers, in order of first appearance.

    Returns each row's number, and each number's first row. Rows are grouped by a hash and then
    compared in full. If two that differ share a hash, all are hashed anew, so the result is exact.

    >>> distinct(pa.array(["a", "b", "a", "a"]), np.array([7, 7, 8, 7]))
    (array([0, 1, 2, 0]), array([0, 1, 2]))
    """
    n = len(columns[0])
    assert all(len(column) == n for column in columns)
    texts = [string_buffers(c) for c in columns if isinstance(c, pa.Array)]
    integers = [(np.ascontiguousarray(c), c.itemsize) for c in columns if isinstance(c, np.ndarray)]
    hashes, codes, first = empty(n, np.uint64), empty(n, np.int64), empty(n, np.int64)
    slots = empty(1024 + 16 * n, np.int32)
    for attempt in count(1):
        hashes[:] = salt = attempt * SALT % 2**63
        for text in texts:
            call("hash_text", n, *text, salt, hashes)
        for values in integers:
            call("hash_integers", n, *values, hashes)
        found = call("number_hashes", n, hashes, slots, codes, first)
        collided = any(call("texts_differ", n, *text, codes, first) for text in texts)
        if not (collided or any(call("integers_differ", n, *v, codes, first) for v in integers)):
            break
    return codes, first[:found].copy()

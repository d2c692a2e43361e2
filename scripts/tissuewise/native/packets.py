"""Rows of numbers as packets of bytes, each of which can be unpacked alone. No bit is lost.

A column takes only the bits in which 128 neighbouring values differ: none for their gene, and
about ten for their positions.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike

from tissuewise.base.typedefs import Array, Ints
from tissuewise.native.library import call

_GROUP, _MOST_HEADER = 128, 9  # as in packets.c


def pack(columns: Sequence[Array], bucket: Ints) -> tuple[Ints, Ints, pa.Array]:
    """Make a packet of each bucket's rows. Columns have 2, 4 or 8 bytes a value, and `bucket` 2.

    Returns the buckets that have rows, their numbers of rows, and the packets.

    >>> columns = [np.arange(1000, 1300), np.full(300, 0.5)]
    >>> _, counts, packets = pack(columns, np.repeat(np.uint16([7, 9]), [100, 200]))
    >>> [len(packet) for packet in packets.to_pylist()]
    [43, 94]
    >>> unpack(packets, np.array([1]), counts[1:], [int, float])[0][:3]
    array([1100, 1101, 1102])
    """
    assert bucket.dtype == np.uint16 and all(len(column) == len(bucket) for column in columns)
    counts, order = np.zeros(2**16, np.int64), np.empty(len(bucket), np.int32)
    call("order_by_bucket", len(bucket), bucket, counts, None)
    call("order_by_bucket", len(bucket), bucket, np.cumsum(counts) - counts, order)
    counts = counts[filled := np.flatnonzero(counts)]
    groups = len(bucket) // _GROUP + len(counts)
    most = sum(column.nbytes + groups * _MOST_HEADER for column in columns) + 16
    offsets, content = np.empty(len(counts) + 1, np.int64), np.empty(most, np.uint8)
    size = call("pack", *_layout(counts, columns), order, offsets, content)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(content[:size])]
    return filled, counts, pa.Array.from_buffers(pa.large_binary(), len(counts), buffers)


def unpack(packets: pa.Array, which: Ints, counts: Ints, types: Sequence[DTypeLike]) -> list[Array]:
    """Return the columns of some packets, which hold `counts` rows."""
    _, offsets, content = packets.buffers()
    n = int(counts.sum())
    columns = [np.empty(n, dtype) for dtype in types]
    starts = np.frombuffer(offsets, np.int64)[packets.offset + which]
    call("unpack", *_layout(counts, columns), starts, np.frombuffer(content, np.uint8))
    return columns


def _layout(counts: Ints, columns: Sequence[Array]) -> tuple[Array | int, ...]:
    assert all(column.flags.c_contiguous and column.itemsize > 1 for column in columns)
    addresses, sizes = np.array([[c.ctypes.data for c in columns], [c.itemsize for c in columns]])
    return len(counts), counts.astype(np.int64), len(columns), addresses, sizes

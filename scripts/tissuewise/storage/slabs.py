"""A file of slabs."""

from collections.abc import Iterator
from dataclasses import fields
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from tissuewise.base.files import ArrayFile, write_arrays
from tissuewise.base.typedefs import Array, StrPath
from tissuewise.stats.slab import Slab


def packed(table: pa.Table) -> Array:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return np.frombuffer(sink.getvalue(), np.uint8)


def unpacked(content: Array) -> pa.Table:
    return pa.ipc.open_stream(pa.py_buffer(content)).read_all()


def write_slab(file: BinaryIO, slab: Slab) -> None:
    write_arrays(file, [packed(slab.keys), np.array([slab.group]), *slab.matrices])


def read_slabs(*paths: StrPath) -> Iterator[Slab]:
    for path in paths:
        for keys, group, *matrices in ArrayFile(path).groups(len(fields(Slab))):
            yield Slab(unpacked(keys), int(group[0]), *matrices)

"""Finished lines of the large tables, in blocks that are put in order without being parsed.

A block is one gene's lines or, for a row without a gene, one variant's.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import encode, run_starts, single, string_buffers, to_numpy
from tissuewise.base.files import atomic
from tissuewise.base.typedefs import Ints, StrPath, Table


class BlockWriter:
    def __init__(
        self, text: BinaryIO, index: pa.ipc.RecordBatchFileWriter, tables: list[str]
    ) -> None:
        self._text, self._index, self._tables = text, index, tables

    def add(self, keys: Table, tables: dict[str, tuple[pa.Array, Ints]]) -> None:
        """`keys` are rows in order. Any of the tables gives its lines, and the row of each line."""
        no_gene, key = keys["gene"].is_null(), pc.coalesce(keys["gene"], keys["variant"])
        starts = run_starts(2 * encode(single(key))[0] + to_numpy(no_gene))
        columns = [no_gene.take(starts), key.take(starts)]
        for name in self._tables:
            lines, rows = tables.get(name, (key[:0], starts[:0]))
            offsets, content = string_buffers(lines)
            edges = offsets[np.searchsorted(rows, np.append(starts, len(key)))].astype(np.int64)
            columns += [self._text.tell() + edges[:-1], np.diff(edges)]
            self._text.write(content.data)
        self._index.write_table(pa.table(columns, schema=_schema(self._tables)))


@contextmanager
def block_writer(text: StrPath, index: StrPath, tables: list[str]) -> Iterator[BlockWriter]:
    with (
        atomic(text) as text_file,
        atomic(index) as index_file,
        pa.ipc.new_file(index_file, _schema(tables)) as index_writer,
    ):
        yield BlockWriter(text_file, index_writer, tables)


def _schema(tables: list[str]) -> pa.Schema:
    places = [(f"{table}_{part}", pa.int64()) for table in tables for part in ("start", "size")]
    return pa.schema([("no_gene", pa.bool_()), ("key", pa.string()), *places])


class Blocks:
    """All partitions' blocks: genes in byte order, then variants without a gene."""

    def __init__(self, texts: Sequence[StrPath], indexes: Sequence[StrPath]) -> None:
        self._texts, self._indexes = texts, indexes
        parts = [self._columns(path, "no_gene", "key") for path in indexes]
        by = [("no_gene", "ascending"), ("key", "ascending")]
        self._order = to_numpy(pc.sort_indices(pa.concat_tables(parts), by))  # a stable sort
        self._part = np.repeat(np.arange(len(parts)), [len(part) for part in parts])[self._order]

    def copy(self, table: str, out: BinaryIO) -> None:
        names = f"{table}_start", f"{table}_size"
        index = pa.concat_tables(self._columns(path, *names) for path in self._indexes)
        starts, sizes = (to_numpy(index[name])[self._order] for name in names)
        with ExitStack() as stack:
            fds = [stack.enter_context(open(path, "rb")).fileno() for path in self._texts]
            filled = (column[sizes > 0].data for column in (self._part, starts, sizes))
            for part, start, size in zip(*filled, strict=True):
                if out.write(os.pread(fds[part], size, start)) != size:
                    raise OSError(f"{self._texts[part]} is shorter than when it was written")

    @staticmethod
    def _columns(path: StrPath, *names: str) -> pa.Table:
        with pa.OSFile(str(path)) as file:
            fields = [pa.ipc.open_file(file).schema.get_field_index(name) for name in names]
            only = pa.ipc.IpcReadOptions(included_fields=fields)
            return pa.ipc.open_file(file, options=only).read_all()

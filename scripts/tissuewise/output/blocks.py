"""Finished lines of the large tables, in blocks that are put in order without being parsed.

A block is one gene's lines or, for a row without a gene, one variant's.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import encode, run_starts, single, string_buffers, to_numpy
from tissuewise.base.files import atomic
from tissuewise.base.typedefs import StrPath, Table
from tissuewise.output.tables import Lines
from tissuewise.output.text import header


@contextmanager
def block_writer(path: Path, tables: list[str]) -> Iterator[Callable[[Table, Lines], None]]:
    """Yield a function that takes some rows' keys, in order, and their lines of any of the tables.

    The text goes to `path`, and its index beside it.
    """
    places = [(f"{table}_{part}", pa.int64()) for table in tables for part in ("start", "size")]
    schema = pa.schema([("no_gene", pa.bool_()), ("key", pa.string()), *places])

    def add(keys: Table, lines: Lines) -> None:
        no_gene, key = keys["gene"].is_null(), single(pc.coalesce(keys["gene"], keys["variant"]))
        starts = run_starts(2 * encode(key)[0] + to_numpy(no_gene))
        columns = [no_gene.take(starts), key.take(starts)]
        for name in tables:
            own, rows = lines.get(name, (key[:0], starts[:0]))
            offsets, content = string_buffers(own)
            edges = offsets[np.searchsorted(rows, np.append(starts, len(key)))].astype(np.int64)
            columns += [text.tell() + edges[:-1], np.diff(edges)]
            text.write(content.data)
        index.write_table(pa.table(columns, schema=schema))

    with (
        atomic(path) as text,
        atomic(path.with_suffix(".index")) as file,
        pa.ipc.new_file(file, schema) as index,
    ):
        yield add


class Blocks:
    """All partitions' blocks: genes in byte order, then variants without a gene."""

    def __init__(self, texts: Sequence[Path]) -> None:
        self._texts, self._indexes = texts, [path.with_suffix(".index") for path in texts]
        parts = [self._columns(path, "no_gene", "key") for path in self._indexes]
        by = [("no_gene", "ascending"), ("key", "ascending")]
        self._order = to_numpy(pc.sort_indices(pa.concat_tables(parts), by))  # a stable sort
        self._part = np.repeat(np.arange(len(parts)), [len(part) for part in parts])[self._order]

    def write(self, table: str, columns: Sequence[str], folder: Path) -> None:
        with atomic(folder / f"{table}.tsv") as file:
            file.write(header(columns))
            self.copy(table, file)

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

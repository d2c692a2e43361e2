"""Batches from a Parquet file."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.errors import InputError
from tissuewise.formats.batches.columns import Batch
from tissuewise.formats.layouts.column_layout import Layout

_BATCH_ROWS = 125_000


@contextmanager
def _opened(path: str) -> Iterator["pa.parquet.ParquetFile"]:
    from pyarrow import parquet  # slow to import, and most runs read only text

    try:
        with parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
            yield file
    except (OSError, pa.ArrowException, UnicodeDecodeError) as error:
        problem = f"the Parquet file is truncated or damaged ({str(error).strip()})."
        raise InputError(problem, "Copy or create it again.", path) from error


def parquet_head(path: str, n_rows: int) -> tuple[list[str], list[list[str]]]:
    """The columns' names, and the first rows as text."""
    with _opened(path) as file:
        columns = []
        with suppress(OSError, pa.ArrowException):  # the fault may be in a column that is not read
            for part in islice(file.iter_batches(n_rows, use_threads=False), 1):
                columns = [column.to_pylist() for column in part.columns]
        return file.schema_arrow.names, [[*map(str, row)] for row in zip(*columns, strict=True)]


def parquet_batches(path: str, layout: Layout) -> Iterator[Batch]:
    names = {f: layout.names[i] for f, i in layout.columns.items() if f not in layout.packed}
    row = 1
    with _opened(path) as file:
        wanted = sorted(set(names.values()))
        for part in file.iter_batches(_BATCH_ROWS, columns=wanted, use_threads=False):
            columns = {field: _simple(part[name]) for field, name in names.items()}
            rows = np.arange(row, row + len(part))
            yield Batch(path, layout, rows, columns.__getitem__, unit="row")
            row += len(part)


def _simple(column: pa.Array) -> pa.Array:
    """Leave numbers as they are; make plain strings of everything else."""
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column
    return pc.cast(column, pa.string())

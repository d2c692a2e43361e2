"""Writing files so that a half-written one is never mistaken for a whole one."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from tissuewise.base.typedefs import Array, Json, StrPath

if TYPE_CHECKING:
    import pyarrow as pa


@contextmanager
def atomic(path: StrPath) -> Iterator[BinaryIO]:
    """Write under another name, and rename on success."""
    partial = Path(f"{path}.part")
    partial.parent.mkdir(parents=True, exist_ok=True)
    try:
        with open(partial, "wb") as file:
            yield file
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def link_or_copy(source: StrPath, target: StrPath) -> None:
    try:
        os.link(source, target)
    except OSError:  # a file system without hard links
        shutil.copyfile(source, target)


def file_state(path: StrPath) -> list[int]:
    """Any edit changes this, even one that puts back the file's size and modification time."""
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def write_json(path: StrPath, content: Json) -> None:
    with atomic(path) as file:
        file.write(json.dumps(content, indent=1, allow_nan=False).encode() + b"\n")


def write_parquet(path: StrPath, table: "pa.Table") -> None:
    from pyarrow import parquet  # slow to import, and most jobs write none

    with atomic(path) as file:
        parquet.write_table(table, file)


def read_parquet(path: StrPath) -> "pa.Table":
    from pyarrow import parquet

    return parquet.ParquetFile(path).read()


def read_json(path: StrPath) -> Json:
    content: Json = json.loads(Path(path).read_bytes())
    return content


def jsonable(values: Array | float) -> Any:
    """Return a number or nested lists, with None for NaN."""
    return np.where(np.isfinite(values), np.asarray(values, dtype=object), np.array(None)).tolist()


def write_arrays(file: BinaryIO, arrays: Iterable[Array]) -> None:
    """Append arrays in NumPy's format. `np.save` would hide the reason why a write failed."""
    for array in arrays:
        header = np.lib.format.header_data_from_array_1_0(array)
        np.lib.format.write_array_header_1_0(file, header)
        file.write(np.ascontiguousarray(array.T if header["fortran_order"] else array).data)


class ArrayFile:
    """The arrays of a file, read one at a time on each pass."""

    def __init__(self, path: StrPath) -> None:
        self.path = path

    def __iter__(self) -> Iterator[Array]:
        with open(self.path, "rb") as file:
            while file.peek(1):
                yield np.load(file)

    def groups(self, size: int) -> Iterator[tuple[Array, ...]]:
        """Yield the arrays `size` at a time, as they were written."""
        return zip(*[iter(self)] * size, strict=True)

    @classmethod
    def create(cls, path: StrPath, arrays: Iterable[Array]) -> "ArrayFile":
        with atomic(path) as file:
            write_arrays(file, arrays)
        return cls(path)

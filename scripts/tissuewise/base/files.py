"""Writing files so that a half-written one is never mistaken for a whole one."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from tissuewise.base.errors import InputError
from tissuewise.base.typedefs import Json, StrPath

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


def check_unchanged(states: dict[str, list[int]]) -> None:
    """`states` are those that some files had when the run began."""
    for path, state in states.items():
        if file_state(path) != state:
            remedy = "Wait until it is complete, and run again."
            raise InputError("the file changed after the run began.", remedy, path)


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

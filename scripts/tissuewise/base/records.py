"""The files under work/, in which one job hands its typed records to the next."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, Generic, Self, TypeVar

import pyarrow as pa

from tissuewise.base.arrays import single
from tissuewise.base.files import atomic
from tissuewise.base.typedefs import StrPath

_Record = TypeVar("_Record")
_HARMLESS = {
    "numpy": ("dtype", "ndarray"),
    "numpy._core.multiarray": ("_reconstruct", "scalar"),
    "numpy._core.numeric": ("_frombuffer",),
    __name__: ("_from_stream",),
}


class RecordFile(Generic[_Record]):
    """Each pass reads the records one at a time, through all the `paths`. Only one is written."""

    def __init__(self, *paths: StrPath) -> None:
        self.paths = [*map(str, paths)]

    def __iter__(self) -> Iterator[_Record]:
        for path in self.paths:
            with open(path, "rb") as file:
                while file.peek(1):
                    yield read_record(file)

    def load(self) -> _Record:
        (record,) = self
        return record

    @contextmanager
    def writer(self) -> Iterator[Callable[[_Record], None]]:
        with atomic(*self.paths) as file:
            yield lambda record: write_record(file, record)

    def save(self, records: Iterable[_Record]) -> Self:
        with self.writer() as write:
            for record in records:
                write(record)
        return self


def write_record(file: BinaryIO, record: object) -> None:
    _Writer(file, protocol=5).dump(record)


def read_record(file: BinaryIO) -> Any:
    return _Reader(file).load()


class _Writer(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        """Arrow would pickle all of the memory that a slice was cut from."""
        if not isinstance(value, pa.Table | pa.Array):
            return NotImplemented
        table = value if isinstance(value, pa.Table) else pa.table({"": value})
        with pa.ipc.new_stream(sink := pa.BufferOutputStream(), table.schema) as stream:
            stream.write_table(table)
        return _from_stream, (pickle.PickleBuffer(sink.getvalue()), table is value)


class _Reader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        """Results folders are passed around, so a file may name only arrays and our own classes."""
        if name in _HARMLESS.get(module, ()):
            return super().find_class(module, name)
        if module.startswith("tissuewise.") and "__main__" not in module and name.isidentifier():
            kind = super().find_class(module, name)
            if isinstance(kind, type) and kind.__module__ == module:
                return kind
        raise pickle.UnpicklingError(f"{module}.{name} is not a record")


def _from_stream(content: bytes, is_table: bool) -> pa.Table | pa.Array:
    table = pa.ipc.open_stream(content).read_all()
    return table if is_table else single(table[0])

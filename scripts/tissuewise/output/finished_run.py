"""A results folder, as the report, the commands and `load_results` open it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from tissuewise import FORMAT_VERSION
from tissuewise.base.arrays import to_numpy
from tissuewise.base.errors import InputError
from tissuewise.base.files import read_json
from tissuewise.base.typedefs import Array, Json, StrPath
from tissuewise.output.reading import read_table, text_parts
from tissuewise.output.summary import Summary


@dataclass(frozen=True, kw_only=True)
class FinishedRun(Summary):
    """Its summary, and its tables by name."""

    folder: Path

    def path(self, name: str) -> Path:
        if not self.has_table(name):
            problem = f"these results are from a release that wrote no {name}.tsv."
            raise InputError(problem, "Run the same config again to add it.", self.folder)
        path = self.folder / f"{name}.tsv"
        if name == "tissue_calls" and not self.config.get("row_tables", True) and not path.exists():
            remedy = "To add it, give the run's own command again with the target bb."
            raise InputError(
                "row_tables was false, so there is no tissue_calls.tsv.", remedy, self.folder
            )
        return path

    def table(self, name: str) -> pa.Table:
        return read_table(self.path(name))

    def text_parts(self, name: str) -> Iterator[pa.Table]:
        return text_parts(self.path(name))

    def matrix(self, name: str) -> Array:
        """A table of tissues by tissues."""
        return np.column_stack([to_numpy(column) for column in self.table(name).columns[1:]])

    def global_parts(self, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        for path in sorted((self.folder / "global").glob("*.parquet")):
            file = parquet.ParquetFile(path)
            yield from file.iter_batches(250_000, columns=columns, use_threads=False)

    @cached_property
    def qc(self) -> pa.Table:
        return self.table("qc")

    @cached_property
    def discovery_counts(self) -> pa.Table:
        return self.table("discovery_counts")


def open_run(folder: StrPath) -> FinishedRun:
    return FinishedRun.from_json(read_summary(folder) | {"folder": Path(folder)})


def read_summary(folder: StrPath) -> Json:
    path = Path(folder, "summary.json")
    if not path.is_file():
        raise InputError("there is no such file.", "Give the outdir of a finished run.", path)
    summary = read_json(path)
    if summary["format_version"] > FORMAT_VERSION:
        raise InputError("a later release wrote these results.", "Upgrade tissuewise.", path)
    return summary

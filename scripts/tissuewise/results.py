"""The result tables as DataFrames."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from tissuewise.base.errors import Notice
from tissuewise.base.typedefs import Json, StrPath
from tissuewise.output.finished_run import FinishedRun, read_summary
from tissuewise.output.summary import Shrinkage
from tissuewise.report.terms import NOT_SHRUNK


def _table(name: str, doc: str | None = None) -> cached_property[pd.DataFrame]:
    attribute = cached_property(lambda tables: tables.table(name))
    attribute.__doc__ = doc
    return attribute


class Tables(ABC):
    """Each table is read on first use. IDs and tissue names stay text, and flags may be missing.

    A p-value below 1e-308 is 0 as a float, so each p column has a twin, `neg_log10_<name>`.
    """

    @abstractmethod
    def _columns(self, name: str) -> pa.Table: ...

    @abstractmethod
    def _notices(self) -> list[Notice]: ...

    @abstractmethod
    def _shrinkage(self) -> Shrinkage: ...

    @property
    def why_not_shrunk(self) -> str | None:
        """Why `effect_shrunk` is missing throughout, if it is."""
        return NOT_SHRUNK.get(self._shrinkage()["why_not"] or "")

    def table(self, name: str) -> pd.DataFrame:
        """Any of the .tsv files of a results folder, by its name without the suffix."""
        frame = self._columns(name).to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
        return frame.set_index(frame.columns[0]) if name in ("correlation", "sharing") else frame

    answer = _table("answer")
    gene_summary = _table("gene_summary")
    contrasts = _table("contrasts", "Only a run with `contrasts` or a `baseline` has this table.")
    genes = _table("genes")
    tissue_calls = _table("tissue_calls")
    effects = _table("effects")
    discovery_counts = _table("discovery_counts")
    qc = _table("qc")
    correlation = _table("correlation")
    global_tests = _table("global", "Every tested row. At genome scale this needs gigabytes.")

    @cached_property
    def warnings(self) -> pd.DataFrame:
        return pd.DataFrame(self._notices(), columns=["code", "message"])


@dataclass(frozen=True)
class Results(Tables):
    folder: Path
    summary: Json

    selected = _table("selected")

    @cached_property
    def _run(self) -> FinishedRun:
        return FinishedRun.from_json(self.summary | {"folder": self.folder})

    def _columns(self, name: str) -> pa.Table:
        if name == "global":
            return parquet.read_table(self.folder / name)
        return self._run.table(name)

    def _notices(self) -> list[Notice]:
        return self._run.warnings

    def _shrinkage(self) -> Shrinkage:
        return self._run.shrinkage


def load_results(folder: StrPath = "results") -> Results:
    """Open the `outdir` of a finished run."""
    return Results(Path(folder), read_summary(folder))

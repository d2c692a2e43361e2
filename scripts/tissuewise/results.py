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
from tissuewise.output.reading import read_summary, read_table, table_path
from tissuewise.report.terms import NOT_SHRUNK


class Tables(ABC):
    """Each table is read on first use. IDs and tissue names stay text, and flags may be missing.

    A p-value below 1e-308 is 0 as a float, so each p column has a twin, `neg_log10_<name>`.
    """

    @abstractmethod
    def _columns(self, name: str) -> pa.Table: ...

    @abstractmethod
    def _notices(self) -> list[Notice]: ...

    @abstractmethod
    def _shrinkage(self) -> Json: ...

    @property
    def why_not_shrunk(self) -> str | None:
        """Why `effect_shrunk` is missing throughout, if it is."""
        return NOT_SHRUNK.get(self._shrinkage()["why_not"])

    def table(self, name: str) -> pd.DataFrame:
        """Any of the .tsv files of a results folder, by its name without the suffix."""
        frame = self._columns(name).to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
        return frame.set_index(frame.columns[0]) if name in ("correlation", "sharing") else frame

    @cached_property
    def answer(self) -> pd.DataFrame:
        return self.table("answer")

    @cached_property
    def gene_summary(self) -> pd.DataFrame:
        return self.table("gene_summary")

    @cached_property
    def contrasts(self) -> pd.DataFrame:
        """Only a run with `contrasts` or a `baseline` has this table."""
        return self.table("contrasts")

    @cached_property
    def genes(self) -> pd.DataFrame:
        return self.table("genes")

    @cached_property
    def tissue_calls(self) -> pd.DataFrame:
        return self.table("tissue_calls")

    @cached_property
    def effects(self) -> pd.DataFrame:
        return self.table("effects")

    @cached_property
    def discovery_counts(self) -> pd.DataFrame:
        return self.table("discovery_counts")

    @cached_property
    def qc(self) -> pd.DataFrame:
        return self.table("qc")

    @cached_property
    def correlation(self) -> pd.DataFrame:
        return self.table("correlation")

    @cached_property
    def global_tests(self) -> pd.DataFrame:
        """Every tested row. At genome scale this needs gigabytes."""
        return self.table("global")

    @cached_property
    def warnings(self) -> pd.DataFrame:
        return pd.DataFrame(self._notices(), columns=["code", "message"])


@dataclass(frozen=True)
class Results(Tables):
    folder: Path
    summary: Json

    @cached_property
    def selected(self) -> pd.DataFrame:
        return self.table("selected")

    def _columns(self, name: str) -> pa.Table:
        if name == "global":
            return parquet.read_table(self.folder / name)
        return read_table(table_path(self.folder, name))

    def _notices(self) -> list[Notice]:
        return list(self.summary["warnings"])

    def _shrinkage(self) -> Json:
        return dict(self.summary.get("shrinkage", {"why_not": "earlier_release"}))


def load_results(folder: StrPath = "results") -> Results:
    """Open the `outdir` of a finished run."""
    return Results(Path(folder), read_summary(folder))

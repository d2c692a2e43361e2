"""The arguments of `analyse` as plain arrays, with pandas objects matched by their labels."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from tissuewise.base.typedefs import Array, Floats


class Labels:
    """The rows and tissues of the p-values, named as the first labelled table names them."""

    def __init__(self, *tables: Any) -> None:
        self.shape = np.shape(tables[0])
        if len(self.shape) != 2 or self.shape[1] == 0:
            raise ValueError("p-values must be a table of rows by tissues")
        named = next((table for table in tables if isinstance(table, pd.DataFrame)), None)
        self._rows = None if named is None else named.index
        self._tissues = None if named is None else named.columns
        self.tissues = [*map(str, range(self.shape[1]) if named is None else named.columns)]
        if len({*self.tissues}) < len(self.tissues):
            self.tissues = [f"{name} ({j})" for j, name in enumerate(self.tissues)]

    def row_names(self) -> pa.Array:
        return _text(pd.RangeIndex(self.shape[0]) if self._rows is None else self._rows)

    def cells(self, name: str, values: Any) -> Floats:
        return _floats(name, _aligned(name, values, self._rows, self._tissues), self.shape)

    def per_tissue(self, name: str, values: Any) -> Floats:
        values = np.full(self.shape[1], values) if np.isscalar(values) else values
        return _floats(name, _aligned(name, values, self._tissues), self.shape[1:])

    def square(self, name: str, values: Any) -> Floats:
        names = getattr(values, "columns", None) if self._tissues is None else self._tissues
        return _floats(name, _aligned(name, values, names, names), self.shape[1:] * 2)

    def text(self, name: str, values: Any) -> pa.Array:
        """A label for each row, or null where it is missing."""
        labels: Array = np.ma.asarray(_aligned(name, values, self._rows), dtype=object).filled(
            np.nan
        )
        if labels.shape != self.shape[:1]:
            raise ValueError(f"{name} must have one label for each of the {self.shape[0]} rows")
        codes, distinct = pd.factorize(labels)
        return _text(distinct).take(pa.array(codes, mask=codes < 0))


def as_table(name: str, frame: Any) -> pa.Table:
    """A DataFrame with its index as its first columns, and all but numbers as text."""
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(f"{name} must be a DataFrame or a path, since donors are matched by ID")
    index = frame.index.to_frame(index=False)
    columns = [column for table in (index, frame) for _, column in table.items()]
    arrays = [pa.array(x if x.dtype.kind in "fiu" else x.astype("string")) for x in columns]
    names = [*(level or "" for level in frame.index.names), *frame.columns]
    return pa.table(arrays, [*map(str, names)])


def _text(labels: Any) -> pa.Array:
    return pa.array([*map(str, labels)], pa.string())


def _aligned(name: str, values: Any, *wanted: "pd.Index | None") -> Any:
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    for axis, (own, labels) in enumerate(zip(values.axes, wanted, strict=False)):
        if labels is None or own.equals(labels):
            continue
        what = "index" if axis == 0 else "columns"
        matched = labels.isin(own) if own.nlevels == labels.nlevels else np.zeros(1, dtype=bool)
        if not matched.any():
            if not any(isinstance(index, pd.RangeIndex) for index in (own, labels)):
                message = f"no label in the {what} of {name} is one of p's, so order decides"
                warnings.warn(message, stacklevel=5)
        elif matched.all() and own.is_unique:
            values = values.take(own.get_indexer(labels), axis=axis)
        else:
            fault = "has repeats" if matched.all() else f"lacks {labels[~matched][0]!r}"
            raise ValueError(
                f"the {what} of {name} {fault}, so it cannot be matched to p; "
                f"label both alike, or pass {name}.to_numpy() if the order is right"
            )
    return values


def _floats(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """Masked entries, None and pandas' NA become NaN."""
    if isinstance(values, pd.Series | pd.DataFrame):
        values = values.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    array: Floats = np.ma.asarray(values, dtype=float).filled(np.nan)
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, where {shape} is needed")
    return array

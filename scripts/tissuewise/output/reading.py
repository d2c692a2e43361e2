"""Reading the result tables back, with their types."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tissuewise.base.arrays import to_numpy
from tissuewise.base.typedefs import Floats
from tissuewise.formats.batches.numbers import log_of_text
from tissuewise.formats.layouts.dialect import split
from tissuewise.output.text import FORMULA
from tissuewise.stats.numerics.logspace import LN10
from tissuewise.stats.paper.calls import ALL_CALLS

_NAMES = r"(best_)?variant|tissue(_a|_b)?|method|format|alignment|contrast"
_NAMES_OR_NA = r"gene(_name)?|(tissues|directions)(_ld)?|(effect|other)_allele|differ_note|signal"
_P_VALUES = r"p|q|p_adj|q_in_tissue|q_differ|p_(cond|global|ld|differ|best|smaller)(_adj)?"
_FLAGS = (*ALL_CALLS, "is_lead", "pooled_bonferroni", "smaller", "called", "under_half")
_FLOATS = (
    r"statistic|neg_log10_.*|effect.*|se|se_reported|ci_.*|fcr_.*|correlation.*|by_.*"
    r"|largest_p|lambda_gc|se_pooled|i_squared|(sign|size)(_se)?|sd_shrunk|lfsr|difference"
)
_GUARD = f"^'({FORMULA})"


def unguarded(name: str) -> str:
    """Undo the apostrophe that keeps a name from being a spreadsheet formula."""
    return re.sub(_GUARD, r"\1", name)


def read_table(path: Path) -> pa.Table:
    return pa.concat_tables(typed(part, path.stem) for part in text_parts(path))


def text_parts(path: Path) -> Iterator[pa.Table]:
    """Yield a table in parts, at least one, with every field as text."""
    with open(path, "rb") as file:
        names = [unguarded(name) for name in split(file.readline().decode().rstrip("\n"), "\t")]
        keys = [str(i) for i in range(len(names))]
        yield pa.table([pa.array([], pa.string())] * len(names), names)
        while chunk := file.read(1 << 23) + file.readline():
            yield csv.read_csv(
                pa.py_buffer(chunk),
                csv.ReadOptions(column_names=keys, use_threads=False, block_size=len(chunk)),
                csv.ParseOptions(delimiter="\t"),
                csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
            ).rename_columns(names)


def typed(part: pa.Table, table: str) -> pa.Table:
    """Convert text to values, and add `neg_log10_` columns for the p-values."""
    square = {"correlation": pa.float64(), "sharing": pa.int64()}.get(table)
    names, columns = part.column_names, []
    for i, (name, text) in enumerate(zip(part.column_names, part.columns, strict=True)):
        known = pc.if_else(pc.equal(text, "NA"), None, text)
        if square and i:
            columns.append(known.cast(square))
        elif re.fullmatch(f"{_NAMES}|{_NAMES_OR_NA}", name):
            kept = text if re.fullmatch(_NAMES, name) else known
            if name in ("tissues", "tissues_ld"):  # one called tissue may itself be named NA
                count = (
                    "n_called" if table == "gene_summary" else name.replace("tissues", "n_calls")
                )
                n_calls = part[count]
                kept = pc.if_else(pc.is_in(n_calls, pa.array(["0", "NA"])), None, text)
            columns.append(pc.replace_substring_regex(kept, _GUARD, r"\1"))
        elif name in _FLAGS and table != "discovery_counts":
            columns.append(known.cast(pa.bool_()))
        elif re.fullmatch(f"{_P_VALUES}|{_FLOATS}", name):
            columns.append(known.cast(pa.float64()))
        else:
            columns.append(known.cast(pa.int64()))
    for name in () if square else part.column_names:
        if re.fullmatch(_P_VALUES, name) and f"neg_log10_{name}" not in names:
            columns.append(_neg_log10(part[name], to_numpy(columns[names.index(name)])))
            names.append(f"neg_log10_{name}")
    return pa.table(columns, names)


def _neg_log10(text: pa.ChunkedArray, p: Floats) -> pa.Array:
    values = 0 - np.log10(np.maximum(p, 1e-300))
    tiny = np.flatnonzero(p <= 1e-300)
    values[tiny] = [-log_of_text(number) / LN10 for number in text.take(tiny).to_pylist()]
    return pa.array(values)

"""A result table is built once, in Arrow. The workflow writes it, and `analyse` returns it."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.typedefs import Array, Floats, Ints
from tissuewise.native.writing import decimals, lines
from tissuewise.output import text
from tissuewise.stats.numerics.logspace import LN10

Parts = dict[str, tuple[pa.Table, Ints]]
"""By name: some of a table's lines, and the row that each belongs to."""

Lines = dict[str, tuple[pa.Array, Ints]]
"""`Parts` as text."""

_DIGITS = {"statistic": 10, "neg_log10_p_global": 10, "effect": 7, "se_reported": 7}
_DIGITS |= {"effect_shrunk": 5, "sd_shrunk": 5, "lfsr": 5}


def p_column(log_p: Floats) -> pa.Array:
    """P-values are held as logs, since a float cannot hold the smallest."""
    return pa.StructArray.from_arrays([log_p], ["log"])


def log_of(column: pa.ChunkedArray) -> Floats:
    return to_numpy(single(column).field("log"))


def repeated(values: pa.Array | list[str] | list[str | None], at: Ints) -> pa.Array:
    """A column of `values[at]`, of which each value is made text only once."""
    values = pa.array(values, pa.string()) if isinstance(values, list) else values
    return pa.DictionaryArray.from_arrays(at, values, safe=False)


def fields(table: pa.Table, digits: int | None = None) -> Iterator[pa.Array]:
    """Each column as text. Floats have `digits` significant digits, or else their usual number."""
    for name, column in zip(table.column_names, table.columns, strict=True):
        yield _field(single(column), digits or _DIGITS.get(name, 6))


def _field(column: pa.Array, digits: int) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        return _field(column.dictionary, digits).take(column.indices)
    if pa.types.is_struct(column.type):
        return text.p_values(log_of(column))
    if pa.types.is_string(column.type):
        return text.names(column)
    if pa.types.is_floating(column.type):
        return decimals(to_numpy(column), digits)
    return column.cast(pa.string()).fill_null("NA")


def as_lines(parts: Parts) -> Lines:
    return {name: (lines(fields(table)), rows) for name, (table, rows) in parts.items()}


def as_text(table: pa.Table, digits: int | None = None) -> bytes:
    return text.header(table.column_names) + text.body(fields(table, digits))


def square(tissues: list[str], matrix: Array) -> pa.Table:
    """A matrix with tissue names on both edges."""
    return pa.table([tissues, *matrix.T], ["tissue", *tissues])


def joined(tables: list[pa.Table]) -> pa.Table:
    """Parts of one table, with `repeated` columns in full."""
    types = [getattr(kind, "value_type", kind) for kind in tables[0].schema.types]
    schema = pa.schema(zip(tables[0].column_names, types, strict=True))
    return pa.concat_tables(table.cast(schema) for table in tables)


def as_read(table: pa.Table) -> pa.Table:
    """With the columns and types that reading its file gives, but with all digits."""
    for i, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        if pa.types.is_struct(column.type):
            table = table.set_column(i, name, pa.array(np.exp(log_of(column))))
            if f"neg_log10_{name}" not in table.column_names:
                table = table.append_column(f"neg_log10_{name}", [0 - log_of(column) / LN10])
        elif pa.types.is_integer(column.type):
            table = table.set_column(i, name, column.cast(pa.int64()))
    return table

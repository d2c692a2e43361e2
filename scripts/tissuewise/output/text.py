"""Arrays as the fields and lines of a tab-separated table."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, matches, single, string_buffers
from tissuewise.base.typedefs import Array, Flags, Floats
from tissuewise.native.writing import decimals, lines
from tissuewise.stats.numerics.logspace import LN10

FORMULA = r"'*[=+\-@]"
"""How text starts that a spreadsheet would run. It gets an apostrophe, which reading removes."""

_IN_FULL = ContextVar("in_full", default=False)


@contextmanager
def in_full() -> Iterator[None]:
    """Write every digit, for tables that are read back and never shown."""
    token = _IN_FULL.set(True)
    try:
        yield
    finally:
        _IN_FULL.reset(token)


def names(text: pa.Array | pa.ChunkedArray | Sequence[str]) -> pa.Array:
    """Users' IDs and tissue names. A null or empty one is NA."""
    column = pa.array(text, pa.string()) if isinstance(text, Sequence) else single(text)
    column = pc.fill_null(pc.if_else(pc.equal(column, ""), "NA", column), "NA")
    if (formula := matches(column, f"^{FORMULA}")).any():
        column = pc.if_else(formula, join("'", column), column)
    if (string_buffers(column)[1] == ord('"')).any():
        in_quotes = join('"', pc.replace_substring(column, '"', '""'), '"')
        column = pc.if_else(pc.match_substring(column, '"'), in_quotes, column)
    return column


def numbers(values: Array, digits: int = 7) -> pa.Array:
    """Integers in full, and floats to `digits` significant digits. NaN is NA."""
    if values.dtype.kind == "f" and not _IN_FULL.get():
        return decimals(values, digits)
    return pa.array(values, mask=values != values).cast("string").fill_null("NA")


def p_values(log_p: Floats) -> pa.Array:
    """Seven significant digits and the true exponent.

    >>> p_values(np.array([0, np.log(0.01259), -900 * LN10, np.nan])).to_pylist()
    ['1', '0.01259', '1e-900', 'NA']
    """
    tiny = log_p < np.log(1e-300 if _IN_FULL.get() else 1e-4)
    exponent = np.where(tiny, np.floor(log_p / LN10 + 2e-8), 0)  # 9.9999999 rounds up to 10
    mantissa = np.exp(log_p - exponent * LN10)
    if _IN_FULL.get():
        power = numbers(np.maximum(exponent, -(2.0**62)).astype(np.int64))
        return pc.if_else(tiny, join(numbers(mantissa), power, by="e"), numbers(mantissa))
    return decimals(mantissa, 7, exponent)


def flags(values: Flags, known: Flags | bool = True) -> pa.Array:
    return pa.array(["false", "true", "NA"]).take(np.where(known, values, 2))


def header(columns: Iterable[str]) -> bytes:
    return ("\t".join(names(list(columns)).to_pylist()) + "\n").encode()


def body(columns: Iterable[pa.Array]) -> bytes:
    return string_buffers(lines(columns))[1].tobytes()


def table(columns: dict[str, pa.Array]) -> bytes:
    return header(columns) + body(columns.values())


def square(tissues: list[str], matrix: Array, places: int | None = None) -> bytes:
    """A matrix with tissue names on both edges, rounded to some decimal `places`."""
    shown = matrix if places is None or _IN_FULL.get() else matrix.round(places)
    return header(["tissue", *tissues]) + body([names(tissues), *map(numbers, shown.T)])

"""Arrays as the fields and lines of a tab-separated table."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, matches, single, string_buffers
from tissuewise.base.typedefs import Floats
from tissuewise.native.writing import decimals, lines
from tissuewise.stats.numerics.logspace import LN10

FORMULA = r"'*[=+\-@]"
"""How text starts that a spreadsheet would run. It gets an apostrophe, which reading removes."""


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


def p_values(log_p: Floats) -> pa.Array:
    """Seven significant digits and the true exponent.

    >>> p_values(np.array([0, np.log(0.01259), -900 * LN10, np.nan])).to_pylist()
    ['1', '0.01259', '1e-900', 'NA']
    """
    tiny = log_p < np.log(1e-4)
    exponent = np.where(tiny, np.floor(log_p / LN10 + 2e-8), 0)  # 9.9999999 rounds up to 10
    return decimals(np.exp(log_p - exponent * LN10), 7, exponent)


def header(columns: Iterable[str]) -> bytes:
    return ("\t".join(names(list(columns)).to_pylist()) + "\n").encode()


def body(columns: Iterable[pa.Array]) -> bytes:
    return string_buffers(lines(columns))[1].tobytes()

"""Chromosomes and positions that went through a spreadsheet, R or pandas."""

import re
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import matches, string_buffers, to_numpy
from tissuewise.base.typedefs import Flags

_EXPONENT = r"\d(?:[.,]\d{1,20})?[eE]\+0?\d"
_THOUSANDS = r"\d{1,3}(?:,\d{3})+"
CHROMOSOMES = r"\d{1,2}[A-DHLR]?|XY|[YZW]|MT?|[IVX]{1,5}"
"""Also those of wheat, barley, flies, birds, worms and yeast."""
_CHROMOSOME = rf"^((?i:chr)?(?i:{CHROMOSOMES}))"
_REST = r"([:_-].*)?$"
_ID_WITH_EXPONENT = rf"{_CHROMOSOME}(?:\.0+)?([:_-])({_EXPONENT}){_REST}"


def plain_chromosome(name: str) -> str:
    """Undo pandas' reading of chromosomes as floats.

    >>> [plain_chromosome(name) for name in ("1.0", "10", "GL000192.0")]
    ['1', '10', 'GL000192.0']
    """
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


def whole_position(number: str) -> int | None:
    """Return the position that a number with an exponent stands for, or None if it was rounded.

    R writes a round number as 1.6e+07 when that is shorter, and loses nothing. Any other
    exponent comes from a format with a fixed number of digits, which must reach the units.

    >>> [whole_position(n) for n in ("1.6e+07", "1.5000123E+07", "1.50001E+07", "1.23E+08")]
    [16000000, 15000123, None, None]
    """
    value = Decimal(number.replace(",", "."))
    digits, whole = value.as_tuple().digits, str(int(value))
    by_r = "e" in number and digits[-1] != 0 and len(number) < len(whole)
    return int(value) if value == int(value) and (by_r or len(digits) >= len(whole)) else None


def rounded_positions(text: pa.Array) -> Flags:
    """Which of a column's positions have lost digits."""
    rounded = matches(text, f"^{_EXPONENT}$").copy()
    rounded[rounded] = [whole_position(n) is None for n in text.filter(rounded).to_pylist()]
    return rounded


def rounded_ids(ids: pa.Array) -> Flags:
    """Which IDs hold a position that has lost digits."""
    if not holds(ids, "+"):
        return np.zeros(len(ids), dtype=bool)
    numbers = pc.replace_substring_regex(ids, _ID_WITH_EXPONENT, r"\3")
    return np.asarray(rounded_positions(numbers) & to_numpy(pc.not_equal(numbers, ids)))


def without_thousands(text: pa.Array) -> pa.Array:
    grouped = pc.match_substring_regex(text, rf"^\s*{_THOUSANDS}(\.0+)?\s*$")
    return pc.if_else(grouped, pc.replace_substring(text, ",", ""), text)


def plain_ids(ids: pa.Array) -> pa.Array:
    """Write the chromosome and position of IDs in digits alone. Rounded positions are left.

    >>> plain_ids(pa.array(["1.0:15.0:A:G", "1:1.6e+07", "X_1,200,000", "c1.0"])).to_pylist()
    ['1:15:A:G', '1:16000000', 'X_1200000', 'c1.0']
    """
    if holds(ids, "+"):
        odd = pc.match_substring_regex(ids, _ID_WITH_EXPONENT)
        written_out = [_without_exponent(name) for name in ids.filter(odd).to_pylist()]
        ids = pc.replace_with_mask(ids, odd, pa.array(written_out, pa.string()))
    if holds(ids, ","):
        odd = pc.match_substring_regex(ids, rf"{_CHROMOSOME}(\.0+)?[:_-]{_THOUSANDS}[^,\d]*$")
        ids = pc.if_else(odd, pc.replace_substring(ids, ",", ""), ids)
    if holds(ids, "."):
        floats = rf"{_CHROMOSOME}(?:\.0+)?([:_-]\d+)(?:\.0+)?{_REST}"
        ids = pc.replace_substring_regex(ids, floats, r"\1\2\3")
    return ids


def holds(text: pa.Array, character: str) -> bool:
    """Whether any string has a character. Far quicker than a search string by string."""
    return character.encode() in string_buffers(text)[1].tobytes()


def _without_exponent(name: str) -> str:
    match = re.match(_ID_WITH_EXPONENT, name)
    assert match
    position = whole_position(match[3])
    return name if position is None else f"{match[1]}{match[2]}{position}{match[4] or ''}"

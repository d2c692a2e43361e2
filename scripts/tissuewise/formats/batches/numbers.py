"""Numbers and missing values, as programs and people write them."""

import math
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import matches, string_buffers, to_numpy
from tissuewise.base.typedefs import Flags, Floats

MISSING = (
    *("", ".", "-", "?", "NA", "Na", "na", "N/A", "n/a", "#NA", "#N/A", "<NA>", "NR", "N.A."),
    *("NaN", "nan", "NAN", "-nan", "-NaN", "-nane-nan", "nane-nan", "-nan(ind)"),
    *("NULL", "null", "None", "none", "missing"),
)
MISSING_IDS = ("", ".", "NA", "#NA", "#N/A", "<NA>", "N/A", "NaN")  # nan and na are fly genes
_LONGEST_MISSING = max(map(len, MISSING_IDS))
_NUMBER = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
DECIMAL_COMMA = re.compile(r"[-+\N{MINUS SIGN}]?\d*,\d+([eE][-+]?\d+)?")


def is_missing(ids: pa.Array) -> Flags:
    short = np.diff(string_buffers(ids)[0]) <= _LONGEST_MISSING
    return to_numpy(pc.is_in(ids, pa.array(MISSING_IDS))) if short.any() else short


def known(ids: pa.Array) -> pa.Array:
    """Empty where an ID is missing."""
    missing = is_missing(ids)
    return pc.if_else(missing, "", ids) if missing.any() else ids


def standardise(text: pa.Array, decimal_comma: bool) -> pa.Array:
    """Write numbers with a point, an e and an ASCII minus."""
    text = pc.replace_substring(pc.utf8_trim_whitespace(text), "\N{MINUS SIGN}", "-")
    text = pc.replace_substring_regex(text, r"(\d)[dD]([-+]\d+)$", r"\1e\2")
    return pc.replace_substring(text, ",", ".") if decimal_comma else text


def parse_numbers(text: pa.Array, decimal_comma: bool) -> tuple[Floats, Flags]:
    """Return the values, NaN where missing, and which entries are neither missing nor numbers."""
    text = standardise(pc.fill_null(text, ""), decimal_comma)
    number = matches(text, _NUMBER)
    missing = to_numpy(pc.is_in(pc.ascii_lower(text), pa.array([word.lower() for word in MISSING])))
    values = pc.cast(pc.if_else(number, text, "nan"), pa.float64())
    return to_numpy(values), ~number & ~missing


def log_of_text(number: str) -> float:
    """Return the log of a standardised number that may be too small for a float.

    >>> round(log_of_text("1.8E-3796") / math.log(10), 2)
    -3795.74
    """
    mantissa, _, exponent = number.lower().partition("e")
    whole, _, fraction = mantissa.lstrip("+").partition(".")
    digits = (whole + fraction).lstrip("-0")
    if not digits:
        return -np.inf
    if whole.startswith("-"):
        return np.nan
    leading = digits[:17]
    power = int(exponent or 0) - len(fraction) + len(digits) - len(leading)
    return math.log(int(leading)) + power * math.log(10)

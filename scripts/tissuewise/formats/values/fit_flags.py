"""Columns in which a tool marks the fits that failed."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import encode, matches, to_numpy
from tissuewise.base.typedefs import Flags
from tissuewise.formats.batches.columns import Batch
from tissuewise.formats.batches.numbers import MISSING

FLAG_FIELDS = {"converged", "low_confidence"}
_NO = r"(?i)^(false|f|no|n|0(\.0*)?)$|converged\W+false"  # the last is within Hail's `fit`
_YES = r"(?i)^(true|t|yes|y|1(\.0*)?)$"
_GOOD = r"(?i)^(ok|pass(ed)?|success(ful)?|converged)$"
_BAD = r"(?i)fail|error|singular|warn|max_?it|(not|non|un)\W?_?conv"
_OF_FAILURE = "converg|fail"
_OF_A_FIT = r"(^|_)(fit|model|conv|err\w*|warn\w*|status|flag|ok|valid|success)($|_)"
_OF_A_VARIANT = "imput|geno|typed|indel|snp|cis|trans|sig|lead|top|best|coding|spa|flip|swap|ref"


def failed_fits(batch: Batch) -> Flags:
    """Any value of `low_confidence` but no counts, such as PLINK's codes for errors."""
    failed = np.zeros(len(batch.lines), bool)
    for name in batch.layout.columns.keys() & FLAG_FIELDS:
        codes, said = encode(batch.text(name))
        if name == "converged":
            failed |= (matches(said, _NO) | matches(said, _BAD))[codes]
        else:
            missing = to_numpy(pc.is_in(said, pa.array(MISSING)))
            failed |= ~(matches(said, _NO) | matches(said, _GOOD) | missing)[codes]
    return failed


def flag_field(key: str, values: list[str]) -> str | None:
    """The field that an unread column behaves as, by its plain name and its first values."""
    counts = Counter(values).most_common()
    if not 0 < len(counts) <= 4 or not _may_mark_failures(key, counts):
        return None
    usual = counts[0][0]
    if re.search(_YES, usual):
        return "converged"
    if re.search(_NO, usual) or re.search(_GOOD, usual):
        return "low_confidence"
    return None


def _may_mark_failures(key: str, counts: list[tuple[str, int]]) -> bool:
    """`counts` has the column's values, the most common first."""
    if re.search(_OF_FAILURE, key):
        return True
    if len(counts) == 1 or counts[0][1] < 0.75 * sum(n for _, n in counts):
        return False
    if re.search(_OF_A_FIT, key) or any(re.search(_BAD, value) for value, _ in counts):
        return True
    in_words = all(re.fullmatch("(?i)true|false", value) for value, _ in counts)
    return in_words and not re.search(_OF_A_VARIANT, key)

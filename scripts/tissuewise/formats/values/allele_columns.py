"""From the text of allele columns to alleles. Text that is not an allele never becomes one."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, matches, string_buffers, to_numpy
from tissuewise.base.typedefs import Flags
from tissuewise.formats.batches.numbers import known
from tissuewise.formats.layouts.column_layout import Layout
from tissuewise.keys.spellings import PROVISIONAL

FIELDS = ("effect_allele", "other_allele", "ref", "alt", "provisional_ref")
_ALLELE = "|".join(
    (
        r"[ACGTN]+(?:\+\d+|\.\.\.)?",  # bases, which some tools cut short
        r"[A-Z]|\d{1,3}|[ID]\d+",  # a code or a label, such as I, D, 1, P for present, or I2
        r"[-*]|!?<[\w:.-]+>",  # none, and VCF's symbols, such as <CN0>
    )
)
_ONE = rf"(?i)^(?:{_ALLELE})$"
_SEVERAL = rf"(?i)^(?:{_ALLELE})(?:,(?:{_ALLELE}))+$"  # PLINK 2's other alleles of a site
PAIR = rf"""[\[(]?["']?(?P<a>{_ALLELE})["']?(?:[/|>_:]|, ?)["']?(?P<b>{_ALLELE})["']?[\])]?"""
# R reads a column of T alone as logical, and writes it back as TRUE.
_WORDS = {"TRUE": "T", "INS": "I", "DEL": "D", "ins": "I", "del": "D", "?": ""}


class Alleles:
    """`read` gives a field's text at each of a batch's patterns, and so are all results.

    `unknown` flags text that is no allele, and `two_counted` a pair in the effect allele's column.
    """

    def __init__(
        self, read: Callable[[str], pa.Array], layout: Layout, numbered_bases: bool
    ) -> None:
        self._read, columns = read, layout.columns
        self._words = _WORDS | (dict(zip("1234", "ACGT", strict=True)) if numbered_bases else {})
        effect, other, ref = (self._text(name) for name in FIELDS[:3])
        self.unknown: Flags = np.zeros(len(effect), bool)
        if columns["effect_allele"] == columns.get("other_allele"):  # REF/ALT, in one column
            self.unknown |= to_numpy(pc.not_equal(effect, "")) & ~matches(effect, f"(?i)^{PAIR}$")
            other, effect = _halves(effect)
            ref = other if columns.get("ref") == columns["effect_allele"] else ref
        elif words := layout.entry.habits.ref_words:
            named = pc.if_else(pc.equal(ref, words[1]), other, "")
            ref = pc.if_else(pc.equal(ref, words[0]), effect, named)
        elif "other_allele" not in columns:
            other = pc.if_else(pc.equal(effect, ref), self._text("alt"), ref)
        # At a site with several alleles, deCODE tests each against the rest, and writes it twice.
        # This is no habit of one format: its files are passed on in others, and an allele that was
        # taken for its own REF would have its effect negated.
        if (twice := pc.or_(pc.equal(effect, other), pc.equal(other, "!"))).true_count:
            twice = to_numpy(twice) & matches(effect, "(?i)^[ACGT]+$")
            other = pc.if_else(twice, join("!<", pc.ascii_upper(effect), ">"), other)
            ref = pc.if_else(twice, "", ref)
        self.two_counted: Flags = np.zeros(len(effect), bool)
        if not all(map(_only_bases, (effect, other, ref))):
            self.two_counted = matches(effect, f"(?i)^{PAIR}$") & ~matches(effect, _SEVERAL)
            effect, other = self._known(effect), self._known(_beside(effect, other), _SEVERAL)
            ref = pc.if_else(matches(ref, _ONE), ref, "")
        if "provisional_ref" in columns:
            ref = pc.if_else(pc.equal(read("provisional_ref"), "Y"), join(ref, PROVISIONAL), ref)
        self.parts = {"effect_allele": effect, "other_allele": other, "ref": ref}

    def _text(self, name: str) -> pa.Array:
        if _only_bases(text := self._read(name)):
            return text
        index = pc.index_in(text := known(text), pa.array(list(self._words)))
        return pc.coalesce(pa.array(list(self._words.values())).take(index), text)

    def _known(self, text: pa.Array, or_else: str = _ONE) -> pa.Array:
        fits = matches(text, f"^$|{_ONE}|{or_else}")
        self.unknown |= ~fits
        return text if fits.all() else pc.if_else(fits, text, "")


def _only_bases(text: pa.Array) -> bool:
    """As in most batches, which then need no grammar."""
    return not string_buffers(text)[1].tobytes().translate(None, b"ACGTacgt")


def _halves(text: pa.Array) -> list[pa.Array]:
    """Both are empty where the text is not a pair."""
    return [half.fill_null("") for half in pc.extract_regex(text, f"(?i)^{PAIR}$").flatten()]


def _beside(effect: pa.Array, other: pa.Array) -> pa.Array:
    """Where `other` is a pair with the effect allele in it, take the rest.

    >>> _beside(pa.array(["G", "G", "G"]), pa.array(["A/G", '["g","T"]', "C"])).to_pylist()
    ['A', 'T', 'C']
    """
    a, b = _halves(other)
    for own, rest in (a, b), (b, a):
        counted = pc.equal(pc.ascii_upper(own), pc.ascii_upper(effect))
        other = pc.if_else(pc.and_(counted, pc.not_equal(own, "")), rest, other)
    return other

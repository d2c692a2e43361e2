"""How a line names its variant: its ID, and what its other columns say of the variant.

    ID            alleles  chromosome  position     pattern           number  position
    rs6025        T C      1           169549811    rs# T C _ 1       6025    169549811
    chr1_1355_G_A                                   chr1_#_G_A        1355    0

A file has few patterns, so cells travel as three integers, and only the patterns are parsed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join
from tissuewise.base.typedefs import Ints
from tissuewise.native.groups import distinct
from tissuewise.native.ids import cut_numbers, fill_numbers

PARTS = ("template", "effect_allele", "other_allele", "ref", "chromosome")

# Marks are control characters, which the readers refuse in a file's own text.
PROVISIONAL = "\x01"
"""Follows a REF that may not be the reference genome's."""
MITOCHONDRIAL = "\x02"
"""Follows a chromosome number that is MT in its file's format, and not in others."""
NAMED = "\x04"
"""Follows the chromosome of a line whose ID only looks like a position, as 11_20479 does."""


def patterns_of(parts: dict[str, pa.Array]) -> pa.Array:
    return join(*(parts.get(name, "") for name in PARTS), by="\t")


@dataclass(frozen=True)
class Spellings:
    """Two cells have the same three integers exactly if their lines spell the variant alike."""

    patterns: pa.Array
    pattern: Ints
    number: Ints  # 0 if the ID has none
    position: Ints  # from the line's own column, or 0

    @classmethod
    def of_ids(cls, ids: pa.Array) -> "Spellings":
        templates, number = cut_numbers(ids)
        pattern, first = distinct(templates)
        patterns = patterns_of({"template": templates.take(first)})
        return cls(patterns, pattern, number, np.zeros(len(ids), np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Spellings"]) -> "Spellings":
        patterns = pa.concat_arrays([part.patterns for part in parts])
        codes, first = distinct(patterns)
        new_codes = np.split(codes.astype(np.int32), np.cumsum([len(p.patterns) for p in parts]))
        renumbered = [
            new.take(part.pattern) if len(new) > 1 else new.repeat(len(part))
            for new, part in zip(new_codes, parts, strict=False)
        ]
        return cls(
            patterns.take(first),
            np.concatenate(renumbered),
            np.concatenate([part.number for part in parts]),
            np.concatenate([part.position for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.pattern)

    def __getitem__(self, rows: Ints | slice) -> "Spellings":
        return Spellings(self.patterns, self.pattern[rows], self.number[rows], self.position[rows])

    def without_unused_patterns(self) -> "Spellings":
        is_used = np.zeros(len(self.patterns), bool)
        is_used[self.pattern if len(is_used) > 1 else 0] = True
        used, pattern = np.flatnonzero(is_used), self.pattern
        if len(used) < len(is_used):
            pattern = (np.cumsum(is_used, dtype=np.int32) - 1).take(pattern)
        return Spellings(self.patterns.take(used), pattern, self.number, self.position)

    def without_twins(self) -> "Spellings":
        """Patterns that differed only in how a file wrote a missing value, say, become one."""
        code, kept = distinct(self.patterns)
        if len(kept) == len(code):
            return self
        return Spellings(
            self.patterns.take(kept), code.take(self.pattern), self.number, self.position
        )

    def parts(self) -> dict[str, pa.Array]:
        """Each pattern's `PARTS`."""
        fields = pc.split_pattern(self.patterns, "\t")
        return {name: pc.list_element(fields, i) for i, name in enumerate(PARTS)}

    def ids(self) -> pa.Array:
        return fill_numbers(self.parts()["template"].take(self.pattern), self.number)

    def in_full(self) -> pa.Array:
        """Each spelling as one string, by which to find its line again."""
        written = fill_numbers(self.patterns.take(self.pattern), self.number)
        return join(written, pa.array(self.position).cast(pa.string()), by="\t")

"""An ID such as 1:2000:C:T, against what its own line's columns say of the variant."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, matches, to_numpy
from tissuewise.base.typedefs import Flags
from tissuewise.keys.matching import Matching
from tissuewise.keys.spellings import PROVISIONAL, Spellings, patterns_of
from tissuewise.keys.variants import Variants

_FEWEST_MIRRORED = _FEWEST_NAMES = 5
_AUTOSOME = r"^(1?\d|2[012])$"  # the others have several names


class OwnIds:
    """All flags are of lines."""

    def __init__(self, spellings: Spellings) -> None:
        self._spellings, self._variants = spellings, Variants(spellings, Matching())
        self.any = bool(self._variants.ids.positional.any())

    def elsewhere(self) -> Flags:
        """One base is allowed for, as some tools count from 0, or leave out an indel's anchor."""
        variants, position = self._variants, self._spellings.position
        both = variants.ids.chromosome, variants.in_column
        autosomes = matches(both[0], _AUTOSOME) & matches(both[1], _AUTOSOME)
        moved = (autosomes & to_numpy(pc.not_equal(*both))).take(variants.pattern)
        moved |= (position > 0) & (np.abs(variants.position.astype(np.int64) - position) > 1)
        return np.asarray(moved & variants.positional)

    def are_names(self) -> bool:
        """Whether most give another chromosome too, which no liftover does."""
        variants = self._variants
        in_column = variants.in_column
        other = pc.and_(
            pc.not_equal(variants.ids.chromosome, in_column), pc.not_equal(in_column, "")
        )
        moved = self.elsewhere() & (variants.position != self._spellings.position)
        moved &= to_numpy(other).take(variants.pattern)
        return bool(2 * moved.sum() > max(variants.positional.sum(), _FEWEST_NAMES))

    def mirror_the_columns(self) -> bool:
        """Whether the IDs' first allele is always the counted one, and so perhaps not REF."""
        effect, first = pc.ascii_upper(self._variants.alleles[0]), self._variants.ids.first
        given = to_numpy(pc.not_equal(first, ""))
        same = to_numpy(pc.equal(effect, first))[given].all()
        return bool(same and given.take(self._variants.pattern).sum() >= _FEWEST_MIRRORED)

    def with_alleles_compared(self, mirrored: bool) -> tuple[Spellings, Flags]:
        """Flag other alleles, or another REF. Where the ID's order is in doubt, its REF yields."""
        ids, spellings = self._variants.ids, self._spellings
        effect, other, ref = map(pc.ascii_upper, self._variants.alleles)

        def in_id(allele: pa.Array) -> Flags:
            return to_numpy(pc.or_(pc.equal(allele, ids.first), pc.equal(allele, ids.second)))

        def fit(*alleles: pa.Array) -> Flags:
            return np.asarray(np.all([in_id(a) | ~matches(a, "^[ACGT]+$") for a in alleles], 0))

        bases, complements = pa.array([*"ACGT"]), pa.array([*"TGCA"])
        turned = (complements.take(pc.index_in(a, bases)).fill_null(a) for a in (effect, other))
        given, same = to_numpy(pc.not_equal(ids.first, "")), fit(effect, other)
        reversed_ = given & same & to_numpy(pc.equal(ref, ids.second))
        differs = reversed_ | (given & ~same & ~fit(*turned))
        doubted = reversed_ | (mirrored & given & in_id(effect) & to_numpy(pc.equal(ref, "")))
        if doubted.any():
            parts = spellings.parts()
            parts["ref"] = pc.if_else(doubted, join(ids.first, PROVISIONAL), parts["ref"])
            spellings = replace(spellings, patterns=patterns_of(parts))
        return spellings, differs.take(spellings.pattern)

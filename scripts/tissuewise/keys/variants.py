"""What spellings mean: each one's position, and the site at which it may match others."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, to_numpy
from tissuewise.base.typedefs import Array, Flags, Ints
from tissuewise.keys.ids import chromosome_names, parse_variants, site_chromosomes
from tissuewise.keys.matching import Matching
from tissuewise.keys.spellings import MITOCHONDRIAL, NAMED, Spellings
from tissuewise.native.groups import distinct, hash_strings, mix
from tissuewise.native.ids import HOLE, fill_numbers

_ANY_NUMBER = "1000"  # all numbers that `cut_numbers` takes out of an ID parse alike


class Variants:
    """`templates`, `alleles`, `ids` and all chromosomes are of the patterns. The rest is of cells.

    Spellings can be one variant only if they have one site: a chromosome and a position, or else
    an ID. Like an ID, a site is a template and a number.

    >>> spellings = Spellings.of_ids(pa.array(["chr23_1355_G_A", "X:1,355", "rs6025"]))
    >>> Variants(spellings, Matching()).sites().to_pylist()
    ['X:1355', 'X:1355', 'rs6025']
    """

    def __init__(self, spellings: Spellings, matching: Matching) -> None:
        self.spellings, self.pattern, self.matching = spellings, spellings.pattern, matching
        parts, renames = spellings.parts(), matching.renames
        self.templates = parts["template"]
        self.alleles = [parts[name] for name in ("effect_allele", "other_allele", "ref")]
        filled = pc.replace_substring(self.templates, HOLE, _ANY_NUMBER)
        self.ids = parse_variants(filled, matching.exact, matching.human)
        self._id_sites, in_column = self.templates, pc.utf8_rtrim(parts["chromosome"], NAMED)
        if (named := pc.ends_with(parts["chromosome"], NAMED)).true_count:
            # Such a name still matches its like in a file or a table of loci that has no positions.
            is_site = to_numpy(named) & self.ids.positional & (not matching.exact)
            is_site &= to_numpy(pc.ends_with(self.templates, HOLE))
            as_site = join(self.ids.chromosome, HOLE, by=":")
            self._id_sites = pc.if_else(is_site, as_site, self.templates)
            self.ids = parse_variants(pc.if_else(named, "", filled), matching.exact, matching.human)
        self.in_column = chromosome_names(pc.utf8_rtrim(in_column, MITOCHONDRIAL), renames)
        self.chromosomes = pc.if_else(self.ids.positional, self.ids.chromosome, self.in_column)
        if renames:
            marked = pc.ends_with(in_column, MITOCHONDRIAL)
            self.chromosomes = pc.if_else(marked, "MT", self.chromosomes)

    @cached_property
    def positional(self) -> Flags:
        """Whether the ID is a position."""
        return self.ids.positional.take(self.pattern)

    @cached_property
    def position(self) -> Ints:
        """From the ID, or else from the line's column. 0 if unknown."""
        number, in_column = self.spellings.number, self.spellings.position
        if not self.ids.positional.any():
            return in_column
        in_pattern = to_numpy(pc.cast(join("0", self.ids.position), pa.int64()))[self.pattern]
        return np.where(self.positional, np.where(number > 0, number, in_pattern), in_column)

    @cached_property
    def located(self) -> Flags:
        has_chromosome = to_numpy(pc.not_equal(self.chromosomes, ""))
        return np.asarray((self.position > 0) & has_chromosome.take(self.pattern))

    @cached_property
    def site_chromosomes(self) -> pa.Array:
        return site_chromosomes(self.chromosomes, self.matching)

    @cached_property
    def site_number(self) -> Ints:
        if not self._at_position.any():
            return self.spellings.number.astype(np.int64)
        return np.where(self._at_position, self.position, self.spellings.number)

    def site_codes(self) -> Ints:
        """With `site_number`, these tell sites apart exactly."""
        return distinct(self._site_templates)[0].take(self._site_template)

    def site_hashes(self, numbers_at_a_time: int = 1) -> Array:
        """The same in every run. Sites with neighbouring numbers can be made to share a hash."""
        hashes = hash_strings(self._site_templates).take(self._site_template)
        hashes ^= (self.site_number // numbers_at_a_time).view(np.uint64)
        return mix(hashes)

    def id_hashes(self) -> Array:
        """For an ID that is its own site, this is its `site_hashes`."""
        return mix(hash_strings(self.templates).take(self.pattern) ^ self.spellings.number)

    def sites(self) -> pa.Array:
        return fill_numbers(self._site_templates.take(self._site_template), self.site_number)

    def id_text(self, cells: Ints) -> pa.Array:
        return fill_numbers(self.templates.take(self.pattern[cells]), self.spellings.number[cells])

    @cached_property
    def _at_position(self) -> Flags:
        by_id = self.positional & (not self.matching.exact)
        return by_id | self.located if self.matching.by_position else by_id

    @cached_property
    def _site_templates(self) -> pa.Array:
        """Each pattern's as an ID, and then each one's as a position."""
        return pa.concat_arrays([self._id_sites, join(self.site_chromosomes, HOLE, by=":")])

    @property
    def _site_template(self) -> Ints:
        shift = len(self.templates) * self._at_position if self._at_position.any() else 0
        return self.pattern + shift

"""From a batch's text to each cell's gene, variant and alleles."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join
from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.formats.batches.columns import Batch
from tissuewise.formats.batches.numbers import is_missing, known
from tissuewise.formats.catalogue import plain
from tissuewise.formats.values.allele_columns import FIELDS, Alleles
from tissuewise.formats.values.own_ids import OwnIds
from tissuewise.keys.ids import may_be_positions
from tissuewise.keys.numerals import (
    plain_chromosome,
    rounded_ids,
    rounded_positions,
)
from tissuewise.keys.spellings import MITOCHONDRIAL, NAMED, Spellings, patterns_of
from tissuewise.native.groups import distinct
from tissuewise.native.ids import HOLE, cut_numbers, fill_numbers

_ROUNDED = "a position that has lost digits, so that different variants could be merged"
_IN_FULL = "Write the file again from its source, with positions as whole numbers in full."
_IN_CM = "If they are in cM, give the variants IDs."
_SAMPLED_POSITIONS = 1000
_NAME_ONE = (
    "In the tissue sheet, name the column of the counted allele as effect_allele_column. If "
    "effects count the second of these two, name this column as other_allele_column too."
)


@dataclass(frozen=True)
class Keys:
    """`no_id` flags rows with no variant ID and no position. `notes` are counted, by name."""

    spellings: Spellings
    no_id: Flags
    notes: dict[str, Flags]


class KeyReader:
    """Reads the batches of one file. The first settles what is a habit of the whole file."""

    def __init__(self) -> None:
        self._numbered_bases: bool | None = None
        self._mirrored: bool | None = None
        self._has_names: bool | None = None

    def read(self, batch: Batch) -> Keys:
        if self._numbered_bases is None:
            self._numbered_bases = _numbers_its_bases(batch)
        keys, layout = self._spelled(batch), batch.layout
        columns, spellings, notes = layout.columns, keys.spellings, keys.notes
        habits = layout.entry.habits
        comparable = "variant" in columns and (_has_positions(batch) or "effect_allele" in columns)
        comparable = comparable and may_be_positions(spellings.patterns)
        if comparable and not self._has_names and (ids := OwnIds(spellings)).any:
            if self._has_names is None:
                self._has_names = _has_positions(batch) and ids.are_names()
                if self._has_names:
                    return self.read(batch)
            notes["id_position_differs"] = elsewhere = ids.elsewhere()
            if elsewhere.any() and habits.lifted_if in {*map(plain, layout.names)}:
                keys = self._spelled(batch, without_id=elsewhere)
                spellings, notes, ids = keys.spellings, keys.notes, OwnIds(keys.spellings)
            if "effect_allele" in columns and not habits.ids_begin_with_effect:
                if self._mirrored is None:
                    self._mirrored = ids.mirror_the_columns()
                spellings, notes["id_alleles_differ"] = ids.with_alleles_compared(self._mirrored)
        return Keys(spellings.without_twins(), keys.no_id, notes)

    def _spelled(self, batch: Batch, without_id: Flags | bool = False) -> Keys:
        columns, notes = batch.layout.columns, {}
        names = [name for name in FIELDS if name in columns and "effect_allele" in columns]
        if _has_positions(batch):
            names.append("chromosome")
        texts = {name: batch.text(name) for name in names}
        ids, position, missing = _ids_and_positions(batch, without_id)
        templates, number = cut_numbers(ids)
        pattern, first = distinct(templates, *texts.values())

        def read(name: str) -> pa.Array:
            """A column at each pattern's first row."""
            return texts[name].take(first) if name in texts else pa.repeat("", len(first))

        parts = {"template": templates.take(first), "chromosome": known(read("chromosome"))}
        if mt := batch.layout.entry.habits.mitochondrial:
            name = parts["chromosome"]
            is_mt = pc.is_in(name, pa.array([mt, f"{mt}.0", f"chr{mt}"]))
            parts["chromosome"] = pc.if_else(is_mt, join(name, MITOCHONDRIAL), name)
        if self._has_names:
            parts["chromosome"] = join(parts["chromosome"], NAMED)
        if "effect_allele" in columns:
            alleles = Alleles(read, batch.layout, bool(self._numbered_bases))
            parts |= alleles.parts
            if alleles.two_counted.any():
                two = alleles.two_counted.take(pattern)
                batch.refuse(two, "effect_allele", "which is two alleles", _NAME_ONE)
            if alleles.unknown.any():
                notes["allele_unknown"] = alleles.unknown.take(pattern)
        return Keys(Spellings(patterns_of(parts), pattern, number, position), missing, notes)


def _numbers_its_bases(batch: Batch) -> bool:
    """Whether 1 to 4 stand for A, C, G and T. With only 1 and 2 they are mere labels."""
    names = [name for name in ("effect_allele", "other_allele") if name in batch.layout.columns]
    return any({"3", "4"} & {*batch.text(name).unique().to_pylist()} for name in names)


def _has_positions(batch: Batch) -> bool:
    return {"chromosome", "position"} <= batch.layout.columns.keys()


def _ids_and_positions(batch: Batch, without_id: Flags | bool) -> tuple[pa.Array, Ints, Flags]:
    """A row without an ID is given chromosome:position. Also flags the rows that have neither."""
    has_ids, n = "variant" in batch.layout.columns, len(batch.lines)
    ids = batch.text("variant") if has_ids else pa.repeat("", n)
    missing = is_missing(ids) | without_id
    if has_ids:
        batch.refuse(rounded_ids(ids), "variant", _ROUNDED, _IN_FULL)
    if not _has_positions(batch):
        return ids, np.zeros(n, np.int64), missing
    written = batch.numbers("position")
    rounded = _rounded(batch, written)
    batch.refuse(rounded & missing, "position", _ROUNDED, f"{_IN_FULL} {_IN_CM}")
    position = np.where((written > 0) & (written < 1e10) & ~rounded, written, 0).astype(np.int64)
    if len(rows := np.flatnonzero(missing)):
        chromosome = known(batch.text("chromosome").take(rows))
        codes, first = distinct(chromosome)
        names = [plain_chromosome(name) + f":{HOLE}" for name in chromosome.take(first).to_pylist()]
        made = fill_numbers(pa.array(names).take(codes), position[rows])
        ids = made if len(rows) == n else pc.replace_with_mask(ids, missing, made)
        missing = missing.copy()
        missing[rows] = (position[rows] == 0) | is_missing(chromosome)
    return ids, position, missing


def _rounded(batch: Batch, position: Floats) -> Flags:
    """Which positions have lost digits. Their text is slow to get, so it is read only on suspicion.

    A format that rounds does so to a whole column, and leaves far more than one in ten ending in 0.
    """
    rounded = position > np.floor(position)
    step = len(position) // _SAMPLED_POSITIONS + 1
    sample = position[::step]
    zeros = sample[(sample >= 1000) & (sample < 1e10)] % 10 == 0
    if "position" not in batch.ready and batch.fetch("position").type == pa.float32():
        rounded |= position > 2**24
    elif zeros.any() and (step == 1 or zeros.mean() > 0.3):
        text = batch.fetch("position")
        if text.type == pa.string():
            rounded |= rounded_positions(pc.utf8_trim_whitespace(pc.fill_null(text, "")))
    return rounded

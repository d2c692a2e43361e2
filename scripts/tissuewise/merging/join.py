"""From pieces of stores to slabs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from tissuewise.base.typedefs import Array, Ints
from tissuewise.jobs.settings import Told
from tissuewise.keys.alleles import Alignment
from tissuewise.keys.claims import Entries
from tissuewise.keys.frequencies import mirrored
from tissuewise.keys.matching import Matching
from tissuewise.keys.rows import Rows, match_rows
from tissuewise.keys.spellings import Spellings
from tissuewise.keys.variants import Variants
from tissuewise.merging.conflicts import Conflict, repeated_cells
from tissuewise.merging.genes import GeneNumbers
from tissuewise.merging.splits import first_example, split_pairs
from tissuewise.merging.tally import Tally
from tissuewise.native.groups import distinct
from tissuewise.stats.slab import Slab
from tissuewise.storage.store import Piece

SLAB_CELLS = 2_000_000
"""Counts untested cells too, so that tissues which share few rows cannot exhaust memory."""

FOR_EXPORT = {"frequency": 0, "maf": 0, "statistic": np.nan}
"""The fields that only other tools need, and what stands for a missing value in each."""

Batch = list[tuple[int, Piece]]  # pieces, each with the number of its source
Columns = dict[str, Array]


@dataclass
class Joiner:
    """`tissues_of_source` places each source's tissues among all tissues.

    If it `exports`, a slab's keys have a list with each tissue's value of each field `FOR_EXPORT`.
    """

    told: Told
    matching: Matching
    genes: GeneNumbers
    tissues_of_source: list[Ints]
    fields: set[str]
    names_alleles: bool
    exports: bool = False
    tally: Tally = field(init=False)

    def __post_init__(self) -> None:
        self.n_tissues = len(self.told.tissues)
        self.tally = Tally(self.n_tissues)

    def slabs(self, group: int, batch: Batch) -> Iterator[Slab]:
        drops, names = self.told.palindromic == "drop", (self.fields | {"tissue"}) - {"bucket"}
        names -= set() if self.exports else {"maf", "statistic"}
        joined = Piece.joined([self._renumbered(*item) for item in batch], names)
        cells, spellings = joined.values, joined.spellings
        entry, first = distinct(
            cells["gene"], spellings.pattern, spellings.number, spellings.position
        )
        variants = Variants(spellings[first].without_unused_patterns(), self.matching)
        entries = Entries(cells["gene"][first], variants, entry, cells["tissue"])
        rows = match_rows(entries, drops, one_sided=self.told.alternative != "two-sided")
        cells |= {"row": rows.row_of_entry.take(entry), "entry": entry}
        if self.names_alleles or rows.alignment_of_entry.any():
            cells = self._aligned(cells, rows.alignment_of_entry.take(entry))
        self.tally.add_builds(variants)
        self._count_splits(rows, variants, cells)
        keys = pa.table(
            {"gene": self.genes.names.take(rows.gene), **dict(sorted(rows.keys.items()))}
        )
        for own_keys, part in self._parts(keys, rows.gene, cells):
            slab = self._slab(own_keys, group, part, variants.spellings)
            if drops:
                slab = slab.take(np.flatnonzero(~np.isnan(slab.log_p).all(axis=1)))
            if len(slab.keys):
                yield slab

    def _renumbered(self, source: int, piece: Piece) -> Piece:
        """Give a source's genes and tissues their numbers in the whole study."""
        values, tissues = piece.values, self.tissues_of_source[source].astype(np.uint16)
        tissue = tissues[values["tissue"]] if "tissue" in values else tissues.repeat(len(piece))
        gene = self.genes.of_source[source].take(values["gene"])
        return replace(piece, values=values | {"gene": gene, "tissue": tissue})

    def _parts(
        self, keys: pa.Table, gene: Ints, cells: Columns
    ) -> Iterator[tuple[pa.Table, Columns]]:
        """Cut the rows to the size of slabs. Only a gene of over half a slab is cut in two."""
        step = max(SLAB_CELLS // self.n_tissues // 2, 1)
        if len(keys) <= 2 * step:
            yield keys, cells
            return
        first = np.searchsorted(gene, gene)
        part, row = first // step + (np.arange(len(gene)) - first) // step, cells["row"]
        starts = np.flatnonzero(np.diff(part, prepend=-1)).tolist()
        for start, stop in pairwise([*starts, len(gene)]):
            own = np.flatnonzero((row >= start) & (row < stop))
            yield keys[start:stop], _take(cells, own) | {"row": row[own] - start}

    def _count_splits(self, rows: Rows, variants: Variants, cells: Columns) -> None:
        row, tissue = cells["row"], cells["tissue"]
        pairs = split_pairs(rows, variants, row, tissue)
        if len(pairs):
            split = np.isin(row, pairs)
            places = np.unique(row[split].astype(np.int64) * self.n_tissues + tissue[split])
            example = first_example(rows, pairs, self.genes.names)
            self.tally.add_splits(places % self.n_tissues, example)

    def _aligned(self, cells: Columns, alignment: Ints) -> Columns:
        flipped = (alignment & Alignment.FLIPPED.value) > 0
        cells["effect"] *= 1 - 2 * flipped.view(np.int8)  # `np.where` would branch on each cell
        if "frequency" in cells:
            cells["frequency"] += flipped * (mirrored(cells["frequency"]) - cells["frequency"])
        cells["alignment"] = alignment
        dropped = (alignment & Alignment.DROPPED.value) > 0
        self.tally.count("palindromic", cells["tissue"][dropped])
        return _take(cells, np.flatnonzero(~dropped)) if dropped.any() else cells

    def _slab(self, keys: pa.Table, group: int, cells: Columns, spellings: Spellings) -> Slab:
        n = len(keys)
        place = cells["tissue"].astype(np.int64) * n + cells["row"]

        def matrix(name: str, dtype: type, empty: float = np.nan) -> Array:
            # Tissue by tissue in memory, as the cells arrive and as the tests add them up.
            values: Array = np.full(self.n_tissues * n, empty, dtype)
            if name in cells:
                values[place] = cells[name]
            return values.reshape(self.n_tissues, n).T

        log_p = matrix("log_p", np.float64)
        if np.count_nonzero(log_p <= 0) < len(place):
            repeats, clash = repeated_cells(place, cells)
            if len(clash):
                raise self._conflict(_take(cells, clash), spellings)
            self.tally.count("duplicate", cells["tissue"][repeats])
            keep = np.delete(np.arange(len(place)), repeats)
            place, cells = place[keep], _take(cells, keep)
        alignment = matrix("alignment", np.uint8, 0)
        self.tally.add_alignments(alignment)
        if "frequency" in cells:
            self.tally.add_frequencies(matrix("frequency", np.int16, 0))
        if "unread" in cells:
            self.tally.add_unread(matrix("unread", np.uint16, 0))
        for name, empty in FOR_EXPORT.items() if self.exports else ():
            flat = matrix(name, np.float32, empty).ravel()
            keys = keys.append_column(name, pa.FixedSizeListArray.from_arrays(flat, self.n_tissues))
        nothing: Array = np.empty((n, 0), np.float32)
        return Slab(
            keys,
            group,
            log_p,
            matrix("effect", np.float32),
            matrix("se", np.float32) if "se" in cells else nothing,
            alignment if self.names_alleles else nothing,
        )

    def _conflict(self, cells: Columns, spellings: Spellings) -> Conflict:
        tissue = cells["tissue"][0]
        source = next(i for i, own in enumerate(self.tissues_of_source) if tissue in own)
        return Conflict(
            source,
            self.tissues_of_source[source].tolist().index(tissue),
            self.genes.names[cells["gene"][0]].as_py(),
            spellings[cells["entry"]].in_full().to_pylist(),
        )


def _take(cells: Columns, which: Ints) -> Columns:
    return {name: column[which] for name, column in cells.items()}

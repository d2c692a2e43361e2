"""Counts made while merging, from which `checks` judges whether the tissues agree."""

import math

import numpy as np
import pyarrow.compute as pc

from tissuewise.base.typedefs import Array, Ints
from tissuewise.keys.alleles import Alignment
from tissuewise.keys.frequencies import HALF, STEPS, mirrored
from tissuewise.keys.ld_units import unit_hashes
from tissuewise.keys.variants import Variants
from tissuewise.merging.coverage import Coverage
from tissuewise.merging.strong_effects import StrongEffects
from tissuewise.stats.slab import Slab

STRONG_P = 1e-5
SIGN_BINS = 128
"""Signs are counted in bins by a hash of the gene, so that a gene can be given a single vote."""

_FLAGS = {
    "flipped": Alignment.FLIPPED,
    "strand_flipped": Alignment.STRAND,
    "allele_assumed": Alignment.ASSUMED,
    "multi_allelic": Alignment.APART,
    "allele_disputed": Alignment.DISPUTED,
}
_COUNTS = (
    *("duplicate", "palindromic", "split", "unread_differs", *_FLAGS),
    *("frequency_compared", "frequency_mirrored"),
)


class Tally:
    """All adds up over partitions. `overlap` counts the rows that each two tissues share."""

    def __init__(self, n_tissues: int) -> None:
        self.rows = 0
        self.counts = {name: np.zeros(n_tissues, dtype=np.int64) for name in _COUNTS}
        self.overlap = np.zeros((n_tissues, n_tissues), dtype=np.int64)
        self.signs = np.zeros((2, SIGN_BINS, n_tissues), dtype=np.int64)  # compared, opposed
        self.builds: dict[str, str] = {}
        self.split_examples: list[list[str]] = []
        self.coverage, self.strong = Coverage(n_tissues), StrongEffects(n_tissues)

    def count(self, name: str, tissue: Ints) -> None:
        self.counts[name] += np.bincount(tissue, minlength=len(self.overlap))

    def add_alignments(self, alignment: Ints) -> None:
        """`alignment` is rows by tissues."""
        present = np.bitwise_or.reduce(alignment, axis=None)
        for name, flag in _FLAGS.items():
            if present & flag:
                self.counts[name] += _by_tissue(alignment & flag.value)

    def add_builds(self, variants: Variants) -> None:
        builds = variants.ids.build
        for build in set(builds.unique().to_pylist()) - {"", *self.builds}:
            example = np.flatnonzero(variants.pattern == pc.index(builds, build).as_py())[:1]
            self.builds[build] = variants.id_text(example)[0].as_py()

    def add_slab(self, slab: Slab) -> None:
        self.coverage.add_slab(slab, is_tested := slab.log_p <= 0)
        tested = is_tested.astype(np.float32)  # exact, as a slab has under 2**24 rows
        self.rows += len(tested)
        self.overlap += (tested.T @ tested).astype(np.int64)
        strong = slab.log_p < math.log(STRONG_P)
        rows = np.flatnonzero(strong.sum(axis=1) > 1)
        signs = np.nan_to_num(np.sign(slab.effect[rows])) * strong[rows]
        agreement = signs * (signs.sum(axis=1, keepdims=True) - signs)
        if len(rows):
            self.strong.add_slab(slab.take(rows), strong[rows])
            bins = (unit_hashes(slab.keys.take(rows)) % SIGN_BINS).astype(np.intp)
            for counts, cells in zip(self.signs, (agreement != 0, agreement < 0), strict=True):
                row, tissue = np.nonzero(cells)
                np.add.at(counts, (bins[row], tissue), 1)

    def add_frequencies(self, codes: Ints) -> None:
        """Compare each aligned frequency with the row's first, where that is far from one half."""
        first = _first_given(codes)
        compared = (codes > 0) & (np.abs(first - HALF) > 0.2 * STEPS)
        self.counts["frequency_compared"] += _by_tissue(compared)
        is_mirror = np.abs(codes - mirrored(first)) < round(0.1 * STEPS)
        self.counts["frequency_mirrored"] += _by_tissue(compared & is_mirror)

    def add_splits(self, tissue: Ints, example: list[str]) -> None:
        self.count("split", tissue)
        self.split_examples = [min([example, *self.split_examples])]

    def add_unread(self, unread: Ints) -> None:
        """Compare each hash of unread allele columns with the row's first. 0 stands for none."""
        self.counts["unread_differs"] += _by_tissue((unread > 0) & (unread != _first_given(unread)))

    def add(self, other: "Tally") -> None:
        self.rows += other.rows
        self.counts = {name: own + other.counts[name] for name, own in self.counts.items()}
        self.overlap += other.overlap
        self.signs += other.signs
        self.builds |= other.builds
        self.split_examples += other.split_examples
        self.coverage.add(other.coverage)
        self.strong.add(other.strong.keys, other.strong.sizes)


def _by_tissue(cells: Array) -> Ints:
    return np.array([np.count_nonzero(column) for column in cells.T])


def _first_given(cells: Ints) -> Ints:
    """Each row's first cell that is not 0, as a column."""
    first = cells[:, 0].copy()
    for column in cells.T[1:]:
        first += column * (first == 0)
    return first[:, None]

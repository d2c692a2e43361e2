"""Scoring a gene for the layered call: each tissue's own p-value, and what the others say.

The p-value is that of `cond_gene`, steps 1 to 4 of docs/method.md, with nothing paid for a
selection. All that weighs a tissue's tests is independent of its own noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import run_starts, to_numpy
from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.keys.ld_units import gene_ids, unit_hashes
from tissuewise.native.groups import distinct
from tissuewise.stats.additions.variant_weights import (
    CELLS_IN_CACHE,
    MOST_EXACT_CELLS,
    log_shares_of_sides,
    sides_of,
)
from tissuewise.stats.cells import Cells
from tissuewise.stats.model import Model, Scored
from tissuewise.stats.numerics.simes import Entries
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.slab import Slab

FOLDS = 5
EVEN_SHARES = (0.5, 0.1, 0.9)
"""How much weight may be spread evenly. Other genes choose, and without any it is the first."""

SUPPORTS = np.array([3, 10, 100, 10_000])
"""These cut the mean weight of a gene's variants into groups. Without signal it is about 2."""

_LOG_MOST_WEIGHT = 50

WeighedSides = dict[int, tuple[Floats, Floats]]  # each side's log p-values, and their log weights


@dataclass(frozen=True)
class Evidence:
    """Some genes, by their `gene_ids`, with their rows' number and least global log p.

    `log_p` is even shares by genes by tissues, and NaN where a tissue tested no variant. `support`
    is the group of the other tissues' evidence. Genes in LD with each other have one `fold`.
    """

    ids: Array
    fold: Ints
    is_lone: Flags
    size: Ints
    log_p_best: Floats
    log_p: Floats
    support: Ints

    def take(self, genes: Array) -> "Evidence":
        return Evidence(
            *(own[:, genes] if own.ndim == 3 else own[genes] for own in vars(self).values())
        )

    @classmethod
    def joined(cls, parts: Sequence["Evidence"]) -> "Evidence":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(own, axis=int(own[0].ndim == 3)) for own in columns))


class Weighing:
    """Give `add` every tested row of some genes, in any pieces, and then ask for the `evidence`.

    For other columns than tissues, ask for the rows' `numbers`, and `enter` their p-values.
    """

    def __init__(self, n_tissues: int) -> None:
        self._tissues, self._entries = n_tissues, Entries()
        self._ids: Array = np.empty(0, np.uint64)
        self._fold, self._size = np.empty(0, np.int8), np.empty(0, np.int64)
        self._is_lone, self._best = np.empty(0, bool), np.empty(0)
        self._sums = np.empty((2, 0, n_tissues))  # of the variants' weights, and of 1

    def add(self, test: GlobalTest, scored: Scored) -> None:
        gene, step = self.numbers(scored.slab.keys, scored.log_p), CELLS_IN_CACHE // self._tissues
        for start in range(0, len(gene), step):
            part = slice(start, start + step)
            self.enter(gene[part], *_weighed(scored.cells[part], test))

    def evidence(self) -> Evidence:
        self._coarsen()
        log_p = np.full((len(EVEN_SHARES), len(self._ids), self._tissues), np.nan, np.float32)
        cell, log_simes = self._entries.weighted_simes(EVEN_SHARES)
        log_p.reshape(len(EVEN_SHARES), -1)[:, cell] = np.minimum(log_simes, 0)
        support = np.searchsorted(SUPPORTS, self._sums[0] / np.maximum(self._sums[1], 1))
        known = self._ids, self._fold, self._is_lone, self._size, self._best
        return Evidence(*known, log_p, support.astype(np.int8))

    def numbers(self, keys: pa.Table, log_p_global: Floats) -> Ints:
        """Each row's gene, after making room for those that are new."""
        known, ids = len(self._ids), np.concatenate([self._ids, gene_ids(keys)])
        gene, first = distinct(ids.view(np.int64))
        new, more = keys.take(first[known:] - known), (0, len(first) - known)
        self._ids, self._sums = ids[first], np.pad(self._sums, [(0, 0), more, (0, 0)])
        self._size, self._best = np.pad(self._size, more), np.pad(self._best, more)
        self._fold = np.append(self._fold, (unit_hashes(new) % FOLDS).astype(np.int8))
        self._is_lone = np.append(self._is_lone, to_numpy(new["gene"].is_null()))
        np.add.at(self._size, gene[known:], 1)
        np.minimum.at(self._best, gene[known:], log_p_global)
        return gene[known:]

    def enter(self, gene: Ints, log_weight: Floats, sides: WeighedSides) -> None:
        """`log_weight` is each cell's, whichever side it goes to."""
        for side, (log_p, of_side) in sides.items():
            self._entries.add(gene, log_p, of_side, side)
        tested, starts = log_p == log_p, run_starts(gene)
        weight = np.where(tested, np.exp(np.minimum(log_weight, _LOG_MOST_WEIGHT)), 0)
        for sums, own in zip(self._sums, (weight, tested), strict=True):
            np.add.at(sums, gene[starts], np.add.reduceat(own, starts, dtype=float))
        if self._entries.crowded:
            self._coarsen()

    def _coarsen(self) -> None:
        large = self._size * self._tissues > MOST_EXACT_CELLS
        self._entries.coarsen(np.repeat(large, self._tissues))


def _weighed(cells: Cells, test: GlobalTest) -> tuple[Floats, WeighedSides]:
    # Under an unknown correlation, the other tissues would carry this one's noise.
    log_weight = 0 * cells.log_p if test.robust else -test.without_each(cells)
    shares, sides = log_shares_of_sides(cells, test), sides_of(cells, test)
    return log_weight, {side: (log_p, log_weight + shares[side]) for side, log_p in sides.items()}


def evidence_of(slab: Slab, model: Model) -> Evidence:
    """For a slab of whole genes, in the order of their first rows."""
    weighing = Weighing(slab.log_p.shape[1])
    weighing.add(model.test, model.score(slab))
    return weighing.evidence()

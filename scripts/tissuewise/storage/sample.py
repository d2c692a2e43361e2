"""Bounded samples of rows, for estimating inflation and correlation.

A sample is the rows with the smallest hashes, so it depends on neither row order nor partitions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from tissuewise.base.arrays import run_starts, single, to_numpy
from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.keys.ld_units import MEGABASE, gene_hashes, unit_hashes
from tissuewise.native.groups import distinct, hash_strings, mix
from tissuewise.stats.cells import Cells
from tissuewise.stats.correlation.estimate import CorrelationEstimate, estimate_correlation
from tissuewise.stats.correlation.jackknife import BLOCKS, FEWEST_BLOCKS
from tissuewise.stats.correlation.sampled import QUIET_Z, Sampled, quietness
from tissuewise.stats.numerics.distributions import log_p_from_z, z_from_log_p
from tissuewise.stats.slab import Slab

_SMALL_GENE, STRETCH = 256, 32_768  # rows, and bases


@dataclass(frozen=True)
class Rows:
    """`rank` decides which rows are kept. `unit` is a row's gene, or else its megabase."""

    rank: Array
    unit: Array
    gene: Array
    variant: Array
    chromosome: Array
    position: Ints
    log_p: Floats
    effect: Floats

    @classmethod
    def of(cls, slab: Slab, rank: Array) -> "Rows":
        keys = slab.keys
        variant, chromosome = (hash_strings(single(keys[k])) for k in ("variant", "chromosome"))
        cells = slab.log_p.astype(np.float32), slab.effect.astype(np.float32)
        position = to_numpy(keys["position"]).astype(np.int64)
        return cls(
            rank, unit_hashes(keys), gene_hashes(keys), variant, chromosome, position, *cells
        )

    @classmethod
    def lowest(cls, parts: list["Rows"], size: int) -> "Rows":
        def joined(name: str) -> Array:
            return np.concatenate([getattr(part, name) for part in parts])

        order = np.lexsort([joined(name) for name in ("gene", "variant", "rank")])[:size]
        return cls(*(joined(field.name)[order] for field in fields(cls)))


class RowSample:
    """Holds rows from all over the study, rows with their neighbours, and each unit's least p.

    `least_rows` is roughly how many rows the study has; it only spares partitions some work.
    """

    def __init__(self, n_tissues: int, least_rows: int = 0) -> None:
        self.size = self.size_for(n_tissues)
        self._highest = np.uint64(min(self.size * 2**64 // max(least_rows, 1), 2**64 - 1))
        hashes, cells = np.empty(0, np.uint64), np.empty((0, n_tissues), np.float32)
        nothing = Rows(hashes, hashes, hashes, hashes, hashes, np.empty(0, np.int64), cells, cells)
        self._parts = [nothing], [nothing]
        self._loud: list[tuple[Array, Floats]] = [(hashes, np.empty(0))]

    @staticmethod
    def size_for(n_tissues: int) -> int:
        return int(np.clip(4_000_000 // n_tissues, 20_000, 300_000))

    def offer(self, slab: Slab) -> Slab:
        """Return the slab, for whatever else is to be done with it."""
        keys, genes = slab.keys, gene_hashes(slab.keys)
        has_gene, position = to_numpy(keys["gene"].is_valid()), to_numpy(keys["position"])
        least = np.fmin.reduce(slab.log_p, axis=1)
        loud = np.flatnonzero(
            (least < log_p_from_z(np.array(QUIET_Z))) & (has_gene | (position > 0))
        )
        self._loud.append(_least_of_units(unit_hashes(keys.take(loud)), least[loud]))

        # Small genes are sampled whole, as their variants may be far apart and still in LD.
        own, gene = (
            mix(genes) ^ hash_strings(single(keys["variant"])),
            distinct(genes.view(np.int64))[0],
        )
        whole = has_gene & ((np.bincount(gene)[gene] <= _SMALL_GENE) | (position == 0))
        stretch = np.where(position > 0, mix(position // STRETCH + 1), own)
        for kind, rank in enumerate([own, np.where(whole, mix(genes), stretch)]):
            rows = np.flatnonzero(rank <= self._highest)
            self._add(kind, Rows.of(slab.take(rows), rank[rows]))
        return slab

    def rows(self, kind: int = 0) -> Rows:
        """Those from all over the study or, for `kind` 1, those with their neighbours."""
        parts = self._parts[kind]
        if len(parts) > 1:
            parts[:] = [Rows.lowest(parts, self.size)]
        return parts[0]

    def cells(self, hidden: Flags | bool = False, kind: int = 0) -> Iterator[Cells]:
        """Yield each tissue's cells, to spare memory. `hidden` marks tissues to leave untested."""
        rows = self.rows(kind)
        for j, hide in enumerate(np.broadcast_to(hidden, rows.log_p.shape[1])):
            yield Cells(np.where(hide, np.nan, rows.log_p[:, j].astype(float)), rows.effect[:, j])

    def correlation(self, hidden: Flags | bool = False) -> CorrelationEstimate:
        return estimate_correlation(self.sampled(hidden, 0), self.sampled(hidden, 1))

    def compacted(self) -> "RowSample":
        """With no more than it needs, to be stored."""
        self._parts, self._loud = ([self.rows(0)], [self.rows(1)]), [self._least()]
        return self

    def add(self, other: "RowSample") -> "RowSample":
        self._loud += other._loud
        for kind in (0, 1):
            self._add(kind, other.rows(kind))
        return self.compacted()

    def _add(self, kind: int, rows: Rows) -> None:
        self._parts[kind].append(rows)
        if sum(len(part.rank) for part in self._parts[kind]) > 2 * self.size:
            self.rows(kind)

    def _least(self) -> tuple[Array, Floats]:
        return _least_of_units(*map(np.concatenate, zip(*self._loud, strict=True)))

    def sampled(self, hidden: Flags | bool = False, kind: int = 0) -> Sampled:
        rows, (units, least) = self.rows(kind), self._least()
        z = np.empty(rows.log_p.shape, np.float32)
        for j, tissue in enumerate(self.cells(hidden, kind)):
            z[:, j] = tissue.z
        at = np.where(np.isin(rows.unit, units), np.searchsorted(units, rows.unit), -1)
        log_p = np.fmin(np.append(least, 0)[at], np.fmin.reduce(rows.log_p, axis=1))
        weight = quietness(rows.unit, z_from_log_p(log_p))
        return Sampled(
            z, weight, _blocks(rows), rows.gene, rows.variant, rows.chromosome, rows.position
        )


def _least_of_units(units: Array, log_p: Floats) -> tuple[Array, Floats]:
    order = np.argsort(units, kind="stable")
    starts = run_starts(units[order])
    return units[order[starts]], np.minimum.reduceat(log_p[order], starts)


def _blocks(rows: Rows) -> Ints:
    """Block by gene or, if that gives too few, by 1 Mb, by 100 kb or by variant."""
    by_unit, chromosome, by_variant = (
        (hashes % BLOCKS).astype(np.int64) for hashes in (rows.unit, rows.chromosome, rows.variant)
    )
    # Numbered in turn, since hashing a region's few stretches would put some in one block.
    by_stretch = [
        np.where(rows.position > 0, (chromosome + rows.position // size) % BLOCKS, by_unit)
        for size in (MEGABASE, MEGABASE // 10)
    ]
    # Variants in LD would pass for independent, so they are blocks only for want of positions.
    for blocks in (by_unit, *(by_stretch if rows.position.any() else [by_variant])):
        if len(np.unique(blocks)) >= FEWEST_BLOCKS:
            break
    return np.asarray(blocks)

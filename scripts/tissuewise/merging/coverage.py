"""Which genes, and which stretches of the genome, each tissue has. All adds up over partitions."""

import math

import numpy as np
import pyarrow.compute as pc

from tissuewise.base.arrays import run_starts, single, stable_order, to_numpy
from tissuewise.base.typedefs import Flags, Ints
from tissuewise.native.groups import distinct
from tissuewise.stats.slab import Slab

STRETCH = 10_000_000
ENOUGH_PLACES = 10
_LOG_SIGNAL = math.log(1e-4)


class Coverage:
    """`rows` has each tissue's count by chromosome and stretch. `places` has a few positions."""

    def __init__(self, n_tissues: int) -> None:
        self.rows: dict[str, dict[int, Ints]] = {}
        self.places: dict[str, set[int]] = {}
        self.n_genes = 0
        self.genes, self.genes_with_signal = np.zeros((2, n_tissues), np.int64)

    def add_slab(self, slab: Slab, tested: Flags) -> None:
        self._add_genes(slab)
        position = to_numpy(slab.keys["position"])
        if not position.any():
            return
        names = pc.fill_null(single(slab.keys["chromosome"]), "")
        stretch, first = distinct(names, np.where(position > 0, position // STRETCH + 1, 0))
        order = stable_order(stretch) if (np.diff(stretch) < 0).any() else slice(None)
        counts = np.add.reduceat(tested[order], run_starts(stretch[order]), dtype=np.int32)
        for k, row in enumerate(first.tolist()):
            if position[row] and (name := names[row].as_py()):
                self._add_rows(name, int(position[row] // STRETCH), counts[k].astype(np.int64))
                if len(places := self.places.setdefault(name, set())) < ENOUGH_PLACES:
                    places.update(np.unique(position[stretch == k])[:ENOUGH_PLACES].tolist())

    def add(self, other: "Coverage") -> None:
        for name, stretches in other.rows.items():
            self.places.setdefault(name, set()).update(other.places[name])
            for stretch, counts in stretches.items():
                self._add_rows(name, stretch, counts)
        self.n_genes += other.n_genes
        self.genes += other.genes
        self.genes_with_signal += other.genes_with_signal

    def _add_rows(self, chromosome: str, stretch: int, counts: Ints) -> None:
        own = self.rows.setdefault(chromosome, {})
        own[stretch] = own.get(stretch, 0) + counts

    def _add_genes(self, slab: Slab) -> None:
        if (names := single(slab.keys["gene"])).null_count == len(names):
            return
        gene = np.where(to_numpy(names.is_valid()), distinct(names.fill_null(""))[0], -1)
        order = np.argsort(gene, kind="stable") if (np.diff(gene) < 0).any() else slice(None)
        starts = run_starts(gene[order])
        least = np.fmin.reduceat(slab.log_p[order], starts)[gene[order][starts] >= 0]
        self.n_genes += len(least)
        self.genes += (least <= 0).sum(axis=0)
        self.genes_with_signal += (least < _LOG_SIGNAL).sum(axis=0)

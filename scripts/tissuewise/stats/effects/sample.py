"""Rows that stand for all rows, from which the prior of the effects is learned.

A prior that is fitted to the strongest rows would keep their winner's curse. This is a priority
sample (Duffield, Lund and Thorup 2007): strong rows are likelier to be in it, and weigh less for
that. The draws are hashes of the rows' names, so neither their order nor partitions matter.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import run_starts, to_numpy
from tissuewise.base.typedefs import Floats, Ints
from tissuewise.keys.ld_units import gene_ids, row_hashes
from tissuewise.native.groups import distinct
from tissuewise.stats.additions.gene_selection import GeneRows
from tissuewise.stats.slab import Slab, concatenate

_HALVING = 5
"""A gene counts half if its p-value is e^-5. A strong signal shows in many rows, and a lead is also
the best of its neighbours. Chosen on splits 4 to 9 of the real studies."""


class EffectSample:
    """`offer` the tested rows of some whole genes, in any pieces, and then `settle` them.

    The keys of its `rows` also have each one's `log_p`, gene's `size`, `share` and `priority`.
    """

    def __init__(self, n_tissues: int) -> None:
        self._size = int(np.clip(50_000 // n_tissues, 200, 4000)) + 1
        self.rows: list[Slab] = []  # one slab, or none
        self._offered: list[tuple[Slab, Ints]] = []
        self._seen, self._least = 0, 0.0

    def offer(self, slab: Slab, log_p: Floats) -> None:
        """Keep the rows that could be in the sample, whatever the rest of their genes holds."""
        gene = distinct(gene_ids(slab.keys).view(np.int64))[0]
        score = _scores(slab.keys, log_p)
        rows = np.flatnonzero(score / np.bincount(gene)[gene] >= self._least)
        if len(rows) > self._size:
            rows = rows[np.lexsort([-score[rows], gene[rows]])]
            starts = run_starts(gene[rows])
            place = np.arange(len(rows)) - starts.repeat(np.diff(starts, append=len(rows)))
            rows = rows[place < self._size]
        self._offered.append((slab.take(rows), self._seen + rows))
        self._seen += len(log_p)

    def settle(self, scored: GeneRows, gene: Ints) -> None:
        """These are of all rows offered since the last call. A `gene` of -1 is none."""
        best = np.zeros(gene.max(initial=0) + 2)
        best[gene[scored.is_best]] = scored.log_p[scored.is_best]
        parts = []
        for slab, rows in self._offered:
            log_p, size = scored.log_p[rows], scored.gene_size[rows]
            evidence = np.maximum(-best[gene[rows]] - np.log(size), 0) * (1 - 1 / size)
            share = 1 / (size * (1 + evidence / _HALVING))
            priority, keys = share * _scores(slab.keys, log_p), slab.keys
            more = {"log_p": log_p, "size": size, "share": share, "priority": priority}
            for name, values in more.items():
                keys = keys.append_column(name, pa.array(values))
            parts.append(replace(slab, keys=keys))
        self._offered, self._seen = [], 0
        self.gather(parts)

    def gather(self, parts: Iterable[Slab]) -> "EffectSample":
        """Take in the `rows` of other samples."""
        for part in parts:
            slab = concatenate([*self.rows, part])
            priority = to_numpy(slab.keys["priority"])
            order = np.argsort(-priority)[: self._size]
            self.rows = [slab.take(order)]
            self._least = priority[order[-1]] if len(order) == self._size else 0
        return self

    def weights(self) -> Floats:
        """For each of the `rows`, how many genes it stands for. The last only sets the bar."""
        keys = self.rows[0].keys
        least = self._least / _strength(to_numpy(keys["log_p"]))
        weights = np.maximum(to_numpy(keys["share"]), least)
        weights[self._size - 1 :] = 0
        return np.asarray(weights)


def _strength(log_p: Floats) -> Floats:
    return 1 + np.clip(-log_p, 0, 20) ** 2.5


def _scores(keys: pa.Table, log_p: Floats) -> Floats:
    return np.asarray(_strength(log_p) * 2.0**64 / (row_hashes(keys) + 1.0))

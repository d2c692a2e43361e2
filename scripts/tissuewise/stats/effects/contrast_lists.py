"""Each contrast's list of genes. It is scored and listed as the layered call does a tissue."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import run_starts, to_numpy
from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.stats.additions.variant_weights import CELLS_IN_CACHE
from tissuewise.stats.effects.contrasts import Contrasted, Sides, contrast
from tissuewise.stats.effects.noise import Noise
from tissuewise.stats.layered.evidence import Evidence, Weighing
from tissuewise.stats.layered.layers import Layers
from tissuewise.stats.model import Model
from tissuewise.stats.slab import Slab, row_order


@dataclass(frozen=True)
class ContrastGenes:
    """`lines` has one for each gene and contrast that is tested, in the order of contrasts.tsv.

    Its columns are its best variant's keys and `Contrasted`, with the `place` of its gene in the
    `evidence` and the number of its `contrast`.
    """

    evidence: Evidence
    lines: pa.Table

    def listed(self, layers: Layers) -> tuple[Floats, Floats]:
        """Each line's log p over the gene's variants, and its log q in the contrast's list."""
        at = to_numpy(self.lines["place"]), to_numpy(self.lines["contrast"])
        log_q = layers.verdicts(self.evidence, "bh").log_p_valid
        return layers.weights.log_p(self.evidence)[at], log_q[at]

    @property
    def tested(self) -> Ints:
        """The number of genes in each contrast."""
        return np.asarray((self.evidence.log_p[0] <= 0).sum(axis=0))


class ContrastScoring:
    """Give `add` every tested row of some genes, in any pieces, and then ask for the `genes`."""

    def __init__(
        self, model: Model, contrasts: Sequence[Sides], has_sizes: Flags | bool, same_traits: bool
    ) -> None:
        self._model, self._contrasts = model, contrasts
        self._has_sizes, self._same_traits = has_sizes, same_traits
        self._weighing = Weighing(len(contrasts))
        self._log_total = np.empty((0, len(contrasts)))  # of each gene's weights
        self._candidates: list[pa.Table] = []

    def add(self, slab: Slab, log_p_global: Floats) -> None:
        gene = self._weighing.numbers(slab.keys, log_p_global)
        more = max(gene.max(initial=-1) + 1 - len(self._log_total), 0)
        self._log_total = np.pad(self._log_total, [(0, more), (0, 0)], constant_values=-np.inf)
        noise = Noise.of(self._model, slab, self._has_sizes)
        step = 4 * CELLS_IN_CACHE // max(slab.log_p.shape[1], len(self._contrasts)) + 1
        for at in (slice(start, start + step) for start in range(0, len(gene) or 1, step)):
            rows = contrast(noise[at], self._contrasts, self._same_traits)
            self._keep(slab.keys[at], gene[at], rows)

    def genes(self) -> ContrastGenes:
        """A gene's variant is that with the least p over its weight, of which half is even."""
        evidence, lines = self._weighing.evidence(), pa.concat_tables(self._candidates)
        lines = lines.take(row_order(lines))
        place, number, log_p, log_weight = (
            to_numpy(lines[name]) for name in ("place", "contrast", "log_p", "log_weight")
        )
        even = -np.log(evidence.size[place])
        score = log_p - np.logaddexp(log_weight - self._log_total[place, number], even)
        cell = np.cumsum(np.diff(place, prepend=-1) != 0) * len(self._contrasts) + number
        order = np.lexsort([score.round(9), cell])
        best = order[run_starts(cell[order])]
        kept, places = np.unique(place[best], return_inverse=True)
        lines = lines.take(best).drop_columns("place").append_column("place", pa.array(places))
        return ContrastGenes(evidence.take(kept), lines)

    def _keep(self, keys: pa.Table, gene: Ints, rows: Contrasted) -> None:
        log_p, log_weight, starts = rows.log_p, rows.log_weight, run_starts(gene)
        may_be_best = np.zeros(log_p.shape, bool)
        if len(gene):
            self._weighing.enter(gene, log_weight, {0: (log_p, log_weight)})
            totals = np.logaddexp.reduceat(np.nan_to_num(log_weight, nan=-np.inf), starts)
            np.logaddexp.at(self._log_total, gene[starts], totals)
            # The best variant has the largest a / p + b weight / p, with a and b not yet known.
            # Its two terms, each as a share of the largest of its kind, then add up to at least 1.
            shares = _share_of_best(log_p, starts) + _share_of_best(log_p - log_weight, starts)
            may_be_best = shares > 1 - 1e-6
        row, number = np.nonzero(may_be_best)
        kept = {name: values[row, number] for name, values in vars(rows).items()}
        lines = keys.take(row)
        for name, values in (kept | {"place": gene[row], "contrast": number}).items():
            lines = lines.append_column(name, pa.array(values))
        self._candidates.append(lines)


def _share_of_best(log_p: Floats, starts: Ints) -> Floats:
    """The least p in each row's gene, over the row's own."""
    least = np.fmin.reduceat(log_p, starts).repeat(np.diff(starts, append=len(log_p)), axis=0)
    return np.asarray(np.exp(least - log_p))

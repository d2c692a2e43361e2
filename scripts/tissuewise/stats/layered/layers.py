"""The three layers. A cell's adjusted p-value is the largest of theirs, and needs no alpha.

1. Genes: adaptive BH on each gene's p-value.
2. The tissue's list: weighted, adaptive BH on the cells' p-values. This alone is `q_in_tissue`.
3. The gene's tissues: the run's `procedure`.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tissuewise.base.typedefs import Array, Floats
from tissuewise.keys.ld_units import gene_ids
from tissuewise.stats.additions.answer import Verdicts
from tissuewise.stats.layered.evidence import Evidence
from tissuewise.stats.layered.weights import LARGEST_P, Weights, learn_weights
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.paper.within_row import adjust

CELLS_AT_ONCE = 30_000_000  # a study with more is read once more for each so many


@dataclass(frozen=True)
class Layered:
    """The verdicts of the genes to describe: those selected, or in some tissue's list at alpha."""

    ids: Array
    verdicts: Verdicts

    def of(self, keys: pa.Table) -> Verdicts:
        at, said = np.searchsorted(self.ids, gene_ids(keys)), self.verdicts
        return Verdicts(said.log_p_adj[at], said.log_p_valid[at], said.log_q[at], anywhere=True)


@dataclass(frozen=True)
class Layers:
    """`steps` has each tissue's list and then the genes', as `_step_up` gives them."""

    weights: Weights
    steps: list[Floats]

    def verdicts(self, genes: Evidence, procedure: str) -> Verdicts:
        lists = zip(self.steps, _listed(genes, self.weights).T, strict=True)
        log_q = np.column_stack([_q_values(*own) for own in lists])
        in_tissue, of_gene = log_q[:, :-1], log_q[:, -1:]
        within = adjust(self.weights.log_p(genes), procedure)
        log_p_adj = np.maximum(np.maximum(of_gene, in_tissue), within)
        return Verdicts(log_p_adj, in_tissue, of_gene[:, 0])

    def apply(
        self, parts: Iterable[Evidence], selection: Selection, procedure: str, alpha: float
    ) -> Layered:
        no_cells = np.empty((0, len(self.steps) - 1))
        kept: list[list[Array]] = [[np.empty(0, np.uint64), no_cells, no_cells, np.empty(0)]]
        for genes in parts:
            said = self.verdicts(genes, procedure)
            in_a_list = at_most(said.log_p_valid, math.log(alpha)).any(axis=1)
            own = in_a_list | selection.selects(genes.log_p_best, genes.size)
            kept.append([x[own] for x in (genes.ids, said.log_p_adj, said.log_p_valid, said.log_q)])
        ids, log_p_adj, log_p_valid, log_q = map(np.concatenate, zip(*kept, strict=True))
        order = ids.argsort()
        return Layered(ids[order], Verdicts(log_p_adj[order], log_p_valid[order], log_q[order]))


def learn_layers(scan: Callable[[], Iterable[Evidence]], n_tissues: int) -> Layers:
    """`scan` yields all the genes, in any parts."""
    weights, nulls = learn_weights(scan(), n_tissues)
    tested, lone, large = np.zeros(n_tissues + 1, np.int64), 0, 0
    for genes in scan():
        listed = _listed(genes, weights)
        tested += (listed == listed).sum(axis=0)
        lone, large = lone + genes.is_lone.sum(), large + np.isinf(listed[:, -1]).sum()
    nulls = np.append(nulls, (large + 1) / (1 - LARGEST_P))
    if 2 * lone > tested[-1]:  # variants are in LD, and their count of nulls could be far too low
        nulls = tested.astype(float)
    steps = []
    for some in np.array_split(
        np.arange(len(tested)), min(tested.sum() // CELLS_AT_ONCE + 1, len(tested))
    ):
        kept: list[list[Floats]] = [[np.empty(0)] for _ in some]
        for genes in scan():
            for parts, column in zip(kept, _listed(genes, weights).T[some], strict=True):
                parts.append(column[np.isfinite(column)])
        steps += [_step_up(np.concatenate(kept.pop(0)), nulls[j]) for j in some]
    return Layers(weights, steps)


def _listed(genes: Evidence, weights: Weights) -> Floats:
    """Genes by lists: the log of p over its weight. It is infinite where p is too large to call."""
    log_p = np.column_stack([weights.log_p(genes), weights.log_p_of_genes(genes)])
    log_weight = np.pad(np.log(weights.in_lists(genes)), [(0, 0), (0, 1)])
    return np.where(log_p > math.log(LARGEST_P), np.inf, log_p - log_weight)


def _step_up(log_p: Floats, nulls: float) -> Floats:
    """BH with `nulls` for the number of tests: the p at which q changes, and q up to each."""
    log_p.sort()
    log_q = log_p + np.log(max(nulls, 1) / np.arange(1, len(log_p) + 1))
    changes = (log_q < 0) & (log_q == np.minimum.accumulate(log_q[::-1])[::-1])
    return np.array([np.append(log_p[changes], np.inf), np.append(log_q[changes], 0)])


def _q_values(steps: Floats, log_p: Floats) -> Floats:
    return np.append(steps[1], np.nan)[np.searchsorted(steps[0], log_p)]

"""From whole genes to their selected rows and their leads."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.typedefs import Array, Flags, Floats, Ints, Table
from tissuewise.keys.ld_units import gene_ids
from tissuewise.stats.cells import Cells
from tissuewise.stats.model import Model, Scored
from tissuewise.stats.paper.calls import Ranks, find_leads, lead_score
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.slab import Slab, concatenate, row_order


@dataclass(frozen=True)
class Selected:
    """Selected rows, by gene and variant. `gene` counts from 0, and a lone row is a gene."""

    model: Model
    slab: Slab
    gene: Ints
    statistic: Floats
    log_p: Floats
    log_p_adj: Floats
    log_tau: Floats
    ranks: Ranks

    def __getitem__(self, rows: Ints) -> "Selected":
        columns = (getattr(self, field.name)[rows] for field in fields(self)[2:])
        return Selected(self.model, self.slab.take(rows), *columns)

    @cached_property
    def cells(self) -> Cells:
        return self.model.cells(self.slab)

    def columns(self) -> Table:
        slab, cells = self.slab, self.cells
        unknown = np.full((len(self.gene), 2), np.nan)
        shift, caution = (unknown if cells.allowance is None else cells.allowance).T[:2]
        return {name: single(slab.keys[name]) for name in slab.keys.column_names} | {
            "n_tissues": cells.n,
            "statistic": self.statistic,
            "log_p_global": self.log_p,
            "log_p_global_adj": self.log_p_adj,
            "is_lead": self.ranks.is_lead,
            "n_selected_in_gene": self.ranks.n_in_gene,
            "correlation_shift": shift,
            "correlation_caution": caution,
            "effect": slab.effect,
            "se_reported": np.abs(slab.reported_se),
            "alignment": slab.alignment,
        }


@dataclass(frozen=True)
class Variants:
    """Some tested rows of selected genes, selected or not. `gene` is a place among the leads."""

    slab: Slab
    cells: Cells
    log_p: Floats
    gene: Ints


class SelectedGenes:
    """Holds the `selected` rows and the `leads`. Iterate for all the variants of their genes."""

    def __init__(self, slabs: Iterable[Slab], model: Model, selection: Selection) -> None:
        self.model, self._slabs = model, slabs
        # Slabs that are not in a list are too many to hold, and are scored again on each pass.
        self._held = list(map(model.score, slabs)) if isinstance(slabs, list) else None
        self.selected = self._select(selection)
        self.leads = self.selected[np.flatnonzero(self.selected.ranks.is_lead)]

    def __iter__(self) -> Iterator[Variants]:
        leads, names = self.leads, single(self.leads.slab.keys["gene"])
        if len(alone := np.flatnonzero(to_numpy(names.is_null()))):
            yield Variants(leads.slab.take(alone), leads.cells[alone], leads.log_p[alone], alone)
        for scored in self._scored():
            place = pc.index_in(scored.slab.keys["gene"], names, skip_nulls=True).fill_null(-1)
            gene = to_numpy(place)
            if len(rows := np.flatnonzero(gene >= 0)):
                cells = scored.cells if len(rows) == len(gene) else scored.cells[rows]
                yield Variants(scored.slab.take(rows), cells, scored.log_p[rows], gene[rows])

    def others(self, ids: Array) -> "SelectedGenes":
        """The genes with these `gene_ids` that are not selected, each led by its best row."""
        ids, parts, numbers = np.setdiff1d(ids, gene_ids(self.leads.slab.keys)), [], []
        for scored in self._scored():
            of_rows = gene_ids(scored.slab.keys)
            rows = np.flatnonzero(np.isin(of_rows, ids))
            gene, score = np.searchsorted(ids, of_rows[rows]), lead_score(scored.log_p[rows])
            np.minimum.at(least := np.zeros(len(ids)), gene, score)
            rows = rows[score == least[gene]]
            parts.append(scored.slab.take(rows))
            numbers.append([scored.statistic[rows], scored.log_p[rows]])
        slab, (statistic, log_p) = concatenate(parts), np.concatenate(numbers, axis=1)
        order = row_order(slab.keys)
        leads = order[find_leads(gene_ids(slab.keys)[order], log_p[order])[0]]
        others, gene, nothing = copy.copy(self), np.arange(len(leads)), np.full(len(leads), np.nan)
        best = slab.take(leads), gene, statistic[leads], log_p[leads]
        others.leads = Selected(self.model, *best, nothing, nothing, Ranks.alone(nothing))
        others.selected = others.leads[gene[:0]]
        return others

    def _scored(self) -> Iterable[Scored]:
        return self._held or map(self.model.score, self._slabs)

    def _select(self, selection: Selection) -> Selected:
        parts, numbers, tested = [], [], []
        for scored in self._scored():
            tested.append(pc.value_counts(genes := scored.slab.keys["gene"]))
            # Under gene_bh a gene's other pieces may yet lower its threshold.
            may = selection.selects(scored.log_p, _sizes(genes, tested[-1:]))
            parts.append(scored.slab.take(np.flatnonzero(may)))
            numbers.append([scored.statistic[may], scored.log_p[may]])
        slab, (statistic, log_p) = concatenate(parts), np.concatenate(numbers, axis=1)
        size, order = _sizes(slab.keys["gene"], tested), row_order(slab.keys)
        rows = order[selection.selects(log_p, size)[order]]
        slab, statistic, log_p, size = slab.take(rows), statistic[rows], log_p[rows], size[rows]
        gene = np.cumsum(_begins_a_gene(single(slab.keys["gene"]))) - 1
        ranks = Ranks(*find_leads(gene, log_p), np.full(len(gene), selection.share))
        adjusted, log_tau = selection.adjusted(log_p, size), selection.log_tau(log_p, size)
        return Selected(self.model, slab, gene, statistic, log_p, adjusted, log_tau, ranks)


def _sizes(genes: pa.ChunkedArray, counted: list[pa.StructArray]) -> Ints:
    """The number of tested rows in each row's gene, from counts of the genes' names."""
    names, counts = pa.concat_arrays(counted).flatten()
    totals = np.bincount(to_numpy(pc.index_in(names, names)), to_numpy(counts)).astype(np.int64)
    place = pc.index_in(genes, names, skip_nulls=True).fill_null(-1)
    return np.append(totals, 1)[to_numpy(place)]


def _begins_a_gene(ordered: pa.Array) -> Flags:
    differs = pc.not_equal(ordered[1:], ordered[:-1]).fill_null(True)
    return np.append(True, to_numpy(differs))[: len(ordered)]

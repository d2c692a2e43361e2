"""The points of regional plots: position against -log10 p, for each tissue of a gene."""

import heapq
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.typedefs import Json, Table
from tissuewise.native.grids import highest_points
from tissuewise.stats.model import Model
from tissuewise.stats.numerics.logspace import LN10
from tissuewise.stats.slab import Slab

SCHEMA = pa.schema(
    {
        "gene": pa.string(),
        "neg_log10_p_global": pa.float64(),  # of its lead
        "tissue": pa.int16(),  # a place in the sheet, from 0
        "chromosome": pa.string(),
        "position": pa.int64(),
        "neg_log10_p": pa.float32(),
        "is_lead": pa.bool_(),
    }
)
_PANELS = 2500  # the genes kept, times the tissues
_ACROSS, _UP = 150, 30  # a panel keeps its highest point in each cell of this grid


class Regions:
    """Collects the strongest genes' points, on their leads' chromosomes, thinned to what shows."""

    def __init__(self, model: Model) -> None:
        self.model, self.most = model, most_genes(len(model.censored))
        self._leads: list[Json] = []
        self._points: dict[str, list[pa.Table]] = {}

    def add(self, leads: Table, slabs: Iterable[Slab]) -> None:
        """Give some leads, and all their genes' rows. Genes that they outdo are forgotten."""
        keys = {name: leads[name] for name in ("gene", "variant", "chromosome", "position")}
        new = pa.table(keys | {"log_p": leads["log_p_global"]})
        new = new.filter(pc.and_(new["gene"].is_valid(), pc.greater(new["position"], 0)))
        new = new.sort_by([("log_p", "ascending"), ("gene", "ascending")])[: self.most].to_pylist()
        rivals = sorted([*self._leads, *new], key=lambda lead: (lead["log_p"], lead["gene"]))
        self._leads = rivals[: self.most]
        self._points = {lead["gene"]: self._points.get(lead["gene"], []) for lead in self._leads}
        wanted = {lead["gene"]: lead for lead in new if lead["gene"] in self._points}
        for slab in slabs if wanted else ():
            for gene in wanted.keys() & single(slab.keys["gene"]).unique().to_pylist():
                self._points[gene].append(points_of(slab, self.model, wanted[gene]))

    def genes(self) -> Iterator[pa.Table]:
        """Each gene's points, in order."""
        order = [(name, "ascending") for name in ("tissue", "position", "neg_log10_p", "is_lead")]
        return (pa.concat_tables(parts).sort_by(order) for parts in self._points.values())


def most_genes(n_tissues: int) -> int:
    return int(np.clip(_PANELS // n_tissues, 5, 300))


def points_of(slab: Slab, model: Model, lead: Json) -> pa.Table:
    """The points of those of the slab's rows that are of the lead's gene."""
    own = np.flatnonzero(to_numpy(pc.equal(slab.keys["gene"], lead["gene"]).fill_null(False)))
    if len(own) and own[-1] - own[0] == len(own) - 1:  # as a merge leaves them, and so no copy
        at = slice(own[0], own[-1] + 1)
        slab = Slab(slab.keys[at], slab.group, *(matrix[at] for matrix in slab.matrices))
    else:
        slab = slab.take(own)
    keys, cells, position = slab.keys, model.cells(slab), to_numpy(slab.keys["position"])
    placed = (position > 0) & to_numpy(pc.equal(keys["chromosome"], lead["chromosome"]))
    if not len(rows := np.flatnonzero(placed & (cells.n >= model.min_tissues))):
        return SCHEMA.empty_table()
    log_p = cells.log_p_for(model.test.alternative)
    x, y = position[rows], 0 - (log_p if len(rows) == len(log_p) else log_p[rows]).T / LN10
    is_lead = to_numpy(pc.equal(keys["variant"], lead["variant"]))[rows]
    across = np.where(is_lead, _ACROSS, (x - x.min()) * _ACROSS // (np.ptp(x) + 1))
    tissue, row = np.divmod(highest_points(across, y, _UP), len(x))
    gene, strength, chromosome = (
        pa.repeat(value, len(row))
        for value in (lead["gene"], -lead["log_p"] / LN10, lead["chromosome"])
    )
    points = x[row], y[tissue, row].astype("f4"), is_lead[row]
    return pa.table([gene, strength, tissue, chromosome, *points], schema=SCHEMA)


def strongest(genes: Iterable[pa.Table], most: int) -> pa.Table:
    """The points of the strongest genes that have two positions or more, strongest first."""

    def rank(gene: pa.Table) -> tuple[float, str]:
        return -gene["neg_log10_p_global"][0].as_py(), gene["gene"][0].as_py()

    kept = [g for g in heapq.nsmallest(most, filter(len, genes), rank) if np.ptp(g["position"])]
    return pa.concat_tables([SCHEMA.empty_table(), *kept])

"""Each tissue's strongest variant in each gene. A tie goes to the lead, or else by bytes."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import run_starts, to_numpy
from tissuewise.base.typedefs import Array, Floats, Ints
from tissuewise.stats.cells import Cells
from tissuewise.stats.selected import SelectedGenes
from tissuewise.stats.slab import Slab, concatenate


@dataclass(frozen=True)
class BestVariants:
    """Genes by tissues: the number of variants that the tissue tested, and the best one's cell.

    `best_row` is its place among the `rows`, which begin with the leads.
    """

    n_variants: Ints
    log_p_best: Floats
    best_variant: Array
    best_allele: Array
    best_two_sided: Floats
    best_effect: Floats
    best_se: Floats
    best_row: Ints
    rows: Slab


def best_variants(genes: SelectedGenes) -> BestVariants:
    side, leads = genes.model.test.alternative, genes.leads
    of_leads = np.nan_to_num(leads.cells.log_p_for(side), nan=np.inf)
    counts, slabs = np.zeros(of_leads.shape, np.int64), list[Slab]()

    def entries(slab: Slab, cells: Cells, gene: Ints, row: Ints, tissue: Ints) -> pa.Table:
        named = "effect_allele" in slab.keys.column_names
        kept, place = np.unique(row, return_inverse=True)
        place += sum(len(own.keys) for own in slabs)
        slabs.append(slab.take(kept))
        return pa.table(
            {
                "cell": gene[row].astype(np.int64) * len(counts.T) + tissue,
                "log_p_best": cells.log_p_for(side)[row, tissue],
                "best_variant": slab.keys["variant"].take(row),
                "best_allele": slab.keys["effect_allele"].take(row)
                if named
                else pa.nulls(len(row)),
                "best_two_sided": cells.log_p[row, tissue],
                "best_effect": cells.effect[row, tissue],
                "best_se": slab.reported_se[row, tissue],
                "best_row": place,
            }
        )

    everywhere = np.divmod(np.arange(counts.size), len(counts.T))
    parts = [entries(leads.slab, leads.cells, np.arange(len(counts)), *everywhere)]
    for rows in genes:
        log_p, starts = rows.cells.log_p_for(side), run_starts(rows.gene)
        np.add.at(counts, rows.gene[starts], np.add.reduceat(rows.cells.tested, starts, dtype=int))
        least = np.fmin.reduceat(log_p, starts, axis=0)
        least[~(least < of_leads[rows.gene[starts]])] = np.nan
        is_best = log_p == least.repeat(np.diff(starts, append=len(log_p)), axis=0)
        parts.append(entries(rows.slab, rows.cells, rows.gene, *np.nonzero(is_best)))
    names = parts[0].column_names
    best = pa.concat_tables(parts).sort_by([(name, "ascending") for name in names[:3]])
    best = best.take(run_starts(to_numpy(best["cell"])))
    columns = {name: to_numpy(best[name]).reshape(counts.shape) for name in names[1:]}
    return BestVariants(counts, **columns, rows=concatenate(slabs))

"""Set the hierarchical strategies beside testing all cells at once, all at level `alpha`."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from tissuewise.base.files import atomic
from tissuewise.base.records import RecordFile
from tissuewise.base.typedefs import Flags, Floats
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.output.blocks import Blocks, block_writer
from tissuewise.output.tables import Parts, as_lines, as_text, p_column, repeated
from tissuewise.stages.model import read_learned
from tissuewise.stats.additions.adjusted_effects import standard_errors
from tissuewise.stats.cells import Cells
from tissuewise.stats.model import Model
from tissuewise.stats.numerics.effect_sizes import known_sizes, shown_effects
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.pooled import STRATEGIES, discoveries, fcr_half_width
from tissuewise.stats.paper.selection import Selection, select
from tissuewise.stats.paper.within_row import adjust
from tissuewise.stats.slab import Slab, row_order

POOLED_COLUMNS = (
    *("gene", "variant", "tissue", "effect", "p", "q", "fcr_low", "fcr_high"),
    *("pooled_bonferroni", "effect_allele"),
)

Promising = tuple[Slab, Floats, Floats]


def compare(told: Told, work: Work) -> None:
    model, out = read_learned(told, work).model, work.folder / "compare"
    slabs = work.of_all("cells", told.partitions)
    out.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out) as folder:
        with block_writer(lines := Path(folder, "lines"), ["pooled_discoveries"]) as add:
            counts = count_discoveries(
                told, model, slabs, Path(folder), lambda keys, part: add(keys, as_lines(part))
            )
        Blocks([lines]).write("pooled_discoveries", POOLED_COLUMNS, out)
    with atomic(out / "comparison.tsv") as file:
        file.write(as_text(counts))


def count_discoveries(
    told: Told,
    model: Model,
    slabs: Iterable[Slab],
    scratch: Path,
    add_pooled: Callable[[pa.Table, Parts], None],
) -> pa.Table:
    """`slabs` has every tested row. `add_pooled` is given what pooled BH finds in each."""
    alpha, scan = told.alpha, _Scan(slabs, model, told.alpha)
    selections, counts = _select(scan, scratch, told), np.zeros((len(STRATEGIES), 2), np.int64)
    for slab, log_p, within_row in scan:
        cells = discoveries(log_p, within_row, selections, alpha)
        counts += [[cells[name].any(axis=1).sum(), cells[name].sum()] for name in STRATEGIES]
        rows = np.flatnonzero(cells["pooled_bh"].any(axis=1))
        rows = rows[row_order(slab.keys.take(rows))]
        part, chosen = slab.take(rows), cells["pooled_bh"][rows]
        add_pooled(part.keys, _pooled(part, log_p[rows], chosen, told, selections))
    return pa.table(
        [list(STRATEGIES), *counts.T], ["method", "rows_discovered", "cells_discovered"]
    )


class _Scan:
    """Each pass yields the rows with a p-value of at most alpha, and counts all rows and cells."""

    def __init__(self, slabs: Iterable[Slab], model: Model, alpha: float) -> None:
        self.slabs, self.model, self.alpha = slabs, model, alpha
        self.rows = self.cells = 0

    def __iter__(self) -> Iterator[Promising]:
        self.rows = self.cells = 0
        for slab in self.slabs:
            cells = self.model.cells(slab)
            log_p = cells.log_p_for(self.model.test.alternative)
            self.rows, self.cells = self.rows + len(log_p), self.cells + int(cells.n.sum())
            rows = np.flatnonzero(at_most(log_p, math.log(self.alpha)).any(axis=1))
            yield slab.take(rows), log_p[rows], adjust(log_p[rows])


def _select(scan: _Scan, scratch: Path, told: Told) -> dict[str, Selection]:
    alpha = told.alpha
    files = {unit: RecordFile[Floats](scratch / unit) for unit in ("cells", "rows")}
    with files["cells"].writer() as add_cells, files["rows"].writer() as add_rows:
        for _, log_p, within_row in scan:
            add_cells(log_p[at_most(log_p, math.log(alpha))])
            add_rows(np.fmin.reduce(within_row, axis=1))
    rows = told.n_tests or scan.rows
    # A row that n_tests counts but no file holds is taken as tested in every tissue.
    cells = scan.cells + max(rows - scan.rows, 0) * len(told.tissues)
    return {
        f"{kind}_{rule}": select(
            files[unit].__iter__, m, rule, alpha, RecordFile[Floats](scratch / (kind + rule)).save
        )
        for kind, unit, m in (("pooled", "cells", cells), ("hierarchical", "rows", rows))
        for rule in ("bh", "bonferroni")
    }


def _pooled(
    slab: Slab,
    log_p: Floats,
    chosen: Flags,
    told: Told,
    selections: dict[str, Selection],
) -> Parts:
    row, tissue = np.nonzero(chosen)
    effect, log_p, by_bh = slab.effect[chosen], log_p[chosen], selections["pooled_bh"]
    z = Cells(slab.log_p[chosen], effect).z
    se = standard_errors(known_sizes(effect, slab.log_p[chosen]), z, slab.reported_se[chosen])
    reach = fcr_half_width(by_bh, told.alpha) * se
    keys = slab.keys.take(row)
    columns = [keys["gene"], keys["variant"], repeated(told.tissues, tissue)]
    columns += [shown_effects(effect), p_column(log_p), p_column(by_bh.adjusted(log_p))]
    columns += [effect - reach, effect + reach, selections["pooled_bonferroni"].selects(log_p)]
    return {
        "pooled_discoveries": (pa.table([*columns, keys["effect_allele"]], POOLED_COLUMNS), row)
    }

"""Set the hierarchical strategies beside testing all cells at once, all at level `alpha`."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from tissuewise.base.files import ArrayFile, atomic, write_arrays
from tissuewise.base.progress import Progress
from tissuewise.base.typedefs import Flags, Floats, StrPath
from tissuewise.jobs.settings import CompareSettings
from tissuewise.output import text
from tissuewise.output.tables import Parts, as_lines, as_text, p_column, repeated
from tissuewise.stages.model import model_of, read_learned
from tissuewise.stats.additions.adjusted_effects import standard_errors
from tissuewise.stats.cells import Cells
from tissuewise.stats.model import Model
from tissuewise.stats.numerics.effect_sizes import known_sizes, shown_effects
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.pooled import STRATEGIES, discoveries, fcr_half_width
from tissuewise.stats.paper.selection import Selection, select
from tissuewise.stats.paper.within_row import adjust
from tissuewise.stats.slab import Slab, row_order
from tissuewise.storage.blocks import Blocks, block_writer
from tissuewise.storage.slabs import read_slabs

POOLED_COLUMNS = (
    *("gene", "variant", "tissue", "effect", "p", "q", "fcr_low", "fcr_high"),
    *("pooled_bonferroni", "effect_allele"),
)

Promising = tuple[Slab, Floats, Floats]


def compare(
    settings: CompareSettings,
    *,
    matrices: Sequence[StrPath],
    estimated: Sequence[StrPath],
    comparison: StrPath,
    pooled: StrPath,
) -> None:
    model = model_of(settings.model, read_learned(estimated))

    def slabs() -> Iterator[Slab]:
        progress = Progress("comparing strategies", len(matrices))
        for done, path in enumerate(matrices):
            progress.at(done)
            yield from read_slabs(path)

    Path(pooled).parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=Path(pooled).parent) as folder:
        lines, index = Path(folder, "text"), Path(folder, "index")
        with block_writer(lines, index, ["pooled_discoveries"]) as writer:
            counts = count_discoveries(
                settings,
                model,
                slabs,
                Path(folder),
                lambda keys, part: writer.add(keys, as_lines(part)),
            )
        with atomic(pooled) as file:
            file.write(text.header(POOLED_COLUMNS))
            Blocks([lines], [index]).copy("pooled_discoveries", file)
    with atomic(comparison) as file:
        file.write(as_text(counts))


def count_discoveries(
    settings: CompareSettings,
    model: Model,
    slabs: Callable[[], Iterable[Slab]],
    scratch: Path,
    add_pooled: Callable[[pa.Table, Parts], None],
) -> pa.Table:
    """`slabs` yields every tested row. `add_pooled` is given what pooled BH finds in each."""
    alpha, scan = settings.alpha, _Scan(slabs, model, settings.alpha)
    selections, counts = _select(scan, scratch, settings), np.zeros((len(STRATEGIES), 2), np.int64)
    for slab, log_p, within_row in scan:
        cells = discoveries(log_p, within_row, selections, alpha)
        counts += [[cells[name].any(axis=1).sum(), cells[name].sum()] for name in STRATEGIES]
        rows = np.flatnonzero(cells["pooled_bh"].any(axis=1))
        rows = rows[row_order(slab.keys.take(rows))]
        part, chosen = slab.take(rows), cells["pooled_bh"][rows]
        add_pooled(part.keys, _pooled(part, log_p[rows], chosen, settings, selections))
    return pa.table(
        [list(STRATEGIES), *counts.T], ["method", "rows_discovered", "cells_discovered"]
    )


class _Scan:
    """Each pass yields the rows with a p-value of at most alpha, and counts all rows and cells."""

    def __init__(self, slabs: Callable[[], Iterable[Slab]], model: Model, alpha: float) -> None:
        self.slabs, self.model, self.alpha = slabs, model, alpha
        self.rows = self.cells = 0

    def __iter__(self) -> Iterator[Promising]:
        self.rows = self.cells = 0
        for slab in self.slabs():
            cells = self.model.cells(slab)
            log_p = cells.log_p_for(self.model.test.alternative)
            self.rows, self.cells = self.rows + len(log_p), self.cells + int(cells.n.sum())
            rows = np.flatnonzero(at_most(log_p, math.log(self.alpha)).any(axis=1))
            yield slab.take(rows), log_p[rows], adjust(log_p[rows])


def _select(scan: _Scan, scratch: Path, settings: CompareSettings) -> dict[str, Selection]:
    alpha = settings.alpha
    with open(scratch / "cells", "wb") as cell_file, open(scratch / "rows", "wb") as row_file:
        for _, log_p, within_row in scan:
            write_arrays(cell_file, [log_p[at_most(log_p, math.log(alpha))]])
            write_arrays(row_file, [np.fmin.reduce(within_row, axis=1)])
    rows = settings.n_tests or scan.rows
    # A row that n_tests counts but no file holds is taken as tested in every tissue.
    cells = scan.cells + max(rows - scan.rows, 0) * len(settings.tissues)
    return {
        f"{kind}_{rule}": select(
            ArrayFile(scratch / unit).__iter__,
            m,
            rule,
            alpha,
            partial(ArrayFile.create, scratch / f"{kind}_{rule}"),
        )
        for kind, unit, m in (("pooled", "cells", cells), ("hierarchical", "rows", rows))
        for rule in ("bh", "bonferroni")
    }


def _pooled(
    slab: Slab,
    log_p: Floats,
    chosen: Flags,
    settings: CompareSettings,
    selections: dict[str, Selection],
) -> Parts:
    row, tissue = np.nonzero(chosen)
    effect, log_p, by_bh = slab.effect[chosen], log_p[chosen], selections["pooled_bh"]
    z = Cells(slab.log_p[chosen], effect).z
    se = standard_errors(known_sizes(effect, slab.log_p[chosen]), z, slab.reported_se[chosen])
    reach = fcr_half_width(by_bh, settings.alpha) * se
    keys = slab.keys.take(row)
    columns = [keys["gene"], keys["variant"], repeated(settings.tissues, tissue)]
    columns += [shown_effects(effect), p_column(log_p), p_column(by_bh.adjusted(log_p))]
    columns += [effect - reach, effect + reach, selections["pooled_bonferroni"].selects(log_p)]
    return {
        "pooled_discoveries": (pa.table([*columns, keys["effect_allele"]], POOLED_COLUMNS), row)
    }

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
from tissuewise.base.typedefs import Flags, Floats, Ints, StrPath
from tissuewise.jobs.settings import CompareSettings
from tissuewise.native.writing import lines
from tissuewise.output import text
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

    write_comparison(settings, model, slabs, comparison, pooled)


def write_comparison(
    settings: CompareSettings,
    model: Model,
    slabs: Callable[[], Iterable[Slab]],
    comparison: StrPath,
    pooled: StrPath,
) -> None:
    """`slabs` yields every tested row."""
    alpha = settings.alpha
    scan = _Scan(slabs, model, alpha)
    found = np.zeros((len(STRATEGIES), 2), dtype=np.int64)
    Path(pooled).parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=Path(pooled).parent) as folder:
        scratch = Path(folder)
        selections = _select(scan, scratch, settings)
        with block_writer(scratch / "text", scratch / "index", ["pooled"]) as writer:
            for slab, log_p, within_row in scan:
                cells = discoveries(log_p, within_row, selections, alpha)
                found += [[cells[name].any(axis=1).sum(), cells[name].sum()] for name in STRATEGIES]
                if len(rows := np.flatnonzero(cells["pooled_bh"].any(axis=1))):
                    rows = rows[row_order(slab.keys.take(rows))]
                    part, chosen = slab.take(rows), cells["pooled_bh"][rows]
                    lines = _lines(part, log_p[rows], chosen, settings.tissues, selections, alpha)
                    writer.add(part.keys, {"pooled": lines})
        with atomic(pooled) as file:
            file.write(text.header(POOLED_COLUMNS))
            Blocks([scratch / "text"], [scratch / "index"]).copy("pooled", file)
    columns = {"method": text.names(STRATEGIES)}
    columns |= {"rows_discovered": text.numbers(found[:, 0])}
    columns |= {"cells_discovered": text.numbers(found[:, 1])}
    with atomic(comparison) as file:
        file.write(text.table(columns))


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


def _lines(
    slab: Slab,
    log_p: Floats,
    found: Flags,
    tissues: list[str],
    selections: dict[str, Selection],
    alpha: float,
) -> tuple[pa.Array, Ints]:
    row, tissue = np.nonzero(found)
    effect, log_p = slab.effect[found], log_p[found]
    z = Cells(slab.log_p[found], effect).z
    se = standard_errors(known_sizes(effect, slab.log_p[found]), z, slab.reported_se[found])
    reach = fcr_half_width(selections["pooled_bh"], alpha) * se
    columns = [text.names(slab.keys[name]).take(row) for name in ("gene", "variant")]
    columns += [text.names(tissues).take(tissue), text.numbers(shown_effects(effect))]
    columns += [text.p_values(log_p), text.p_values(selections["pooled_bh"].adjusted(log_p))]
    columns += [text.numbers(effect - reach, 6), text.numbers(effect + reach, 6)]
    columns += [text.flags(selections["pooled_bonferroni"].selects(log_p))]
    return lines([*columns, text.names(slab.keys["effect_allele"]).take(row)]), row

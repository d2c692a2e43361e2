"""Each contrast's genes, for a table and in a figure."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.typedefs import Json
from tissuewise.output.finished_run import FinishedRun
from tissuewise.output.reading import typed
from tissuewise.output.summary import Contrast
from tissuewise.report.answers import keys_of
from tissuewise.report.style import BLUE
from tissuewise.report.tissue_axes import short

_MOST_LISTED, _MOST_DRAWN, _MOST_PANELS = 10_000, 20_000, 60  # over all contrasts


@dataclass(frozen=True)
class Listed:
    """A contrast's entry in summary.json, its calls by strength, and a sample of the rest."""

    about: Contrast
    called: pa.Table
    others: pa.Table

    def among(self, keys: pa.ChunkedArray) -> list[int]:
        """The places of its calls among some genes."""
        return [*map(int, np.flatnonzero(pc.is_in(keys, single(self.called["key"]))))]


def read_contrasts(run: FinishedRun) -> list[Listed]:
    if not run.contrasts:
        return []
    share = _MOST_DRAWN / sum(contrast.n_tested for contrast in run.contrasts)
    kept, draws = [], np.random.default_rng(0)
    for part in run.text_parts("contrasts"):
        lines = part.filter(
            pc.or_(pc.equal(part["called"], "true"), draws.random(len(part)) < share)
        )
        kept.append(typed(lines, "contrasts").append_column("key", keys_of(lines)))
    table = pa.concat_tables(kept)
    called = table.filter(table["called"]).sort_by([("neg_log10_p", "descending")])
    both = called, table.filter(pc.invert(table["called"]))
    return [
        Listed(about, *(lines.filter(pc.equal(lines["contrast"], about.name)) for lines in both))
        for about in run.contrasts
    ]


def strongest(contrasts: list[Listed]) -> list[tuple[Contrast, list[Json]]]:
    """Each contrast, with as many of its calls as the page lists."""
    return [(c.about, c.called[: _MOST_LISTED // len(contrasts)].to_pylist()) for c in contrasts]


def figure(contrasts: list[Listed]) -> Figure:
    shown = contrasts[:_MOST_PANELS]
    columns = min(len(shown), 3 if len(shown) <= 9 else 5)
    rows, side = math.ceil(len(shown) / columns), min(3.6, 9.6 / columns)
    drawn = Figure(figsize=(side * columns, side * rows + 0.3), layout="constrained")
    for i, listed in enumerate(shown):
        axes = drawn.add_subplot(rows, columns, i + 1, box_aspect=1)
        for table, colour, size in ((listed.others, "#BBBBBB", 5), (listed.called, BLUE, 12)):
            x, y = (to_numpy(table[name]) for name in ("effect_against", "effect_of"))
            axes.scatter(x, y, s=size, color=colour, linewidths=0, rasterized=len(table) > 2000)
        reach = np.abs([*axes.get_xlim(), *axes.get_ylim()]).max()
        axes.plot([-reach, reach], [-reach, reach], color="black", linewidth=0.6, linestyle="--")
        for line in (axes.axhline, axes.axvline):
            line(0, color="black", linewidth=0.3)
        about = listed.about
        name, against, of = short([about.name, _side(about.against), _side(about.of)])
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel=f"Effect in {against}")
        axes.set(ylabel=f"Effect in {of}", title=f"{name}: {about.n_called:,} differ")
    return drawn


def _side(tissues: list[str]) -> str:
    return tissues[0] if len(tissues) == 1 else f"{len(tissues)} tissues (mean)"

"""Each contrast's genes, for a table and in a figure."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure

from tissuewise.base.arrays import join, single, to_numpy
from tissuewise.base.typedefs import Json
from tissuewise.output.reading import text_parts, typed
from tissuewise.report.style import BLUE
from tissuewise.report.tissue_axes import short

_MOST_LISTED, _MOST_DRAWN, _MOST_PANELS = 10_000, 20_000, 60  # over all contrasts


@dataclass(frozen=True)
class Listed:
    """A contrast's entry in summary.json, its calls by strength, and a sample of the rest."""

    about: Json
    called: pa.Table
    others: pa.Table


def read_contrasts(folder: Path, summary: Json) -> list[Listed]:
    contrasts = summary["contrasts"]
    if not contrasts:
        return []
    share = _MOST_DRAWN / sum(own["n_tested"] for own in contrasts)
    called, others, draws = [], [], np.random.default_rng(0)
    for part in text_parts(folder / "contrasts.tsv"):
        is_called = to_numpy(pc.equal(part["called"], "true"))
        called.append(typed(part.filter(is_called), "contrasts"))
        drawn = ~is_called & (draws.random(len(part)) < share)
        others.append(typed(part.filter(drawn), "contrasts"))
    ordered = pa.concat_tables(called).sort_by([("neg_log10_p", "descending")])
    rest = pa.concat_tables(others)

    def of(table: pa.Table, about: Json) -> pa.Table:
        return table.filter(pc.equal(table["contrast"], about["name"]))

    return [Listed(c, of(ordered, c), of(rest, c)) for c in contrasts]


def strongest(contrasts: list[Listed]) -> list[tuple[Json, list[Json]]]:
    """Each contrast, with as many of its calls as the page lists."""
    return [(c.about, c.called[: _MOST_LISTED // len(contrasts)].to_pylist()) for c in contrasts]


def among(contrasts: list[Listed], genes: pa.Table) -> list[Json]:
    """Each contrast, with the places of its calls among some `genes`."""

    def keys(table: pa.Table) -> pa.Array:
        return single(pc.coalesce(table["gene"], join("\t", table["variant"])))

    places = (np.flatnonzero(pc.is_in(keys(genes), keys(own.called))) for own in contrasts)
    return [own.about | {"genes": at.tolist()} for own, at in zip(contrasts, places, strict=True)]


def figure(contrasts: list[Listed]) -> Figure:
    shown = contrasts[:_MOST_PANELS]
    columns = min(len(shown), 3 if len(shown) <= 9 else 5)
    rows, side = math.ceil(len(shown) / columns), min(3.6, 9.6 / columns)
    drawn = Figure(figsize=(side * columns, side * rows + 0.3), layout="constrained")
    for i, own in enumerate(shown):
        axes = drawn.add_subplot(rows, columns, i + 1, box_aspect=1)
        for table, colour, size in ((own.others, "#BBBBBB", 5), (own.called, BLUE, 12)):
            x, y = (to_numpy(table[name]) for name in ("effect_against", "effect_of"))
            axes.scatter(x, y, s=size, color=colour, linewidths=0, rasterized=len(table) > 2000)
        reach = np.abs([*axes.get_xlim(), *axes.get_ylim()]).max()
        axes.plot([-reach, reach], [-reach, reach], color="black", linewidth=0.6, linestyle="--")
        for line in (axes.axhline, axes.axvline):
            line(0, color="black", linewidth=0.3)
        name, against, of = short(
            [own.about["name"], _side(own.about["against"]), _side(own.about["of"])]
        )
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel=f"Effect in {against}")
        axes.set(ylabel=f"Effect in {of}", title=f"{name}: {own.about['n_called']:,} differ")
    return drawn


def _side(tissues: list[str]) -> str:
    return tissues[0] if len(tissues) == 1 else f"{len(tissues)} tissues (mean)"

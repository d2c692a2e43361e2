"""Regional plots: as a figure, and packed for the page, where region.js draws them."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tissuewise.base.arrays import encode, run_starts, single, to_numpy
from tissuewise.base.files import read_parquet
from tissuewise.base.typedefs import Json
from tissuewise.report.packing import Blocks, as_many_as_fit, block
from tissuewise.report.style import BLUE, GREY, VERMILION

MOST_BYTES = 3_300_000
_STEPS = 1000  # of each axis, in the page


def regional(points: pa.Table, tissues: list[str], title: str) -> Figure:
    """One panel for each tissue that tested the gene, all on the same axes."""
    tissue, y, is_lead = (to_numpy(points[name]) for name in ("tissue", "neg_log10_p", "is_lead"))
    x, shown = to_numpy(points["position"]) / 1e6, np.unique(tissue)
    across = min(len(shown), 2 if len(shown) <= 8 else 4)
    down = math.ceil(len(shown) / across)
    figure = Figure(
        figsize=(max(4.5, min(3.6 * across, 10)), 1.1 + 1.35 * down), layout="constrained"
    )
    panels = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, j in zip(panels, shown, strict=False):
        rows = np.flatnonzero(tissue == j)
        axes.axvline(x[is_lead][0], color=GREY, linewidth=0.5, linestyle=":")
        axes.scatter(x[rows], y[rows], 5, BLUE, linewidths=0, rasterized=len(x) > 20_000)
        for at, style in (
            (
                rows[[y[rows].argmax()]],
                {"s": 45, "facecolors": "none", "label": "tissue's strongest"},
            ),
            (rows[is_lead[rows]], {"s": 22, "marker": "D", "color": VERMILION, "label": "lead"}),
        ):
            axes.scatter(x[at], y[at], edgecolors="black", linewidths=0.6, clip_on=False, **style)
        axes.set_title(tissues[j], loc="left", size=8)
    for i in range(len(shown), len(panels)):
        panels[i].set_visible(False)
        panels[i - across].tick_params(labelbottom=True)
    panels[0].set_ylim(0, 1.1 * max(y.max(), 1))
    panels[0].xaxis.set_major_locator(MaxNLocator(4))
    panels[0].ticklabel_format(axis="x", useOffset=False)
    figure.suptitle(title, size=10, x=0.01, ha="left")
    figure.supxlabel(f"position on chromosome {points['chromosome'][0]} (Mb)", size=9)
    figure.supylabel("\N{MINUS SIGN}log10 p", size=9)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower right", ncols=2, fontsize=8
    )
    return figure


def pack_regions(path: Path) -> Blocks:
    """Return a block of as many of the strongest genes as fit."""
    points = read_parquet(path)
    edges = [*run_starts(encode(single(points["gene"]))[0]), len(points)]
    genes = [_for_page(points[start:stop]) for start, stop in pairwise(edges)]
    return as_many_as_fit(lambda n: {"regions": block(genes[:n])}, len(genes), MOST_BYTES)[0]


def _for_page(points: pa.Table) -> Json:
    tissue, position, y, is_lead = (
        to_numpy(points[name]) for name in ("tissue", "position", "neg_log10_p", "is_lead")
    )
    start, stop, top = int(position.min()), int(position.max()), max(float(y.max()), 1)
    across = np.rint((position - start) * _STEPS / (stop - start)).astype(int)
    up = np.rint(y * _STEPS / top).astype(int)
    panels = [
        {
            "tissue": int(j),
            "steps": np.diff(across[rows], prepend=0).tolist(),
            "heights": up[rows].tolist(),
            "best": int(y[rows].argmax()),
            "lead": np.flatnonzero(is_lead[rows]).tolist(),
        }
        for j in np.unique(tissue)
        for rows in [tissue == j]
    ]
    names = {name: points[name][0].as_py() for name in ("gene", "chromosome")}
    axes = {"start": start, "stop": stop, "top": top, "scale": _STEPS}
    return names | axes | {"lead": int(across[is_lead][0]), "panels": panels}

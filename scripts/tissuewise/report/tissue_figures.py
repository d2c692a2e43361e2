"""The figures of the paper's comparison, of pairs of tissues, and of the input."""

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.cluster import hierarchy

from tissuewise.base.arrays import to_numpy
from tissuewise.base.typedefs import Array, Floats, Ints
from tissuewise.report.style import BLUE, CALL_COLOURS, GREY, MARKERS, ORANGE, PALE, SKY, VERMILION
from tissuewise.report.tissue_axes import font, height, label, margin, mesh, named, short

_NUMBERED_TISSUES = 10
_SHARED = LinearSegmentedColormap.from_list("shared", ["#F4F9FC", SKY, BLUE, "#00304D"])


def discovery_counts(counts: dict[str, Ints], units: str, answer: str) -> Figure:
    figure = Figure(figsize=(4.8, 3.6), layout="constrained")
    axes = figure.subplots()
    for call, marker in zip(counts, MARKERS, strict=False):
        axes.plot(
            counts[call],
            color=CALL_COLOURS[call],
            marker=marker,
            # cond often coincides with a later call, which would hide it.
            markersize=(4.5 if len(counts[call]) < 30 else 2) * (1.8 if call == "cond" else 1),
            linewidth=2.2 if call == answer else 1.1,
            linestyle=":" if call == "naive" else "-",
            label=call,
            clip_on=False,
        )
    axes.set(xlabel="called in at least this many tissues", ylabel=units, ylim=(0, None))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.legend()
    return figure


def sharing(both: Ints, tissues: list[str], units: str) -> Figure:
    alone = np.diag(both)
    side, edge = height(tissues) + 0.9, margin(tissues)
    figure = Figure(figsize=(side + edge + 3, side + edge - 0.5), layout="constrained")
    bars, square = figure.subplots(1, 2, sharey=True, width_ratios=[2, side])
    bars.barh(range(len(tissues)), alone, color=BLUE, height=0.7)
    bars.set_xlabel(f"{units} called")
    bars.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    label(bars, tissues)
    either = alone[:, None] + alone - both
    share = np.where(
        (either > 0) & ~np.eye(len(both), dtype=bool), both / np.maximum(either, 1), np.nan
    )
    _matrix(square, share, tissues, _SHARED, (0, 1), "Jaccard index of calls")
    return figure


def sharing_effects(by_sign: Floats, by_size: Floats, tissues: list[str]) -> Figure:
    """Side by side if there is room, and else one above the other."""
    edge, n = margin(tissues), len(tissues)
    if n <= 24:
        side = np.clip(0.16 * n, 2.2, 4)
        shape, size = (1, 2), (2 * side + edge + 1.6, side + edge + 0.5)
    else:
        side = height(tissues)
        shape, size = (2, 1), (side + edge + 1, 2 * side + edge)
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(*shape, sharex=True, sharey=True)
    titles = "Share with the same sign", "Share within a factor of 2"
    for axes, values, title in zip(panels, (by_sign, by_size), titles, strict=True):
        least = np.floor(10 * np.nanmin(values, initial=0.7)) / 10
        _matrix(axes, values, tissues, _SHARED, (least, 1), "")
        label(axes, tissues)
        axes.set_title(title, loc="left", weight="bold")
        axes.label_outer()
    return figure


def similar_together(by_size: Floats) -> Ints:
    """An order of tissues, by average linkage. Pairs of unknown sharing count as average ones."""
    pairs = by_size[np.triu_indices(len(by_size), 1)]
    if len(by_size) < 3 or np.isnan(pairs).all():
        return np.arange(len(by_size))
    distance = 1 - np.where(np.isnan(pairs), np.nanmean(pairs), pairs)
    return np.asarray(
        hierarchy.leaves_list(hierarchy.linkage(distance, "average", optimal_ordering=True))
    )


def correlation(matrix: Floats, tissues: list[str]) -> Figure:
    side = height(tissues) + margin(tissues) + 0.6
    figure = Figure(figsize=(side + 1.1, side), layout="constrained")
    axes = figure.subplots()
    values = np.where(np.eye(len(matrix), dtype=bool), np.nan, matrix)
    limit = max(0.3, np.ceil(np.nanmax(np.abs(values), initial=0) * 10) / 10)
    colours = LinearSegmentedColormap.from_list("signed", [BLUE, "#FAFAFA", VERMILION])
    _matrix(axes, values, tissues, colours, (-limit, limit), "null correlation")
    label(axes, tissues)
    return figure


def quality(qc: pa.Table, tissues: list[str]) -> Figure:
    kept, lines, inflation = (to_numpy(qc[name]) for name in ("kept", "lines", "lambda_gc"))
    figure = Figure(figsize=(6 + margin(tissues), height(tissues)), layout="constrained")
    bars, dots = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    rows = range(len(tissues))
    scale, unit = (1e6, " (millions)") if lines.max() > 2e6 else (1, "")
    bars.barh(rows, kept / scale, color=BLUE, height=0.7, label="kept")
    bars.barh(
        rows, (lines - kept) / scale, left=kept / scale, color=ORANGE, height=0.7, label="left out"
    )
    bars.set(xlabel=f"input lines{unit}", ylim=(len(tissues) - 0.5, -0.5))
    bars.xaxis.set_major_locator(MaxNLocator(5, integer=scale == 1))
    bars.xaxis.set_major_formatter("{x:,.10g}")
    label(bars, tissues)
    dots.axvline(1, color=GREY, linewidth=1)
    dots.plot(inflation, rows, "o", color=BLUE, markersize=4)
    low, high = np.nanmin(inflation, initial=0.9), np.nanmax(inflation, initial=1.1)
    dots.set(
        xlabel="genomic inflation λ", xlim=(low - 0.08 * (high - low), high + 0.08 * (high - low))
    )
    figure.legend(loc="outside upper center", ncols=2, fontsize=8)
    return figure


def _matrix(
    axes: Axes,
    values: Array,
    tissues: list[str],
    colours: Colormap,
    ends: tuple[float, float],
    title: str,
) -> None:
    image = mesh(axes, values, colours.with_extremes(bad=PALE), ends)
    axes.figure.colorbar(image, ax=axes, label=title, shrink=min(1, 22 / len(tissues) + 0.1))
    shown = named(tissues)
    axes.set_xticks(shown, short([tissues[i] for i in shown]), rotation=90, size=font(tissues))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    for i, j in np.argwhere(~np.isnan(values)) if len(tissues) <= _NUMBERED_TISSUES else ():
        dark = np.sum(colours(image.norm(values[i, j]))[:3]) < 1.6
        colour = "white" if dark else "black"
        axes.text(j, i, f"{values[i, j]:.2f}", ha="center", va="center", size=7, color=colour)

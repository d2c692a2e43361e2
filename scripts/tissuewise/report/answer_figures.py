"""The figures of the answer: which genes act where, how strongly, and in which tissues together."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.report.answers import KINDS, Answers, Is
from tissuewise.report.style import BLUE, GREY, ORANGE, PALE, PURPLE, SKY, VERMILION
from tissuewise.report.tissue_axes import height, label, margin, mesh, short

_NAMED_GENES, _COMBINATIONS = 60, 15
_OF_KINDS = (ORANGE, BLUE, "#B5B5B5")
_STATES = {
    "not tested": "#FFFFFF",
    "no call: undecided": PALE,
    "no call: under half": "#8C8C8C",
    "called, size unknown": PURPLE,
}
_SIZES = LinearSegmentedColormap.from_list(
    "sizes",
    [
        (0, "#7A2E00"),
        (0.3, VERMILION),
        (0.499, "#F7C9A3"),
        (0.501, "#B9E0F7"),
        (0.65, SKY),
        (0.82, BLUE),
        (1, "#00304D"),
    ],
)


def relative_sizes(answers: Answers, effect: Floats) -> Floats:
    """Each call's effect over its gene's largest. Another variant's sign cannot be compared."""
    effect = np.where(answers.where(Is.CALLED) & (effect != 0), effect, np.nan)
    size, other = np.abs(effect), answers.where(Is.OTHER)
    at_lead = np.nan_to_num(np.where(other, 0, effect))
    side = np.sign(at_lead[np.arange(len(size)), np.abs(at_lead).argmax(axis=1)])[:, None]
    return np.where(other, size, effect * side) / np.fmax.reduce(size, axis=1, keepdims=True)


def heat_map(
    answers: Answers, effect: Floats, genes: list[str], tissues: list[str], units: str, title: str
) -> Figure:
    """Genes with like calls are put together."""
    called, sizes = answers.where(Is.CALLED), relative_sizes(answers, effect)
    states = np.where(
        called, 3, answers.where(Is.TESTED).astype(int) + answers.where(Is.UNDER_HALF)
    )
    strongest = np.nan_to_num(np.abs(sizes)).argmax(axis=1)
    order = np.lexsort((*called.T[::-1], strongest, -answers.n_called))
    named = len(genes) <= _NAMED_GENES
    width = min(9.5, 4.3 + 0.22 * len(genes) + margin(tissues))
    tall = max(height(tissues), 2.2) + 0.1 + (margin(genes) if named else 0.1)
    figure = Figure(figsize=(max(width, 7), tall), layout="constrained")
    axes = figure.subplots()
    mesh(axes, states[order].T, ListedColormap(list(_STATES.values())), (-0.5, len(_STATES) - 0.5))
    image = mesh(axes, sizes[order].T, _SIZES, (-1, 1))
    if not np.isnan(sizes).all():
        bar = figure.colorbar(image, shrink=min(1, 12 / len(tissues) + 0.1), aspect=12, pad=0.02)
        bar.set_label("called: effect over\nthe strongest", size=8)
    label(axes, tissues)
    axes.hlines(np.arange(len(tissues) - 1) + 0.5, -0.5, len(genes) - 0.5, "white", linewidth=0.6)
    if named:
        axes.set_xticks(range(len(genes)), short([genes[i] for i in order]), rotation=90, size=7)
        axes.vlines(
            np.arange(len(genes) - 1) + 0.5, -0.5, len(tissues) - 0.5, "white", linewidth=0.6
        )
    else:
        axes.set(xticks=[], xlabel=f"{len(genes):,} {units}, by number of tissues called")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    used = [item for i, item in enumerate(_STATES.items()) if (states[np.isnan(sizes)] == i).any()]
    patches = [Patch(facecolor=colour, edgecolor=GREY, lw=0.4, label=name) for name, colour in used]
    figure.legend(handles=patches, loc="outside upper center", ncols=4, fontsize=8, title=title)
    return figure


def per_tissue(answers: Answers, tissues: list[str], units: str, rate: str) -> Figure:
    """Beside the genes of each tissue, the tissues of each gene."""
    figure = Figure(
        figsize=(7.5 + margin(tissues), max(height(tissues), 2.6)), layout="constrained"
    )
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    by_tissue, by_count = answers.by_tissue(), answers.by_count()
    for kind, colour, here, start in _stacked(by_tissue):
        left.barh(range(len(tissues)), here, 0.7, start, color=colour, label=kind)
    for _, colour, here, start in _stacked(by_count):
        right.bar(range(1, len(tissues) + 1), here, 0.8, start, color=colour)
    left.set(xlabel=f"{units} called ({rate})", ylim=(len(tissues) - 0.5, -0.5))
    label(left, tissues)
    right.set(xlabel="number of tissues called", ylabel=units, xlim=(0.4, len(tissues) + 0.6))
    right.set_box_aspect(min(0.8, figure.get_figheight() / 4.6))
    left.set_xlim(0, 1.04 * by_tissue.sum(axis=0).max())
    right.set_ylim(0, 1.04 * by_count.sum(axis=0).max())
    right.set_anchor("N")
    for axis in (left.xaxis, right.xaxis, right.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    figure.legend(loc="outside upper center", ncols=3, fontsize=8)
    return figure


def _stacked(counts: Ints) -> list[tuple[str, str, Ints, Ints]]:
    return list(zip(KINDS, _OF_KINDS, counts, counts.cumsum(axis=0) - counts, strict=True))


def combinations(answers: Answers, tissues: list[str], units: str, rate: str) -> Figure:
    """An UpSet plot."""
    (sets, counts), rows = answers.combinations(_COMBINATIONS), height(tissues) - 1.1
    size = 1.6 + margin(tissues) + 0.33 * max(len(sets), 8), 1.7 + rows
    figure = Figure(figsize=size, layout="constrained")
    bars, dots = figure.subplots(2, sharex=True, height_ratios=[1.3, rows])
    bars.bar_label(bars.bar(range(len(sets)), counts, 0.7, color=BLUE), fmt="{:,.0f}", size=7)
    bars.set(ylabel=units, yticks=[], ylim=(0, 1.15 * counts.max()))
    bars.spines["left"].set_visible(False)
    bars.tick_params(length=0)
    _dots(dots, sets, 34 if len(tissues) <= 30 else 16)
    dots.set(xticks=[], xlabel=f"tissues called together ({rate})", ylim=(len(tissues) - 0.5, -0.5))
    label(dots, tissues)
    return figure


def _dots(axes: Axes, sets: Flags, size: float) -> None:
    for drawn, colour in ((~sets, PALE), (sets, "black")):
        x, y = np.nonzero(drawn)
        axes.scatter(x, y, s=size, c=colour, linewidths=0)
    last = sets.shape[1] - 1 - sets[:, ::-1].argmax(axis=1)
    axes.vlines(range(len(sets)), sets.argmax(axis=1), last, "black", linewidth=0.8)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)

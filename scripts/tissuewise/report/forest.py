"""One gene's answer as a forest plot."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tissuewise.base.typedefs import Json
from tissuewise.report.style import BLUE, GREY, VERMILION
from tissuewise.report.terms import verdict
from tissuewise.report.tissue_axes import margin, short
from tissuewise.stats.numerics.distributions import normal_quantile

_LOOKS = {
    "lead": ("called", BLUE, BLUE, "o"),
    "other": ("called, at another variant", VERMILION, VERMILION, "D"),
    None: ("not called", GREY, "white", "o"),
}


def forest(lines: list[Json], title: str, allele: str | None, alpha: float) -> Figure:
    """`lines` are the gene's in answer.tsv. An arrow ends an interval that runs off the axis."""
    columns = "effect", "ci_low", "ci_high", "effect_shrunk", "sd_shrunk"
    effect, low, high, shrunk, sd = (np.array([x.get(k) for x in lines], float) for k in columns)
    half, lift = sd * normal_quantile(np.log(alpha / 2)), 0.15 if (sd == sd).any() else 0
    names, notes = [line["tissue"] for line in lines], [*map(_note, lines)]
    reach = 3 * np.nanmedian(np.fmax(np.minimum(high - effect, effect - low), half))
    reach += 1.5 * np.nanmax(np.abs(effect))
    drawn = np.concatenate([low, high, effect, shrunk - half, shrunk + half])
    ends = np.clip([np.nanmin(drawn, initial=0), np.nanmax(drawn, initial=0)], -reach, reach)
    left, right = ends + np.ptp(ends) * np.array([-0.04, 0.04])
    size = (
        max(4.2 + margin(names) + margin(notes), 6.5),
        1.7 + (0.24 if len(lines) < 30 else 0.16) * (1 + 2 * lift) * len(lines),
    )
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    axes.axvline(0, color="black", linewidth=0.6)
    for j, line in enumerate(lines):
        (_, colour, fill, marker), y = _LOOKS[line["signal"]], j - lift
        axes.plot(np.clip([low[j], high[j]], left, right), [y, y], color=colour, linewidth=1.3)
        axes.plot(effect[j], y, marker, color=colour, markerfacecolor=fill, markersize=4.5)
        for beyond, x, arrow in ((low[j] < left, left, "<"), (high[j] > right, right, ">")):
            if beyond:
                axes.plot(x, y, arrow, color=colour, markersize=4, clip_on=False)
    handles = [
        Line2D([], [], color=colour, markerfacecolor=fill, marker=marker, ms=4.5, label=name)
        for signal, (name, colour, fill, marker) in _LOOKS.items()
        if any(line["signal"] == signal for line in lines)
    ]
    if lift:
        look: Json = {"color": "black", "marker": "s", "markersize": 2.5, "linewidth": 0.7}
        axes.errorbar(shrunk, np.arange(len(lines)) + lift, xerr=half, linestyle="", **look)
        handles.append(Line2D([], [], label="shrunk", **look))
    per = f" per {allele} allele" if allele else ""
    axes.set(xlim=(left, right), ylim=(len(lines) - 0.4, -0.6), ylabel="Tissue")
    axes.set_xlabel(
        f"Effect{per}, with a {100 * (1 - alpha):g}% interval that allows for selection"
    )
    axes.set_yticks(range(len(lines)), short(names), size=8)
    said = axes.secondary_yaxis("right")
    said.set_ticks(range(len(lines)), notes, size=7.5)
    said.tick_params(length=0)
    said.spines[:].set_visible(False)
    figure.suptitle(title, size=10, x=0.01, ha="left")
    figure.legend(handles=handles, loc="outside lower center", ncols=4, fontsize=8)
    return figure


def _note(line: Json) -> str:
    if line["signal"] != "other":
        return verdict(line["called"], False, bool(line["under_half"]))
    return ", per ".join(filter(None, [line["variant"], line["effect_allele"]]))

"""A study's rates as a grid: measures down, settings across, one line per method."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tissuewise.base.typedefs import StrPath
from tissuewise.report.style import CALL_COLOURS, MARKERS, PALETTE, save, styled
from tissuewise.simulation.ledger import Rate


def draw(rates: list[Rate], x_label: str, png: StrPath, pdf: StrPath) -> None:
    settings, methods, measures = _levels(rates)
    with styled():
        size = max(2.6 * len(settings), 6.5), 1.8 * len(measures) + 1
        figure = Figure(figsize=size, layout="constrained")
        grid = figure.subplots(len(measures), len(settings), sharex="col", squeeze=False)
        for measure, row in zip(measures, grid, strict=True):
            for setting, axes in zip(settings, row, strict=True):
                _panel(
                    axes,
                    [r for r in rates if (r.setting, r.measure) == (setting, measure)],
                    methods,
                )
            row[0].set_ylabel(textwrap.fill(measure, 22))
        for setting, top, bottom in zip(settings, grid[0], grid[-1], strict=True):
            top.set_title(textwrap.fill(setting, 30))
            bottom.set_xlabel(x_label)
        lines = {line.get_label(): line for axes in grid.flat for line in axes.get_lines()}
        shown = [lines[method] for method in methods]
        figure.legend(shown, methods, loc="outside upper center", ncols=3)
        save(figure, png, pdf)


def draw_by_setting(rates: list[Rate], png: StrPath, pdf: StrPath) -> None:
    """Settings down, measures across, and a dot with its Monte Carlo error for each method."""
    settings, methods, measures = _levels(rates)
    with styled():
        size = 3 + 2.2 * len(measures), 1.5 + 0.3 * len(settings)
        figure = Figure(figsize=size, layout="constrained")
        (panels,) = figure.subplots(1, len(measures), sharey=True, squeeze=False)
        panels[0].set_yticks(range(len(settings)), settings)
        panels[0].invert_yaxis()
        dots = {}
        for measure, axes in zip(measures, panels, strict=True):
            for i, method in enumerate(methods):
                marker, colour = MARKERS[i // len(PALETTE)], PALETTE[i % len(PALETTE)]
                if points := [r for r in rates if (r.method, r.measure) == (method, measure)]:
                    y = [settings.index(r.setting) + 0.7 * (i / len(methods) - 0.4) for r in points]
                    x, error = zip(*((r.value, r.mc_error) for r in points), strict=True)
                    dots[method] = axes.errorbar(x, y, xerr=error, fmt=marker, color=colour, ms=3)
            for promised in {r.promised for r in rates if r.promised and r.measure == measure}:
                axes.axvline(promised, color="0.3", linestyle=":", linewidth=1)
            axes.set(xlabel=textwrap.fill(measure, 24), xlim=(0, None))
        figure.legend(dots.values(), dots.keys(), loc="outside upper center", ncols=5)
        save(figure, png, pdf)


def _levels(rates: list[Rate]) -> list[list[str]]:
    names = "setting", "method", "measure"
    return [list(dict.fromkeys(getattr(rate, name) for rate in rates)) for name in names]


def _panel(axes: Axes, rates: list[Rate], methods: list[str]) -> None:
    if not rates:
        axes.set_axis_off()
    for i, method in enumerate(methods):
        if points := [(r.x, r.value, r.mc_error) for r in rates if r.method == method]:
            x, y, error = np.array(points).T
            colour = CALL_COLOURS.get(method.partition("-")[2], PALETTE[i % len(PALETTE)])
            dashes = "--" if method.startswith("Holm") else "-"
            axes.plot(x, y, dashes, color=colour, marker=MARKERS[i], markersize=3, label=method)
            axes.fill_between(x, y - error, y + error, color=colour, alpha=0.15, linewidth=0)
    for promised in {rate.promised for rate in rates if rate.promised}:
        axes.axhline(promised, color="0.3", linestyle=":", linewidth=1)
        if max(rate.value for rate in rates) > 5 * promised:  # keep the promise in view
            axes.set_yscale("symlog", linthresh=2 * promised, linscale=1.5)
            axes.set_yticks(promised * np.array([0, 1, 2, 6, 20]))
            axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylim(bottom=0)

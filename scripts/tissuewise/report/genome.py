"""QQ and Manhattan plots of the global p-values, binned so that their cost is one scan or two."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tissuewise.base.arrays import encode, to_numpy
from tissuewise.base.typedefs import Floats, Ints
from tissuewise.output.finished_run import FinishedRun
from tissuewise.report.style import BLUE, GREY, SKY, VERMILION

_Y = "neg_log10_p_global"
_Y_LABEL = "\N{MINUS SIGN}log₁₀ global p"
_BINS_PER_E, _BINS = 500, 12_000
_ACROSS, _UP = 1400, 300
_LINEAR_UP_TO = 20  # when a few p-values are far smaller, the axis turns logarithmic here


@dataclass
class Scan:
    """A histogram of log(1 - log10 p), and the stretch of each chromosome that has rows."""

    counts: Ints = field(default_factory=lambda: np.zeros(_BINS, dtype=np.int64))
    extents: dict[str, tuple[int, int]] = field(default_factory=dict)
    located: int = 0
    highest: float = 0.0


def _batches(run: FinishedRun) -> Iterator[tuple[Floats, pa.RecordBatch]]:
    """Yield every row's -log10 p, and the rows that have a position."""
    for part in run.global_parts([_Y, "chromosome", "position"]):
        yield to_numpy(part[_Y]), part.filter(part["position"].is_valid())


def scan(run: FinishedRun) -> Scan:
    seen = Scan()
    for y, located in _batches(run):
        bins = np.minimum(np.log1p(y) * _BINS_PER_E, _BINS - 1).astype(np.intp)
        seen.counts += np.bincount(bins, minlength=_BINS)
        seen.highest, seen.located = max(seen.highest, y.max()), seen.located + len(located)
        codes, names = encode(located["chromosome"])
        first, last = np.full(len(names), 2**62), np.zeros(len(names), dtype=np.int64)
        np.minimum.at(first, codes, to_numpy(located["position"]))
        np.maximum.at(last, codes, to_numpy(located["position"]))
        for name, low, high in zip(names.to_pylist(), first.tolist(), last.tolist(), strict=True):
            before = seen.extents.get(name, (low, high))
            seen.extents[name] = min(low, before[0]), max(high, before[1])
    return seen


def qq(seen: Scan, n_tests: int, threshold: float | None) -> Figure:
    bins = np.flatnonzero(seen.counts)[::-1]
    rank = np.cumsum(seen.counts[bins]) - seen.counts[bins] / 2
    expected = -np.log10(rank / n_tests)
    figure = Figure(figsize=(4.4, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, expected[0]], [0, expected[0]], color=GREY, linewidth=1, label="no signal")
    axes.plot(expected, np.expm1((bins + 0.5) / _BINS_PER_E), ".", color=BLUE, markersize=3)
    axes.set_xlabel(f"expected {_Y_LABEL}")
    _y_axis(axes, seen.highest, threshold)
    axes.legend(loc="upper left")
    return figure


def manhattan(run: FinishedRun, seen: Scan, threshold: float | None) -> Figure:
    names = sorted(seen.extents, key=lambda name: (not name.isdigit(), _natural(name)))
    first, last = np.array([seen.extents[name] for name in names]).T
    widths = last - first + 1 + (last - first).sum() * min(0.004, 0.1 / len(names))
    starts, total = np.cumsum(widths) - widths, widths.sum()
    top = math.log1p(seen.highest / _LINEAR_UP_TO) or 1.0
    grid = np.zeros((_ACROSS + 1, _UP + 1), dtype=bool)
    for _, located in _batches(run):
        chromosome = to_numpy(pa.compute.index_in(located["chromosome"], pa.array(names)))
        x = (starts - first)[chromosome.astype(np.intp)] + to_numpy(located["position"])
        y = np.log1p(to_numpy(located[_Y]) / _LINEAR_UP_TO)
        grid[(x / total * _ACROSS).astype(np.intp), np.rint(y / top * _UP).astype(np.intp)] = True
    across, up = np.nonzero(grid)
    x, y = (across + 0.5) / _ACROSS * total, np.expm1(up / _UP * top) * _LINEAR_UP_TO
    odd = np.searchsorted(starts, x + total / _ACROSS / 2) % 2 == 1
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    axes = figure.subplots()
    if len(names) == 1:
        x = (x + first[0]) / 1e6
        axes.set_xlabel(f"position on chromosome {names[0]} (Mb)")
        axes.ticklabel_format(axis="x", useOffset=False)
    else:
        wide = np.flatnonzero(widths > total / 70)
        axes.set_xticks((starts + widths / 2)[wide], [names[i] for i in wide], fontsize=7)
        axes.set_xlabel("chromosome")
    for colour, shown in ((BLUE, odd), (SKY, ~odd)):
        axes.plot(x[shown], y[shown], ".", color=colour, markersize=2.5, rasterized=True)
    axes.margins(x=0.01)
    _y_axis(axes, seen.highest, threshold)
    return figure


def _y_axis(axes: Axes, highest: float, threshold: float | None) -> None:
    """`threshold` is None where rows do not share one."""
    line = 0.0
    if threshold is not None:
        line = -math.log10(threshold)
        axes.axhline(line, color=VERMILION, ls="--", linewidth=1, label="selection threshold")
    axes.set_ylabel(_Y_LABEL)
    if highest > 4 * _LINEAR_UP_TO:
        axes.set_yscale("symlog", linthresh=_LINEAR_UP_TO, linscale=0.6)
        ticks = [0, 10, 20, 50, *(10 ** (k // 2) * (1, 3)[k % 2] for k in range(4, 22))]
        axes.set_yticks([tick for tick in ticks if tick <= highest])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylabel(f"{_Y_LABEL} (log scale above {_LINEAR_UP_TO})")
    axes.set_ylim(0, 1.08 * max(highest, line, 1))


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)

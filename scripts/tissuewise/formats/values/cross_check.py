"""A file's p-values, effects and statistics, set against each other over all its lines."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypedDict

import numpy as np

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.formats.catalogue import LOG_FACTORS
from tissuewise.formats.values.concordance import Fit, fit
from tissuewise.formats.values.raw_numbers import Written
from tissuewise.native.grids import Histogram
from tissuewise.stats.numerics.logspace import LN2, LN10, log_complement

_FEWEST = 10  # lines from which to judge a whole file
_FEWEST_OF_ONE_SIGN = 20
_RATIOS = (
    "The effects look like odds or hazard ratios: none is negative, and they lie around 1. "
    "Name their column as odds_ratio_column in the tissue sheet."
)
_ABSOLUTE = (
    "If the effects are absolute values, name a signed column as beta_column or z_column in the "
    "tissue sheet, or set both to none and use a test without signs, such as fisher."
)
_ONE_SIDED = (
    "The p-values look one-sided, and must be two-sided. Set p_column to none in the tissue "
    "sheet, to have them computed from the statistic."
)


class Disagreement(TypedDict):
    """`remedy` is empty if no cause was found. `fatal` says that the file as a whole is wrong."""

    lines: int
    compared: int
    problem: str
    example: str
    remedy: str
    fatal: bool


@dataclass
class _Signs:
    """Counts of lines, by what their effects are like."""

    total: int = 0
    weak: int = 0  # with p above 0.1, where either sign is as likely
    negative: int = 0
    under_one: int = 0  # from 1/2
    over_one: int = 0  # up to 2
    negative_statistic: int = 0
    opposed: int = 0  # to the statistic's sign
    first_opposed: str = ""


class CrossCheck:
    def __init__(self, p_field: str | None, unit: str = "line") -> None:
        self._p_field, self._unit, self._signs = p_field, unit, _Signs()
        self._histogram = Histogram()
        self._halves = np.zeros(2, np.int64)  # lines with no statistic, and p above or below 1/2

    def add(self, written: Written, lines: Ints, keep: Flags) -> None:
        self._add_signs(written, lines, keep)
        log_p, statistic = written.log_p, written.implied
        if self._p_field is None:
            return
        if statistic is None:
            self._halves += _count(keep & (log_p > -LN2)), _count(keep & (log_p <= -LN2))
        else:
            self._histogram.add(keep, lines, log_p, statistic)

    def verdict(self) -> Disagreement | None:
        signs, (of_p, share) = self._signs, self._judge_p()
        one_sign = signs.total >= _FEWEST and not signs.negative
        around_one = min(signs.under_one, signs.over_one) >= 0.1 * signs.total
        around_one &= signs.under_one + signs.over_one >= 0.8 * signs.total
        of_signs = partial(Disagreement, compared=signs.total, example=signs.first_opposed)
        all_positive = partial(of_signs, lines=signs.total, problem="have no negative effect")
        if one_sign and around_one and (share < 0.5 or signs.opposed):
            example = signs.first_opposed or (of_p["example"] if of_p else "")
            return all_positive(example=example, remedy=_RATIOS, fatal=True)
        if signs.opposed and signs.negative_statistic:
            remedy = _ABSOLUTE if one_sign else ""
            fatal = signs.total >= _FEWEST and signs.opposed > 0.2 * signs.total
            if fatal or not of_p:
                problem = "have an effect and a statistic of opposite signs"
                return of_signs(lines=signs.opposed, problem=problem, remedy=remedy, fatal=fatal)
        if one_sign and not of_p and signs.weak >= _FEWEST_OF_ONE_SIGN:
            return all_positive(example="", remedy=_ABSOLUTE, fatal=False)
        return of_p

    def base_in_doubt(self) -> bool:
        """With no statistic to go by: whether logs give far from half of the p-values above 1/2.

        The wrong base turns that half into 26% or 80%. Dense signal can lower it too.
        """
        above, total = self._halves[0], self._halves.sum()
        off = abs(above - total / 2) > max(0.15 * total, np.sqrt(total))
        return bool(self._p_field in LOG_FACTORS and off)

    def _add_signs(self, written: Written, lines: Ints, keep: Flags) -> None:
        signs, effect = self._signs, written.effect
        signs.total += _count(keep & ~np.isnan(effect))
        if not signs.negative:  # one negative effect settles the next three
            signs.negative += _count(keep & (effect < 0))
            signs.weak += _count(keep & (effect > 0) & (written.log_p > -LN10))
            signs.under_one += _count(keep & (effect > 0.5) & (effect < 1))
            signs.over_one += _count(keep & (effect > 1) & (effect < 2))
        if (statistic := written.statistic) is not None:
            signs.negative_statistic += _count(keep & (statistic < 0))
            with np.errstate(invalid="ignore", over="ignore"):
                opposed = keep & (effect * statistic < 0)
            signs.opposed += _count(opposed)
            if opposed.any() and not signs.first_opposed:
                i = opposed.argmax()
                shown = f"effect {effect[i]:.4g} and statistic {statistic[i]:.4g}"
                signs.first_opposed = f"{self._unit} {lines[i]} has {shown}"

    def _judge_p(self) -> tuple[Disagreement | None, float]:
        """Also return the share of lines whose p is just what their statistic gives."""
        counts, first = self._histogram.counts, self._histogram.first
        _, size, _ = filled = np.unravel_index(np.flatnonzero(counts), counts.shape)
        lines, (line, log_p, statistic) = counts[filled], first[filled].T
        only_signs = len(np.unique(size)) < 2 and lines.sum() >= _FEWEST
        if only_signs or not len(lines):  # a column of +1 and -1 is no statistic
            return None, 0
        curve, total = fit(log_p, statistic, lines), int(lines.sum())
        bad, remedy = curve.contradictory, ""
        fatal = total >= _FEWEST and lines[bad].sum() > total / 2
        if total >= _FEWEST and curve.share < 0.8:
            remedy = self._cause(log_p, statistic, lines, curve)
            if remedy or _unrelated(curve, statistic, lines):
                bad, fatal = ~curve.near, True
        if not bad.any():
            return None, curve.share
        worst = np.argmax(np.abs(curve.z - np.abs(statistic)) * bad)
        shown = f"p {_shown(log_p[worst])} and a statistic of {statistic[worst]:.4g}"
        return Disagreement(
            lines=int(lines[bad].sum()),
            compared=total,
            problem="have a p-value that does not fit their statistic",
            example=f"{self._unit} {line[worst]:.0f} has {shown}",
            remedy=remedy,
            fatal=bool(fatal),
        ), curve.share

    def _cause(self, log_p: Floats, statistic: Floats, lines: Ints, as_read: Fit) -> str:
        """Name a misreading that, once undone, brings nearly all the lines onto a curve."""

        def fits(other_log_p: Floats, other: Floats) -> bool:
            share = fit(other_log_p, other, lines, control=False).share
            return share > max(0.9, as_read.share + 0.15)

        factor = LOG_FACTORS.get(self._p_field or "", 0)
        for field, other in LOG_FACTORS.items():
            if factor != other and factor * other > 0 and fits(log_p / factor * other, statistic):
                base = "natural" if abs(other) == 1 else "base 10"
                return (
                    f"The p-values fit as {base} logarithms. In the tissue sheet, name their "
                    f"column as {field}_column, and not as {self._p_field}_column."
                )
        sides: list[Callable[[Floats], Floats]] = [np.abs, np.positive, np.negative]
        for side in sides:
            near = np.where(side(statistic) >= 0, log_p, log_complement(np.minimum(log_p, -1e-300)))
            if fits(near + LN2, statistic):
                return _ONE_SIDED
        if fits(log_p, np.sqrt(np.abs(statistic))):
            return (
                "The statistic looks like a chi-squared or an F, which has no sign. Set its "
                "z_column or t_column to none in the tissue sheet."
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = float(np.nanmedian(np.abs(statistic) / as_read.z))
        if 0 < ratio < np.inf and fits(log_p, statistic / ratio):
            return (
                f"The statistic is {ratio:.3g} times what p implies. Put effects and standard "
                "errors on one scale, and check the base of any logarithm."
            )
        return ""


def _unrelated(curve: Fit, statistic: Floats, lines: Ints) -> bool:
    """Whether, over enough lines that differ, p says little about the size of the statistic."""
    if lines.sum() < 2 * _FEWEST or curve.share > 0.6:
        return False
    (a, ab), (_, b) = np.cov(np.minimum([curve.z, np.abs(statistic)], 6), fweights=lines)
    return bool(a > 0.1 and ab < 0.5 * np.sqrt(a * b))


def _count(flags: Flags) -> int:
    return int(np.count_nonzero(flags))


def _shown(log_p: float) -> str:
    exponent = np.floor(log_p / LN10) if log_p < -600 else 0
    digits = f"{np.exp(log_p - exponent * LN10):.3g}"
    return f"{digits}e{exponent:.0f}" if exponent else digits

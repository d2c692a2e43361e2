"""Genome-wide selection of rows by their global p-values."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.fastlsu import Scan, rising_slabs, step_up

RULES = ("bonferroni", "fixed", "bh", "by", "holm", "gene_bh")
_HOLM_SLAB_SIZE = 1_000_000


@dataclass(frozen=True)
class Selection:
    """The outcome of a selection rule over m rows.

    `log_threshold` is tau (under `holm`, the largest of the rows' own). Rules that rank rows
    carry `slabs`, whose lines are the selected log p in rising order, the adjusted log p and,
    under `holm`, each row's tau. `gene_size` matters only to `GeneSelection`.
    """

    rule: str
    m: int
    n_selected: int
    log_threshold: float
    slabs: Iterable[Floats] = ()

    @property
    def share(self) -> float:
        """S / m, by which Benjamini and Bogomolov scale the level within selected rows."""
        return max(self.n_selected, 1) / max(self.m, 1)

    def selects(self, log_p: Floats, gene_size: Ints | int = 1) -> Flags:
        return at_most(log_p, self.log_threshold) & (self.n_selected > 0)

    def log_tau(self, log_p: Floats, gene_size: Ints | int = 1) -> Floats:
        """For selected rows, the largest global p at which each would still be selected."""
        if self.rule == "holm":
            return self._look_up(log_p, line=2)
        return np.full(len(log_p), self.log_threshold)

    def adjusted(self, log_p: Floats, gene_size: Ints | int = 1) -> Floats:
        """For selected rows, the adjusted global log p. `fixed` adjusts nothing."""
        if self.rule == "fixed":
            return log_p
        if self.rule == "bonferroni":
            return np.asarray(np.minimum(log_p + math.log(max(self.m, 1)), 0))
        return np.minimum(self._look_up(log_p, line=1), 0)

    def _look_up(self, log_p: Floats, line: int) -> Floats:
        """The calls work out a row's p-value again, perhaps on a node that rounds otherwise."""
        values, low = np.full(len(log_p), np.nan), log_p * (1 + 1e-13)
        for slab in self.slabs:
            inside = (log_p * (1 - 1e-13) >= slab[0, 0]) & (low <= slab[0, -1])
            values[inside] = slab[line, np.searchsorted(slab[0], low[inside])]
        return values


def select(
    source: Scan | Floats,
    m: int,
    rule: str = "bonferroni",
    level: float = 0.05,
    keep: Callable[[Iterable[Floats]], Iterable[Floats]] = list,
) -> Selection:
    """Select among m rows, from an array of log p-values or a scan over chunks of them.

    `keep` stores the slabs; the pipeline passes a function that puts them on disk.

    >>> select(np.log([0.001, 0.02, 0.03, 0.5]), m=4, rule="bh").n_selected
    3
    """
    log_q, log_m = math.log(level), math.log(max(m, 1))
    if rule in ("bonferroni", "fixed"):
        log_tau = log_q if rule == "fixed" else log_q - log_m
        return Selection(rule, m, _count(source, log_tau), log_tau)
    if rule == "holm":
        slabs = keep(_holm(source, m, log_q))
        n = sum(slab.shape[1] for slab in slabs)
        return Selection(rule, m, n, log_q - math.log(max(m - max(n - 1, 0), 1)), slabs)
    harmonic = dependence_penalty(rule, m)
    slabs = keep(step_up(source, m * harmonic, log_q))
    n = sum(slab.shape[1] for slab in slabs)
    return Selection(rule, m, n, log_q + math.log(max(n, 1) / harmonic) - log_m, slabs)


def dependence_penalty(rule: str, m: int) -> float:
    """What the rule divides its level by: 1 + 1/2 + ... + 1/m for `by`, and otherwise 1."""
    return float(scipy.special.digamma(max(m, 1) + 1) + np.euler_gamma) if rule == "by" else 1.0


def _count(source: Scan | Floats, log_level: float) -> int:
    chunks = source() if callable(source) else [source]
    return sum(int(at_most(chunk, log_level).sum()) for chunk in chunks)


def _holm(source: Scan | Floats, m: int, log_q: float) -> Iterator[Floats]:
    """Yield the slabs of Holm's selection, from small p to large.

    Take a row out, and each later row faces the stricter level of the rank before its own.
    K, the number rejected among the others, ends at the first later row that then fails.
    That row may lie in a later slab, so a first pass notes each slab's first one.
    """

    def failing(log_p: Floats, rank: Ints) -> Ints:
        return rank[~at_most(log_p, log_q - np.log(m - rank + 1))]

    log_ceiling = log_q - math.log(m - _count(source, log_q) + 1)
    n, first_fails = 0, []
    for log_p, _, rank in _holm_steps(source, m, log_q, log_ceiling):
        n += len(rank)
        first_fails += failing(log_p, rank)[:1].tolist()
    for log_p, adjusted, rank in _holm_steps(source, m, log_q, log_ceiling):
        beyond = next((fail for fail in first_fails if fail > rank[-1]), n)
        fails = np.append(failing(log_p, rank), beyond)
        k = fails[np.searchsorted(fails, rank, side="right")] - 1
        yield np.stack([log_p, adjusted, log_q - np.log(m - k)])


def _holm_steps(
    source: Scan | Floats, m: int, log_q: float, log_ceiling: float
) -> Iterator[tuple[Floats, Floats, Ints]]:
    """Yield the rejected log p-values, their adjusted values and their ranks, counted from 0."""
    below, largest = 0, -np.inf
    for log_p in rising_slabs(source, log_ceiling, _HOLM_SLAB_SIZE):
        rank = np.arange(below, below + len(log_p))
        adjusted = np.maximum(np.maximum.accumulate(log_p + np.log(m - rank)), largest)
        n = int(at_most(adjusted, log_q).sum())
        if n:
            below, largest = below + n, adjusted[n - 1]
            yield log_p[:n], adjusted[:n], rank[:n]
        if n < len(log_p):
            return

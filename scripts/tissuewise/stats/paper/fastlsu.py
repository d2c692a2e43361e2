"""Benjamini-Hochberg over p-values that arrive in chunks and need not fit in memory.

FastLSU (Madar and Batista 2016) counts the p-values under a bound and lowers the bound until it
stops moving, which can take one scan per p-value. Here one scan fills a histogram, which rules
out every bin that cannot hold the threshold. The remaining values are then sorted in slabs of
bounded size, largest first, at one scan per slab. The result is that of one sort over everything.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from tissuewise.base.typedefs import Floats, Ints
from tissuewise.stats.numerics.logspace import at_most, with_slack

Scan = Callable[[], Iterable[Floats]]
"""Yields the same chunks of log p-values on each call."""

SLAB_SIZE = 2_000_000
_BINS = 2**17
_SHIFT = 40  # a bin is one part in 4,096 of -log p


def _bins(log_p: Floats) -> Ints:
    """Number bins from large p to small, by the leading bits of 1 - log p."""
    bits = (1 - log_p).view(np.int64) - np.float64(1).view(np.int64)
    return np.asarray(np.minimum(bits >> _SHIFT, _BINS - 1))


def _smallest_in(bins: Ints) -> Floats:
    edge = (((bins + 1) << _SHIFT) + np.float64(1).view(np.int64)).view(np.float64)
    return np.where(bins == _BINS - 1, -np.inf, 1 - edge * (1 + 1e-12))


def _candidates(scan: Scan, log_level: float) -> Iterator[Floats]:
    return (chunk[chunk <= with_slack(log_level)] for chunk in scan())


def _histogram(scan: Scan, log_level: float) -> tuple[Ints, Ints]:
    """Return the filled bins, from large p to small, and their counts."""
    counts = np.zeros(_BINS, dtype=np.int64)
    for chunk in _candidates(scan, log_level):
        of_chunk = np.bincount(_bins(chunk))
        counts[: len(of_chunk)] += of_chunk
    bins = np.flatnonzero(counts)
    return bins, counts[bins]


def _spans(counts: Ints, start: int, size: int) -> Iterator[slice]:
    """Cover the bins from `start` on with spans of at most `size` values, or of a single bin."""
    while start < len(counts):
        stop = start + max(1, int(np.searchsorted(np.cumsum(counts[start:]), size, side="right")))
        yield slice(start, stop)
        start = stop


def _sorted_in(bins: Ints, scan: Scan, log_level: float) -> Floats:
    ceiling = 0.0 if bins[0] == 0 else float(_smallest_in(bins[0] - 1)) * 0.999 + 1e-9
    parts = []
    for chunk in _candidates(scan, min(log_level, ceiling)):
        number = _bins(chunk)
        parts.append(chunk[(number >= bins[0]) & (number <= bins[-1])])
    slab = np.concatenate(parts)
    slab.sort()
    return slab


def _slabs(scan: Scan, m: float, log_level: float, size: int) -> Iterator[tuple[Floats, int]]:
    """Yield sorted slabs, each with the number of p-values below it."""
    bins, counts = _histogram(scan, log_level)
    top_rank = np.cumsum(counts[::-1])[::-1]
    possible = np.flatnonzero(at_most(_smallest_in(bins), log_level + np.log(top_rank / m)))
    for span in _spans(counts, possible[0] if len(possible) else len(bins), size):
        slab = _sorted_in(bins[span], scan, log_level)
        yield slab, int(top_rank[span.start]) - len(slab)


def rising_slabs(source: Scan | Floats, log_level: float, size: int) -> Iterator[Floats]:
    """Yield the log p-values up to a level in rising order, in slabs that never split a tie."""
    if not callable(source):
        yield np.sort(source[at_most(source, log_level)])
        return
    bins, counts = _histogram(source, log_level)
    for span in reversed(list(_spans(counts, 0, size))):
        yield _sorted_in(bins[span], source, log_level)


def step_up(
    source: Scan | Floats, m: float, log_level: float, slab_size: int = SLAB_SIZE
) -> Iterator[Floats]:
    """Yield the discoveries of BH among m tests, in slabs from large p to small.

    A slab has two lines: log p in rising order, and adjusted log p.
    """
    if callable(source):
        slabs: Iterable[tuple[Floats, int]] = _slabs(source, m, log_level, slab_size)
    else:
        slabs = [(np.sort(source[at_most(source, log_level)]), 0)]
    smallest = np.inf
    for log_p, below in slabs:
        scaled = log_p + np.log(m / np.arange(below + 1, below + len(log_p) + 1))
        adjusted = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], smallest)
        if n := int(at_most(adjusted, log_level).sum()):
            smallest = adjusted[0]
            yield np.stack([log_p[:n], adjusted[:n]])

"""The null correlation between tissues, from z statistics that also hold true signal.

Neighbours in LD give it whatever the signal, and single rows give it whatever the LD. The estimate
is the mean of the two, each weighed by 1 over its squared error, bias included.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.stats.correlation.from_neighbours import TIGHT, FromNeighbours, from_neighbours
from tissuewise.stats.correlation.from_rows import FromRows, from_rows
from tissuewise.stats.correlation.jackknife import FEWEST_BLOCKS, Jackknifed, mean_of_pairs
from tissuewise.stats.correlation.sampled import Sampled
from tissuewise.stats.correlation.shrinkage import shrink_pairs

_MATERIAL_MEAN, _MATERIAL_PAIR = 0.02, 0.1  # smaller departures are not worth a warning
_FALSE_ALARM = 0.002  # the chance of one on each side, for the mean and for all pairs together
_MOSTLY_CHANCE = 0.75  # from this share, neighbours say nothing that their rows do not
_UNDERSTATED = 0.07  # of the mean, by neighbours in simulations where only some donors are shared
_LEAST_BIAS = 0.01  # of neighbours, as seen in studies without signal


@dataclass(frozen=True)
class CorrelationEstimate(Jackknifed):
    """Signal could have moved the estimate from anywhere between `low` and `high`.

    `rows` is what single rows say by themselves, and `bias` how far the mean may be off in a study
    of any size.
    """

    low: Floats
    high: Floats
    rows: FromRows
    bias: float = 0

    @property
    def matrix(self) -> Floats:
        return np.where(np.eye(len(self.value)), 1, self.value)

    def shrunk(self) -> tuple[Floats, float]:
        """Return the matrix of posterior means, without NaN, and a pair's error about its mean."""
        matrix, upper = np.eye(len(self.value)) / 2, np.triu_indices(len(self.value), 1)
        matrix[upper], pair_se = shrink_pairs(
            self.value[upper], self.se[upper], self.mean_se, self.n_blocks - 1
        )
        return matrix + matrix.T, pair_se

    def departs_from(self, assumed: Floats, slack: float = 0) -> tuple[bool, Flags]:
        """Say whether the mean, and which pairs, are off the assumed correlation by more than
        signal and chance can explain."""
        known = ~np.isnan(self.value)
        if self.n_blocks < FEWEST_BLOCKS or not known.any():
            return False, np.zeros_like(known)
        t = -scipy.special.stdtrit(self.n_blocks - 1, _FALSE_ALARM / np.array([1, known.sum()]))
        gaps = np.array([self.low - assumed, assumed - self.high]) - slack
        on_average = max(map(mean_of_pairs, gaps)) > max(_MATERIAL_MEAN, t[0] * self.mean_se)
        return on_average, gaps.max(axis=0) > np.fmax(_MATERIAL_PAIR, t[1] * self.se)


def estimate_correlation(scattered: Sampled, in_stretches: Sampled) -> CorrelationEstimate:
    """Give rows from all over the study, and rows that were sampled with their neighbours."""
    rows, near = from_rows(scattered), from_neighbours(in_stretches)
    share = _share_of_neighbours(rows, near)

    def mixed(of_rows: Floats, of_neighbours: Floats) -> Floats:
        return np.where(share > 0, (1 - share) * of_rows + share * of_neighbours, of_rows)

    value, on_average = mixed(rows.value, near.value), mean_of_pairs(share + 0 * rows.value)
    # Differences are all but independent of the rows.
    se = np.hypot((1 - share) * rows.se, share * np.nan_to_num(near.se))
    mean_se = np.hypot((1 - on_average) * rows.mean_se, on_average * np.nan_to_num(near.mean_se))
    # A pair keeps at most about its scale's share of the signal that is in its rows.
    cleaner = near.value - max(near.by_chance, TIGHT) * (rows.ratio - near.value)
    low = mixed(np.minimum(rows.low, rows.value), np.minimum(cleaner, near.value))
    high = mixed(np.maximum(rows.high, rows.value), np.maximum(cleaner, near.value))
    bias = _UNDERSTATED * on_average * abs(mean_of_pairs(value))
    return CorrelationEstimate(value, se, float(mean_se), rows.n_blocks, low, high, rows, bias)


def _share_of_neighbours(rows: FromRows, near: FromNeighbours) -> Floats:
    """One number for all the pairs of tissues that neighbours can speak of, and 0 for the rest."""
    known = ~np.isnan(rows.se + near.se)
    if not known.any():
        return np.zeros(known.shape)
    # The rows' truth is taken to be anywhere between their bounds.
    bias = np.mean(np.maximum(rows.high - rows.low, 0)[known] ** 2) / 12
    of_rows = np.mean(rows.se[known] ** 2) + bias
    of_neighbours = np.mean(near.se[known] ** 2) + near.by_chance**2 * bias + _LEAST_BIAS**2
    of_rows *= max(1 - near.by_chance / _MOSTLY_CHANCE, 0) ** 2
    return np.asarray(known * of_rows / (of_rows + of_neighbours))

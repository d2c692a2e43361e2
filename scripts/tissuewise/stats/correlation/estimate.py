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

_MATERIAL_MEAN, _MATERIAL_PAIR = 0.02, 0.1
_MOSTLY_CHANCE = 0.75  # from this share, neighbours say nothing that their rows do not
_UNDERSTATED = 0.07  # of the mean, by neighbours in simulations where only some donors are shared
_LEAST_BIAS = 0.01  # of neighbours, as seen in studies without signal


@dataclass(frozen=True)
class CorrelationEstimate:
    """Signal could have moved the estimate from anywhere between `low` and `high`.

    `rows` is what single rows say by themselves, and `bias` how far the mean may be off in a study
    of any size. NaN marks the diagonal, and unknown pairs.
    """

    found: Jackknifed
    low: Floats
    high: Floats
    rows: FromRows
    bias: float = 0

    @property
    def matrix(self) -> Floats:
        return np.where(np.eye(len(self.low)), 1, self.found.value)

    def shrunk(self) -> tuple[Floats, float]:
        """Return the matrix of posterior means, without NaN, and a pair's error about its mean."""
        found, upper = self.found, np.triu_indices(len(self.low), 1)
        matrix = np.eye(len(self.low)) / 2
        matrix[upper], pair_se = shrink_pairs(
            found.value[upper], found.se[upper], found.mean_se, found.n_blocks - 1
        )
        return matrix + matrix.T, pair_se

    def departs_from(self, assumed: Floats, slack: float = 0) -> tuple[bool, Flags]:
        """Say whether the mean, and which pairs, are off the assumed correlation by more than
        signal and chance can explain."""
        found, known = self.found, ~np.isnan(self.found.value)
        if found.n_blocks < FEWEST_BLOCKS or not known.any():
            return False, np.zeros_like(known)
        t = -scipy.special.stdtrit(found.n_blocks - 1, 0.002 / np.array([1, known.sum()]))
        gaps = np.array([self.low - assumed, assumed - self.high]) - slack
        on_average = max(map(mean_of_pairs, gaps)) > max(_MATERIAL_MEAN, t[0] * found.mean_se)
        return on_average, gaps.max(axis=0) > np.fmax(_MATERIAL_PAIR, t[1] * found.se)


def estimate_correlation(scattered: Sampled, in_stretches: Sampled) -> CorrelationEstimate:
    """Give rows from all over the study, and rows that were sampled with their neighbours."""
    rows, neighbours = from_rows(scattered), from_neighbours(in_stretches)
    one, other = rows.estimate, neighbours.estimate
    share = _share_of_neighbours(rows, neighbours)

    def mixed(of_rows: Floats, of_neighbours: Floats) -> Floats:
        return np.where(share > 0, (1 - share) * of_rows + share * of_neighbours, of_rows)

    # Differences are all but independent of the rows.
    on_average = mean_of_pairs(share + 0 * one.value)
    se = np.hypot((1 - share) * one.se, share * np.nan_to_num(other.se))
    mean_se = np.hypot((1 - on_average) * one.mean_se, on_average * np.nan_to_num(other.mean_se))
    found = Jackknifed(mixed(one.value, other.value), se, float(mean_se), one.n_blocks)
    # A pair keeps at most about its scale's share of the signal that is in its rows.
    cleaner = other.value - max(neighbours.by_chance, TIGHT) * (rows.ratio - other.value)
    low = mixed(np.minimum(rows.low, one.value), np.minimum(cleaner, other.value))
    high = mixed(np.maximum(rows.high, one.value), np.maximum(cleaner, other.value))
    return CorrelationEstimate(found, low, high, rows, _UNDERSTATED * on_average * abs(found.mean))


def _share_of_neighbours(rows: FromRows, neighbours: FromNeighbours) -> Floats:
    """One number for all the pairs of tissues that neighbours can speak of, and 0 for the rest."""
    one, other = rows.estimate, neighbours.estimate
    known = ~np.isnan(one.se + other.se)
    if not known.any():
        return np.zeros(known.shape)
    # The rows' truth is taken to be anywhere between their bounds.
    bias = np.mean(np.maximum(rows.high - rows.low, 0)[known] ** 2) / 12
    of_rows = np.mean(one.se[known] ** 2) + bias
    of_neighbours = np.mean(other.se[known] ** 2) + neighbours.by_chance**2 * bias + _LEAST_BIAS**2
    of_rows *= max(1 - neighbours.by_chance / _MOSTLY_CHANCE, 0) ** 2
    return np.asarray(known * of_rows / (of_rows + of_neighbours))

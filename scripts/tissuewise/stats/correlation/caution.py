"""The price of not knowing a matrix exactly.

The test divides its log p by the least `caution` at which a p-value of 1e-9 is as rare as it
should be, on average over what the true matrix may be. Weaker p-values are then conservative.
"""

import math

import numpy as np
import scipy

from tissuewise.base.typedefs import Floats, Ints
from tissuewise.stats.additions.correlated_tests import SensitiveTest

LOG_DEPTH = math.log(1e-9)
_CAUTIONS = np.geomspace(1, 30, 250)
_SHARED = 0.25  # the weight of shared signal in the choice of a shift
_TOLERATED = 1.2  # an excess of null rows up to this factor changes nothing


class Calibration:
    """For genes whose true matrix is Sigma at one of the `shifts`, with a posterior over them."""

    def __init__(self, test: SensitiveTest, shifts: Floats) -> None:
        self.test, self.shifts = test, shifts
        self._excesses: dict[int, Floats] = {}

    def cautions(self, posterior: Floats, used: Ints) -> Floats:
        """`used` is the place of each gene's shift."""
        caution = np.empty(len(used))
        for k in np.unique(used).tolist():
            if k not in self._excesses:
                depths = _CAUTIONS * LOG_DEPTH
                log_tails = self.test.log_tails_if_shifted(self.shifts[k], self.shifts, depths)
                self._excesses[k] = np.exp(log_tails - LOG_DEPTH)
            caution[used == k] = _least(posterior[used == k] @ self._excesses[k])
        return caution

    def best_shifts(self, posterior: Floats) -> Ints:
        """From the posterior mean, go up as long as that saves more in caution than it costs.

        A caution costs power for any signal, and a higher shift only for one that is shared.
        """
        values, vectors = np.linalg.eigh(self.test.sigma)
        variances = 1 + np.multiply.outer(1 + self.shifts, values - 1)
        price = (vectors.sum(axis=0) ** 2 / variances).sum(axis=1) ** -_SHARED
        used = np.abs((posterior @ self.shifts)[:, None] - self.shifts).argmin(axis=1)
        cost, rising = self.cautions(posterior, used) * price[used], np.arange(len(used))
        while len(rising := rising[used[rising] + 1 < len(self.shifts)]):
            above = used[rising] + 1
            next_cost = self.cautions(posterior[rising], above) * price[above]
            saves = next_cost < cost[rising]
            rising = rising[saves]
            used[rising], cost[rising] = above[saves], next_cost[saves]
        return np.asarray(used)


def caution_for_errors(test: SensitiveTest, mean_se: float, pair_se: float) -> float:
    """For an estimated Sigma, with these errors of its mean and of a pair about that mean."""
    errors = np.linspace(-6, 6, 25)
    chance = scipy.special.softmax(-(errors**2) / 2)
    for_mean = _least(excess_if_moved(test, errors * mean_se, chance, _CAUTIONS, LOG_DEPTH))
    for_pairs = test.caution_for_noise(pair_se, LOG_DEPTH)
    return float(for_mean) * (
        for_pairs if (1 - for_pairs) * LOG_DEPTH > math.log(_TOLERATED) else 1
    )


def caution_for_ignorance(test: SensitiveTest, truths: Floats) -> float:
    """For a gene whose true matrix may be any of the `truths`."""
    log_tails = np.array([test.log_tail_if(truth, _CAUTIONS * LOG_DEPTH) for truth in truths])
    return float(_least(np.exp(log_tails - LOG_DEPTH).mean(axis=0)))


def excess_if_moved(
    test: SensitiveTest, moves: Floats, chance: Floats, cautions: Floats, log_tau: float
) -> Floats:
    """Null rows over those promised at tau, for each caution, if the mean correlation is off.

    A move raises every pair, or lowers it, but takes no mean below 0.
    """
    sigma = test.sigma
    mean, singular = mean_correlation(sigma), -1 / max(np.linalg.inv(sigma).sum() - 1, 1e-9)
    shares = np.clip(moves / (1 - mean), max(min(-mean / (1 - mean), 0), 0.95 * singular), 0.95)
    shares, which = np.unique(shares, return_inverse=True)
    log_tails = [test.log_tail_if(sigma + s * (1 - sigma), cautions * log_tau) for s in shares]
    return np.asarray(np.bincount(which, chance) @ np.exp(np.array(log_tails) - log_tau))


def mean_correlation(sigma: Floats) -> float:
    n = len(sigma)
    return float((sigma.sum() - n) / max(n * (n - 1), 1))


def _least(excess: Floats) -> Floats:
    enough = excess <= _TOLERATED
    return np.asarray(_CAUTIONS[np.where(enough.any(axis=-1), enough.argmax(axis=-1), -1)])

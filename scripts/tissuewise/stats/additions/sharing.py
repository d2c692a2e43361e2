"""How often two tissues' effects agree, as a share of how often equal effects would seem to.

If two effects are equal, their difference is normal and independent of their pooled estimate. So
each gene has an exact chance of seeming to agree, whatever the two sample sizes.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from tissuewise.base.typedefs import Floats, Ints
from tissuewise.stats.additions.differences import Effects

CLEAR_EFFECT, CLEAR_DIFFERENCE = 3.0, 4.0  # in standard errors
LEAST_INFORMATION = 3.0  # in genes that are measured without error
_UNIT = 2**14  # sums are of whole numbers, so that their order cannot change a digit
_PAIRS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Sharing:
    """By pair of tissues, in the order of `np.triu_indices`. NaN where too little is known."""

    n_genes: Ints
    sign: Floats
    sign_se: Floats
    size: Floats
    size_se: Floats


def sharing_sums(leads: Effects) -> Ints:
    """Return sums that add up over genes: by sign and by size, six for each pair of tissues."""
    leads, (a, b) = leads[leads.n > 0], np.triu_indices(leads.se.shape[1], 1)
    sums, step = np.zeros((2, 6, len(a)), np.int64), max(_PAIRS_AT_ONCE // max(len(a), 1), 1)
    for start in range(0, len(leads.se), step):
        some = leads[np.arange(start, min(start + step, len(leads.se)))]
        rho = np.hstack(
            [some.test.column(some.cells, j)[:, j + 1 :] for j in range(len(some.se.T))]
        )
        scores = _scores(some.effect[:, a], some.effect[:, b], some.se[:, a], some.se[:, b], rho)
        x, y = np.rint(np.nan_to_num(scores) * _UNIT).astype(np.int64)
        parts = x, y, x * x, x * y, y * y, ~np.isnan(scores[0])
        sums += np.stack([part.sum(axis=1) for part in parts], axis=1)
    return sums


def sharing_of(sums: Ints) -> Sharing:
    """Each share is a ratio of two sums over genes, with the usual standard error of such."""
    x, y, xx, xy, yy, n = sums.swapaxes(0, 1).astype(float)
    y = np.where((y >= LEAST_INFORMATION * _UNIT) & (y > 2 * np.sqrt(yy)), y, np.nan)
    ratio = x / y
    se = np.sqrt(np.maximum(xx - 2 * ratio * xy + ratio**2 * yy, 0) * n / np.maximum(n - 1, 1)) / y
    by_sign, by_size = np.clip((1 + ratio[0]) / 2, 0, 1), np.clip(ratio[1], 0, 1)
    return Sharing(sums[0, 5], by_sign, se[0] / 2, by_size, se[1])


def _scores(a: Floats, b: Floats, se_a: Floats, se_b: Floats, rho: Floats) -> Floats:
    """Each gene's score, and then the score it should have: by sign and by size, NaN if left out.

    A score is 0 on average if the noisier tissue has no effect. With equal effects, it should be
    less than 1 as far as noise hides their agreement. A clear difference should have scored 1.
    """
    covariance = rho * se_a * se_b
    sd = np.sqrt(se_a**2 + se_b**2 - 2 * covariance)
    lean = (se_a**2 - covariance) / sd**2  # a = pooled + lean (a - b)
    pooled = np.abs(a - lean * (a - b))
    differs = np.abs(a - b) > CLEAR_DIFFERENCE * sd
    is_clear = differs | (pooled > CLEAR_EFFECT * np.sqrt(se_a**2 - (lean * sd) ** 2))

    def chance_of_one_sign(first: Floats, second: Floats) -> Floats:
        """Of pooled + first (a - b) and pooled + second (a - b)."""
        with np.errstate(divide="ignore", invalid="ignore"):
            p, q = (scipy.special.ndtr(-pooled / np.abs(k * sd)) for k in (first, second))
        return np.asarray(1 - np.where(first * second < 0, p + q, np.abs(p - q)))

    # The two are within a factor of 2 exactly if 2a - b and 2b - a have one sign.
    same_sign, alike = chance_of_one_sign(lean, lean - 1), chance_of_one_sign(lean + 1, lean - 2)
    reach = pooled / np.maximum(lean, 1 - lean) / np.maximum(se_a, se_b)
    by_luck = np.where(differs, 0, scipy.special.ndtr(2 * reach) - scipy.special.ndtr(reach / 2))
    by_sign = np.sign(a * b), np.where(differs, 1, 2 * same_sign - 1)
    by_size = ((2 * a - b) * (2 * b - a) >= 0) - by_luck, np.where(differs, 1, alike - by_luck)
    # A gene without an effect in either tissue scores 0 on average by sign, but not by size.
    return np.stack([by_sign, np.where(is_clear, by_size, np.nan)], axis=1)

"""The correlation from single rows, whose noise has a known variance: 1 in each tissue.

Each cell gets the weight exp(-z^2 / 2), which silences strong signal and leaves a normal pair
normal. Half the variance of z_i - z_j is then 1 - rho, and of z_i + z_j it is 1 + rho, each plus
what weak signal is left. Signal only adds variance, so the two give bounds on rho. The estimate
takes the excess to be split between them as the strong signal is. Where that is small beside the
excess, it takes the excess for inflation, which is split as the noise is.
"""

from dataclasses import dataclass

import numpy as np

from tissuewise.base.typedefs import Floats, Ints
from tissuewise.stats.correlation.jackknife import Jackknifed, jackknife, known_pairs
from tissuewise.stats.correlation.sampled import Sampled

_LARGEST_Z = 8  # so that a few huge effects do not decide how the signal is split
_LEAST_SIGNAL = 0.02  # in variances of the noise. Less than this is chance


@dataclass(frozen=True)
class FromRows(Jackknifed):
    """`low` and `high` are the bounds. `ratio` takes any excess for inflation, and so is the
    correlation of noise and weak signal together."""

    low: Floats
    high: Floats
    ratio: Floats


def from_rows(rows: Sampled) -> FromRows:
    def sums(some: Ints) -> Floats:
        """Each pair's sums of 1, z_i^2 and z_i z_j, with and without cells' weights; its rows."""
        z = rows.z[some].astype(float)
        tested, z = (z == z).astype(float), np.clip(np.nan_to_num(z), -_LARGEST_Z, _LARGEST_Z)
        quiet = tested * np.sqrt(rows.weight[some, None])
        weights = quiet * np.exp(-z * z / 2), quiet
        moments = [[w.T @ w, (w * z * z).T @ w, (w * z).T @ (w * z)] for w in weights]
        return np.array([*moments[0], *moments[1], tested.T @ tested])

    estimate, whole = jackknife(sums, lambda part: _estimates(part)[0], rows.block)
    _, low, high, ratio = _estimates(whole)
    # Too low a correlation understates the variance of a sum over tissues, which is the worse
    # error. So the estimate is negative only as far as the ratio bears it out.
    value = np.maximum(estimate.value, np.minimum(ratio, 0))
    return FromRows(value, estimate.se, estimate.mean_se, estimate.n_blocks, low, high, ratio)


def _estimates(sums: Floats) -> Floats:
    weight, squares, products = sums[:-1].reshape(2, 3, *sums.shape[1:]).swapaxes(0, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        variance, covariance = (squares + squares.swapaxes(1, 2)) / (2 * weight), products / weight
        # The variances of (z_i - z_j) / sqrt(2) and of the sum. Weighting turns v into v / (1 + v).
        weighted, plain = np.stack([variance - covariance, variance + covariance], axis=1)
        apart, together = left = 1 / (1 / np.clip(weighted, 1e-12, 0.99) - 1)
        excess = apart + together - 2
        inflation = (_LEAST_SIGNAL + np.maximum(excess, 0) / 4) * left
        strong = np.maximum(plain - left, 0) + inflation
        estimate = 1 - apart + excess * strong[0] / strong.sum(axis=0)
        ratio = (together - apart) / (together + apart)
    return known_pairs(np.array([estimate, 1 - apart, together - 1, ratio]), sums[-1])

"""Tail probabilities that stay finite where SciPy's `logsf` underflows."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tissuewise.base.typedefs import Floats, Ints
from tissuewise.native.curves import Curve
from tissuewise.stats.numerics.logspace import LN2

_TINY = 1e-280


def log_chi2_sf(statistic: ArrayLike, df: ArrayLike) -> Floats:
    """Return log P(chi-squared >= statistic), for whole degrees of freedom.

    >>> round(float(log_chi2_sf([5000], 2)[0]))
    -2500
    """
    df = np.asarray(df, np.int64)
    return _LOG_CHI2_SF(np.broadcast_arrays(statistic, df)[0], df)


def _log_chi2_sf(statistic: Floats, df: Ints) -> Floats:
    x, a = np.broadcast_arrays(statistic / 2, np.maximum(df, 1) / 2)
    p = scipy.special.gammaincc(a, x)
    result: Floats = np.log(np.maximum(p, _TINY))
    near, far = p > 0.5, p < _TINY
    result[near] = np.log1p(-scipy.special.gammainc(a[near], x[near]))  # keeps the other tail
    x, a = x[far], a[far]
    # DLMF 8.11.2. Here x is far above a, so terms shrink fast.
    term, total, k = np.ones_like(x), np.ones_like(x), 1
    while (np.abs(term) > 1e-18).any():
        term *= (a - k) / x
        total += term
        k += 1
    result[far] = (a - 1) * np.log(x) - x - scipy.special.gammaln(a) + np.log(total)
    return result


def chi2_quantile(log_tail: ArrayLike, df: ArrayLike) -> Floats:
    """Return the upper quantiles, computing each distinct one once."""
    pairs = np.asarray(log_tail) + 1j * np.asarray(df)
    distinct, index = np.unique(pairs, return_inverse=True)
    return np.asarray(scipy.special.chdtri(distinct.imag, np.exp(distinct.real))[index])


def log_tail_of_squares(weights: Floats, cutoffs: Floats) -> Floats:
    """The tail of a weighted sum of squared normals, by the saddlepoint method."""
    s = (1 - np.geomspace(0.98, 1e-4, 200)) / (2 * weights.max())
    rest = 1 - 2 * s[:, None] * weights
    t, curvature = (weights / rest).sum(axis=1), 2 * ((weights / rest) ** 2).sum(axis=1)
    w = np.sqrt(2 * s * t + np.log(rest).sum(axis=1))
    log_tail = scipy.special.log_ndtr(-w - np.log(s * np.sqrt(curvature) / w) / w)
    return np.asarray(np.interp(cutoffs, t, log_tail, left=0))


def log_p_from_t(t: Floats, df: float) -> Floats:
    """Return the two-sided log p of finite t statistics."""
    p = 2 * scipy.special.stdtr(df, -np.abs(t))
    result: Floats = np.log(np.clip(p, _TINY, 1))
    far = p < _TINY
    # p = I_x(df/2, 1/2) with x = df / (df + t^2): the series of DLMF 8.17.8 after Pfaff's
    # transformation, whose terms alternate and fall by about (2k + 1) / t^2.
    log_odds = np.log(df) - 2 * np.log(np.abs(t[far]))
    odds, a = np.exp(log_odds), df / 2
    term, total = np.ones_like(odds), np.ones_like(odds)
    for k in range(30):
        term *= -odds * (k + 0.5) / (a + 1 + k)
        total += term
    log_x, log_rest = -np.logaddexp(0, -log_odds), -np.log1p(odds)
    result[far] = (
        a * log_x - log_rest / 2 - np.log(a) - scipy.special.betaln(a, 0.5) + np.log(total)
    )
    return result


def log_p_from_z(z: Floats) -> Floats:
    """Return the two-sided log p of normal statistics."""
    return np.asarray(LN2 + log_normal_cdf(-np.abs(z)))


def z_from_log_p(log_p: Floats) -> Floats:
    """Return the size of the normal statistics that have these two-sided log p."""
    return np.asarray(-_LOWER_QUANTILE(log_p))


def normal_quantile(log_tail: Floats | float) -> Floats:
    """Return the z whose upper tail has the given log probability."""
    return np.asarray(-scipy.special.ndtri_exp(log_tail))


log_normal_cdf = Curve(lambda z: scipy.special.log_ndtr(z))
_LOWER_QUANTILE = Curve(lambda log_p: -normal_quantile(-np.abs(log_p) - LN2), by_root=True)
_LOG_CHI2_SF = Curve(_log_chi2_sf, by_root=True)

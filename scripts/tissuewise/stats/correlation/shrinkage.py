"""Empirical Bayes for the pairs of a correlation matrix.

A pair's true correlation is drawn from a scale mixture of normals about the median pair, whose
weights are fitted by EM. Where most pairs are alike, most weight goes to the narrow components and
noise is shrunk away. The wide ones leave alone a pair that is many errors from the rest.
"""

import numpy as np

from tissuewise.base.typedefs import Floats

_PRIOR_VARIANCES = np.array([0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64]) ** 2
_EM_STEPS = 200
_BORROWED_DF = 4
_LEAST_OWN_NOISE = 0.1
_LEAST_VARIANCE = 1e-10


def shrink_pairs(value: Floats, se: Floats, mean_se: float, df: int) -> tuple[Floats, float]:
    """Return each pair's posterior mean, and the root mean posterior variance about their mean.

    The arrays have one entry per pair, NaN if it has no estimate; such a pair gets the mean. The
    errors have `df` degrees of freedom.
    """
    if len(value) == 1:
        return value, 0.0  # the only pair is the mean
    known = ~np.isnan(value)
    estimates, noise = value[known], _own_noise(se[known], mean_se, df)
    apart = estimates - np.median(estimates)
    weights, membership = _fit_prior(apart, noise)
    kept_by_component = _PRIOR_VARIANCES / (_PRIOR_VARIANCES + noise[:, None])
    kept = (membership * kept_by_component).sum(axis=1)
    doubt = (membership * (kept_by_component - kept[:, None]) ** 2).sum(axis=1)
    # n pairs cannot tell a prior variance of sqrt(2 / (n - 1)) times the noise from none.
    least_kept = 1 / (1 + np.sqrt((len(estimates) - 1) / 2))
    variance = np.full(len(value), weights @ _PRIOR_VARIANCES)
    variance[known] = np.maximum(kept * noise + doubt * apart**2, least_kept * noise)
    # Shrinking toward the median alone would lower a skewed mean, on which sums of z depend.
    shrunk = np.full(len(value), estimates.mean())
    shrunk[known] += kept * apart - (kept * apart).mean()
    return shrunk, float(np.sqrt(variance.mean()))


def widened(se: float, df: int) -> float:
    """The standard deviation of the t distribution with this scale."""
    return float(se * np.sqrt(df / (df - 2)))


def _own_noise(se: Floats, mean_se: float, df: int) -> Floats:
    """Each pair's sampling variance, less the part that all pairs share."""
    # Among many pairs some errors are far too small by chance, and would pass noise off as real.
    moderated = (df * se**2 + _BORROWED_DF * np.median(se**2)) / (df + _BORROWED_DF)
    unshared = np.maximum(moderated - mean_se**2, _LEAST_OWN_NOISE * moderated)
    return np.asarray(np.maximum(unshared * widened(1, df) ** 2, _LEAST_VARIANCE))


def _fit_prior(apart: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Return the components' weights, and each pair's posterior chance of being from each."""
    total = _PRIOR_VARIANCES + noise[:, None]
    likelihood = np.exp(-(apart[:, None] ** 2) / (2 * total)) / np.sqrt(total)
    # One imaginary pair, spread evenly, keeps the prior wide when real pairs are few.
    weights = imaginary = np.full(len(_PRIOR_VARIANCES), 1 / len(_PRIOR_VARIANCES))
    for _ in range(_EM_STEPS):
        members = weights * ((1 / (likelihood @ weights)) @ likelihood)
        weights = (members + imaginary) / (len(apart) + 1)
    return weights, likelihood * weights / (likelihood @ weights)[:, None]

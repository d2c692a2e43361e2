"""The tail of a sum of squares."""

import numpy as np
import scipy

from tissuewise.base.typedefs import Floats


def log_tail_of_squares(weights: Floats, cutoffs: Floats) -> Floats:
    """The tail of a weighted sum of squared normals, by the saddlepoint method."""
    s = (1 - np.geomspace(0.98, 1e-4, 200)) / (2 * weights.max())
    rest = 1 - 2 * s[:, None] * weights
    t, curvature = (weights / rest).sum(axis=1), 2 * ((weights / rest) ** 2).sum(axis=1)
    w = np.sqrt(2 * s * t + np.log(rest).sum(axis=1))
    log_tail = scipy.special.log_ndtr(-w - np.log(s * np.sqrt(curvature) / w) / w)
    return np.asarray(np.interp(cutoffs, t, log_tail, left=0))

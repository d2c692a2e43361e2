"""Relative sample sizes from standard errors, for a study that gives none.

A tissue has one weight for all its rows. A cell's own error would depend a little on its z.
"""

import numpy as np
from numpy.typing import ArrayLike

from tissuewise.base.typedefs import Floats, Ints

_STEPS = 256  # to a doubling. Sums of whole numbers do not depend on their order


def log_se_sums(se: Floats) -> Ints:
    """The number of usable errors, and the sum of their logs. Both add up over parts of a file."""
    usable = se if (good := (se > 0) & (se < np.inf)).all() else se[good]
    return np.array([len(usable), np.rint(np.log2(usable) * _STEPS).sum()], np.int64)


def sample_sizes(sums: ArrayLike) -> Floats | None:
    """1 / the squared geometric mean error, over that of the median tissue.

    A tissue without errors counts as that one.

    >>> sample_sizes([log_se_sums(np.array(se)) for se in ([1, 4], [0.5], [], [8])]).tolist()
    [1.0, 16.0, 1.0, 0.0625]
    """
    count, total = np.transpose(sums)
    if not count.any():
        return None
    mean = np.rint(total / np.where(count, count, np.nan)) / _STEPS
    return np.asarray(4 ** np.nan_to_num(np.nanmedian(mean) - mean))

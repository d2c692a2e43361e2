"""Whether p-values say what their test statistics say.

Both are put on the scale of a normal |z|. A sound file lies along one curve: that of a t test with
some degrees of freedom, divided by the root of a genomic control factor.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.stats.numerics.distributions import log_p_from_t, z_from_log_p

_DEGREES = (1e9, *np.geomspace(30_000, 2, 44).tolist())
_CONTROLS = np.append(1, np.geomspace(2 / 3, 2, 23))
_GRID = np.expm1(np.linspace(0, np.log(1e4), 300))


@dataclass(frozen=True)
class Fit:
    """`expected` is each line's |z| on the best curve, and `share` that of the lines near it."""

    z: Floats
    expected: Floats
    share: float

    @property
    def near(self) -> Flags:
        return _near(self.z, self.expected)

    @property
    def contradictory(self) -> Flags:
        """Further off than a saddlepoint, Firth or likelihood ratio test is from Wald's."""
        least = np.minimum(0.4 * self.expected - 0.3, 0.12 * self.expected + 1.3)
        return (self.z < least) | (self.z > 1.6 * self.expected + 1.2)


def fit(log_p: Floats, statistic: Floats, lines: Ints | None = None, control: bool = True) -> Fit:
    """Find the curve that most lines are near. Each pair of values may stand for several `lines`.

    >>> fit(np.log([0.05, 0.01, 1e-9]), np.array([1.96, -2.58, 0.1])).contradictory
    array([False, False,  True])
    """
    z, size = z_of(log_p), np.abs(statistic)
    weights = np.ones(len(z)) if lines is None else lines
    best = Fit(z, size, float(np.average(_near(z, size), weights=weights)))
    for curve in _curves() if best.share < 0.98 else ():
        scaled = np.interp(size, _GRID, curve) / np.sqrt(_CONTROLS[: None if control else 1, None])
        shares = _near(z, scaled) @ weights / weights.sum()
        if shares.max() > best.share + 0.01:
            best = Fit(z, scaled[shares.argmax()], float(shares.max()))
    return best


def z_of(log_p: Floats) -> Floats:
    return z_from_log_p(np.minimum(log_p, 0))


def _near(z: Floats, expected: Floats) -> Flags:
    return np.asarray(np.abs(z - expected) <= 0.08 + 0.05 * expected)


@cache
def _curves() -> list[Floats]:
    return [z_of(log_p_from_t(_GRID, df)) for df in _DEGREES]

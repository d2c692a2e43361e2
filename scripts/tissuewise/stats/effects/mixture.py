"""Effects that are measured with normal errors, under priors that are normal about 0.

Whitened by a row's errors, a prior falls apart into independent directions. So one
eigendecomposition serves all its scales, and a missing cell simply has no precision.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from tissuewise.base.typedefs import Floats
from tissuewise.stats.effects.noise import Noise


@dataclass(frozen=True)
class Shrunk:
    """Rows by tissues of the posterior, under their names in answer.tsv."""

    effect_shrunk: Floats
    sd_shrunk: Floats
    lfsr: Floats


@dataclass(frozen=True)
class Measured:
    """Rows by tissues, in each tissue's own unit. `pull` is the `precision` times the `effect`."""

    effect: Floats
    se: Floats
    precision: Floats
    pull: Floats

    @classmethod
    def of(cls, noise: Noise, units: Floats) -> "Measured":
        effect, se = (
            np.ascontiguousarray(values / units) for values in (noise.effect, noise.se_of_z)
        )
        inverse = np.nan_to_num(1 / se)
        precision = noise.matrices()
        if noise.model.test.correlation is not None:
            precision = np.linalg.inv(precision)
        precision *= inverse[:, None] * inverse[:, :, None]
        return cls(effect, se, precision, times(precision, np.nan_to_num(effect)))

    @property
    def usual_variance(self) -> Floats:
        """The geometric mean of each row's squared errors, or 1 if it has none."""
        known = np.maximum((self.se > 0).sum(axis=1), 1)
        return np.asarray(np.exp(2 * np.nansum(np.log(self.se), axis=1) / known))


@dataclass(frozen=True)
class Directions:
    """Rows by directions: the data's `precision` and `pull` on the effect along each."""

    precision: Floats
    pull: Floats

    def posterior(self, variance: Floats) -> tuple[Floats, Floats]:
        """For rows by scales of prior `variance`: rows by scales by directions of the posterior's
        mean and variance."""
        left = variance[..., None] / (1 + variance[..., None] * self.precision[:, None])
        return left * self.pull[:, None], left

    def log_ratio(self, variance: Floats) -> Floats:
        """In that shape, the log of the likelihood over that of no effect."""
        mean, left = self.posterior(variance)
        return np.asarray(mean * self.pull[:, None] + np.log(left / variance[..., None])) / 2


def along_pattern(rows: Measured, root: Floats) -> tuple[Directions, Floats]:
    """For each row's prior covariance of root root'. Also returns directions by tissues of what a
    step along each does to the effects."""
    precision, turn = np.linalg.eigh(root.swapaxes(1, 2) @ rows.precision @ root)
    steps = (root @ turn).swapaxes(1, 2)
    return Directions(np.maximum(precision, 0), times(steps, rows.pull)), steps


def along_lines(rows: Measured, lines: Floats) -> Directions:
    """Each of the `lines`, which are steps by tissues, is a prior of its own."""
    return Directions(((lines @ rows.precision) * lines).sum(axis=2), times(lines, rows.pull))


def along_tissues(rows: Measured) -> Directions:
    """Each tissue by itself, as if the others were unknown."""
    return Directions(np.nan_to_num(rows.se**-2), np.nan_to_num(rows.effect / rows.se**2))


def moments(chance: Floats, mean: Floats, variance: Floats) -> Floats:
    """Summed over the scales: the mean, the mean square, and the chances of either sign."""
    above = chance * scipy.special.ndtr(mean / np.sqrt(variance))
    parts = chance * mean, chance * (mean**2 + variance), above, chance - above
    return np.array([part.sum(axis=1) for part in parts])


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Row by row, since one large product would round by a row's place in the batch."""
    return np.asarray((matrices @ vectors[..., None])[..., 0])

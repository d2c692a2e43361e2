"""The errors of a variant's effects: their sizes, their tails, and their correlation.

Sigma is the correlation at a variant without effect. Where the variant explains a part of the
phenotypes, that part is no longer noise, and what is left may correlate far less.
"""

from dataclasses import dataclass

import numpy as np

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.stats.additions.adjusted_effects import standard_errors
from tissuewise.stats.cells import Cells
from tissuewise.stats.correlation.definite import SAFE_EIGENVALUE
from tissuewise.stats.correlation.residuals import made_definite
from tissuewise.stats.model import Model
from tissuewise.stats.numerics.effect_sizes import known_sizes
from tissuewise.stats.slab import Slab

_FEWEST_DF = 5  # a file that seems to have fewer is only coarsely rounded
_LEAST_Z = 0.05  # below this, the rounding of p hides the degrees of freedom


@dataclass(frozen=True)
class Noise:
    """Rows by tissues, with NaN for `effect` and the errors where a cell has no effect size.

    `se` is the file's standard error, and `se_of_z` is effect / z, which a t test makes larger.
    """

    model: Model
    cells: Cells
    effect: Floats
    se: Floats
    se_of_z: Floats
    inverse_df: Floats

    @classmethod
    def of(cls, model: Model, slab: Slab, has_sizes: Flags | bool = True) -> "Noise":
        """`has_sizes` flags the tissues that give effects, and not just test statistics."""
        cells, reported = model.cells(slab), slab.reported_se
        effect = known_sizes(cells.effect, cells.log_p).astype(float)
        se_of_z = standard_errors(effect, cells.z, reported)
        is_sign = (np.abs(effect) == 1) & ~(reported > 0)
        usable = has_sizes & cells.tested & ~is_sign & (se_of_z > 0) & np.isfinite(se_of_z)
        effect, se_of_z = (np.where(usable, values, np.nan) for values in (effect, se_of_z))
        se = np.where(usable & (reported > 0), reported, se_of_z)
        inverse_df = 1 / model.donors.df if model.donors else _inverse_df(effect / se, cells.z)
        return cls(model, cells, effect, se, se_of_z, np.broadcast_to(inverse_df, se.shape))

    def __getitem__(self, rows: Ints | slice) -> "Noise":
        arrays = self.effect, self.se, self.se_of_z, self.inverse_df
        return Noise(self.model, self.cells[rows], *(array[rows] for array in arrays))

    @property
    def is_exact(self) -> Flags:
        """The rows whose own Sigma is known from the phenotypes."""
        return np.asarray((self.cells.caution == 1) & bool(self.model.donors))

    def signal(self, tissues: Ints) -> Floats:
        """t over the root of its degrees of freedom: the effect, in SDs of what it leaves."""
        t = np.nan_to_num(self.effect[:, tissues] / self.se[:, tissues])
        return t * np.sqrt(self.inverse_df[:, tissues])

    def correlations(self, j: int, others: Ints) -> tuple[Floats, Floats]:
        """Rows by `others`: tissue j's entries of Sigma, and the correlation of the errors.

        Two phenotypes have the variant's part in common as far as they have donors in common. If
        that share is unknown, the correlation is only ever moved toward 0.
        """
        null, donors = self.model.test.column(self.cells, j, others), self.model.donors
        of_j, of_others = self.signal(np.array([j])), self.signal(others)
        overlap = donors.overlap[j, others] if donors else 1
        left = null * np.sqrt((1 + of_j**2) * (1 + of_others**2)) - overlap * of_j * of_others
        bounded = np.clip(left, np.minimum(null, 0), np.maximum(null, 0))
        return null, np.where(self.is_exact[:, None], np.clip(left, -1, 1), bounded)

    def matrices(self) -> Floats:
        """Each row's correlation of the errors. A cell without an effect keeps to itself."""
        known, n = ~np.isnan(self.effect), self.effect.shape[1]
        matrices = np.tile(np.eye(n), (len(known), 1, 1))
        if self.model.test.correlation is None:
            return matrices
        for j in range(n - 1):
            later = np.arange(j + 1, n)
            entries = self.correlations(j, later)[1] * (known[:, [j]] & known[:, later])
            matrices[:, j, later] = matrices[:, later, j] = entries
        donors = self.model.donors
        made_definite(matrices, int(donors.df.min() if donors else 2 / SAFE_EIGENVALUE))
        return matrices


def _inverse_df(t: Floats, z: Floats) -> Floats:
    """From a t statistic and the z of its p-value: log(t / z) is near (z^2 + 1) / (4 df)."""
    ratio = np.divide(t, z, np.ones(t.shape), where=(np.abs(z) > _LEAST_Z) & (t * z > 0))
    return np.asarray(4 * np.log(ratio) / (np.nan_to_num(z) ** 2 + 1)).clip(0, 1 / _FEWEST_DF)

"""The input of every test: rows by tissues of p-values and signs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.native.correlated import OwnMatrices
from tissuewise.native.curves import elementwise
from tissuewise.stats.numerics.distributions import log_p_from_z, z_from_log_p


def is_placeholder(log_p: Floats, effect: Floats) -> Flags:
    """p = 1 with an effect of 0, which tools write for a variant that they could not test."""
    return np.asarray((log_p == 0) & (effect == 0))


@dataclass(frozen=True)
class Cells:
    """Two-sided log p-values (NaN if untested) and effects, of which only the sign is used.

    `allowance` has each row's `shift` and `caution`, if the test allows for correlated tissues.
    Under `combined`, a third column is the caution of its linear part. `matrices` has each row's
    own correlation between tissues, if the phenotypes give it.
    """

    log_p: Floats
    effect: Floats
    allowance: Floats | None = None
    matrices: OwnMatrices | None = None

    @classmethod
    def from_z(cls, z: Floats) -> "Cells":
        return cls(log_p_from_z(z), z)

    def __getitem__(self, rows: Flags | Ints | slice) -> "Cells":
        allowance = None if self.allowance is None else self.allowance[rows]
        matrices = None if self.matrices is None else self.matrices[rows]
        part = Cells(self.log_p[rows], self.effect[rows], allowance, matrices)
        if "z" in vars(self):
            vars(part)["z"] = self.z[rows]
        if "sides" in vars(self):
            vars(part)["sides"] = tuple(side[rows] for side in self.sides)
        part.products.update({test: values[rows] for test, values in self.products.items()})
        return part

    @cached_property
    def products(self) -> dict[object, Floats]:
        """By test, each row's products with the inverse of Sigma, which are dear to work out."""
        return {}

    @property
    def shift(self) -> Floats:
        return np.zeros(len(self.log_p)) if self.allowance is None else self.allowance[:, 0]

    @property
    def caution(self) -> Floats:
        return np.ones(len(self.log_p)) if self.allowance is None else self.allowance[:, 1]

    @property
    def caution_of_sum(self) -> Floats:
        return np.ones(len(self.log_p)) if self.allowance is None else self.allowance[:, -1]

    def doubt(self, decisive: Flags) -> Floats:
        """What divides the log of a p-value that is conditional on the selection.

        A falsely selected row comes from a gene whose matrix was misjudged. That lengthens the
        tail of each cell that was `decisive` for the selection, as it does that of the row.
        """
        return np.where(decisive, self.caution[:, None], 1)

    @cached_property
    def tested(self) -> Flags:
        return ~np.isnan(self.log_p)

    @cached_property
    def n(self) -> Ints:
        """The number of tested cells in each row."""
        return np.asarray(self.tested.sum(axis=1, dtype=np.uint16), np.int64)

    @cached_property
    def z(self) -> Floats:
        """The normal statistic with the cell's p-value and sign."""
        z = z_from_log_p(self.log_p)
        z *= np.sign(self.effect)
        return z

    @cached_property
    def sides(self) -> tuple[Floats, Floats]:
        """The right-sided and left-sided log p. An effect of 0 has one half on each side."""
        right, left = elementwise("sides", self.log_p, self.effect, results=2)
        return right, left

    def log_p_for(self, alternative: str) -> Floats:
        """The log p of each cell against `two-sided`, `greater` or `less`."""
        if alternative == "two-sided":
            return self.log_p
        return self.sides[("greater", "less").index(alternative)]

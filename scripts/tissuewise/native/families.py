"""The weighted Simes p-value of many families, in time that is linear in their entries."""

from dataclasses import dataclass

import numpy as np

from tissuewise.base.arrays import run_starts, stable_order
from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.native.library import call


@dataclass(frozen=True)
class Runs:
    """Entries end to end, in runs that each belong to one side of one family.

    A log p of NaN is no entry. Without `count`, each entry stands for one.
    """

    family: Ints
    side: int
    size: Ints
    log_p: Floats
    log_weight: Floats
    count: Floats | None = None

    def of(self, families: Flags) -> "Runs":
        """The runs of the flagged families."""
        if (own := families[self.family]).all():
            return self
        kept = own.repeat(self.size)
        entries = self.log_p[kept], self.log_weight[kept]
        count = None if self.count is None else self.count[kept]
        return Runs(self.family[own], self.side, self.size[own], *entries, count)

    def addresses(self) -> Ints:
        """A `Run` of families.c for each."""
        offsets = 8 * (np.cumsum(self.size) - self.size)
        columns = self.log_p, self.log_weight, self.count
        assert all(c is None or (c.dtype == np.float64 and c.flags.c_contiguous) for c in columns)
        starts = (0 * offsets if c is None else c.ctypes.data + offsets for c in columns)
        return np.column_stack([*starts, self.size])


def weighted_simes(parts: list[Runs], even: float) -> tuple[Ints, Floats]:
    """Return the families, and each one's least p(k) / (share of weight in the k smallest).

    The share `even` of the weight goes by the counts. Sums run side by side, and then in the order
    given, so that it changes no bit where one part ends and the next begins.
    """
    key = np.concatenate([2 * part.family + part.side for part in parts])
    order = stable_order(key)
    family, runs = key[order] // 2, np.concatenate([part.addresses() for part in parts])[order]
    starts = run_starts(family)
    most, result = np.add.reduceat(runs[:, 3], starts).max(initial=0), np.empty(len(starts))
    given = np.append(starts, len(runs)), runs, np.array([even], float)
    call("weighted_simes", len(starts), *given, np.empty(2 * most), np.empty(most), result)
    return family[starts][result == result], result[result == result]

"""The weighted Simes p-value of many families, in time that is linear in their entries."""

from collections.abc import Sequence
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


def weighted_simes(parts: list[Runs], even: Sequence[float]) -> tuple[Ints, Floats]:
    """Return the families, and each one's least p(k) / (share of weight in the k smallest).

    It has a row for each share of the weight that is spread `even`ly, by the counts. Sums run side
    by side, and then in the order given, so that it changes no bit where one part ends.
    """
    assert all(even) or len(even) == 1
    key = np.concatenate([2 * part.family + part.side for part in parts])
    order = stable_order(key)
    family, runs = key[order] // 2, np.concatenate([part.addresses() for part in parts])[order]
    starts = run_starts(family)
    largest = np.add.reduceat(runs[:, 3], starts).max(initial=0)
    results = np.empty((len(starts), len(even)))
    given = np.append(starts, len(runs)), runs, len(even), np.array(even, float), largest
    call("weighted_simes", len(starts), *given, np.empty(6 * largest), results)
    has_entries = ~np.isnan(results[:, 0])
    return family[starts][has_entries], results[has_entries].T

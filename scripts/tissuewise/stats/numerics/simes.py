"""The weighted Simes test of Benjamini and Hochberg (1997), for many families at once."""

import numpy as np

from tissuewise.base.arrays import run_starts
from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.native.families import Runs, weighted_simes

_GRID = 1000  # steps for each factor of e in p
_FEWEST_TO_COARSEN = 2_000_000


class Entries:
    """P-values and their weights, both as logs. A family is one column of a group of rows.

    The share `even` of a family's weight is spread evenly over its entries, whatever their own.
    """

    def __init__(self, even: float = 0) -> None:
        self._even, nothing = even, np.empty(0, np.int64)
        self._parts = [Runs(nothing, 0, nothing, np.empty(0), np.empty(0))]
        self._added = 0

    def add(self, group: Ints, log_p: Floats, log_weight: Floats, side: int = 0) -> None:
        """Give rows by columns, with NaN for no entry. A cell may have an entry on `side` 1 too.

        The families of n columns are numbered n `group` + column.
        """
        starts, n = run_starts(group), log_p.shape[1]
        family = (n * group[starts].astype(np.int64) + np.arange(n)[:, None]).ravel()
        size = np.tile(np.diff(starts, append=len(group)), n)
        self._parts.append(Runs(family, side, size, log_p.ravel("F"), log_weight.ravel("F")))
        self._added += log_p.size

    @property
    def crowded(self) -> bool:
        return self._added > _FEWEST_TO_COARSEN

    def coarsen(self, of_family: Flags) -> None:
        """In the flagged families, round p up to a grid, and pool the entries that then tie."""
        self._added = 0
        if not of_family.any():
            return
        family, log_p, log_weight, count = map(
            np.concatenate, zip(*map(_listed, self._parts), strict=True)
        )
        log_p = np.where(of_family[family], np.ceil(log_p * _GRID - 1e-6) / _GRID, log_p)
        order = np.lexsort((log_p, family))
        family, log_p = family[order], log_p[order]
        starts = np.flatnonzero(np.diff(family, prepend=-1) | (np.diff(log_p, prepend=1) != 0))
        pooled = np.logaddexp.reduceat(log_weight[order], starts)
        count = np.add.reduceat(count[order], starts)
        family, size = np.unique(family[starts], return_counts=True)
        self._parts = [Runs(family, 0, size, log_p[starts], pooled, count)]

    def weighted_simes(self) -> tuple[Ints, Floats]:
        """Return the families, and each one's least p(k) / (share of weight in the k smallest).

        >>> entries = Entries()
        >>> entries.add(np.array([7, 7]), np.log([[0.01], [0.02]]), np.log([[1], [3]]))
        >>> np.exp(entries.weighted_simes()[1]).round(3)
        array([0.02])
        """
        return weighted_simes(self._parts, self._even)


def _listed(runs: Runs) -> list[Array]:
    count = np.ones(len(runs.log_p)) if runs.count is None else runs.count
    columns = runs.family.repeat(runs.size), runs.log_p, runs.log_weight, count
    return [column[runs.log_p == runs.log_p] for column in columns]

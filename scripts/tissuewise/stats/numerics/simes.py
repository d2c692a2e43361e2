"""The weighted Simes test of Benjamini and Hochberg (1997), for many families at once."""

from collections.abc import Sequence

import numpy as np

from tissuewise.base.arrays import run_starts, stable_order
from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.native.families import Runs, weighted_simes
from tissuewise.native.groups import distinct

_GRID = 1000  # steps for each factor of e in p
_FEWEST_TO_COARSEN = 2_000_000


class Entries:
    """P-values and their weights, both as logs. A family is one column of a group of rows."""

    def __init__(self) -> None:
        nothing = np.empty(0, np.int64)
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
        exact = [runs.of(~of_family) for runs in self._parts if not of_family[runs.family].all()]
        self._parts = [_pooled([runs.of(of_family) for runs in self._parts]), *exact]

    def weighted_simes(self, even: Sequence[float] = (0,)) -> tuple[Ints, Floats]:
        """Return the families, and each one's least p(k) / (share of weight in the k smallest).

        That has a row for each share in `even`, which is spread evenly over a family's entries.

        >>> entries = Entries()
        >>> entries.add(np.array([7, 7]), np.log([[0.01], [0.02]]), np.log([[1], [3]]))
        >>> np.exp(entries.weighted_simes()[1]).round(3)
        array([[0.02]])
        """
        return weighted_simes(self._parts, even)


def _pooled(parts: list[Runs]) -> Runs:
    family, log_p, log_weight, count = map(np.concatenate, zip(*map(_listed, parts), strict=True))
    log_p = np.ceil(log_p * _GRID - 1e-6) / _GRID
    pool, first = distinct(family, log_p.view(np.int64))
    most = np.full(len(first), np.finfo(float).min)
    np.maximum.at(most, pool, log_weight)
    with np.errstate(divide="ignore"):
        log_weight = most + np.log(np.bincount(pool, np.exp(log_weight - most[pool])))
    order, count = stable_order(family[first]), np.bincount(pool, count).astype(float)
    family, size = np.unique(family[first], return_counts=True)
    return Runs(family, 0, size, log_p[first[order]], log_weight[order], count[order])


def _listed(runs: Runs) -> list[Array]:
    count = np.ones(len(runs.log_p)) if runs.count is None else runs.count
    columns = runs.family.repeat(runs.size), runs.log_p, runs.log_weight, count
    return [column[runs.log_p == runs.log_p] for column in columns]

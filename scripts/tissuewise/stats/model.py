"""Which cells and rows count as tested, and their global test."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.keys.ld_units import gene_hashes
from tissuewise.native.correlated import OwnMatrices
from tissuewise.stats.cells import Cells, is_placeholder
from tissuewise.stats.correlation.residuals import FEWEST_SHARED
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.slab import Slab

_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Scored:
    """The rows that are tested in enough tissues. `rows` are their places among those given."""

    rows: Ints
    slab: Slab
    cells: Cells
    statistic: Floats
    log_p: Floats

    @property
    def n_tissues(self) -> Ints:
        return self.cells.n


@dataclass(frozen=True)
class Donors:
    """Each tissue's degrees of freedom, and the donors that two share over their geometric mean."""

    df: Floats
    overlap: Floats

    @classmethod
    def of(cls, shared: Ints, df: ArrayLike) -> "Donors":
        overlap = shared / np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))
        return cls(np.array(df, float), overlap * (shared >= FEWEST_SHARED))


@dataclass(frozen=True, eq=False)
class Model:
    """`allowances` are those of the `genes`, which are hashes in order, and last of all others.

    `matrices` gives the rows of such hashes their own correlation, if the phenotypes are known, as
    the `donors` then are. `pair_error` is the standard error of an estimated correlation.
    """

    test: GlobalTest
    min_tissues: int = 1
    genes: Array = field(default_factory=lambda: np.empty(0, np.uint64))
    allowances: Floats | None = None
    matrices: Callable[[Array], OwnMatrices] | None = None
    donors: Donors | None = None
    pair_error: float = 0

    @property
    def censored(self) -> Flags:
        """The tissues that are cut at a p-value threshold."""
        return np.asarray(self.test.log_censored_at) < 0

    def cells(self, slab: Slab) -> Cells:
        log_p, effect = slab.log_p, slab.effect
        untested = is_placeholder(log_p, effect)
        if self.test.needs_signs:
            untested |= np.isnan(effect) & (log_p <= 0)
        if untested.any():
            log_p = np.where(untested, np.nan, log_p)
        if self.censored.any():  # absent from a thresholded file: tested, with p = 1
            log_p = np.where(self.censored & np.isnan(log_p), 0, log_p)
        if self.allowances is None:
            return Cells(log_p, effect)
        hashes = gene_hashes(slab.keys)
        matrices = self.matrices(hashes) if self.matrices else None
        return Cells(log_p, effect, self.allowances_of(hashes), matrices)

    def allowances_of(self, hashes: Array) -> Floats:
        assert self.allowances is not None
        gene = np.where(np.isin(hashes, self.genes), np.searchsorted(self.genes, hashes), -1)
        return self.allowances.T.take(gene, axis=1).T

    def score(self, slab: Slab) -> Scored:
        cells = self.cells(slab)
        rows = np.flatnonzero(cells.n >= self.min_tissues)
        if len(rows) < len(cells.n):
            cells = cells[rows]
        step, result = _CELLS_AT_ONCE // cells.log_p.shape[1], np.empty((2, len(rows)))
        for start in range(0, len(rows), step):
            part = cells[start : start + step] if step < len(rows) else cells  # which keep their z
            result[:, start : start + step] = self.test.combine(part)
        return Scored(rows, slab.take(rows), cells, *result)

"""A sample of effects that are strong in several tissues, by which to compare their scales."""

import numpy as np

from tissuewise.base.arrays import run_starts, single
from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.keys.ld_units import unit_hashes
from tissuewise.native.groups import hash_strings
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.effect_sizes import known_sizes
from tissuewise.stats.slab import Slab

_UNITS = 300


class StrongEffects:
    """One row, the one strong in most tissues, for each of the genes with the smallest hashes."""

    def __init__(self, n_tissues: int) -> None:
        self.keys = np.empty((0, 3), np.uint64)  # the unit, its weak tissues, and the variant
        self.sizes: Floats = np.empty((0, 2, n_tissues))  # of the effect and its error, or NaN

    def add_slab(self, slab: Slab, strong: Flags) -> None:
        """`slab` has only rows that are strong in two tissues or more."""
        variants = hash_strings(single(slab.keys["variant"]))
        keys = np.column_stack([unit_hashes(slab.keys), (~strong).sum(1, np.uint64), variants])
        rows = _best(keys)
        cells = Cells(np.where(strong[rows], slab.log_p[rows], np.nan), slab.effect[rows])
        effect = np.abs(np.where(strong[rows], known_sizes(cells.effect, cells.log_p), np.nan))
        effect[np.isin(effect, (0, 1, np.inf))] = np.nan  # 1 or -1 is only a sign
        self.add(keys[rows], np.stack([effect, effect / np.abs(cells.z)], axis=1))

    def add(self, keys: Array, sizes: Floats) -> None:
        keys, sizes = np.concatenate([self.keys, keys]), np.concatenate([self.sizes, sizes])
        rows = _best(keys)
        self.keys, self.sizes = keys[rows], sizes[rows]


def _best(keys: Array) -> Ints:
    order = np.lexsort(keys.T[::-1])
    return order[run_starts(keys[order, 0])[:_UNITS]]

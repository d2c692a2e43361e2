"""Merged results: rows by tissues, with each row's names."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import to_numpy
from tissuewise.base.typedefs import Array, Floats, Ints


@dataclass(frozen=True)
class Slab:
    """`keys` has gene (null if none), variant, the two alleles, chromosome and position.

    `se` and `alignment` have no columns if there is nothing to say. All rows of a gene lie in
    consecutive slabs with the same `group`.
    """

    keys: pa.Table
    group: int
    log_p: Floats
    effect: Floats
    se: Floats
    alignment: Ints

    @classmethod
    def of(cls, keys: pa.Table, log_p: Floats, effect: Floats, se: Floats | None = None) -> "Slab":
        nothing: Array = np.empty((len(keys), 0))
        return cls(keys, 0, log_p, effect, nothing if se is None else se, nothing)

    @property
    def matrices(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)[2:]]

    @property
    def reported_se(self) -> Floats:
        """The files' standard errors: negated beside a z or t, which is on another scale."""
        return self.se if self.se.size else np.broadcast_to(np.nan, self.log_p.shape)

    def take(self, rows: Ints) -> "Slab":
        if len(rows) == len(self.keys) and (rows == np.arange(len(rows))).all():
            return self
        return Slab(self.keys.take(rows), self.group, *(matrix[rows] for matrix in self.matrices))


def concatenate(slabs: Sequence[Slab]) -> Slab:
    stacked = (np.concatenate(parts) for parts in zip(*(s.matrices for s in slabs), strict=True))
    return Slab(pa.concat_tables(slab.keys for slab in slabs), slabs[-1].group, *stacked)


def row_order(keys: pa.Table) -> Ints:
    """The order in which rows are written: by gene, and then by variant or by a given rank."""
    within = "rank" if "rank" in keys.column_names else "variant"
    return to_numpy(pc.sort_indices(keys, [("gene", "ascending"), (within, "ascending")]))

"""The products of z between tissues, averaged over each gene's variants."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tissuewise.base.arrays import to_numpy
from tissuewise.base.typedefs import Array, Floats, Ints
from tissuewise.keys.ld_units import gene_hashes
from tissuewise.stats.cells import Cells, is_placeholder
from tissuewise.stats.slab import Slab

_ENTRIES_AT_ONCE = 200_000

Summary = Sequence[Array]
"""A `Scatter` of the large genes, and the hashes and z of the other genes' rows."""


@dataclass(frozen=True)
class Scatter:
    """`genes` are hashes, and `products` is genes by tissues by tissues.

    `strongest` is the z of each gene's row with the largest sum of squares. A tissue that lacks
    most of a gene's variants is 0 in both.
    """

    genes: Array
    rows: Ints
    products: Floats
    strongest: Floats

    def __getitem__(self, genes: Array | slice) -> "Scatter":
        return Scatter(*(values[genes] for values in vars(self).values()))

    def along(self, sigma: Floats) -> tuple[Floats, Floats, Floats]:
        """In the eigenvectors of Sigma - I: its eigenvalues, the products, and the strongest row.

        Each gene has the part of Sigma for its own tissues.
        """
        has, kind = np.unique(self.products.diagonal(0, 1, 2) > 0, axis=0, return_inverse=True)
        # An absent tissue gets an eigenvalue that no other can have, and so keeps to itself.
        eye = np.eye(len(sigma))
        parts = (sigma - eye) * has[:, None] * has[:, :, None] - 2 * eye * ~has[:, None]
        values, vectors = (array[kind] for array in np.linalg.eigh(parts))
        products = vectors.swapaxes(1, 2) @ self.products @ vectors
        strongest = np.einsum("gi,gik->gk", self.strongest, vectors)
        return np.where(values < -1, np.nan, values), products, strongest


@dataclass(frozen=True)
class _Sums:
    genes: Array
    rows: Ints
    products: Floats
    counts: Floats
    strongest: Floats

    def __add__(self, other: "_Sums") -> "_Sums":
        stronger = (_squares(other.strongest) > _squares(self.strongest))[:, None]
        sums = self.rows + other.rows, self.products + other.products, self.counts + other.counts
        return _Sums(self.genes, *sums, np.where(stronger, other.strongest, self.strongest))

    def means(self) -> Scatter:
        count = self.counts.diagonal(0, 1, 2)
        has = 2 * count > count.max(axis=1, keepdims=True)
        products = self.products / np.maximum(self.counts, 1) * has[:, None] * has[:, :, None]
        return Scatter(self.genes, self.rows, products.astype(np.float32), self.strongest * has)


def summarise(group: Iterable[Slab], n_tissues: int) -> Summary:
    """`group` is whole genes, in any pieces. A gene is summed once that takes less room."""
    summed: dict[int, _Sums] = {}
    genes, z = np.empty(0, np.uint64), np.empty((0, n_tissues))
    for slab in group:
        named = to_numpy(slab.keys["gene"].is_valid())
        log_p = np.where(is_placeholder(slab.log_p, slab.effect), np.nan, slab.log_p)
        genes = np.concatenate([genes, gene_hashes(slab.keys)[named]])
        z = np.concatenate([z, Cells(log_p, slab.effect).z[named]])
        names, gene = np.unique(genes, return_inverse=True)
        cells = np.bincount(gene, (z == z).sum(axis=1), len(names))
        is_large = (cells > n_tissues**2) | np.isin(names, np.array([*summed], np.uint64))
        large = is_large[gene]
        for sums in _sums(genes[large], z[large], one_by_one=True):
            name = int(sums.genes[0])
            summed[name] = summed[name] + sums if name in summed else sums
        genes, z = genes[~large], z[~large]
    shapes = (0,), (0, n_tissues, n_tissues), (0, n_tissues)
    nothing = [genes[:0], *map(np.empty, shapes, (np.int64, np.float32, np.float64))]
    parts = (vars(sums.means()).values() for sums in summed.values())
    return [*map(np.concatenate, zip(nothing, *parts, strict=True)), genes, z]


def scatters(summaries: Iterable[Summary]) -> Iterator[Scatter]:
    """Yield every gene, some at a time."""
    for *of_large, genes, z in summaries:
        large, step = Scatter(*of_large), _ENTRIES_AT_ONCE // z.shape[1] ** 2 + 1
        yield from (large[start : start + step] for start in range(0, len(large.genes), step))
        yield from (sums.means() for sums in _sums(genes, z))


def _sums(genes: Array, z: Floats, one_by_one: bool = False) -> Iterator[_Sums]:
    """Genes with as many rows as each other are summed together."""
    order = np.argsort(genes, kind="stable")
    names, starts, rows = np.unique(genes[order], return_index=True, return_counts=True)
    step = 1 if one_by_one else _ENTRIES_AT_ONCE // z.shape[1] ** 2 + 1
    for size in np.unique(rows):
        alike = np.flatnonzero(rows == size)
        for at in np.split(alike, range(step, len(alike), step)):
            cells = z[order[starts[at, None] + np.arange(size)]]
            tested, cells = (cells == cells).astype(np.float32), np.where(cells == cells, cells, 0)
            strongest = cells[np.arange(len(at)), _squares(cells).argmax(axis=1)]
            products, counts = (x.swapaxes(1, 2) @ x for x in (cells, tested))
            yield _Sums(names[at], rows[at], products, counts, strongest)


def _squares(z: Floats) -> Floats:
    return np.asarray(np.einsum("...j,...j->...", z, z))

"""The correlation from pairs of variants in tight LD, which needs no gene to be without signal.

Two variants with an LD of r have nearly the same signal. The difference of their z, or the sum if
r is negative, is therefore nearly all noise, with the covariance 2 (1 - |r|) Sigma. That scale is
not known, so each difference is divided by its own, as in Tyler's (1987) estimate of scatter. LD is
the same for every gene, so all the genes that test a pair measure its scale together. That also
keeps a gene's own correlation out of its weight, so that the estimate is the mean over genes.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from tissuewise.base.arrays import run_starts
from tissuewise.base.typedefs import Floats, Ints
from tissuewise.native.correlated import inverse_products
from tissuewise.native.groups import distinct
from tissuewise.stats.correlation.definite import floored
from tissuewise.stats.correlation.jackknife import Jackknifed, jackknife, known_pairs
from tissuewise.stats.correlation.sampled import Sampled

# Both are scales, 2 (1 - |r|). On real studies, half or twice either moves the estimate by 0.02.
TIGHT = 0.25  # a pair's weight falls by e for each such step: an r of 0.875
FINEST = 0.02  # under this, a pair differs in a person or two, and its scale is mostly chance
_FARTHEST = 7 * TIGHT
_STEPS, _MOST_PULL, _LEAST_EIGENVALUE = 4, 0.8, 0.05
_MOST_CANDIDATES, _QUANTILES, _CELLS_AT_ONCE = 4096, 31, 1_000_000


@dataclass(frozen=True)
class FromNeighbours(Jackknifed):
    """`by_chance` is the share of the weight that variants without any LD would have had."""

    by_chance: float


@dataclass(frozen=True)
class _Pairs:
    """Two rows of one gene. `variants` numbers the pairs of variants, whatever their gene."""

    first: Ints
    second: Ints
    variants: Ints
    candidates: Ints

    def __getitem__(self, some: Ints) -> "_Pairs":
        return _Pairs(*(column[some] for column in vars(self).values()))


def from_neighbours(rows: Sampled) -> FromNeighbours:
    independent = np.eye(rows.z.shape[1])
    first = _fitted(rows, _pairs(rows, independent))
    if rows.position.all():
        return first
    # The most alike are so in some measure, to which they draw the estimate. So use its own.
    sigma = floored(np.nan_to_num(first.value) + independent, _LEAST_EIGENVALUE)
    return _fitted(rows, _pairs(rows, sigma))


def _fitted(rows: Sampled, pairs: _Pairs) -> FromNeighbours:
    sigma: Floats = np.eye(rows.z.shape[1])
    scale, sign, cells = _scales(rows.z, pairs, None)
    by_chance = _weight_by_chance(scale, cells, pairs.candidates, rows.weight[pairs.first])
    for step in range(_STEPS):
        near = np.flatnonzero(scale < _FARTHEST)
        pairs, scale, sign, cells = pairs[near], scale[near], sign[near], cells[near]
        weight = rows.weight[pairs.first] * _weight(scale)
        mass = max(float(weight @ scale), 1e-300)
        # Weights that rest on Sigma pull the next estimate toward it, by this share of the way.
        slope = scale / TIGHT + scale / (scale + FINEST)
        pull = min(float(weight @ (scale * slope * 2 / (cells + 2))) / mass, _MOST_PULL)
        block = rows.block[pairs.first] * (step == _STEPS - 1)  # only the last needs its errors
        weighted = _correlation(rows.z, pairs, sign, weight, block)
        value = np.clip(sigma + (weighted.value - sigma) / (1 - pull), -1, 1)  # Newton's step
        if step < _STEPS - 1:
            sigma = floored(np.where(value == value, value, sigma), _LEAST_EIGENVALUE)
            scale, sign, cells = _scales(rows.z, pairs, sigma)
    se, mean_se = weighted.se / (1 - pull), weighted.mean_se / (1 - pull)
    return FromNeighbours(value, se, mean_se, weighted.n_blocks, min(by_chance / mass, 1))


def _weight(scale: Floats) -> Floats:
    return np.asarray(np.exp(-scale / TIGHT) / (scale + FINEST))


def _weight_by_chance(scale: Floats, cells: Floats, candidates: Ints, quiet: Floats) -> float:
    """What the unlinked pairs add. Theirs is the least of some chi-squared scales, one for each
    candidate and sign, and they are twice as many as the pairs above its median."""
    kind, first = distinct(cells.astype(np.int64), candidates)
    steps, df = (np.arange(_QUANTILES) + 0.5) / _QUANTILES, cells[first, None]
    unlinked = 2 * scipy.special.chdtri(df, steps ** (0.5 / candidates[first, None])) / df
    far = scale > unlinked[kind, _QUANTILES // 2]
    return float(2 * (quiet * far) @ (unlinked * _weight(unlinked)).mean(axis=1)[kind])


def _correlation(z: Floats, pairs: _Pairs, sign: Floats, weight: Floats, block: Ints) -> Jackknifed:
    def sums(some: Ints) -> Floats:
        total = np.zeros((3, z.shape[1], z.shape[1]))
        for part in _pieces(some, z.shape[1]):
            d = z[pairs.first[part]] - sign[part, None] * z[pairs.second[part]]
            both, d = (d == d).astype(float), np.nan_to_num(d) * np.sqrt(weight[part, None])
            total += [d.T @ d, (d * d).T @ both, both.T @ both]
        return total

    def estimate(sums: Floats) -> Floats:
        products, squares, count = sums
        scale = np.sqrt(np.maximum(squares * squares.T, 0))
        return known_pairs(products / np.where(scale > 0, scale, np.nan), count)

    return jackknife(sums, estimate, block)[0]


def _scales(z: Floats, pairs: _Pairs, sigma: Floats | None) -> tuple[Floats, Floats, Floats]:
    """Each pair's squared distance per tissue under Sigma, the sign of its LD, and the number of
    cells, in all genes, that show them."""
    sums = np.empty((4, len(pairs.first)))
    for part in _pieces(np.arange(len(pairs.first)), z.shape[1]):
        a, b = z[pairs.first[part]], z[pairs.second[part]]
        both = ~np.isnan(a + b)
        sums[:3, part], sums[3, part] = inverse_products(sigma, both, a, b), both.sum(axis=1)
    aa, ab, bb, cells = (np.bincount(pairs.variants, kind)[pairs.variants] for kind in sums)
    n = np.maximum(cells, 1.0)
    return np.maximum(aa + bb - 2 * np.abs(ab), 0) / n, np.where(ab < 0, -1.0, 1.0), n


def _pieces(rows: Ints, n_tissues: int) -> list[Ints]:
    step = _CELLS_AT_ONCE // n_tissues
    return [rows[start : start + step] for start in range(0, len(rows), step)]


def _pairs(rows: Sampled, sigma: Floats) -> _Pairs:
    """Each row with the next by position or, for want of one, with the most alike of some others.

    n tissues can tell a proxy from about 2^(n/2) other variants.
    """
    order = np.lexsort((rows.variant, rows.position, rows.chromosome, rows.gene))
    placed, unplaced = order[rows.position[order] > 0], order[rows.position[order] == 0]
    first, second = placed[:-1], placed[1:]
    same = (rows.gene[first] == rows.gene[second]) & (
        rows.chromosome[first] == rows.chromosome[second]
    )
    size = max(min(2 ** (rows.z.shape[1] // 2), _MOST_CANDIDATES), 2)
    parts = [np.array([first[same], second[same], 0 * first[same] + 1])]
    parts += _most_alike(rows.z, sigma, unplaced, run_starts(rows.gene[unplaced]), size)
    first, second, candidates = np.concatenate(parts, axis=1)
    variants = distinct(*(rows.variant[end].view(np.int64) for end in (first, second)))[0]
    return _Pairs(first, second, variants, candidates)


def _most_alike(z: Floats, sigma: Floats, rows: Ints, starts: Ints, size: int) -> list[Ints]:
    """Cut each gene's rows into groups of `size`. Groups of one size are searched together."""
    in_gene = np.arange(len(rows)) - starts.repeat(np.diff(starts, append=len(rows)))
    groups = np.flatnonzero(in_gene % size == 0)
    whiten = np.linalg.cholesky(np.linalg.inv(sigma)).astype(z.dtype)
    sizes, pairs = np.diff(groups, append=len(rows)), []
    for n in np.unique(sizes[sizes > 1]):
        for some in _pieces(groups[sizes == n], min(n * max(n, z.shape[1]), _CELLS_AT_ONCE)):
            members = rows[some[:, None] + np.arange(n)]
            whitened = np.nan_to_num(z[members]) @ whiten
            distance = np.abs(whitened @ whitened.swapaxes(1, 2))
            lengths = distance.diagonal(0, 1, 2).copy()
            distance *= -2
            distance += lengths[:, None]
            distance[:, np.arange(n), np.arange(n)] = np.inf
            nearest, place = distance.argmin(axis=2), np.arange(n)
            once = (np.take_along_axis(nearest, nearest, axis=1) != place) | (place < nearest)
            others = np.take_along_axis(members, nearest, axis=1)[once]
            pairs.append(np.array([members[once], others, 0 * others + n - 1]))
    return pairs

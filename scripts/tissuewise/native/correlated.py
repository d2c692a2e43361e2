"""What a correlation matrix does to each row of z, where NumPy would need n passes for n tissues.

BLAS is no help: its rounding depends on a row's place in the batch.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.native.library import call

_LANES = 4  # as in correlated.c


@dataclass(frozen=True)
class OwnMatrices:
    """A matrix for each row. `packed` has some upper triangles, and `which` says each row's."""

    n: int
    packed: Floats
    which: Ints

    def __getitem__(self, rows: Flags | Ints | slice) -> "OwnMatrices":
        return OwnMatrices(self.n, self.packed, self.which[rows])

    def pairs(self) -> Floats:
        """Rows by pairs of tissues, in the order of `np.triu_indices`."""
        return self.packed[self.which].astype(float)

    def column(self, j: int, among: Ints | None = None) -> Floats:
        """Rows by tissues, or by those `among` them: column j of each row's matrix."""
        k = np.arange(self.n) if among is None else among
        low, high = np.minimum(j, k[k != j]), np.maximum(j, k[k != j])
        places = low * (2 * self.n - low - 3) // 2 + high - 1
        column = np.ones((len(self.which), len(k)))
        column[:, k != j] = self.packed[self.which[:, None], places]
        return column


Sigma = Floats | OwnMatrices


def inverse_products(sigma: Sigma | None, tested: Flags, z: Floats, w: Floats) -> Floats:
    """Return z'Pz, z'Pw and w'Pw for each row, where P is inv(Sigma[tested, tested]).

    `w` may be one row for all. Without `sigma`, tissues are independent. A row with k untested
    cells corrects the whole inverse by a k by k Schur complement or, if k is large, is solved
    directly. Neighbouring rows with the same untested cells share that factorisation.
    """
    (rows, n), w = z.shape, _by_tissue(np.atleast_2d(w))
    width, products = n + -n % _LANES, np.empty((3, rows))
    matrices: list[Array | None] = [None] * 4
    if isinstance(sigma, OwnMatrices):
        matrices = [*np.zeros((2, width, width)), *_for_c(sigma)[1:]]
    elif sigma is not None:
        matrices[:2] = _with_inverse(_by_tissue(sigma).tobytes(), n)
    given = np.ascontiguousarray(tested.T), _by_tissue(z), w, w.shape[1]
    room = np.zeros(width * (2 * width + 16))
    call("inverse_products", rows, n, width, *matrices, *given, room, products)
    return products


def largest_of_others(sigma: Sigma, scale: Floats, z: Floats) -> Floats:
    """For each cell j, the largest |z_k - r_kj z_j|, where r is Sigma times the row's `scale`."""
    largest = np.empty(z.shape[::-1])
    call("largest_of_others", *z.shape, *_for_c(sigma), *map(_by_tissue, (scale, z)), largest)
    return largest.T


def clear_signal(sigma: Sigma, scale: Floats, z: Floats, noise: int, most: int) -> Floats:
    """The sums of those same differences' squares less `noise`, each kept from 0 to `most`: with
    their signs, and without."""
    sums = np.empty((2, *z.shape[::-1]))
    call("clear_signal", *z.shape, *_for_c(sigma), *map(_by_tissue, (scale, z)), noise, most, *sums)
    return sums.swapaxes(1, 2)


def room_to_move(sigma: Sigma, scale: Floats, limit: Floats, z: Floats) -> Floats:
    """The least and the most z_j, as z moves along column j of r, with every |z| within `limit`."""
    ends = np.empty((2, *z.shape[::-1]))
    with np.errstate(divide="ignore"):
        matrices = _for_c(sigma if isinstance(sigma, OwnMatrices) else 1 / (sigma + 0.0))
    given = map(_by_tissue, (scale, limit, z))
    call("room_to_move", *z.shape, *matrices, *given, np.empty(z.shape[1]), *ends)
    return ends.swapaxes(1, 2)


def _for_c(sigma: Sigma) -> list[Array | None]:
    """The matrix, or else room for one and the rows' own."""
    if not isinstance(sigma, OwnMatrices):
        return [_by_tissue(sigma), None, None]
    packed, which = sigma.packed.astype(np.float32, copy=False), sigma.which.astype(np.int64)
    return [np.empty((sigma.n, sigma.n)), np.ascontiguousarray(packed), which]


@lru_cache(maxsize=8)
def _with_inverse(entries: bytes, n: int) -> Floats:
    sigma = np.frombuffer(entries).reshape(n, n)
    return np.pad([sigma, np.linalg.inv(sigma)], [(0, 0), *[(0, -n % _LANES)] * 2])


def _by_tissue(values: Floats) -> Floats:
    return np.ascontiguousarray(values.T, np.float64)

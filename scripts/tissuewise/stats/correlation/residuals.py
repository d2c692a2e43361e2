"""The correlation of a gene's z at a null variant, from its phenotypes.

With r_j a tissue's residuals at length 1, and 0 for the donors that it lacks, z_j is proportional
to r_j'g. The genotypes g of a null variant are independent draws, so z_j and z_k correlate by
r_j'r_k. That is a property of this sample, and has no sampling error.
"""

import numpy as np

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.stats.correlation.definite import SAFE_EIGENVALUE, floored

FEWEST_SHARED = 5
"""With fewer donors in common, a correlation would give their values away, and is taken as 0."""

FEWEST_DF = 3
_EXPLAINED = 1e-6  # residuals this small beside their phenotype are only rounding


class Adjustment:
    """Removes an intercept and covariates. These are donors by covariates, and may be collinear."""

    def __init__(self, covariates: Floats) -> None:
        centred = covariates - covariates.mean(axis=0)
        lengths = np.linalg.norm(centred, axis=0)
        varies = lengths > 1e-9 * np.linalg.norm(covariates, axis=0)
        constant = np.full(len(covariates), len(covariates) ** -0.5)
        scaled = np.column_stack([constant, centred[:, varies] / lengths[varies]])
        vectors, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
        self._basis = vectors[:, sizes > 1e-7]
        self.df = len(covariates) - self._basis.shape[1]

    def residuals(self, values: Floats) -> tuple[Floats, Flags]:
        """Phenotypes by donors, at length 1, and which phenotypes have any residuals to speak of.

        A donor with NaN is left out of that phenotype's regression, and gets 0.
        """
        basis, missing = self._basis, np.isnan(values)
        centred = np.where(missing, 0, values - mean_of_known(values))
        fitted = centred @ basis
        for row in np.flatnonzero(missing.any(axis=1)):
            gone = basis[missing[row]]
            products = np.eye(basis.shape[1]) * (1 + 1e-10) - gone.T @ gone
            fitted[row] = np.linalg.solve(products, fitted[row])
        residuals = np.where(missing, 0, centred - fitted @ basis.T)
        length, size = (np.linalg.norm(x, axis=1) for x in (residuals, centred))
        varies = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
        usable = (
            varies & (length > _EXPLAINED * size) & (self.df - missing.sum(axis=1) >= FEWEST_DF)
        )
        return residuals / np.where(usable, length, np.inf)[:, None], usable


def mean_of_known(values: Floats) -> Floats:
    """Of each row, as a column. It is 0 if no value is known."""
    known = ~np.isnan(values)
    total = values.sum(axis=1, keepdims=True, where=known)
    return np.asarray(total / np.maximum(known.sum(axis=1, keepdims=True), 1))


def correlations(residuals: Floats, shared: Ints | None) -> Floats:
    """From genes by tissues by donors to a matrix for each gene.

    `shared` counts the donors of each pair of tissues, if no value is missing.
    """
    if shared is None:
        present = (residuals != 0).astype(residuals.dtype)
        shared = (present @ present.swapaxes(1, 2)).astype(np.int64)
    products = np.where(shared >= FEWEST_SHARED, residuals @ residuals.swapaxes(1, 2), 0)
    return np.where(np.eye(products.shape[1]), 1.0, products.astype(float))


def made_definite(matrices: Floats, df: int) -> int:
    """Floor the eigenvalues in place, and return how many matrices needed it.

    z is not quite linear in r'g, and so varies a little even where the residuals do not, as with
    more tissues than donors. `df` is that of the smallest tissue.
    """
    floor = max(SAFE_EIGENVALUE, 2 / df)
    singular = np.flatnonzero(np.linalg.eigvalsh(matrices)[:, 0] < floor)
    for gene in singular:
        matrices[gene] = floored(matrices[gene], floor)
    return len(singular)

"""Making a valid correlation matrix of one that is nearly so."""

import numpy as np

from tissuewise.base.typedefs import Flags, Floats

SAFE_EIGENVALUE = 0.02
SMALLEST_EIGENVALUE = 1e-6
_COMPLETION_STEPS = 50
_COMPLETION_AIM = 0.2  # steps toward the safe eigenvalue itself would be too short to reach it


def is_correlation_matrix(matrix: Floats) -> bool:
    """Whether a square matrix is symmetric and positive definite, with a unit diagonal."""
    return bool(
        np.allclose(matrix, matrix.T, atol=1e-6)
        and np.allclose(np.diag(matrix), 1, atol=1e-6)
        and np.linalg.eigvalsh(matrix)[0] > SMALLEST_EIGENVALUE
    )


def floored(matrix: Floats, floor: float) -> Floats:
    """Raise the eigenvalues below `floor` to it, and scale back to a unit diagonal."""
    values, vectors = np.linalg.eigh(matrix)
    raised = (vectors * np.maximum(values, floor)) @ vectors.T
    scale = np.sqrt(np.diag(raised))
    result: Floats = (raised + raised.T) / (2 * np.outer(scale, scale))
    np.fill_diagonal(result, 1)
    return result


def repaired(matrix: Floats, error: float = 0) -> Floats:
    """Floor the eigenvalues at the size of their `error`.

    The Wald statistic divides by them, so one that is too small is far worse than one too large.
    An eigenvalue of -x shows that they err by at least x.
    """
    return floored(matrix, max(SAFE_EIGENVALUE, error, -np.linalg.eigvalsh(matrix)[0]))


def completed(matrix: Floats, missing: Flags) -> Floats:
    """Give missing pairs the mean of the others, moved as far as the others demand."""
    known = ~missing & ~np.eye(len(matrix), dtype=bool)
    matrix = np.where(missing, matrix[known].mean(), matrix)
    for _ in range(_COMPLETION_STEPS):
        if np.linalg.eigvalsh(matrix)[0] >= SAFE_EIGENVALUE:
            break
        matrix = np.where(missing, floored(matrix, _COMPLETION_AIM), matrix)
    return matrix

"""Each row's correlation, from its gene's shift or its own matrix, against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tissuewise.native.correlated import OwnMatrices
from tissuewise.stats.cells import Cells
from tissuewise.stats.registry import make_test

SIGMA = np.array([[1, 0.4, 0.1], [0.4, 1, -0.2], [0.1, -0.2, 1]])
TEST, EYE = make_test("wald", correlation=SIGMA), np.eye(3)
SHIFTS = np.array([0.5, -0.5, 0.5, 0, -0.5])
MATRICES = EYE + np.multiply.outer(1 + SHIFTS, SIGMA - EYE)
Z, W = np.random.default_rng(0).normal(size=(2, 5, 3))
SHIFTED = replace(Cells.from_z(Z), allowance=np.c_[SHIFTS, np.ones(5)])
OWN = replace(
    Cells.from_z(Z), matrices=OwnMatrices(3, MATRICES[:, *np.triu_indices(3, 1)], np.arange(5))
)


@pytest.mark.parametrize("cells", [SHIFTED, OWN], ids=["shifted", "own"])
@pytest.mark.parametrize("w", [W[1:], W[0]], ids=["by row", "for all"])
def test_some_rows_keep_their_matrices(cells, w):
    cells, among = cells[1:], ~np.eye(4, 3, dtype=bool)
    for j in range(3):
        assert_allclose(TEST.column(cells, j), MATRICES[1:, j])
    expected = []
    for has, matrix, z, own in zip(among, MATRICES[1:], Z[1:], w + 0 * Z[1:], strict=True):
        both = np.array([z[has], own[has]])
        expected.append((both @ np.linalg.solve(matrix[has][:, has], both.T))[np.triu_indices(2)])
    assert_allclose(TEST.products(cells, among, Z[1:], w).T, expected, rtol=1e-6)


def test_a_rows_own_matrix_takes_the_place_of_sigma():
    assert TEST.sigma_of(OWN) is OWN.matrices and TEST.sigma_of(SHIFTED) is SIGMA

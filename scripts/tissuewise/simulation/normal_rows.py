"""Simulated z statistics, and the rows that a test selects from them."""

import math

import numpy as np
from numpy.random import Generator

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.simulation.ledger import ALPHA
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.calls import Conditioned, condition
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.paper.within_row import adjust


def in_ld(rng: Generator, blocks: int, size: int, tissues: int, rho: float) -> Floats:
    """Return blocks by variants by tissues of null z. Variants d apart correlate at rho^d."""
    z = rng.standard_normal((blocks, size, tissues))
    for i in range(1, size if rho else 0):
        z[:, i] = rho * z[:, i - 1] + math.sqrt(1 - rho**2) * z[:, i]
    return z


def ld_profile(size: int, rho: float) -> Floats:
    """The share of a causal variant's mean that reaches each variant of its block."""
    return np.asarray(rho ** np.abs(np.arange(size) - size // 2))


def sharing_donors(rng: Generator, rows: int, tissues: int, rho: float) -> Floats:
    """Return rows by tissues of null z, with correlation rho between every two tissues."""
    shared = math.sqrt(rho) * rng.standard_normal((rows, 1))
    return shared + math.sqrt(1 - rho) * rng.standard_normal((rows, tissues))


def equicorrelation(tissues: int, rho: float) -> Floats:
    return np.asarray(rho + (1 - rho) * np.eye(tissues))


def pick(
    cells: Cells, test: GlobalTest, tau: float, most: int | None = None
) -> tuple[Cells, Conditioned]:
    """The rows with a global p of at most tau, conditioned on that."""
    rows = cells[np.flatnonzero(at_most(test.combine(cells)[1], math.log(tau)))[:most]]
    return rows, condition(rows, test, np.full(len(rows.n), math.log(tau)))


def called(log_p: Floats, procedure: str = "bh") -> Flags:
    return at_most(adjust(log_p, procedure), math.log(ALPHA))

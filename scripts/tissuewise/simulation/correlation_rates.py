"""Tissues that share donors: estimating their correlation, and testing with it."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tissuewise.base.typedefs import Floats
from tissuewise.checks.dependence import trusted_estimate
from tissuewise.simulation.donors import estimate_of
from tissuewise.simulation.ledger import ALPHA, Ledger, row_error
from tissuewise.simulation.normal_rows import called, equicorrelation, pick, sharing_donors
from tissuewise.stats.cells import Cells
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.registry import make_test

# The share of rows with signal, the chance that it is in a given tissue, and its spread in z.
SIGNALS = {
    "sparse signal": (0.02, 0.5, 4.0),
    "dense shared signal": (0.3, 1.0, 2.0),
    "dense tissue-specific signal": (0.3, 0.25, 3.0),
}
_TISSUES = 17


def study(rng: Generator, rows: int, tissues: int, rho: float, signal: str) -> Floats:
    share, in_tissue, spread = SIGNALS[signal]
    effect = rng.normal(0, spread, (rows, 1)) * (rng.random((rows, 1)) < share)
    return sharing_donors(rng, rows, tissues, rho) + effect * (
        rng.random((rows, tissues)) < in_tissue
    )


def estimators(ledger: Ledger, rng: Generator, quick: bool) -> None:
    tissues = 5
    for signal in SIGNALS:
        for rho in (0.1,) if quick else (0, 0.1, 0.2, 0.4, 0.6):
            for _ in range(3 if quick else 20):
                z = study(rng, 20_000 if quick else 100_000, tissues, rho, signal)
                ours, upper = estimate_of(z), np.triu_indices(tissues, 1)
                found = {
                    "weighted difference": ours.rows.low,
                    "weighted ratio": ours.rows.ratio,
                }
                for method, values in (found | {"tissuewise": ours.matrix}).items():
                    errors = values[upper] - rho
                    ledger.add((signal, rho, method, "bias"), errors.mean())
                    ledger.add((signal, rho, method, "absolute error"), np.abs(errors).mean())
                warns = ours.departs_from(np.eye(tissues))
                ledger.add((signal, rho, "tissuewise", "warnings"), warns[0] or warns[1].any())


def error_rates(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """Each run estimates the matrix from a study with signal, then tests fresh rows with it."""
    tau, rows, sample, runs = (0.05, 8000, 20_000, 5) if quick else (0.001, 60_000, 200_000, 25)
    with_signal = 1200 if quick else 3000
    for rho in (0, 0.3) if quick else (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6):
        for _ in range(runs):
            null = Cells.from_z(sharing_donors(rng, rows, _TISSUES, rho))
            mean = 3.0 * (np.arange(_TISSUES) < 5)
            non_null = Cells.from_z(sharing_donors(rng, with_signal, _TISSUES, rho) + mean)
            cases = [("true matrix", "pearson", None, rho == 0)]
            matrices: dict[str, Floats] = {"true matrix": equicorrelation(_TISSUES, rho)}
            for signal in list(SIGNALS)[: 1 if quick else None]:
                estimate = estimate_of(study(rng, sample, _TISSUES, rho, signal))
                setting = f"estimated, {signal}"
                matrices[setting] = trusted_estimate(estimate).matrix
            for setting, name, sigma, promised in [
                *cases,
                *(
                    (s, n, m, "dense" not in s)
                    for s, m in matrices.items()
                    for n in ("wald", "linear")
                ),
            ]:
                test = make_test(name, correlation=sigma)
                _score(ledger, (setting, rho, name), test, tau, null, non_null, mean, promised)


def _one_pair(tissues: int) -> tuple[Floats, Floats]:
    sigma = np.eye(tissues)
    sigma[0, 1] = sigma[1, 0] = 0.6
    return sigma, np.ones(tissues)


def _blocks(tissues: int) -> tuple[Floats, Floats]:
    """A quarter of the tissues are alike, as GTEx's brain regions are, and so are two others."""
    traits, quarter = equicorrelation(tissues, 0.1), tissues // 4
    traits[:quarter, :quarter] = equicorrelation(quarter, 0.5)
    traits[-2:, -2:] = equicorrelation(2, 0.6)
    return traits, np.ones(tissues)


def _unequal_blocks(tissues: int) -> tuple[Floats, Floats]:
    """Sizes differ tenfold. A small tissue's donors are among a large one's, and it tests less."""
    size = np.geomspace(0.1, 1, tissues)
    shared = np.minimum.outer(size, size) / np.sqrt(np.outer(size, size))
    return _blocks(tissues)[0] * shared, np.sqrt(size)


# Each gives the null correlation, and the share of rows that each tissue tests.
_STRUCTURES: dict[str, Callable[[int], tuple[Floats, Floats]]] = {
    "equal correlations": lambda tissues: (equicorrelation(tissues, 0.2), np.ones(tissues)),
    "one correlated pair": _one_pair,
    "blocks": _blocks,
    "blocks, unequal sample sizes": _unequal_blocks,
}


def structures(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """Each run estimates the matrix amid sparse signal, then tests fresh null rows with it."""
    tau, rows, sample, runs = (0.05, 4000, 10_000, 4) if quick else (0.001, 40_000, 20_000, 10)
    share, in_tissue, spread = SIGNALS["sparse signal"]
    for setting, structure in _STRUCTURES.items():
        for tissues in (17,) if quick else (17, 49):
            sigma, tested = structure(tissues)
            root, upper = np.linalg.cholesky(sigma).T, np.triu_indices(tissues, 1)
            for _ in range(runs):
                z = rng.standard_normal((sample, tissues)) @ root
                effect = rng.normal(0, spread, (sample, 1)) * (rng.random((sample, 1)) < share)
                z += effect * (rng.random(z.shape) < in_tissue)
                estimate = estimate_of(np.where(rng.random(z.shape) < tested, z, np.nan))
                used = trusted_estimate(estimate).matrix
                for method, matrix in (("unshrunk", estimate.matrix), ("tissuewise", used)):
                    error = np.abs(matrix - sigma)[upper]
                    ledger.add((setting, tissues, method, "absolute error"), error.mean())
                    ledger.add((setting, tissues, method, "largest error"), error.max())
                null = Cells.from_z(rng.standard_normal((rows, tissues)) @ root)
                for name in ("wald", "linear"):
                    log_p = make_test(name, correlation=used).combine(null)[1]
                    key = (setting, tissues, name, "null rows selected")
                    # The weights of linear are fitted to the errors that shrinkage must leave.
                    promised = name == "wald" or (tested == 1).all()
                    ledger.add(key, (log_p <= np.log(tau)).sum(), rows, tau if promised else None)


def _score(
    ledger: Ledger,
    key: tuple[str, float, str],
    test: GlobalTest,
    tau: float,
    null: Cells,
    non_null: Cells,
    mean: Floats,
    promised: bool,
) -> None:
    for kind, cells, signal in (("null row", null, mean < 0), ("non-null row", non_null, mean > 0)):
        log_p = pick(cells, test, tau)[1].log_p_cond
        if cells is null:
            ledger.add(
                (*key, "null rows selected"),
                len(log_p),
                len(cells.n),
                tau if promised else None,
            )
        for procedure, rate in (("bh", "FDR"), ("holm", "FWER")):
            error = row_error(called(log_p, procedure), signal, procedure)
            ledger.add(
                (*key, f"{rate}, {kind}"), error.sum(), len(error), ALPHA if promised else None
            )

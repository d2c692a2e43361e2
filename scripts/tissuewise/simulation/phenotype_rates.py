"""Null rows under each gene's own correlation, with a t test on each person's values.

Real genotypes reach a p of 0.001. For 1e-9, normal ones are drawn mostly from the directions in
which they would fit the phenotypes, and weighed back.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.random import Generator

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.simulation.ld_genes import genotypes
from tissuewise.simulation.ledger import Ledger
from tissuewise.stats.additions.correlated_tests import Combined, Linear, Wald
from tissuewise.stats.cells import Cells
from tissuewise.stats.correlation.residuals import Adjustment, correlations, made_definite

_ALLOWED, _ROWS = 1.3, 300
_INFLATIONS = np.array([1, 2, 4, 8, 16])


@dataclass(frozen=True)
class _Setting:
    """`signal` is in residual SDs per SD of the genotype, and `alike` the largest correlation."""

    sizes: tuple[int, ...] = (350, 300, 120, 250, 180, 70, 200, 90, 150, 320)
    covariates: float = 0  # as a share of a tissue's donors
    signal: float = 0
    alike: float = 0.8


_SETTINGS = {
    "usual": _Setting(),
    "few shared donors": _Setting((60, 50, 40, 45, 70, 35)),
    "many covariates": _Setting(covariates=0.3),
    "strong signal": _Setting(signal=1.6),
    "all three": _Setting((60, 50, 40, 45, 70, 35), 0.3, 1.6),
    "the same donors, nearly alike": _Setting((358,) * 4, 0.2, 1.6, 0.99),
}


def from_phenotypes(ledger: Ledger, rng: Generator, quick: bool) -> None:
    panel = genotypes().astype(float)
    for name, setting in list(_SETTINGS.items())[-2 if quick else 0 :]:
        has = (
            rng.random((len(setting.sizes), panel.shape[2])).argsort(axis=1)
            < np.c_[list(setting.sizes)]
        )
        adjust = [
            Adjustment(rng.normal(size=(n, int(n * setting.covariates)))) for n in setting.sizes
        ]
        for _ in range(60 if quick else 1500):
            cause = scipy.stats.zscore(
                panel[rng.integers(len(panel)), rng.integers(panel.shape[1])]
            )
            rho = rng.uniform(0, setting.alike)
            shared = setting.signal * cause + rho**0.5 * rng.standard_normal(len(cause))
            traits = shared + (1 - rho) ** 0.5 * rng.standard_normal(has.shape)
            residuals = np.zeros(has.shape)
            for j, own in enumerate(has):
                residuals[j, own] = adjust[j].residuals(traits[None, j, own])[0]
            sigma = correlations(residuals[None], None)
            made_definite(sigma, min(own.df for own in adjust))
            real = rng.permuted(panel[rng.integers(len(panel))], axis=1), np.ones(panel.shape[1])
            draws = {
                0.05 if quick else 1e-3: real,
                1e-3 if quick else 1e-9: _extreme(rng, residuals),
            }
            for tau, (x, weight) in draws.items():
                cells = _t_tests(x, residuals, has, adjust)
                for kind in (Wald, Linear, Combined):
                    log_p = kind(correlation=sigma[0]).combine(cells)[1]
                    key = name, 0, kind.__name__.lower(), f"null rows selected, over {tau:g}"
                    ledger.add(key, weight @ (log_p <= np.log(tau)) / tau / len(x), 1, _ALLOWED)


def _extreme(rng: Generator, residuals: Floats) -> tuple[Floats, Floats]:
    """Normal genotypes with more variance in the residuals' span, or along their best sum."""
    span = np.linalg.qr(residuals.T)[0]
    total = np.linalg.pinv(residuals).sum(axis=1)
    x, stretch = rng.standard_normal((_ROWS, len(span))), rng.choice(_INFLATIONS, (_ROWS, 1))
    bases = (span, 1), (total[:, None] / np.linalg.norm(total), 4)
    for rows, (basis, more) in zip((slice(0, None, 2), slice(1, None, 2)), bases, strict=True):
        x[rows] += (np.sqrt(more * stretch[rows]) - 1) * (x[rows] @ basis @ basis.T)
    log_ratios = [
        ((x @ basis) ** 2).sum(axis=1) * (1 - 1 / s) / 2 - basis.shape[1] * np.log(s) / 2
        for basis, more in bases
        for s in more * _INFLATIONS
    ]
    return x, len(log_ratios) * np.exp(-scipy.special.logsumexp(log_ratios, axis=0))


def _t_tests(x: Floats, residuals: Floats, has: Flags, adjust: list[Adjustment]) -> Cells:
    columns = [
        own.residuals(x[:, has[j]])[0] @ residuals[j, has[j]] for j, own in enumerate(adjust)
    ]
    r, df = np.column_stack(columns), np.array([own.df - 1 for own in adjust])
    log_p = np.log(2 * scipy.special.stdtr(df, -np.abs(r) * np.sqrt(df / (1 - r * r))))
    return Cells(np.where(r == 0, np.nan, log_p), r)

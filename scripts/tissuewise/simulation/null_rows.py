"""What a test makes of variants without effect, given the correlation that a run knows.

Fresh variants are tested on each gene's phenotypes. Shuffled real genotypes reach a p of 0.001. For
1e-9, normal ones are drawn mostly from the directions that fit the phenotypes, and weighed back.
"""

import math
from functools import lru_cache

import numpy as np
import scipy
from numpy.random import Generator

from tissuewise.base.typedefs import Floats
from tissuewise.simulation.cases import Case
from tissuewise.simulation.donors import DonorStudy, genotypes, named_rows
from tissuewise.simulation.ledger import ALPHA
from tissuewise.simulation.normal_rows import called
from tissuewise.stats.correlation.caution import mean_correlation
from tissuewise.stats.paper.calls import condition
from tissuewise.stats.slab import Slab

_TAUS, _ROWS = (1e-3, 1e-9), 150  # the rows for each gene and tau
_INFLATIONS = np.array([1, 2, 4, 8, 16])
# A run's caution aims at 1.2 times the promised rows, and needs none with the phenotypes.
_ALLOWED, _ALLOWED_WITH_PHENOTYPES = 1.5, 1.3


def null_rows(case: Case) -> None:
    """For the number selected, the unit is the study, as its genes share one estimate."""
    test, exact = case.model.test, case.model.matrices is not None
    allowed = _ALLOWED_WITH_PHENOTYPES if exact else _ALLOWED
    for tau, (slab, weight) in zip(_TAUS, _null_variants(case.study), strict=True):
        cells = case.model.cells(slab)
        selected = test.combine(cells)[1] <= math.log(tau)
        share = weight[selected] / tau
        case.add(f"null rows selected, over {tau:g}", share.sum(), len(weight), allowed)
        given = condition(cells[selected], test, np.full(len(share), math.log(tau)))
        false = share * called(given.log_p_cond).any(axis=1)
        case.add(f"FDR of cond in null rows at {tau:g}", false, share, ALPHA if exact else None)


def estimate_error(case: Case) -> None:
    used = case.model.test.correlation
    assert used is not None
    truth = mean_correlation(case.study.sigma) * np.mean(case.study.design.scales)
    case.add("error of the mean correlation", mean_correlation(used) - truth)


@lru_cache(maxsize=1)  # a study's analyses follow one another
def _null_variants(study: DonorStudy) -> list[tuple[Slab, Floats]]:
    """For each tau, rows and their weights: in the genes without signal, if the design has any."""
    genes = np.flatnonzero((study.kind == "no signal") | ("no signal" not in study.design.mix))
    rng, people, n = study.rng, study.people, len(study.sigma)
    r, weight = np.empty((2, len(genes), _ROWS, n)), np.ones((2, len(genes), _ROWS))
    for i, gene in enumerate(genes):
        residuals = study.residuals[gene].astype(float)
        real = rng.permuted(rng.choice(genotypes())[:_ROWS].astype(float), axis=1)
        extreme, weight[1, i] = _extreme(rng, residuals)
        r[:, i] = [x @ residuals.T / np.sqrt(people.squares(x)) for x in (real, extreme)]
    keys = named_rows(len(study.kind), 1).take(genes.repeat(_ROWS))
    t = (r * np.sqrt(people.df / (1 - r * r))).reshape(2, -1, n)
    return [(Slab.of(keys, people.log_p(t[k]), t[k]), weight[k].ravel()) for k in range(2)]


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

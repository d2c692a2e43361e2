"""What the tests for correlated tissues learn from a study before they start."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NotRequired, TypedDict

import numpy as np
import scipy

from tissuewise.base.typedefs import Array, Floats
from tissuewise.native.correlated import OwnMatrices
from tissuewise.stats.additions.correlated_tests import CorrelatedTest, Wald
from tissuewise.stats.correlation import by_gene
from tissuewise.stats.correlation.caution import (
    Calibration,
    caution_for_errors,
    caution_for_ignorance,
    mean_correlation,
)
from tissuewise.stats.correlation.scatter import Summary, scatters
from tissuewise.stats.model import Model


class Cautions(TypedDict):
    """For one part of a test: the caution of a gene with few variants, the factor of it that an
    estimate's errors cost, and the median over all genes."""

    caution: float
    caution_for_errors: float
    typical_caution: float


class Allowance(Cautions):
    """What a test allows for, as in summary.json. Its cautions are those of the first part."""

    mean_se: float
    pair_se: float
    sd_between_genes: float
    sd_at_most: float
    genes: int
    genes_with_own_estimate: int
    shift: float
    shift_sd: float
    shift_sd_at_most: float | None
    linear_part: NotRequired[Cautions]


class Allowances:
    """How far each gene's test departs from Sigma: by a shift, and a caution for each part.

    The errors are those of an estimated matrix.
    """

    def __init__(
        self, test: CorrelatedTest, spread: by_gene.Spread, mean_se: float, pair_se: float
    ) -> None:
        self._sigma, self._varies = test.sigma, bool(spread.sd)
        self._shifts = shifts = by_gene.possible_shifts(test.sigma)
        self._prior = by_gene.prior(shifts, spread.sd, spread.mean)
        self._of_wald = Calibration(Wald(correlation=test.sigma), shifts)
        self._of_parts = [Calibration(part, shifts) for part in test.sensitive]
        self.for_errors = [caution_for_errors(part, mean_se, pair_se) for part in test.sensitive]
        unshifted = np.c_[0.0, [[1] * len(self._of_parts)]]
        self._of_others = self._given(self._prior[None]) if spread.sd else unshifted

    def of(self, summaries: Iterable[Summary]) -> tuple[Array, Floats]:
        """The hashes of the genes with variants enough, in order; and their allowances, and last
        that of all other genes."""
        genes, allowances = [np.empty(0, np.uint64)], []
        for scatter in scatters(summaries) if self._varies else ():
            large = scatter[scatter.rows >= by_gene.FEWEST_ROWS]
            joint = np.log(self._prior) + by_gene.log_likelihood(large, self._sigma, self._shifts)
            allowances.append(self._given(scipy.special.softmax(joint, axis=1)))
            genes.append(large.genes)
        hashes = np.concatenate(genes)
        ordered = np.concatenate([*allowances, self._of_others])[np.append(np.argsort(hashes), -1)]
        return np.sort(hashes), ordered * [1, *self.for_errors]

    def _given(self, posterior: Floats) -> Floats:
        used = self._of_wald.best_shifts(posterior)
        cautions = (part.cautions(posterior, used) for part in self._of_parts)
        return np.column_stack([self._shifts[used], *cautions])


def learn(
    model: Model,
    summaries: Callable[[], Iterable[Summary]],
    mean_se: float = 0,
    pair_se: float = 0,
    spread: by_gene.Spread | None = None,
    presume: bool = False,
) -> tuple[Model, Allowance, Allowances | None]:
    """From some genes: the `spread` of all genes about the matrix, and these ones' allowances.

    `spread` is found from the genes if not given, and with `presume` it needs no proof. If there is
    any, the last result gives other genes their allowances.
    """
    test = model.test
    assert isinstance(test, CorrelatedTest)
    spread = spread or by_gene.spread_between_genes(scatters(summaries()), test.sigma)
    spread = spread.presumed() if presume else spread
    allowing = Allowances(test, spread, mean_se, pair_se)
    hashes, allowances = allowing.of(summaries())
    n_genes = sum(len(scatter.genes) for scatter in scatters(summaries()))
    size, is_bounded = abs(mean_correlation(test.sigma)), math.isfinite(spread.at_most)
    of_all = np.vstack([allowances, allowances[[-1] * (n_genes - len(hashes))]])
    parts = [
        Cautions(
            caution=float(own[-1]), caution_for_errors=errors, typical_caution=float(np.median(own))
        )
        for own, errors in zip(of_all.T[1:], allowing.for_errors, strict=True)
    ]
    allowance = Allowance(
        mean_se=mean_se,
        pair_se=pair_se,
        sd_between_genes=spread.sd * size,
        sd_at_most=spread.at_most * size if is_bounded else 1,
        genes=n_genes,
        genes_with_own_estimate=len(hashes),
        shift=float(allowances[-1, 0]),
        shift_sd=spread.sd,
        shift_sd_at_most=spread.at_most if is_bounded else None,
        **parts[0],  # type: ignore[typeddict-item]
    )
    if parts[1:]:
        allowance["linear_part"] = parts[1]
    error = math.hypot(mean_se, pair_se)
    model = replace(model, genes=hashes, allowances=allowances, pair_error=error)
    return model, allowance, allowing if spread.sd else None


def with_own_matrices(model: Model, unknown: Array, others: OwnMatrices) -> Model:
    """No gene departs from its own matrix. The `unknown` have the mean, and might be like any of
    the `others`."""
    test = model.test
    assert isinstance(test, CorrelatedTest)
    truths = np.stack([others.column(j) for j in range(others.n)], axis=1)
    cautions = [
        caution_for_ignorance(part, truths) if len(truths) else 1 for part in test.sensitive
    ]
    allowances = [[0, *cautions]] * len(unknown) + [[0] + [1] * len(cautions)]
    return replace(model, genes=unknown, allowances=np.array(allowances))

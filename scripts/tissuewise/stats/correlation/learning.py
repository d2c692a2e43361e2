"""What the tests for correlated tissues learn from a study before they start."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from tissuewise.base.typedefs import Array, Floats, Json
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
from tissuewise.stats.paper.global_tests import GlobalTest


@dataclass(frozen=True)
class _Cautions:
    """For one part of a test, as in summary.json: the caution of a gene with few variants, the
    factor of it that an estimate's errors cost, and the median over all genes."""

    caution: float
    caution_for_errors: float
    typical_caution: float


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
    test: CorrelatedTest,
    summaries: Callable[[], Iterable[Summary]],
    mean_se: float = 0,
    pair_se: float = 0,
    spread: by_gene.Spread | None = None,
    presume: bool = False,
) -> Json:
    """From some genes: the matrix, the `spread` of all genes about it, and these ones' allowances.

    `spread` is found from the genes if not given, and with `presume` it needs no proof. The result
    goes to later jobs as a file, and its `allowance` into summary.json.
    """
    sigma = test.sigma
    spread = spread or by_gene.spread_between_genes(scatters(summaries()), sigma)
    spread = spread.presumed() if presume else spread
    allowing = Allowances(test, spread, mean_se, pair_se)
    hashes, allowances = allowing.of(summaries())
    n_genes = sum(len(scatter.genes) for scatter in scatters(summaries()))
    size = abs(mean_correlation(sigma))
    of_all = np.vstack([allowances, allowances[[-1] * (n_genes - len(hashes))]])
    parts = [
        _Cautions(float(cautions[-1]), for_errors, float(np.median(cautions)))
        for cautions, for_errors in zip(of_all.T[1:], allowing.for_errors, strict=True)
    ]
    return {
        "matrix": sigma.tolist(),
        "spread": [spread.sd, spread.mean],
        "genes": hashes.tolist(),
        "allowances": allowances.tolist(),
        "allowance": {
            "mean_se": mean_se,
            "pair_se": pair_se,
            "sd_between_genes": spread.sd * size,
            "sd_at_most": spread.at_most * size if math.isfinite(spread.at_most) else 1,
            "genes": n_genes,
            "genes_with_own_estimate": len(hashes),
            "shift": float(allowances[-1, 0]),
            "shift_sd": spread.sd,
            "shift_sd_at_most": spread.at_most if math.isfinite(spread.at_most) else None,
            **vars(parts[0]),
            **({"linear_part": vars(parts[1])} if parts[1:] else {}),
        },
    }


def allowances_for(test: GlobalTest, learned: Json) -> Allowances | None:
    """For the genes that `learn` did not see, if they differ."""
    if not isinstance(test, CorrelatedTest) or not learned.get("spread", [0])[0]:
        return None
    errors = learned["allowance"]["mean_se"], learned["allowance"]["pair_se"]
    return Allowances(test, by_gene.Spread(*learned["spread"]), *errors)


def with_own_matrices(test: CorrelatedTest, unknown: list[int], others: OwnMatrices) -> Json:
    """No gene departs from its own matrix. The `unknown` have the mean, and might be like any of
    the `others`."""
    truths = np.stack([others.column(j) for j in range(others.n)], axis=1)
    cautions = [
        caution_for_ignorance(part, truths) if len(truths) else 1 for part in test.sensitive
    ]
    allowances = [[0, *cautions]] * len(unknown) + [[0] + [1] * len(cautions)]
    return {"genes": unknown, "allowances": allowances}

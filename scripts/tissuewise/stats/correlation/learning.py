"""What the tests for correlated tissues learn from a study before they start."""

import math
from collections.abc import Callable, Iterable

import numpy as np
import scipy

from tissuewise.base.typedefs import Floats, Json
from tissuewise.native.forms import OwnMatrices
from tissuewise.stats.additions.correlated_tests import CorrelatedTest, Wald
from tissuewise.stats.correlation import by_gene
from tissuewise.stats.correlation.caution import (
    Calibration,
    caution_for_errors,
    caution_for_ignorance,
    mean_correlation,
)
from tissuewise.stats.correlation.scatter import Summary, scatters


def learn(
    test: CorrelatedTest,
    summaries: Callable[[], Iterable[Summary]],
    mean_se: float = 0,
    pair_se: float = 0,
    spread: by_gene.Spread | None = None,
    presume: bool = False,
) -> Json:
    """Return the matrix, and the `departures` of the `genes` listed and, last, of all others.

    The errors are those of an estimated matrix. `spread` is found from the genes if not given,
    and with `presume` it needs no proof.
    """
    sigma, shifts = test.sigma, by_gene.possible_shifts(test.sigma)
    spread = spread or by_gene.spread_between_genes(scatters(summaries()), sigma)
    spread = spread.presumed() if presume else spread
    prior = by_gene.prior(shifts, spread.sd, spread.mean)
    of_wald = Calibration(Wald(correlation=sigma), shifts)
    of_parts = [Calibration(part, shifts) for part in test.sensitive]

    def departures_for(posterior: Floats) -> Floats:
        used = of_wald.best_shifts(posterior)
        return np.column_stack([shifts[used], *(c.cautions(posterior, used) for c in of_parts)])

    n_genes, genes, found = 0, [np.empty(0, np.uint64)], []
    for scatter in scatters(summaries()):
        n_genes += len(scatter.genes)
        if spread.sd:
            own = scatter[scatter.rows >= by_gene.FEWEST_ROWS]
            log_posterior = np.log(prior) + by_gene.log_likelihood(own, sigma, shifts)
            found.append(departures_for(scipy.special.softmax(log_posterior, axis=1)))
            genes.append(own.genes)
    found.append(departures_for(prior[None]) if spread.sd else np.c_[0.0, [[1] * len(of_parts)]])
    hashes = np.concatenate(genes)
    for_errors = [caution_for_errors(part, mean_se, pair_se) for part in test.sensitive]
    departures = np.concatenate(found)[np.append(np.argsort(hashes), -1)] * [1, *for_errors]
    size = abs(mean_correlation(sigma))
    of_all = np.vstack([departures, departures[[-1] * (n_genes - len(hashes))]])
    cautions = [
        {"caution": float(own[-1]), "caution_for_errors": errors}
        | {"typical_caution": float(np.median(own))}
        for own, errors in zip(of_all.T[1:], for_errors, strict=True)
    ]
    return {
        "matrix": sigma.tolist(),
        "genes": np.sort(hashes).tolist(),
        "departures": departures.tolist(),
        "allowance": {
            "mean_se": mean_se,
            "pair_se": pair_se,
            "sd_between_genes": spread.sd * size,
            "sd_at_most": spread.at_most * size if math.isfinite(spread.at_most) else 1,
            "genes": n_genes,
            "genes_with_own_estimate": len(hashes),
            "shift": float(departures[-1, 0]),
            "shift_sd": spread.sd,
            "shift_sd_at_most": spread.at_most if math.isfinite(spread.at_most) else None,
            **cautions[0],
            **({"linear_part": cautions[1]} if cautions[1:] else {}),
        },
    }


def with_own_matrices(test: CorrelatedTest, unknown: list[int], others: OwnMatrices) -> Json:
    """No gene departs from its own matrix. The `unknown` have the mean, and might be like any of
    the `others`."""
    truths = np.stack([others.column(j) for j in range(others.n)], axis=1)
    cautions = [
        caution_for_ignorance(part, truths) if len(truths) else 1 for part in test.sensitive
    ]
    departures = [[0, *cautions]] * len(unknown) + [[0] + [1] * len(cautions)]
    return {"genes": unknown, "departures": departures}

"""The doubt left about the correlation matrix, judged by the false selections that it implies."""

import math

import numpy as np

from tissuewise.base.errors import Notice
from tissuewise.base.typedefs import Json
from tissuewise.checks.dependence import GIVE_PHENOTYPES, LARGER_RUN
from tissuewise.stats.additions.correlated_tests import CorrelatedTest, SensitiveTest
from tissuewise.stats.correlation import by_gene
from tissuewise.stats.correlation.caution import excess_if_moved, mean_correlation
from tissuewise.stats.correlation.estimate import CorrelationEstimate
from tissuewise.stats.correlation.jackknife import mean_of_pairs

_HARMFUL = 3  # times as many null rows as promised
_BY_SIGNAL = 0.05
_COSTLY = 1.25


def allowance_notices(
    allowance: Json,
    test: CorrelatedTest,
    estimate: CorrelationEstimate | None,
    n_tests: int,
    has_loci: bool,
) -> list[Notice]:
    """At most one warning, about the largest doubt. `estimate` is None for a given matrix."""
    blurred = varying = 1.0
    allowances = allowance, allowance | allowance.get("linear_part", {})
    for part, share, own in zip(test.sensitive, test.shares, allowances, strict=False):
        log_tau = math.log(0.05 * share / max(n_tests, 1))
        if estimate:
            blurred += share * (_excess_if_blurred(own, part, estimate, log_tau) - 1)
        # A study's windows have the same traits, and so the same correlation.
        if not has_loci and allowance["genes"] > 1:
            varying += share * (_excess_if_varying(own, part, log_tau) - 1)
    remedy = f"{GIVE_PHENOTYPES}. Without them, set correlation to {LARGER_RUN}."
    if estimate and blurred > max(varying, _HARMFUL):
        low, high = mean_of_pairs(estimate.low), mean_of_pairs(estimate.high)
        message = (
            f"Signal or inflation blurs the correlation between tissues: its mean is from "
            f"{low:z.2f} to {high:z.2f}. {_harm(blurred)} {remedy}"
        )
        return [Notice(code="correlation_uncertain", message=message)]
    paid_for = allowance["mean_se"] + allowance["pair_se"]
    if estimate and any(np.any(off) for off in estimate.departs_from(test.sigma, paid_for)):
        message = (
            "The estimates for the pairs of tissues do not fit together, and the matrix used is "
            f"far from some. Error rates may be exceeded. {remedy}"
        )
        return [Notice(code="correlation_uncertain", message=message)]
    if varying > _HARMFUL:
        message = (
            "The correlation between tissues may vary from gene to gene, as that of expression "
            f"does, and too few genes are without signal to show it. {_harm(varying)} "
            f"{GIVE_PHENOTYPES}. Without them, give more genes, with all their variants."
        )
        return [Notice(code="correlation_varies", message=message)]
    if allowance["caution_for_errors"] > _COSTLY:
        message = (
            f"The correlation between tissues is estimated roughly (standard error "
            f"{allowance['mean_se']:.2g}). The test allows for that, at a cost in power. {remedy}"
        )
        return [Notice(code="correlation_costs_power", message=message)]
    return []


def _harm(excess: float) -> str:
    return (
        f"Rows with no signal could then be selected about {float(f'{excess:.1g}'):,.0f} times too "
        "often, so mistrust those that are only just selected."
    )


def _excess_if_blurred(
    allowance: Json, test: SensitiveTest, estimate: CorrelationEstimate, log_tau: float
) -> float:
    """The truth may be up to halfway to either bound, as far as noise does not explain them.

    A bound is reached only if all the signal runs one way, which the estimate would have seen.
    """
    found, used = estimate.found, mean_correlation(test.sigma)
    low, high = ((mean_of_pairs(bound) + found.mean) / 2 for bound in (estimate.low, estimate.high))
    low, high = low + found.mean_se / 2, high - found.mean_se / 2
    if not high > low:
        return 1
    moves, caution = np.linspace(low, high, 9) - used, np.array([allowance["typical_caution"]])
    excess = excess_if_moved(test, moves, np.full(9, 1 / 9), caution, log_tau)[0]
    # The bounds are parted by a variance of z above 1. Signal gives that, and so do p-values that
    # are too small. Beyond what signal leaves in quiet genes, it is taken for the second.
    inflation = 1 + max(
        found.mean - mean_of_pairs(estimate.low) - 2 * found.mean_se - _BY_SIGNAL, 0
    )
    log_tail = test.log_tail_if(test.sigma * inflation, caution * log_tau)[0]
    return max(float(excess), math.exp(log_tail - log_tau))


def _excess_if_varying(allowance: Json, test: SensitiveTest, log_tau: float) -> float:
    """If a spread was found it is allowed for. If not, it may be as large as the data permit."""
    if allowance["shift_sd"]:
        return 1
    shifts = by_gene.possible_shifts(test.sigma)
    prior = by_gene.prior(
        shifts,
        min(by_gene.LIKELY * (allowance["shift_sd_at_most"] or math.inf), by_gene.USUAL_SPREAD),
    )
    log_tails = test.log_tails_if_shifted(0, shifts, np.array([allowance["caution"] * log_tau]))
    return float(prior @ np.exp(log_tails[:, 0] - log_tau))

"""How many times more null rows than promised a wrong correlation matrix could select."""

import math

import numpy as np

from tissuewise.stats.additions.correlated_tests import CorrelatedTest, SensitiveTest
from tissuewise.stats.correlation import by_gene
from tissuewise.stats.correlation.caution import excess_if_moved, mean_correlation
from tissuewise.stats.correlation.estimate import CorrelationEstimate
from tissuewise.stats.correlation.jackknife import mean_of_pairs
from tissuewise.stats.correlation.learning import Allowance

_BY_SIGNAL = 0.05  # what signal adds to the variance of z in quiet genes


def excess_selections(
    allowance: Allowance,
    test: CorrelatedTest,
    estimate: CorrelationEstimate | None,
    n_tests: int,
    by_genes: bool,
) -> tuple[float, float]:
    """The multiples if signal blurs the `estimate`, and if the correlation varies by gene."""
    blurred = varying = 1.0
    allowances = allowance, allowance.get("linear_part", allowance)
    for part, share, allowed in zip(test.sensitive, test.shares, allowances, strict=False):
        log_tau = math.log(0.05 * share / max(n_tests, 1))
        if estimate:
            excess = _excess_if_blurred(allowed["typical_caution"], part, estimate, log_tau)
            blurred += share * (excess - 1)
        # If a spread between genes was found, it is allowed for.
        if by_genes and allowance["genes"] > 1 and not allowance["shift_sd"]:
            at_most = allowance["shift_sd_at_most"] or math.inf
            varying += share * (_excess_if_varying(allowed["caution"], at_most, part, log_tau) - 1)
    return blurred, varying


def _excess_if_blurred(
    caution: float, test: SensitiveTest, estimate: CorrelationEstimate, log_tau: float
) -> float:
    """The truth may be up to halfway to either bound, as far as noise does not explain them.

    A bound is reached only if all the signal runs one way, which the estimate would have seen.
    """
    used = mean_correlation(test.sigma)
    low, high = (
        (mean_of_pairs(bound) + estimate.mean) / 2 for bound in (estimate.low, estimate.high)
    )
    low, high = low + estimate.mean_se / 2, high - estimate.mean_se / 2
    if not high > low:
        return 1
    moves, cautions = np.linspace(low, high, 9) - used, np.array([caution])
    excess = excess_if_moved(test, moves, np.full(9, 1 / 9), cautions, log_tau)[0]
    # The bounds are parted by a variance of z above 1. Signal gives that, and so do p-values that
    # are too small. Beyond what signal leaves in quiet genes, it is taken for the second.
    beyond = estimate.mean - mean_of_pairs(estimate.low) - 2 * estimate.mean_se - _BY_SIGNAL
    inflation = 1 + max(beyond, 0)
    log_tail = test.log_tail_if(test.sigma * inflation, cautions * log_tau)[0]
    return max(float(excess), math.exp(log_tail - log_tau))


def _excess_if_varying(
    caution: float, at_most: float, test: SensitiveTest, log_tau: float
) -> float:
    """The spread between genes may be as large as the data permit, which is `at_most`."""
    shifts = by_gene.possible_shifts(test.sigma)
    prior = by_gene.prior(shifts, min(by_gene.LIKELY * at_most, by_gene.USUAL_SPREAD))
    log_tails = test.log_tails_if_shifted(0, shifts, np.array([caution * log_tau]))
    return float(prior @ np.exp(log_tails[:, 0] - log_tau))

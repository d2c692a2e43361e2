"""Effect sizes free of the winner's curse.

Given the rest of its selected row, a cell's z is normal with mean mu and variance 1, with the
stretch between its two cutoffs cut out. Its distribution function falls as mu rises, so solving
for mu gives a median-unbiased estimate and an exact confidence interval.
"""

from dataclasses import dataclass

import numpy as np

from tissuewise.base.typedefs import Floats
from tissuewise.stats.numerics.distributions import log_normal_cdf, normal_quantile
from tissuewise.stats.numerics.effect_sizes import known_sizes
from tissuewise.stats.numerics.logspace import LN2, log_difference, log_sum
from tissuewise.stats.paper.calls import Conditioned, gene_log_level
from tissuewise.stats.paper.tails import Tails
from tissuewise.stats.selected import Selected

_LIMIT = 1e6  # a solution further than this from z is reported as infinite
_LEAST_SHARE = 0.9  # of the reported error; a t statistic only ever raises effect / z above it


@dataclass(frozen=True)
class Estimates:
    """Naive and adjusted, on the scale of the effect, under their names in effects.tsv."""

    se: Floats
    ci_alpha: Floats
    ci_ld_alpha: Floats
    ci_low: Floats
    ci_high: Floats
    effect_adj: Floats
    ci_adj_low: Floats
    ci_adj_high: Floats
    ci_ld_low: Floats
    ci_ld_high: Floats


def estimate_effects(
    leads: Selected, given: Conditioned, log_p_ld: Floats, alpha: float
) -> Estimates:
    cells, n_in_gene = leads.cells, leads.ranks.n_in_gene
    # A thresholded tissue shows an effect only when it is large, which these intervals ignore.
    effect = np.where(leads.model.censored, np.nan, known_sizes(cells.effect, cells.log_p))
    se = standard_errors(effect, cells.z, leads.slab.reported_se)
    z = np.where(np.isnan(effect), np.nan, cells.z)
    level = np.broadcast_to(gene_log_level(alpha, n_in_gene)[:, None], z.shape)
    # The interval of cond_ld pays what p_ld paid, which is from 1 to R_k.
    ld_level = np.log(alpha) - np.clip(log_p_ld - given.log_p_cond, 0, np.log(n_in_gene)[:, None])
    reach, doubt = normal_quantile(level - LN2), cells.doubt(~given.tails.whole)
    adj_reach, ld_reach = (normal_quantile(own * doubt - LN2) for own in (level, ld_level))
    targets = {"effect_adj": 0 * reach, "ci_adj_low": -adj_reach, "ci_adj_high": adj_reach}
    targets |= {"ci_ld_low": -ld_reach, "ci_ld_high": ld_reach}
    shifts = {name: adjusted_shift(z, given.tails, target) for name, target in targets.items()}
    shifts |= {"ci_low": -reach, "ci_high": reach}
    with np.errstate(invalid="ignore"):
        limits = {name: effect + shift * se for name, shift in shifts.items()}
    limits["effect_adj"] = np.where(shifts["effect_adj"] == 0, effect, limits["effect_adj"])
    return Estimates(se, np.exp(level), np.exp(ld_level), **limits)


def standard_errors(effect: Floats, z: Floats, reported: Floats) -> Floats:
    """Return the scale from z to the effect: effect / z, so that intervals agree with p-values.

    A positive reported error is used instead where |z| < 1, since the ratio is then mostly rounding
    error, and where the ratio is well below it, as when p comes from another test than the effect.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = np.where(z != 0, effect / z, np.nan)
    doubtful = (np.abs(z) < 1) | (implied < _LEAST_SHARE * reported)
    return np.where(doubtful & (reported > 0) & ~np.isnan(effect), reported, implied)


def adjusted_shift(z: Floats, tails: Tails, naive: Floats | float) -> Floats:
    """Return mu - z for the estimate or limit that, without selection, would lie at z + `naive`."""
    shift = np.where(np.isnan(z), np.nan, naive)
    cut = ~tails.whole & ~np.isnan(shift)
    if cut.any():
        lower, upper = tails[cut].cutoffs()
        # Mirror the cells of the lower tail, so that every z lies in the upper one.
        side = np.where(upper - z[cut] <= z[cut] - lower, 1.0, -1.0)
        lower, upper = np.where(side > 0, lower, -upper), np.where(side > 0, upper, -lower)
        start = np.maximum(side * z[cut], upper + 1e-9)
        shift[cut] = side * _solve(side * shift[cut], lower - start, upper - start)
    return shift


def _probit_gap(shift: Floats, target: Floats, lower: Floats, upper: Floats) -> Floats:
    """The probit of P(Z >= z | selected), less its target. Cutoffs and mean are relative to z."""
    above = log_normal_cdf(shift)
    between = np.where(
        shift > upper / 2,
        log_difference(log_normal_cdf(-shift), log_normal_cdf(upper - shift)),
        log_difference(log_normal_cdf(shift - upper), above),
    )
    below = log_sum(between, log_normal_cdf(lower - shift))
    log_smaller = np.minimum(above, below) - log_sum(above, below)
    return np.asarray(np.sign(above - below) * normal_quantile(log_smaller) - target)


def _solve(target: Floats, lower: Floats, upper: Floats) -> Floats:
    from scipy.optimize import elementwise  # slow to import, and often not needed

    # The cut only adds to P(Z >= z), so the root is at most the uncut one, which is `target`.
    # It is at least the root for a single tail, and a mean under the lower cutoff is far enough.
    reach = np.abs(target) + 2
    floor = np.maximum(np.maximum(lower - reach, upper - reach + reach**2 / upper), -_LIMIT)
    with np.errstate(all="ignore"):
        root = elementwise.find_root(
            _probit_gap,
            (floor, target + 1),
            args=(target, lower, upper),
            tolerances={"xatol": 1e-9, "xrtol": 1e-10},
        )
    return np.where(root.success, root.x, -np.inf)

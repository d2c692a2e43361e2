"""Whether a lead's effects differ between tissues, allowing for how the lead was selected.

With u = 1 / se, equal effects make the mean of y = effect / se a multiple of u. What is left of y
after its projection on u has the squared length Q, which is Cochran's statistic. The steps are
numbered as in docs/method.md.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tissuewise.base.arrays import scattered
from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.stats.additions.adjusted_effects import standard_errors
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.distributions import log_chi2_sf, log_normal_cdf, log_p_from_z
from tissuewise.stats.numerics.effect_sizes import known_sizes
from tissuewise.stats.numerics.logspace import at_most, log_difference, row_sums, sum_of_others
from tissuewise.stats.numerics.simes import Entries
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.paper.within_row import adjust

_AROUND_THE_MODE = np.array([-2, -1.2, -0.6, 0, 0.6, 1.2, 2])  # a chi has an SD of about 0.7
_BELOW_ITS_OWN, _ABOVE_ITS_OWN = np.array([0, 0.5, 0.8, 1]), np.array([0.6, 1.6, 4])
_HALVINGS = 20
_T_DEPTH = 3.0  # the z at which a t statistic and its normal stand-in have the same tail
CLEAR = 3.0  # standard errors, from which an effect may stand for "the others'"


@dataclass(frozen=True)
class Effects:
    """Rows by tissues. `effect` and `se` are NaN in every cell that cannot be compared."""

    test: GlobalTest
    cells: Cells
    effect: Floats
    se: Floats
    reported_se: Floats

    @classmethod
    def of(
        cls, test: GlobalTest, cells: Cells, reported_se: Floats, has_sizes: Flags | bool
    ) -> "Effects":
        """`has_sizes` flags the tissues whose effects are complete, and are not test statistics."""
        effect = np.where(has_sizes, known_sizes(cells.effect, cells.log_p), np.nan).astype(float)
        se = standard_errors(effect, cells.z, reported_se)
        usable = cells.tested & np.isfinite(effect) & np.isfinite(se) & (se > 0)
        usable &= (usable & (np.abs(effect) != 1)).any(axis=1, keepdims=True)  # all 1 or -1: signs
        usable &= usable.sum(axis=1, keepdims=True) > 1
        effect, se, reported_se = (np.where(usable, x, np.nan) for x in (effect, se, reported_se))
        return cls(test, cells, effect, se, reported_se)

    def __getitem__(self, rows: Flags | Ints) -> "Effects":
        own = self.effect[rows], self.se[rows], self.reported_se[rows]
        return Effects(self.test, self.cells[rows], *own)

    def for_differences(self) -> "Effects":
        """With the reported errors, widened only as a t statistic of a modest size needs.

        effect / z is above them by (z^2 + 1) / (4 df). That suits the test of no effect, but the
        difference of two strong effects is a small t, however large their own.
        """
        share = np.minimum((_T_DEPTH**2 + 1) / (self.cells.z**2 + 1), 1)
        widened = np.where(self.reported_se > 0, np.maximum(self.se - self.reported_se, 0), 0)
        return replace(self, se=self.se - widened * (1 - share))

    @cached_property
    def usable(self) -> Flags:
        return ~np.isnan(self.se)

    @cached_property
    def n(self) -> Ints:
        return np.asarray(self.usable.sum(axis=1))

    @cached_property
    def u(self) -> Floats:
        return np.nan_to_num(1 / self.se)

    @cached_property
    def y(self) -> Floats:
        return np.nan_to_num(self.effect / self.se)

    def variance(self, weights: Floats) -> tuple[Floats, Floats]:
        """The variance of each row's sum of weights times y, and its covariance with each y."""
        product = weights
        if self.test.correlation is not None:
            columns = (
                self.test.column(self.cells, j) * weights[:, [j]] for j in range(len(weights.T))
            )
            product = sum(columns, np.zeros(weights.shape))
        return self.total(weights * product), product

    def total(self, values: Floats) -> Floats:
        return row_sums(values, self.usable)

    def split(self) -> tuple[Floats, Floats, Floats]:
        """Step 1: the best common effect, its squared z, and Q."""
        y, u = self.y, self.u
        if self.test.correlation is None:
            yy, yu, uu = self.total(y * y), self.total(y * u), self.total(u * u)
        else:
            yy, yu, uu = self.test.products(self.cells, self.usable, y, u)
        return yu / uu, yu**2 / uu, np.maximum(yy - yu**2 / uu, 0)


@dataclass(frozen=True)
class Differences:
    """For each lead, or each of its cells. NaN where under two effects can be compared."""

    n_effects: Ints
    effect_pooled: Floats
    se_pooled: Floats
    i_squared: Floats
    log_p_differ: Floats
    log_p_smaller_adj: Floats
    log_p_under_half_adj: Floats


def find_differences(
    selected: Effects, gene: Ints, is_lead: Flags, log_tau: Floats, procedure: str
) -> Differences:
    """`selected` has all selected rows of some genes, in order of `gene`, which counts from 0."""
    leads, rivals = selected[is_lead], np.flatnonzero(selected.n)
    own, of_gene = leads[known := leads.n > 0], np.empty(len(leads.n))
    unit, log_p = _over_variants(selected[rivals].for_differences(), gene[rivals])
    of_gene[unit] = log_p
    compared = own.for_differences()
    log_p = np.maximum(log_p_given_selection(compared, log_tau[known]), of_gene[known])  # step 4
    log_p = np.minimum(log_p, 0) / own.cells.caution
    weight, q = own.total(own.u**2), compared.split()[2]
    of_known = {
        "effect_pooled": own.total(own.u * own.y) / weight,
        "se_pooled": np.sqrt(own.variance(own.u)[0]) / weight,
        "i_squared": 1 - (own.n - 1) / np.maximum(q, own.n - 1),
        "log_p_differ": log_p,
        "log_p_smaller_adj": np.maximum(adjust(_log_p_under_half(own), procedure), log_p[:, None]),
        "log_p_under_half_adj": np.maximum(
            adjust(_log_p_under_half_of_strongest(compared), procedure), log_p[:, None]
        ),
    }
    columns = {
        name: scattered(values, known, len(known), np.nan) for name, values in of_known.items()
    }
    return Differences(leads.n, **columns)


def log_p_given_selection(effects: Effects, log_tau: Floats) -> Floats:
    """Step 2: the tail of Q, among the lengths of the residual at which the row is selected."""
    common, _, q = effects.split()
    cells, df, own = effects.cells, effects.n[:, None] - 1, np.sqrt(q)[:, None]
    direction = (effects.y - common[:, None] * effects.u) / np.maximum(own, 1e-12)

    def selected(rows: Ints, length: Floats) -> Flags:
        part, usable = cells[rows], effects.usable[rows]
        z = cells.z[rows] + (length[:, None] - own[rows]) * direction[rows]
        log_p = np.where(usable, log_p_from_z(z), part.log_p)
        moved = replace(part, log_p=log_p, effect=np.where(usable, z, part.effect))
        passes = at_most(effects.test.combine(moved)[1], log_tau[rows])
        return np.asarray(passes | (length == own[rows, 0]))

    around = np.maximum(np.sqrt(df) + _AROUND_THE_MODE, 0)
    grid = np.sort(np.hstack([around, own * _BELOW_ITS_OWN, own + _ABOVE_ITS_OWN]), axis=1)
    inside = np.column_stack([selected(np.arange(len(q)), length) for length in grid.T])
    # A stretch runs from each point to the next, but for the part beyond any edge between them.
    starts, stops = grid.copy(), np.hstack([grid[:, 1:], np.full_like(own, np.inf)])
    row, k = np.nonzero(inside[:, :-1] != inside[:, 1:])
    leaves, low, high = inside[row, k], grid[row, k], grid[row, k + 1]
    for _ in range(_HALVINGS if len(row) else 0):
        middle = (low + high) / 2
        as_low = selected(row, middle) == leaves
        low, high = np.where(as_low, middle, low), np.where(as_low, high, middle)
    stops[row[leaves], k[leaves]] = high[leaves]
    starts[row[~leaves], k[~leaves]] = low[~leaves]
    inside[row, k] = True

    log_p = log_chi2_sf(q, df[:, 0])
    cut = np.unique(row)
    above = [_log_tail(ends[cut], df[cut]) for ends in (starts, stops)]
    mass = np.where(inside[cut], log_difference(*above), -np.inf)
    beyond = np.where(grid[cut] >= own[cut], mass, -np.inf)
    log_p[cut] = np.logaddexp.reduce(beyond, axis=1) - np.logaddexp.reduce(mass, axis=1)
    return log_p


def _log_tail(length: Floats, df: Ints) -> Floats:
    finite = np.isfinite(length)
    return np.where(finite, log_chi2_sf(np.where(finite, length, 0) ** 2, df), -np.inf)


def _over_variants(selected: Effects, gene: Ints) -> tuple[Ints, Floats]:
    """Step 3: Simes's test of each gene's plain Q, weighted by the evidence of a common effect."""
    _, common_z_squared, q = selected.split()
    entries = Entries()
    entries.add(gene, log_chi2_sf(q, selected.n - 1)[:, None], common_z_squared[:, None] / 2)
    genes, (log_p,) = entries.weighted_simes()
    return genes, log_p


def _log_p_under_half(effects: Effects) -> Floats:
    """Against "in size, at least half of the pooled size of the other tissues' clear effects"."""
    y, se = effects.y, effects.se
    u = np.where(np.abs(y) > CLEAR, effects.u, 0)
    # Sizes that only just count as clear are too large, and are taken down by more than that bias.
    size = np.abs(y) - CLEAR * np.exp(CLEAR - np.abs(y))
    has_others = np.count_nonzero(u, axis=1, keepdims=True) > (u > 0)
    weight = np.where(has_others, sum_of_others(u * u, effects.usable), np.nan)
    half = sum_of_others(u * size, effects.usable) / weight / 2
    signed = u * np.sign(y)
    of_all, with_each = effects.variance(signed)
    of_half = (of_all[:, None] - 2 * signed * with_each + u * u) / (2 * weight) ** 2
    with_own = (with_each - signed) * se / (2 * weight)
    margins = [
        (half - side * effects.effect) / np.sqrt(of_half + se**2 - 2 * side * with_own)
        for side in (1, -1)
    ]
    log_p = log_normal_cdf(-np.minimum(*margins)) / effects.cells.caution[:, None]
    return np.where(effects.usable, np.nan_to_num(log_p), np.nan)


def _log_p_under_half_of_strongest(effects: Effects) -> Floats:
    """Against "in size, at least half of every other tissue's effect".

    Bonferroni's correction pays for picking the other tissue, and the sign of its effect.
    """
    effect, se = effects.effect, effects.se
    best = np.full(effect.shape, -np.inf)
    for k in range(effect.shape[1]):
        rho = effects.test.column(effects.cells, k)
        other, other_se = effect[:, [k]], se[:, [k]]
        covariance = rho * se * other_se * np.sign(other)
        margins = [
            (np.abs(other) / 2 - side * effect)
            / np.sqrt(other_se**2 / 4 + se**2 - side * covariance)
            for side in (1, -1)
        ]
        best = np.where(np.arange(len(best.T)) == k, best, np.fmax(best, np.minimum(*margins)))
    log_p = log_normal_cdf(-best) / effects.cells.caution[:, None]
    return np.where(effects.usable, log_p + np.log(2 * (effects.n[:, None] - 1)), np.nan)

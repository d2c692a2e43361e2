"""Each gene's own correlation, I + (1 + shift)(Sigma - I): its prior, and what its variants say.

A higher correlation raises the variance of z along the eigenvectors of Sigma - I that have a
positive eigenvalue, and lowers it along the others. LD and signal move both the same way.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.stats.correlation.scatter import Scatter

USUAL_SPREAD = 0.5  # the least SD of the shifts in real studies: 0.65 in yeast, and 0.75 in mice
LIKELY = 0.65  # where the estimate is 0, the root mean square SD over its upper limit
_MOST_PRESUMED = 1.5 * USUAL_SPREAD  # the SD in mice
_QUIET_LEVEL = 0.05  # Bonferroni's, over a gene's cells

# The grid of shifts. It needs only to be fine, and to stop short of a singular matrix.
_STEP = 0.08  # between shifts, in the log of the matrix's condition number
_LEAST_EIGENVALUE = 0.05
_LARGEST_SHIFT = 30

# No theory or paper gives the rest, and how each was found is not recorded: take them as tuned in
# simulation. What supports them is the error rates of `shared_donors`, so run it after a change.
FEWEST_ROWS = 10  # from which a gene's LD can be judged
FEWEST_GENES = 30  # without signal, from which their spread is estimated
_LEFT_OUT = 0.2  # the share of those genes that are likeliest to have weak signal
_RAISED = 0.05  # the share whose second estimate is raised to the next, lest it inflate the spread
_SIGNIFICANT = 2.5  # standard errors, by which a spread counts as proved
_LOUD = 3.5  # the least |z| that is a sign of signal; more in a gene with many cells
_OUTLYING = 3.0  # the clipping of an estimate, in the errors that two unlinked variants give
_TRUSTED = 0.8  # of the variants that a gene seems to be worth, as that number is noisy too
_WORTH = 0.2  # in d dimensions, a gene is worth at most d^2 over this many unlinked variants
_LEAST_LEFT = 0.05  # of its variants' variance, once a gene's strongest row is projected out
_STRONG = 6.5  # the |z| from which a signal explains enough of its trait to lower the noise
_UNINFLATED = 0.8  # the prior chance that a gene has no further signal


@dataclass(frozen=True)
class Spread:
    """The SD and mean of the shifts, both 0 without proof of any, and limits of the SD."""

    sd: float
    mean: float = 0
    at_most: float = math.inf

    def presumed(self) -> "Spread":
        """Real genes differ. So if these cannot rule out the usual spread, take a likely one."""
        if self.sd or not USUAL_SPREAD < self.at_most < math.inf:
            return self
        return Spread(min(LIKELY * self.at_most, _MOST_PRESUMED), 0, self.at_most)


def spread_between_genes(scatters: Iterable[Scatter], sigma: Floats) -> Spread:
    """The two kinds of eigenvector give independent estimates of a gene's shift, whatever its LD.

    So their covariance, over genes with no sign of signal, is the variance of the shifts.
    """
    parts = [_two_estimates(scatter[_is_quiet(scatter, sigma)], sigma) for scatter in scatters]
    genes = np.concatenate([np.empty((0, 3)), *parts])
    if len(genes) < FEWEST_GENES:
        return Spread(0)
    genes = genes[np.lexsort(genes.T)]  # so that sums do not depend on the partitions
    means = np.average(genes[:, :2], 0, genes[:, 2])
    raised = np.maximum(genes[:, 1], np.quantile(genes[:, 1], _RAISED))
    whole = np.average((raised - means[1]) ** 2, 0, genes[:, 2])
    # Weak signal lowers the second estimate and raises the first. Leaving out genes by the second
    # alone keeps the slope of the first on it, and the covariance follows from that slope.
    genes = genes[genes[:, 1] >= np.quantile(genes[:, 1], _LEFT_OUT)]
    weight = genes[:, 2] / genes[:, 2].sum()
    rising, falling = (genes[:, :2] - weight @ genes[:, :2]).T
    products = rising * falling * whole / max(weight @ falling**2, 1e-12)
    variance = float(products @ weight)
    se = float(np.linalg.norm((products - variance) * weight))
    at_most = math.sqrt(max(variance, 0) + 2 * se)
    if variance <= _SIGNIFICANT * se:
        return Spread(0, 0, at_most)
    # The estimate of Sigma leans toward the genes of high correlation, so the mean may be below 0.
    return Spread(math.sqrt(variance), float(means.mean()), at_most)


def possible_shifts(sigma: Floats) -> Floats:
    """From independence, through 0, to where the matrix is nearly singular."""
    least, most = np.linalg.eigvalsh(sigma)[[0, -1]] - 1
    if most < 1e-6:
        return np.zeros(1)
    top = min((min(_LEAST_EIGENVALUE, (1 + least) / 2) - 1) / least, _LARGEST_SHIFT + 1)

    def between(*ends: float) -> Floats:
        first, last = (math.log((1 + end * most) / (1 + end * least)) for end in ends)
        ratio = np.exp(np.linspace(first, last, math.ceil((last - first) / _STEP) + 2))
        return np.asarray((ratio - 1) / (most - ratio * least))

    scales = np.concatenate([between(0, 1), between(1, top)])
    return np.asarray(np.unique(np.round(scales - 1, 4)) + 0.0)  # never -0


def prior(shifts: Floats, sd: float, mean: float = 0) -> Floats:
    """The chance of each shift, under a beta distribution over their range."""
    if not sd or not shifts[-1]:
        return np.where(shifts == 0, 1.0, 0.0)
    width = shifts[-1] + 1
    centre = np.clip((1 + mean) / width, 0.5 / width, 0.99)
    size = max(centre * (1 - centre) * (width / sd) ** 2 - 1, 0.5)
    edges = ((shifts[1:] + shifts[:-1]) / 2 + 1) / width
    above = scipy.special.betaincc(size * centre, size * (1 - centre), edges)
    return np.asarray(np.maximum(-np.diff(above, prepend=1, append=0), 1e-300))


def log_likelihood(scatter: Scatter, sigma: Floats, shifts: Floats) -> Floats:
    """Genes by shifts, once each gene's signal is taken out.

    Every variant may hold any multiple of the gene's strongest row, so that direction is projected
    out. The rest may still be inflated by further signals, by an unknown factor.
    """
    values, products, z = scatter.along(sigma)
    df = np.maximum((values == values).sum(axis=1, keepdims=True) - 1, 1)
    variance = 1 + (1 + shifts[:, None]) * np.nan_to_num(values)[:, None]  # gene, shift, vector
    weighted = z[:, None] / variance
    q = np.maximum(np.einsum("gsk,gk->gs", weighted, z), 2)
    along = np.einsum("gsk,gsk->gs", weighted @ products, weighted) / q
    # The variants' mean r^2 with the strongest, by which conditioning on it lowers their variance.
    left = np.clip(1 - (along - 1) / (q - 1), _LEAST_LEFT, 1)
    total = np.einsum("gsk,gk->gs", 1 / variance, products.diagonal(0, 1, 2))
    across = np.maximum(total - along, 1e-9) / left
    log_volume = np.log(variance).sum(axis=2) + np.log(q) + df * np.log(left)

    is_strong = np.abs(scatter.strongest).max(axis=1, keepdims=True) > _STRONG
    factor = np.maximum(across / df, ~is_strong)
    best = (log_volume + across / factor + df * np.log(factor)).argmin(axis=1)
    scale = variance[np.arange(len(best)), best] ** -0.5
    whitened = products * scale[:, None] * scale[:, :, None]
    rows = (
        np.minimum(_unlinked_rows(whitened, z * scale, df[:, 0]), scatter.rows - 1)[:, None]
        * _TRUSTED
    )

    # The factor is 1, or has the density 1 / factor^2 above 1. A strong signal leaves it free.
    a, b = rows * df / 2, rows * across / 2
    free = scipy.special.gammaln(a + 1) - (a + 1) * np.log(b)
    above_one = np.log(np.maximum(scipy.special.gammainc(a + 1, b), 1e-300))
    mixed = np.logaddexp(math.log(_UNINFLATED) - b, math.log1p(-_UNINFLATED) + free + above_one)
    return np.asarray(np.where(is_strong, free + np.log(b), mixed) - rows * log_volume / 2)


def _unlinked_rows(products: Floats, z: Floats, df: Floats) -> Floats:
    """How many unlinked variants a gene's are worth. Each tissue is another draw of the same LD.

    With N of them in d dimensions, the whitened products G have tr(G^2) / tr(G)^2 near
    (N + d + 1) / (d N + 2). Few tissues say little, so N is then held down.
    """
    unit = z / np.maximum(np.linalg.norm(z, axis=1, keepdims=True), 1e-9)
    image = np.einsum("gij,gj->gi", products, unit)
    along = (image * unit).sum(axis=1)
    squares = (products**2).sum(axis=(1, 2)) - 2 * (image**2).sum(axis=1) + along**2
    q = squares / np.maximum(np.trace(products, 0, 1, 2) - along, 1e-9) ** 2
    inverse = np.maximum(q * df - 1, 0) / np.maximum(df + 1 - 2 * q, 1) + _WORTH / df**2
    return np.where(df > 1, 1 / inverse, 1)


def _is_quiet(scatter: Scatter, sigma: Floats) -> Flags:
    """No signal in any one tissue, or in their sum."""
    z, has = scatter.strongest, scatter.strongest != 0
    loud = -scipy.special.ndtri(_QUIET_LEVEL / scatter.rows / np.maximum(has.sum(axis=1), 1))
    total = np.abs(z.sum(axis=1)) / np.sqrt(np.maximum(((has @ sigma) * has).sum(axis=1), 1e-9))
    return np.asarray(np.maximum(np.abs(z).max(axis=1), total) < np.maximum(loud, _LOUD))


def _two_estimates(scatter: Scatter, sigma: Floats) -> Floats:
    """For each gene: its shift by the rising and by the falling variances, and its weight."""
    values, products, _ = scatter.along(sigma)
    values = np.nan_to_num(values)
    slope, excess = values / (1 + values), products.diagonal(0, 1, 2) / (1 + values) - 1
    sides = np.array([values > 1e-6, values < -1e-6])
    information = (sides * slope**2).sum(axis=2)
    estimates = (sides * slope * excess).sum(axis=2) / np.maximum(information, 1e-12)
    reach = _OUTLYING / np.sqrt(information + 1e-12)
    estimates = np.clip(estimates, -reach, reach)
    weight = np.sqrt(information.prod(axis=0)) * np.minimum(scatter.rows, FEWEST_ROWS)
    return np.asarray(np.column_stack([*estimates, weight])[weight > 0])

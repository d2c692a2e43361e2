"""The method from its definitions, slowly, with none of the library's code.

The exception is the subset test's null tail, which test_subset.py checks by itself.
"""

from itertools import product

import numpy as np
from scipy import optimize, special, stats

from tissuewise.stats.additions.subset_null import log_subset_sf


def one_cell_p(z, alternative):
    if alternative == "two-sided":
        return 2 * special.ndtr(-np.abs(z))
    return special.ndtr(-z if alternative == "greater" else z)


def best_subset(z, alternative):
    """Try every subset of each row's tissues."""
    members = np.array(list(product((0, 1), repeat=z.shape[-1]))[1:])
    scores = z @ members.T / np.sqrt(members.sum(axis=1))
    return {"two-sided": np.abs(scores), "greater": scores, "less": -scores}[alternative].max(-1)


def global_p(z, test, alternative="two-sided", sigma=None, weights=None):
    """`z` is rows by tissues, with no gaps."""
    n, p = z.shape[1], one_cell_p(z, alternative)
    if test == "fisher":
        return special.chdtrc(2 * n, -2 * np.log(p).sum(axis=1))
    if test == "pearson":
        return np.minimum(
            1, 2 * np.minimum(*(global_p(z, "fisher", a) for a in ("greater", "less")))
        )
    if test == "stouffer":
        return one_cell_p(z.sum(axis=1) / np.sqrt(n), alternative)
    if test == "simes":
        return (np.sort(p, axis=1) * n / np.arange(1, n + 1)).min(axis=1)
    if test == "minp":
        return np.minimum(1, n * p.min(axis=1))
    if test == "subset":
        one_side = np.exp(log_subset_sf(best_subset(z, alternative), np.full(len(z), n)))
        return np.minimum(1, one_side * (2 if alternative == "two-sided" else 1))
    if test == "combined":
        own = np.eye(n) if sigma is None else sigma, np.ones(n) if weights is None else weights
        parts = {"wald": 0.25, "linear": 0.5, "minp": 0.25}
        each = [global_p(z, part, alternative, *own) / share for part, share in parts.items()]
        return np.minimum(np.min(each, axis=0), 1)
    if test == "wald":
        return special.chdtrc(n, (z * np.linalg.solve(sigma, z.T).T).sum(axis=1))
    a = np.linalg.solve(sigma, weights)
    return one_cell_p(z @ a / np.sqrt(a @ sigma @ a), "two-sided")


def statistic(z, test, alternative="two-sided", sigma=None, weights=None):
    """The `statistic` column, for one row with no gaps."""
    p = one_cell_p(z, alternative)
    if test == "fisher":
        return -2 * np.log(p).sum()
    if test == "pearson":
        return max(statistic(z, "fisher", side) for side in ("greater", "less"))
    if test == "stouffer":
        return z.sum() / np.sqrt(len(z))
    if test == "simes":
        return -np.log10(stats.false_discovery_control(p).min())
    if test == "minp":
        return -np.log10(p.min())
    if test == "subset":
        return best_subset(z, alternative)
    if test == "combined":
        return -np.log10(global_p(z[None], test, alternative, sigma, weights)[0])
    if test == "wald":
        return z @ np.linalg.solve(sigma, z)
    a = np.linalg.solve(sigma, weights)
    return z @ a / np.sqrt(a @ sigma @ a)


def selecting_stretches(z, j, tau, test, alternative="two-sided", sigma=None, weights=None):
    """Slide cell j along the real line, and find by bisection where its row is selected."""
    direction = np.eye(len(z))[j] if sigma is None else sigma[j]

    def selected(x):
        rows = z + np.outer(x - z[j], direction)
        return global_p(rows, test, alternative, sigma, weights) <= tau

    grid = np.linspace(-30, 30, 3001)
    inside = selected(grid)
    changes = np.flatnonzero(inside[1:] != inside[:-1])
    low, high = grid[changes], grid[changes + 1]
    for _ in range(30 * bool(len(changes))):
        middle = (low + high) / 2
        same = selected(middle) == inside[changes]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    edges = [-np.inf] * int(inside[0]) + list(low) + [np.inf] * int(inside[-1])
    return list(zip(edges[::2], edges[1::2], strict=True))


def mass(stretches, low=-np.inf, high=np.inf, mean=0.0):
    total = 0.0
    for start, stop in stretches:
        a, b = max(start, low) - mean, min(stop, high) - mean
        if a < b:
            a, b = (-b, -a) if b < 0 else (a, b)
            total += special.ndtr(-a) - special.ndtr(-b)
    return total


def conditional_p(z, j, tau, test, alternative="two-sided", sigma=None, weights=None):
    stretches = selecting_stretches(z, j, tau, test, alternative, sigma, weights)
    extreme = {
        "greater": mass(stretches, low=z[j]),
        "less": mass(stretches, high=z[j]),
        "two-sided": mass(stretches, low=abs(z[j])) + mass(stretches, high=-abs(z[j])),
    }
    return extreme[alternative] / mass(stretches)


def mean_with_chance(z, stretches, chance):
    """The mean at which a unit normal, confined to the stretches, exceeds z with that chance."""

    def log_mass(mean, low):
        parts = []
        for start, stop in stretches:
            a, b = max(start, low) - mean, stop - mean
            if a < b:
                near, far = special.log_ndtr([b, a] if b < 0 else [-a, -b])
                parts.append(near + np.log1p(-np.exp(far - near)))
        return np.logaddexp.reduce(parts)

    def gap(mean):
        return log_mass(mean, z) - log_mass(mean, -np.inf) - np.log(chance)

    return optimize.brentq(gap, z - 1e4, z + 1e4)


def bh(p):
    return stats.false_discovery_control(p)


def holm(p):
    """statsmodels gives the same, but runs the garbage collector on every call."""
    steps = [sum(p >= value) * value for value in p]
    return np.array([min(1, np.max(steps, where=p <= value, initial=0)) for value in p])


def tissues_at_least(p, level, simes):
    """The number of partial conjunction hypotheses rejected before one is not."""
    for u in range(len(p)):
        rest = np.sort(p)[u:]
        if (bh(rest) if simes else len(rest) * rest).min() > level:
            return u
    return len(p)


def null_correlation(a, b, quiet=1):
    """Return one pair's estimate from rows with the weights `quiet`, its lower bound and ratio."""
    a, b = np.clip([a, b], -8, 8)
    squares, quiet = np.array([(a - b) ** 2, (a + b) ** 2]) / 2, quiet + 0 * a
    weighted = np.average(squares, axis=1, weights=quiet * np.exp(-(a**2 + b**2) / 2))
    apart, together = left = weighted / (1 - weighted)
    strong = np.maximum(np.average(squares, axis=1, weights=quiet) - left, 0)
    strong += left * (0.02 + max(left.sum() - 2, 0) / 4)
    # Of the two bounds, the one that the strong signal moves least counts most.
    estimate = np.average([together - 1, 1 - apart], weights=strong)
    return np.clip([estimate, 1 - apart, (together - apart) / (together + apart)], -1, 1)

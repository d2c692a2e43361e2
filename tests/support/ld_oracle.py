"""p_gene and p_ld from the manual, one tissue at a time, with none of the library's code."""

import numpy as np
from scipy import stats

from support import oracle

SIGNED = ("pearson", "stouffer", "subset", "wald", "linear", "combined")


def weighed_tests(z, j, test, alternative="two-sided", sigma=None, weights=None):
    """Tissue j's one-sided p-values, their weights, and each variant's row with its test."""
    p, focused, rows = [], [], []
    for v in np.flatnonzero(~np.isnan(z[:, j])):
        tested = ~np.isnan(z[v])
        row, at = z[v, tested], tested[:j].sum()
        own = np.eye(len(row)) if sigma is None else sigma[np.ix_(tested, tested)]
        w = np.ones(len(row)) if weights is None else weights[tested]
        how = test, alternative, own, w
        weight = 1 / oracle.global_p((row - row[at] * own[at])[None], *how)[0]
        share = right_share(row, at, *how)
        sides = {"greater": [0], "less": [1]}.get(alternative, [0, 1])
        p += [(stats.norm.sf(row[at]), stats.norm.cdf(row[at]))[side] for side in sides]
        focused += [weight * (share, 1 - share)[side] for side in sides]
        rows.append((row, at, how))
    return np.array(p), np.array(focused), rows


def simes(p, weight, even):
    mixed = (1 - even) * weight / weight.sum() + even / len(p)
    return min(x / mixed[p <= x].sum() for x in p)


def p_gene(z, tau, *how, **more):
    """`z` is one gene's variants by tissues, with NaN where untested."""
    found = np.full(z.shape[1], np.nan)
    for j in np.flatnonzero((~np.isnan(z)).any(axis=0)):
        p, focused, rows = weighed_tests(z, j, *how, **more)
        masses = [
            oracle.mass(oracle.selecting_stretches(row, at, tau, *of)) for row, at, of in rows
        ]
        found[j] = min(1, simes(p, focused, 0.1) / max(masses))
    return found


def right_share(row, at, test, alternative, sigma=None, weights=None):
    """By the best estimate of a common effect from what is independent of tissue `at`."""
    if test not in SIGNED or alternative != "two-sided" or len(row) == 1:
        return 0.5
    sigma = np.eye(len(row)) if sigma is None else sigma
    to_rest = np.delete(np.eye(len(row)) - np.outer(sigma[at], np.eye(len(row))[at]), at, axis=0)
    mean = to_rest @ (np.ones(len(row)) if weights is None else weights)
    a = np.linalg.solve(to_rest @ sigma @ to_rest.T, mean)
    return 0.5 + 0.48 * np.tanh(a @ to_rest @ row / np.sqrt(a @ mean) / 2)


def p_ld(z, lead, tau, test, alternative="two-sided", sigma=None, weights=None):
    """`z` is one gene's variants by tissues, with NaN where untested."""
    found = np.full(z.shape[1], np.nan)
    picked = (~np.isnan(z)).any(axis=0).sum() / (~np.isnan(z[lead])).sum()
    for j in np.flatnonzero(~np.isnan(z[lead])):
        entries, masses = [], []
        for v in np.flatnonzero(~np.isnan(z[:, j])):
            tested = ~np.isnan(z[v])
            row, at = z[v, tested], tested[:j].sum()
            own = () if sigma is None else (sigma[np.ix_(tested, tested)], weights[tested])
            how = test, alternative, *own
            others = row - row[at] * (own[0] if own else np.eye(len(row)))[at]
            weight = 1 / oracle.global_p(others[None], *how)[0]
            stretches = oracle.selecting_stretches(row, at, tau, *how)
            whole = stretches == [(-np.inf, np.inf)]
            share = _right_share(stretches, others, whole, test, alternative)
            sides = stats.norm.sf(row[at]), stats.norm.cdf(row[at])
            entries += [(sides[0], weight * share), (sides[1], weight * (1 - share))]
            masses.append(oracle.mass(stretches))
            if v == lead and whole and test in SIGNED and alternative == "two-sided":
                at_lead = min(sides[0] / share, sides[1] / (1 - share))
            elif v == lead:
                at_lead = oracle.conditional_p(row, at, tau, *how)
        p, weight = np.array(sorted(entry for entry in entries if entry[1] > 0)).T
        simes = (p / np.cumsum(weight) * weight.sum()).min()
        found[j] = min(1, max(picked * simes / max(masses), at_lead))
    return found


def _right_share(stretches, others, whole, test, alternative):
    if alternative != "two-sided":
        return float(alternative == "greater")
    if not whole:
        return oracle.mass([s for s in stretches if s[1] == np.inf]) / oracle.mass(stretches)
    clear = np.clip(others**2 - 4, 0, 32)
    concordance = (np.sign(others) @ clear) / max(clear.sum(), 1)
    return 0.5 + 0.45 * concordance**3 * (test in SIGNED)

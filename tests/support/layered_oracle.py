"""The layered call from the manual, a fold at a time, with none of the library's code."""

import numpy as np
from scipy import stats

from support import ld_oracle, oracle

EVEN, LEVELS = (0.5, 0.1, 0.9), (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03)


def evidence(genes, *how):
    """From each gene's z: P for each even share, and the group of each cell."""
    p = np.full((len(EVEN), len(genes), genes[0].shape[1]), np.nan)
    group = np.zeros(p.shape[1:], int)
    for g, z in enumerate(genes):
        for j in np.flatnonzero((~np.isnan(z)).any(axis=0)):
            sides, weight, _ = ld_oracle.weighed_tests(z, j, *how)
            p[:, g, j] = [min(ld_oracle.simes(sides, weight, even), 1) for even in EVEN]
            group[g, j] = sum(2 * weight.mean() > cut for cut in (3, 10, 100, 10_000))
    return p, group


def q_values(by_even, group, fold, adaptive=True):
    """Each cell's P, its q-value in its tissue's list, and its gene's q-value."""
    p, weight, of_gene = np.empty(group.shape), np.empty(group.shape), np.empty(len(group))
    for own in (fold == number for number in set(fold)):
        best = max(by_even, key=lambda p: sum((p[~own] <= level).sum() for level in LEVELS))
        p[own], other = best[own], best[~own]
        tested, likely = other == other, other <= 0.01
        usual = (likely.sum() + 1) / (tested.sum() + 2)
        odds = np.full(p[own].shape, np.nan)
        for kind in range(5):
            alike = tested & (group[~own] == kind)
            share = np.clip((likely[alike].sum() + 100 * usual) / (alike.sum() + 100), 0.01, 0.9)
            odds[(group[own] == kind) & (p[own] <= 1)] = share / (1 - share)
        weight[own] = odds / np.ma.masked_invalid(odds).mean(axis=0).filled(1)
        clear = ((other <= 0.001).sum(axis=0) + 1) / (tested.sum(axis=0) + 2)
        of_gene[own] = [_of_gene(x[x == x], clear[x == x]) for x in p[own]]
    lists = [_list(*own, adaptive) for own in zip(p.T, weight.T, strict=True)]
    return p, np.transpose(lists), _list(of_gene, np.ones(len(p)), adaptive)


def p_adj(p, in_tissue, of_gene):
    """With BH within a gene."""
    within = np.full(p.shape, np.nan)
    for row, own in zip(p, within, strict=True):
        own[row == row] = oracle.bh(row[row == row])
    return np.maximum(np.maximum(within, in_tissue), of_gene[:, None])


def _of_gene(p, clear):
    weight = 0.9 * clear / clear.mean() + 0.1
    return min(1, *(len(p) * x / k for k, x in enumerate(sorted(p / weight), 1)))


def _list(p, weight, adaptive):
    q, tested = np.full(len(p), np.nan), p == p
    p, weight = p[tested], weight[tested]
    nulls = (weight[p > 0.25].sum() + weight.max()) / 0.75 if adaptive else len(p)
    scaled = np.where(p > 0.25, 1, np.minimum(p / weight * nulls / len(p), 1))
    q[tested] = stats.false_discovery_control(scaled)
    return q

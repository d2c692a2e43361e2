"""Patterns of effects over the tissues, learned from strong genes by EM (Bovy et al. 2011).

Each fold of genes gets its patterns from the other folds. Otherwise a gene's own noise would come
back to it as a pattern, and its intervals would be too short.
"""

import numpy as np
import scipy

from tissuewise.base.typedefs import Floats, Ints
from tissuewise.stats.effects.mixture import Measured, times
from tissuewise.stats.layered.evidence import FOLDS

_MOST_PATTERNS, _GENES_PER_PATTERN = 3, 40  # more patterns gained nothing in the real studies
_ROUNDS = 4
_RIDGE = 0.05  # for each tissue, so many imagined genes have unrelated effects
_IN_ONE_TISSUE = 0.1  # the share of genes that are expected to need no pattern


def learn_patterns(genes: Measured, fold: Ints) -> Floats:
    """Patterns by folds of covariance matrices, each with a mean variance of 1."""
    (count, n), folds = genes.effect.shape, np.eye(FOLDS)[fold]
    excess = np.nanmean(genes.effect**2 - genes.se**2, axis=1)
    size = np.maximum(excess, genes.usual_variance / 5)

    def refit(chance: Floats, second: Floats) -> tuple[Floats, Floats]:
        """From each gene's chance of a pattern, and its effects' expected products under it."""
        others = (1 - folds.T) * chance
        sums = np.tensordot(others / size, second, 1) + (1 + _RIDGE * n) * np.eye(n)
        return sums * n / np.trace(sums, axis1=1, axis2=2)[:, None, None], others.sum(axis=1) + 1

    effect = np.nan_to_num(genes.effect)
    products = effect[:, None] * effect[:, :, None]
    clusters = _clusters(np.nan_to_num(genes.effect / genes.se))
    fits = [refit(members, products) for members in clusters]
    spike = n * size[:, None]
    spread = spike * genes.precision.diagonal(0, 1, 2)
    of_one = (genes.pull**2 * spike / (1 + spread) - np.log1p(spread)) / 2
    of_one = scipy.special.logsumexp(of_one, axis=1) + np.log(_IN_ONE_TISSUE * count / n)
    for _ in range(_ROUNDS):
        log_chances, seconds = [], []
        for pattern, weight in fits:
            covariance = np.linalg.inv(
                np.linalg.inv(pattern)[fold] / size[:, None, None] + genes.precision
            )
            mean = times(covariance, genes.pull)
            of_prior = np.linalg.slogdet(pattern)[1][fold] + n * np.log(size)
            fit = (mean * genes.pull).sum(axis=1) + np.linalg.slogdet(covariance)[1] - of_prior
            log_chances.append(fit / 2 + np.log(weight[fold]))
            seconds.append(covariance + mean[:, None] * mean[:, :, None])
        chances = scipy.special.softmax([*log_chances, of_one], axis=0)
        fits = [*map(refit, chances[:-1], seconds)]
    return np.array([pattern for pattern, _ in fits])


def _clusters(z: Floats) -> Floats:
    """Clusters by genes of 0 or 1: k-means on the genes' directions, whatever their signs."""
    k = int(np.clip(len(z) // _GENES_PER_PATTERN, 1, min(_MOST_PATTERNS, z.shape[1])))
    unit = z / np.maximum(np.linalg.norm(z, axis=1, keepdims=True), 1e-9)
    centres = np.linalg.eigh(unit.T @ unit)[1][:, -k:]
    for _ in range(_ROUNDS):
        members = np.eye(k)[np.abs(unit @ centres).argmax(axis=1)].T
        centres = np.linalg.eigh((unit.T * members[:, None]) @ unit)[1][:, :, -1].T
    return np.asarray(members)

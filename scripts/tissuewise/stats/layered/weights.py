"""What each fold of genes learns from the other folds: how to weigh variants, cells and tissues.

Only counts are kept, so neither the order of the genes nor their number matters. A gene's own
p-values never enter its weights (Ignatiadis and Huber 2021).
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tissuewise.base.typedefs import Floats, Ints
from tissuewise.stats.layered.evidence import EVEN_SHARES, FOLDS, SUPPORTS, Evidence

LARGEST_P = 0.25
"""Storey's lambda: larger p-values count the nulls, and are never called. Simes's p-value is too
large under LD, and a half would count too many."""

_CUTS = np.array([1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, LARGEST_P, 1])
_CLEAR, _LIKELY = 2, 4  # the places of 0.001 and 0.01
_PRIOR_CELLS = 100  # with fewer in a group, its weight stays near that of all
_LEAST_SHARE, _MOST_SHARE, _EVEN_OF_TISSUES = 0.01, 0.9, 0.1


@dataclass(frozen=True)
class Weights:
    """By fold: the place of its even share; by tissue and support, a cell's weight; and by tissue,
    its share of clear signals."""

    even: Ints
    of_cells: Floats
    of_tissues: Floats

    def log_p(self, genes: Evidence) -> Floats:
        return genes.log_p[self.even[genes.fold], np.arange(len(genes.fold))].astype(float)

    def in_lists(self, genes: Evidence) -> Floats:
        """Genes by tissues: each cell's weight in its tissue's list."""
        return self.of_cells[genes.fold[:, None], np.arange(len(genes.support.T)), genes.support]

    def log_p_of_genes(self, genes: Evidence) -> Floats:
        """Simes's test over each gene's tissues, which weigh by how often they have signal."""
        log_p = self.log_p(genes)
        tested = log_p == log_p
        share = self.of_tissues[genes.fold] * tested
        share *= (1 - _EVEN_OF_TISSUES) / share.sum(axis=1, keepdims=True)
        share += _EVEN_OF_TISSUES / tested.sum(axis=1, keepdims=True)
        ordered = np.sort(log_p - np.log(share), axis=1)
        ranks = np.arange(len(log_p.T)) + 1
        return np.asarray(np.minimum(np.fmin.reduce(ordered - np.log(ranks), axis=1), 0))


def learn_weights(parts: Iterable[Evidence], n_tissues: int) -> tuple[Weights, Floats]:
    """Also returns each tissue's number of nulls, by Storey's estimate with weights."""
    below = _counts(parts, n_tissues).cumsum(axis=-1)
    others = below.sum(axis=1, keepdims=True) - below
    # The share that gives the most small p-values, counting each at every level that it passes.
    even = others[..., :-2].sum(axis=(2, 3, 4)).argmax(axis=0)
    below, others = (own[even, np.arange(FOLDS)] for own in (below, others))

    likely, cells = (others[..., cut].sum(axis=1) for cut in (_LIKELY, -1))  # by fold and support
    usual = (likely.sum(axis=1, keepdims=True) + 1) / (cells.sum(axis=1, keepdims=True) + 2)
    share = np.clip(
        (likely + _PRIOR_CELLS * usual) / (cells + _PRIOR_CELLS), _LEAST_SHARE, _MOST_SHARE
    )
    odds, tested = (share / (1 - share))[:, None], below[..., -1]
    # Each fold's weights have a mean of 1 in each tissue, so no fold gains by another's p-values.
    total = (odds * tested).sum(axis=2, keepdims=True)
    of_cells = odds * np.divide(
        tested.sum(axis=2, keepdims=True), total, np.ones(total.shape), where=total > 0
    )
    large = (of_cells * (tested - below[..., -2])).sum(axis=(0, 2))
    nulls = (large + (of_cells * (tested > 0)).max(axis=(0, 2))) / (1 - LARGEST_P)

    clear, cells = (others[..., cut].sum(axis=2) for cut in (_CLEAR, -1))  # by fold and tissue
    return Weights(even, of_cells, (clear + 1) / (cells + 2)), nulls


def _counts(parts: Iterable[Evidence], n_tissues: int) -> Ints:
    """Cells by even share, fold, tissue, support and the first of the `_CUTS` that they pass."""
    shape = FOLDS, n_tissues, len(SUPPORTS) + 1, len(_CUTS)
    counts = np.zeros((len(EVEN_SHARES), *shape), np.int64)
    for genes in parts:
        gene, tissue = np.nonzero(genes.log_p[0] <= 0)
        for own, log_p in zip(counts, genes.log_p, strict=True):
            cut = np.searchsorted(np.log(_CUTS), log_p[gene, tissue].astype(float))
            place = np.ravel_multi_index(
                (genes.fold[gene], tissue, genes.support[gene, tissue], cut), shape
            )
            own += np.bincount(place, minlength=own.size).reshape(shape)
    return counts

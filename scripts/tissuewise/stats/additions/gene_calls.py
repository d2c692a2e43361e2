"""P-values that pay for a gene's variants as far as LD leaves them distinct.

For tissue j, the other tissues weigh the gene's variants, and a weighted Simes test asks whether
any variant acts in j. That is `cond_gene`. With other weights, and a guard against a signal that is
not the lead's, it is `cond_ld`. The steps are numbered as in docs/method.md.
"""

from dataclasses import dataclass

import numpy as np

from tissuewise.base.arrays import run_starts
from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.native.correlated import clear_signal
from tissuewise.stats.additions.correlated_tests import CorrelatedTest, Linear
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.logspace import LN2, at_most, log_complement, sum_of_others
from tissuewise.stats.numerics.simes import Entries
from tissuewise.stats.paper.calls import Conditioned, tails_at
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.paper.tails import Tails
from tissuewise.stats.paper.within_row import adjust
from tissuewise.stats.selected import SelectedGenes, Variants

MOST_EXACT_CELLS = 1_000_000
"""A gene with more cells has its p-values rounded up by 0.1% at most, which bounds memory."""

CELLS_IN_CACHE = 50_000
_LOG_NEGLIGIBLE = -30.0
_MOST_LEANING, _NOISE, _CLEAREST = 0.45, 4, 32  # z squared up to 4 says nothing of a direction
_EVEN, _MOST_LEANING_OF_GENE = 0.1, 0.48

Sides = dict[int, Floats]  # those that the test uses: 0 is right, and 1 left


@dataclass(frozen=True)
class OverVariants:
    """Genes by tissues. The p-values are NaN throughout if a file is cut at a threshold.

    `right_share` is the part of the lead's weight that `cond_gene` gives to a positive effect.
    """

    log_p_gene: Floats
    log_p_ld: Floats
    right_share: Floats


@dataclass(frozen=True)
class LeadCalls:
    """`cond_ld`, under its names in the tables."""

    log_p_ld: Floats
    log_p_ld_adj: Floats
    cond_ld: Flags

    @classmethod
    def of(cls, log_p_ld: Floats, procedure: str, alpha: float) -> "LeadCalls":
        adjusted = adjust(log_p_ld, procedure)
        return cls(log_p_ld, adjusted, at_most(adjusted, np.log(alpha)))


def weigh_variants(genes: SelectedGenes, given: Conditioned) -> OverVariants:
    test, leads = genes.model.test, genes.leads.cells
    if genes.model.censored.any():
        return OverVariants(*np.full((3, *leads.log_p.shape), np.nan))
    evidence = _Evidence(test, leads, genes.leads.log_tau)
    for variants in genes:
        evidence.add(variants)
    log_p_gene, of_lead = evidence.log_p()
    own = given.log_p_cond
    if _has_two_tails(test):
        shares = _log_shares(leads, given.tails, test)
        right, left = (p - share for p, share in zip(leads.sides, shares, strict=True))
        own = np.where(given.tails.whole, np.minimum(right, left), own)
    # The lead's tested tissues were picked with it, so the gene's are paid for.
    picked = np.log((log_p_gene == log_p_gene).sum(axis=1) / leads.n)[:, None]
    log_p_ld = np.minimum(np.maximum(of_lead + picked, own), 0)
    right_share = 0.5 + (1 - _EVEN) * leaning_of(leads, test)
    return OverVariants(np.minimum(log_p_gene, 0), log_p_ld, right_share)


class _Evidence:
    """Give `add` every tested row of the leads' genes, in any pieces, and then ask for `log_p`."""

    def __init__(self, test: GlobalTest, leads: Cells, log_tau: Floats) -> None:
        self.test, self.log_tau, self._tissues = test, log_tau, leads.log_p.shape[1]
        self._leads = leads
        self._lead_weight = np.where(leads.tested, -test.without_each(leads), 0)
        self._log_mass = np.full(leads.log_p.shape, -np.inf)
        self._rows = np.zeros(len(log_tau), dtype=np.int64)
        self._entries = Entries(_EVEN), Entries()  # of cond_gene, and of cond_ld

    def add(self, variants: Variants) -> None:
        self._rows += np.bincount(variants.gene, minlength=len(self._rows))
        step = CELLS_IN_CACHE // self._tissues
        for start in range(0, len(variants.gene), step):
            part = slice(start, start + step)
            self._add(variants.cells[part], variants.gene[part], variants.log_p[part])
            if self._entries[0].crowded:
                self._coarsen()

    def log_p(self) -> Floats:
        """P / D for each of the two calls, or NaN where a tissue tested no variant."""
        self._coarsen()
        log_simes = np.full((2, *self._log_mass.shape), np.nan)
        for own, entries in zip(log_simes, self._entries, strict=True):
            unit, log_p = entries.weighted_simes()  # step 4
            own.flat[unit] = log_p
        return np.asarray((log_simes - self._log_mass) / self._leads.doubt(self._log_mass < 0))

    def _add(self, cells: Cells, gene: Ints, log_p_global: Floats) -> None:
        # Cells whose weight is tiny even beside their own p-value cannot move the result.
        needed = _of_genes(self._lead_weight, gene) + cells.log_p + _LOG_NEGLIGIBLE
        bound = -self.test.least_without_each(cells, log_p_global)
        may_matter, sides = bound > np.fmin.reduce(needed, axis=1), sides_of(cells, self.test)
        weights = {side: np.full_like(log_p, -np.inf) for side, log_p in sides.items()}
        if may_matter.any():
            rows = slice(None) if may_matter.mean() > 0.9 else np.flatnonzero(may_matter)
            own = {side: log_p[rows] for side, log_p in sides.items()}
            for side, found in self._weigh(cells[rows], gene[rows], needed[rows], own).items():
                weights[side][rows] = found
        for side, log_p in sides.items():
            self._entries[0].add(gene, log_p, weights[side], side)  # step 3

    def _weigh(self, cells: Cells, gene: Ints, needed: Floats, sides: Sides) -> Sides:
        """Enter the cells for cond_ld, and return their weights for cond_gene."""
        log_weight = -self.test.without_each(cells)  # step 1
        matters = log_weight > needed
        log_weight = np.where(matters, log_weight - _of_genes(self._lead_weight, gene), -np.inf)
        tails, starts = tails_at(cells, self.test, self.log_tau[gene]), run_starts(gene)
        masses = np.maximum.reduceat(np.where(matters, tails.log_mass, -np.inf), starts)
        np.maximum.at(self._log_mass, gene[starts], masses)  # step 5
        leaning, shares = leaning_of(cells, self.test), _log_shares(cells, tails, self.test)
        for side, log_p in sides.items():
            self._entries[1].add(gene, log_p, np.fmax(log_weight + shares[side], -np.inf), side)
        return {
            side: log_weight + np.log(0.5 - leaning if side else 0.5 + leaning) for side in sides
        }

    def _coarsen(self) -> None:
        large = self._rows * self._tissues > MOST_EXACT_CELLS
        for entries in self._entries:
            entries.coarsen(np.repeat(large, self._tissues))


def _of_genes(values: Floats, gene: Ints) -> Floats:
    """Each row's, tissue by tissue in memory like its cells."""
    return values[gene[:1]] if (gene == gene[0]).all() else values.T.take(gene, axis=1).T


def sides_of(cells: Cells, test: GlobalTest) -> Sides:
    """Without signs both sides weigh alike, so either may be called the right one."""
    if not test.needs_signs:
        return {0: cells.log_p - LN2, 1: log_complement(cells.log_p - LN2)}
    used = (test.alternative != other for other in ("less", "greater"))
    return {side: cells.sides[side] for side, is_used in enumerate(used) if is_used}


def _has_two_tails(test: GlobalTest) -> bool:
    return test.directional and test.alternative == "two-sided"


def leaning_of(cells: Cells, test: GlobalTest) -> Floats:
    """Step 2: how far the right side's share of a cell's weight is above a half."""
    if not _has_two_tails(test):
        return np.zeros_like(cells.log_p)
    linear = test if isinstance(test, CorrelatedTest) else Linear(weights=test.weights)
    return _MOST_LEANING_OF_GENE * np.tanh(linear.sum(cells).of_others() / 2)


def _log_shares(cells: Cells, tails: Tails, test: GlobalTest) -> tuple[Floats, Floats]:
    """How `cond_ld` splits a cell's weight between its right and its left side."""
    if test.alternative != "two-sided":
        return np.zeros_like(cells.log_p), np.zeros_like(cells.log_p)  # only one side is used
    with np.errstate(invalid="ignore"):
        right, left = tails.right - tails.log_mass, tails.left - tails.log_mass
    whole = tails.whole[rows := np.flatnonzero(tails.whole.any(axis=1))]
    net = _concordance(cells[rows], test) if test.directional and len(rows) else 0
    for shares, sign in (right, 1), (left, -1):
        leaning = sign * _MOST_LEANING * net * net * net
        shares[rows] = np.where(whole, np.log(0.5 + leaning), shares[rows])
    return right, left


def _concordance(cells: Cells, test: GlobalTest) -> Floats:
    """From -1 to 1: how far the clear signal in a row's other tissues all points one way."""
    if (sigma := test.sigma_of(cells)) is None:
        signal = np.copysign(np.minimum(np.fmax(cells.z**2 - _NOISE, 0), _CLEAREST), cells.z)
        net, total = (sum_of_others(x, cells.tested) for x in (signal, np.abs(signal)))
    else:
        net, total = clear_signal(sigma, 1 + cells.shift, cells.z, _NOISE, _CLEAREST)
    return np.asarray(net / np.maximum(total, 1))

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
from tissuewise.stats.additions.variant_weights import (
    CELLS_IN_CACHE,
    MOST_EXACT_CELLS,
    has_two_tails,
    log_shares_of_sides,
    sides_of,
)
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.logspace import at_most, sum_of_others
from tissuewise.stats.numerics.simes import Entries
from tissuewise.stats.paper.calls import Conditioned, tails_at
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.paper.tails import Tails
from tissuewise.stats.paper.within_row import adjust
from tissuewise.stats.selected import SelectedGenes, Variants

_LOG_NEGLIGIBLE = -30.0
_EVEN = 0.1  # step 3
_MOST_LEANING, _NOISE, _CLEAREST = 0.45, 4, 32  # z squared up to 4 says nothing of a direction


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
    log_p_gene, over_variants = evidence.log_p()
    # The lead's tested tissues were picked with it, so the gene's are paid for.
    picked = np.log((log_p_gene == log_p_gene).sum(axis=1) / leads.n)[:, None]
    log_p_ld = np.maximum(over_variants + picked, _log_p_of_lead(leads, given, test))
    leaning = np.exp(log_shares_of_sides(leads, test)[0]) - 0.5
    right_share = 0.5 + (1 - _EVEN) * leaning
    return OverVariants(np.minimum(log_p_gene, 0), np.minimum(log_p_ld, 0), right_share)


def _log_p_of_lead(leads: Cells, given: Conditioned, test: GlobalTest) -> Floats:
    """The guard of `cond_ld`, for a tissue in which another variant than the lead acts."""
    if not has_two_tails(test):
        return given.log_p_cond
    shares = _log_shares_by_tails(leads, given.tails, test)
    right, left = (p - share for p, share in zip(leads.sides, shares, strict=True))
    return np.where(given.tails.whole, np.minimum(right, left), given.log_p_cond)


class _Evidence:
    """Give `add` every tested row of the leads' genes, in any pieces, and then ask for `log_p`."""

    def __init__(self, test: GlobalTest, leads: Cells, log_tau: Floats) -> None:
        self.test, self.log_tau, self._tissues = test, log_tau, leads.log_p.shape[1]
        self._leads = leads
        self._lead_weight = np.where(leads.tested, -test.without_each(leads), 0)
        self._log_mass = np.full(leads.log_p.shape, -np.inf)
        self._rows = np.zeros(len(log_tau), dtype=np.int64)
        self._of_gene, self._of_ld = Entries(), Entries()

    def add(self, variants: Variants) -> None:
        self._rows += np.bincount(variants.gene, minlength=len(self._rows))
        step = CELLS_IN_CACHE // self._tissues
        for start in range(0, len(variants.gene), step):
            part = slice(start, start + step)
            self._add(variants.cells[part], variants.gene[part], variants.log_p[part])
            if self._of_gene.crowded:
                self._coarsen()

    def log_p(self) -> Floats:
        """P / D for each of the two calls, or NaN where a tissue tested no variant."""
        self._coarsen()
        log_simes = np.full((2, *self._log_mass.shape), np.nan)
        for call, (entries, even) in enumerate([(self._of_gene, _EVEN), (self._of_ld, 0)]):
            cell, log_p = entries.weighted_simes([even])  # steps 3 and 4
            log_simes[call].flat[cell] = log_p
        return np.asarray((log_simes - self._log_mass) / self._leads.doubt(self._log_mass < 0))

    def _add(self, cells: Cells, gene: Ints, log_p_global: Floats) -> None:
        # Cells whose weight is tiny even beside their own p-value cannot move the result.
        needed = _of_genes(self._lead_weight, gene) + cells.log_p + _LOG_NEGLIGIBLE
        bound = -self.test.least_without_each(cells, log_p_global)
        may_matter, sides = bound > np.fmin.reduce(needed, axis=1), sides_of(cells, self.test)
        weights = {side: np.full_like(log_p, -np.inf) for side, log_p in sides.items()}
        if may_matter.any():
            rows = slice(None) if may_matter.mean() > 0.9 else np.flatnonzero(may_matter)
            cells, of_rows = cells[rows], gene[rows]
            log_weight = self._log_weights(cells, of_rows, needed[rows])
            tails = tails_at(cells, self.test, self.log_tau[of_rows])
            self._raise_masses(of_rows, np.where(log_weight > -np.inf, tails.log_mass, -np.inf))
            by_others = log_shares_of_sides(cells, self.test)
            by_tails = _log_shares_by_tails(cells, tails, self.test)
            for side, log_p in sides.items():
                weights[side][rows] = log_weight + by_others[side]
                of_ld = np.fmax(log_weight + by_tails[side], -np.inf)
                self._of_ld.add(of_rows, log_p[rows], of_ld, side)
        for side, log_p in sides.items():  # all, as each has a part of the even share
            self._of_gene.add(gene, log_p, weights[side], side)

    def _log_weights(self, cells: Cells, gene: Ints, needed: Floats) -> Floats:
        """Step 1, as a multiple of the lead's weight. Under what is `needed`, that is 0."""
        log_weight = -self.test.without_each(cells)
        over_lead = log_weight - _of_genes(self._lead_weight, gene)
        return np.where(log_weight > needed, over_lead, -np.inf)

    def _raise_masses(self, gene: Ints, log_mass: Floats) -> None:
        """Step 5: D is the largest chance that one of the gene's variants is selected."""
        starts = run_starts(gene)
        np.maximum.at(self._log_mass, gene[starts], np.maximum.reduceat(log_mass, starts))

    def _coarsen(self) -> None:
        large = self._rows * self._tissues > MOST_EXACT_CELLS
        for entries in self._of_gene, self._of_ld:
            entries.coarsen(np.repeat(large, self._tissues))


def _of_genes(values: Floats, gene: Ints) -> Floats:
    """Each row's, tissue by tissue in memory like its cells."""
    return values[gene[:1]] if (gene == gene[0]).all() else values.T.take(gene, axis=1).T


def _log_shares_by_tails(cells: Cells, tails: Tails, test: GlobalTest) -> tuple[Floats, Floats]:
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

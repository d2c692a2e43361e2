"""Leads, and the four calls within selected rows."""

import math
from dataclasses import dataclass

import numpy as np

from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.paper.tails import Tails, conditional_log_p
from tissuewise.stats.paper.within_row import adjust

CALLS = ("naive", "cond", "cond_mt", "bb")
"""The paper's calls, which need only the selected rows."""

ALL_CALLS = (*CALLS, "cond_ld")


def lead_score(log_p_global: Floats) -> Floats:
    """Round to 40 bits, so that rows which differ by rounding error alone are tied."""
    mantissa, exponent = np.frexp(log_p_global)
    return np.asarray(np.ldexp(np.round(mantissa * 2.0**40), exponent - 40))


def find_leads(genes: Array, log_p_global: Floats) -> tuple[Flags, Ints]:
    """For selected rows, return whether each leads its gene, and R_k. Ties go to the first row."""
    _, gene, sizes = np.unique(genes, return_inverse=True, return_counts=True)
    order = np.lexsort((lead_score(log_p_global), gene))
    is_lead = np.zeros(len(genes), dtype=bool)
    is_lead[order[np.cumsum(sizes) - sizes]] = True
    return is_lead, sizes[gene]


@dataclass(frozen=True)
class Ranks:
    """For each selected row: whether it leads its gene, R_k, and S / m."""

    is_lead: Flags
    n_in_gene: Ints
    share_selected: Floats

    @classmethod
    def alone(cls, share_selected: Floats) -> "Ranks":
        ones = np.ones(len(share_selected), dtype=np.int64)
        return cls(ones > 0, ones, share_selected)

    def __getitem__(self, rows: Ints) -> "Ranks":
        return Ranks(self.is_lead[rows], self.n_in_gene[rows], self.share_selected[rows])


@dataclass(frozen=True)
class Conditioned:
    """The cells of selected rows, before and after conditioning on the selection."""

    log_p: Floats
    log_p_cond: Floats
    tails: Tails


def condition(cells: Cells, test: GlobalTest, log_tau: Floats) -> Conditioned:
    """Condition the cells of rows that `test` selected at the thresholds `log_tau`."""
    log_p, tails = cells.log_p_for(test.alternative), tails_at(cells, test, log_tau)
    log_p_cond = conditional_log_p(log_p, tails, test.alternative)
    return Conditioned(log_p, log_p_cond / cells.doubt(~tails.whole), tails)


def tails_at(cells: Cells, test: GlobalTest, log_tau: Floats) -> Tails:
    if (log_tau >= 0).all():  # a threshold of 1 selects every row, so it tells nothing
        return Tails.from_bound(np.zeros_like(cells.log_p), test.alternative)
    return test.tails(cells, log_tau)


def gene_log_level(alpha: float, n_in_gene: Ints) -> Floats:
    """alpha / R_k: the level of a lead's calls, intervals and bound on the number of tissues."""
    return np.asarray(math.log(alpha) - np.log(n_in_gene))


@dataclass(frozen=True)
class PaperCalls:
    """The four calls, with the p-values that they rest on."""

    log_p: Floats
    log_p_cond: Floats
    log_p_cond_adj: Floats
    naive: Flags
    cond: Flags
    cond_mt: Flags
    bb: Flags


def call_tissues(rows: Conditioned, ranks: Ranks, procedure: str, alpha: float) -> PaperCalls:
    log_alpha = math.log(alpha)
    plain, conditional = adjust(rows.log_p, procedure), adjust(rows.log_p_cond, procedure)
    gene_level = gene_log_level(alpha, ranks.n_in_gene)[:, None]
    return PaperCalls(
        rows.log_p,
        rows.log_p_cond,
        conditional,
        naive=at_most(plain, log_alpha),
        cond=at_most(conditional, log_alpha),
        cond_mt=at_most(conditional, gene_level) & ranks.is_lead[:, None],  # Procedure 5.1
        bb=at_most(plain, log_alpha + np.log(ranks.share_selected)[:, None]),
    )

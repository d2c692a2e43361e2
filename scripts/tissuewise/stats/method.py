"""The method, step by step. The workflow, `analyse` and the simulations all run it from here.

Each gene is first scored by itself: `Model.score` and, for the layered call, `layered.evidence`.
The selection and `layered.layers` then decide from all genes. What follows describes those found.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tissuewise.base.typedefs import Flags, Ints, Table
from tissuewise.stats.additions.adjusted_effects import estimate_effects
from tissuewise.stats.additions.answer import (
    Answer,
    answer,
    call_of,
    conditional_verdicts,
    limits_for,
    with_shrunk,
)
from tissuewise.stats.additions.best_variants import best_variants
from tissuewise.stats.additions.differences import Effects, find_differences
from tissuewise.stats.additions.gene_calls import LeadCalls, weigh_variants
from tissuewise.stats.additions.sharing import sharing_sums
from tissuewise.stats.effects.mixture import Shrunk
from tissuewise.stats.layered.layers import Layered
from tissuewise.stats.model import Model
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.calls import call_tissues, condition, gene_log_level
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.paper.within_row import adjust, tissues_at_least
from tissuewise.stats.selected import Selected, SelectedGenes
from tissuewise.stats.slab import Slab

CHUNK_CELLS = 200_000


@dataclass(frozen=True)
class Run:
    """All that the method knows of the rest of the genome. `model` holds the test and Sigma.

    `has_effects` flags the tissues that give effects, and not just test statistics. `layered` has
    that call's verdicts, if it is the run's. `shrink` applies the prior of the effects, if any.
    """

    model: Model
    selection: Selection
    procedure: str = "bh"
    alpha: float = 0.05
    has_effects: Flags | bool = True
    call: str | None = None
    layered: Layered | None = None
    shrink: Callable[[Slab], Shrunk] | None = None


@dataclass(frozen=True)
class Findings:
    """`answer` has the selected genes, and `unselected` any others that the layered call lists.

    `leads` is genes.tsv and effects.tsv, and `rows` selected.tsv and tissue_calls.tsv, in chunks
    that are worked out as they are asked for. Their columns have the published names, and a value
    for each row or for each of its cells. `sharing` adds up over genes.
    """

    answer: Answer
    unselected: list[Answer]
    leads: Table
    rows: Iterator[Table]
    sharing: Ints


def in_which_tissues(slabs: Iterable[Slab], run: Run) -> Findings:
    """`slabs` holds whole genes, in any pieces. It is read again for each step that needs it."""
    model, procedure, alpha, log_alpha = run.model, run.procedure, run.alpha, math.log(run.alpha)

    # Heller et al.: the global test (3.1, 5.1) selects rows, and each gene's best is its lead.
    genes = SelectedGenes(slabs, model, run.selection)
    selected, leads = genes.selected, genes.leads

    # P-values conditional on the selection (3.3), BH-cond-MT (Procedure 5.1), and BB beside it.
    given = condition(leads.cells, model.test, leads.log_tau)
    paper = call_tissues(given, leads.ranks, procedure, alpha)

    # From here on the steps are ours. cond_gene and cond_ld weigh all of a gene's variants.
    weighed = weigh_variants(genes, given)
    by_ld = LeadCalls.of(weighed.log_p_ld, procedure, alpha)
    by_gene = at_most(adjust(weighed.log_p_gene, procedure), log_alpha)

    # Lower bounds on the number of tissues with signal.
    level = gene_log_level(alpha, leads.ranks.n_in_gene)
    at_least = tissues_at_least(given.log_p_cond, level, procedure)
    at_least_by_ld = tissues_at_least(weighed.log_p_ld, log_alpha, procedure)

    # Effects free of the winner's curse, whether they differ, and which tissues are alike.
    estimates = estimate_effects(leads, given, weighed.log_p_ld, alpha)
    comparable, is_lead = run.has_effects & ~model.censored, selected.ranks.is_lead
    effects = Effects.of(model.test, selected.cells, selected.slab.reported_se, comparable)
    differences = find_differences(effects, selected.gene, is_lead, leads.log_tau, procedure)
    sharing = sharing_sums(effects[is_lead])

    # The answer: the run's call, at the lead or else at the tissue's own strongest variant.
    call, best, unselected = call_of(run.call, bool(model.censored.any())), best_variants(genes), []
    if run.layered:
        verdicts, others = run.layered.of(leads.slab.keys), genes.others(run.layered.ids)
        said, theirs = run.layered.of(others.leads.slab.keys), best_variants(others)
        listed = answer(others.leads, said, theirs, procedure, alpha)
        unselected = [with_shrunk(listed, theirs, run.shrink)]
    else:
        verdicts = conditional_verdicts(call, leads, paper, weighed, run.selection, procedure)
    limits = limits_for(call, leads, given, estimates, weighed.right_share)
    under_half = differences.log_p_under_half_adj
    answered = answer(leads, verdicts, best, procedure, alpha, limits, under_half)
    answered = with_shrunk(answered, best, run.shrink)

    columns = _columns(leads, paper, by_ld, estimates, differences, best) | {
        "log_p_gene": weighed.log_p_gene,
        "cond_gene": by_gene,
        "n_tissues_at_least": at_least,
        "n_tissues_at_least_ld": at_least_by_ld,
        "smaller": at_most(differences.log_p_smaller_adj, log_alpha),
    }
    return Findings(answered, unselected, columns, _all_rows(selected, by_ld, run), sharing)


def _columns(rows: Selected, *steps: object) -> Table:
    return rows.columns() | {name: own for step in steps for name, own in vars(step).items()}


def _all_rows(selected: Selected, of_leads: LeadCalls, run: Run) -> Iterator[Table]:
    """The paper's calls in every selected row, with the columns that only a lead has."""
    n_rows, n_tissues = selected.slab.log_p.shape
    for part in np.array_split(np.arange(n_rows), n_rows * n_tissues // CHUNK_CELLS + 1):
        rows = selected[part]
        given = condition(rows.cells, run.model.test, rows.log_tau)
        columns = _columns(rows, call_tissues(given, rows.ranks, run.procedure, run.alpha))
        for name, values in vars(of_leads).items():
            nothing = False if values.dtype == bool else np.nan
            columns[name] = np.where(rows.ranks.is_lead[:, None], values[rows.gene], nothing)
        yield columns

"""One answer for each gene and tissue: the run's call, and the variant that it is about."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import to_numpy
from tissuewise.base.typedefs import Array, Flags, Floats
from tissuewise.stats.additions.adjusted_effects import Estimates, adjusted_shift, standard_errors
from tissuewise.stats.additions.best_variants import BestVariants
from tissuewise.stats.additions.gene_calls import OverVariants
from tissuewise.stats.cells import Cells
from tissuewise.stats.effects.mixture import Shrunk
from tissuewise.stats.numerics.distributions import log_p_from_z, normal_quantile
from tissuewise.stats.numerics.effect_sizes import known_sizes
from tissuewise.stats.numerics.logspace import LN2, at_most
from tissuewise.stats.paper.calls import Conditioned, PaperCalls
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.paper.within_row import adjust
from tissuewise.stats.selected import Selected
from tissuewise.stats.slab import Slab

NEED_ALL_VARIANTS = ("cond_gene", "cond_ld")


@dataclass(frozen=True)
class Verdicts:
    """A call's adjusted p-values, and each cell's p-value for its tissue's list.

    That is NaN if the call has none. Under `layered` it is already the list's q-value, and a call
    may come from `anywhere` in the gene, with little weight on the lead. `log_q` is each gene's.
    """

    log_p_adj: Floats
    log_p_valid: Floats
    log_q: Floats
    anywhere: bool = False


@dataclass(frozen=True)
class Answer:
    """Genes by tissues, beside their leads' `keys`. `under_half` is known where `compared`."""

    keys: pa.Table
    tested: Flags
    called: Flags
    log_p_adj: Floats
    log_p_valid: Floats
    log_q: Floats
    other_signal: Flags
    variant: Array
    effect_allele: Array
    effect: Floats
    ci_low: Floats
    ci_high: Floats
    compared: Flags
    under_half: Flags
    shrunk: Shrunk | None = None


def call_of(asked: str | None, thresholded: bool, has_all_rows: bool = True) -> str:
    """`layered` counts every gene and variant, and so gives way if the files leave some out."""
    if asked and (asked != "layered" or (has_all_rows and not thresholded)):
        return asked
    return "cond_mt" if thresholded else "cond_gene"


def conditional_verdicts(
    call: str,
    leads: Selected,
    paper: PaperCalls,
    weighed: OverVariants,
    selection: Selection,
    procedure: str,
) -> Verdicts:
    ranks, log_q = leads.ranks, leads.log_p_adj
    if selection.rule in ("fixed", "bh", "by"):  # which have no error rate over genes
        log_q = np.minimum(leads.log_p + math.log(max(selection.m, 1)), 0)
    if call == "cond_mt":
        paid = np.log(ranks.n_in_gene)[:, None]
        both = paper.log_p_cond_adj + paid, paper.log_p_cond + paid
    elif call == "bb":
        adjusted = adjust(paper.log_p, procedure) - np.log(ranks.share_selected)[:, None]
        both = adjusted, adjusted * np.nan
    else:
        own = weighed.log_p_gene if call == "cond_gene" else weighed.log_p_ld
        both = adjust(own, procedure), own
    return Verdicts(np.minimum(both[0], 0), np.minimum(both[1], 0), log_q)


def limits_for(
    call: str, leads: Selected, given: Conditioned, estimates: Estimates, right_share: Floats
) -> list[Floats]:
    """The lead's interval that goes with a call.

    For a call on the whole gene, it is that of `cond_ld`, with its level split between the ends as
    the call's is.
    """
    if call in ("cond_mt", "bb"):
        return [estimates.ci_adj_low, estimates.ci_adj_high]
    if call == "cond_ld":
        return [estimates.ci_ld_low, estimates.ci_ld_high]
    cells, se = leads.cells, estimates.se
    limits: list[Floats] = []
    z, doubt = np.where(np.isnan(se), np.nan, cells.z), cells.doubt(~given.tails.whole)
    for side, share in ((-1, right_share), (1, 1 - right_share)):
        reach = normal_quantile(np.log(estimates.ci_ld_alpha * share) * doubt + LN2 * (doubt - 1))
        limits.append(cells.effect + adjusted_shift(z, given.tails, side * reach) * se)
    return limits


def answer(
    leads: Selected,
    verdicts: Verdicts,
    best: BestVariants,
    procedure: str,
    alpha: float,
    limits: list[Floats] | None = None,
    log_p_under_half: Floats | None = None,
) -> Answer:
    """`limits` and `log_p_under_half` rest on the selection, so only a selected gene has them."""
    keys, cells, unknown = leads.slab.keys, leads.cells, np.full(leads.cells.log_p.shape, np.nan)
    called, side = at_most(verdicts.log_p_adj, math.log(alpha)), leads.model.test.alternative
    elsewhere = at_most(adjust(_log_p_of_another_signal(best, leads), procedure), math.log(alpha))
    if verdicts.anywhere:  # the lead stands for a call only if it could have earned it
        alone = adjust(cells.log_p_for(side) - LN2 * (side == "two-sided"), procedure)
        is_best = best.log_p_best >= cells.log_p_for(side)
        elsewhere |= ~at_most(alone, math.log(alpha)) & ~is_best
    other = called & (elsewhere | ~cells.tested)
    low, high = np.where(
        other, _limits_of_best(best, leads.model.censored, alpha), limits or unknown[None]
    )
    alleles = keys["effect_allele"] if "effect_allele" in keys.column_names else pa.nulls(len(keys))
    log_p_under_half = unknown if log_p_under_half is None else log_p_under_half
    return Answer(
        keys=keys,
        tested=best.n_variants > 0,
        called=called,
        log_p_adj=verdicts.log_p_adj,
        log_p_valid=verdicts.log_p_valid,
        log_q=verdicts.log_q,
        other_signal=other,
        variant=np.where(other, best.best_variant, to_numpy(keys["variant"])[:, None]),
        effect_allele=np.where(other, best.best_allele, to_numpy(alleles)[:, None]),
        effect=np.where(other, best.best_effect, np.where(cells.tested, cells.effect, np.nan)),
        ci_low=low,
        ci_high=high,
        compared=~np.isnan(log_p_under_half),
        under_half=at_most(log_p_under_half, math.log(alpha)),
    )


def with_shrunk(
    answer: Answer, best: BestVariants, shrink: Callable[[Slab], Shrunk] | None
) -> Answer:
    """Each line gets the posterior of its own variant, from all the tissues' effects there."""
    if shrink is None:
        return answer
    of_lines = np.where(answer.other_signal, best.best_row, np.arange(len(answer.keys))[:, None])
    rows, place = np.unique(of_lines, return_inverse=True)
    columns = vars(shrink(best.rows.take(rows))).values()
    place = place.reshape(of_lines.shape)
    return replace(answer, shrunk=Shrunk(*(np.take_along_axis(own, place, 0) for own in columns)))


def q_values(log_p: Floats) -> Floats:
    """BH down one tissue's genes, which are independent. These are `log_p_valid`."""
    return np.asarray(adjust(log_p[None])[0])


def _log_p_of_another_signal(best: BestVariants, leads: Selected) -> Floats:
    """If only the lead acts, no variant's z squared passes the lead's by more than a chi-squared.

    A thresholded tissue may have the lead just above its threshold.
    """
    log_p = leads.cells.log_p
    log_p = np.where(
        leads.model.censored, np.minimum(log_p, leads.model.test.log_censored_at), log_p
    )
    most, lead = (normal_quantile(own - LN2) ** 2 for own in (best.best_two_sided, log_p))
    gain = np.sqrt(np.maximum(most - lead, 0))
    return np.asarray(log_p_from_z(gain) + np.log(np.maximum(best.n_variants, 1)))


def _limits_of_best(variants: BestVariants, censored: Flags, alpha: float) -> list[Floats]:
    """These hold for all the tissue's variants at once, and so for the one that was picked."""
    best = Cells(variants.best_two_sided, variants.best_effect)
    effect = np.where(censored, np.nan, known_sizes(best.effect, best.log_p))
    level = np.log(alpha / 2 / np.maximum(variants.n_variants, 1))
    reach = normal_quantile(level) * standard_errors(effect, best.z, variants.best_se)
    return [effect - reach, effect + reach]

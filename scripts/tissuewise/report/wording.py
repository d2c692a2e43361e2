"""What a run found, what its calls promise, and why their numbers differ."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from tissuewise.output.finished_run import FinishedRun
from tissuewise.output.summary import Summary
from tissuewise.report.calls import call_named, is_robust
from tissuewise.report.links import Link, Text
from tissuewise.report.terms import NOT_SHRUNK, count
from tissuewise.report.validity import DOUBTS_ON_CORRELATION, is_void
from tissuewise.stats.correlation.caution import mean_correlation
from tissuewise.stats.registry import TESTS

_SELECTED_AT = dict.fromkeys(("bonferroni", "holm"), "a family-wise error rate of")
_SELECTED_AT |= dict.fromkeys(("bh", "by", "gene_bh"), "an FDR of") | {"fixed": "a threshold of"}


def headline(run: Summary) -> tuple[Text, Text]:
    """The answer in one sentence, and then what else a reader wants to know at once."""
    words, answer, call, rest = run.words, run.answer, call_named(run.answer.call), _selected(run)
    if run.is_layered:
        rest.append(" That is for the paper's procedure, and the calls do not depend on it.")
        if not answer.n_calls:
            return [f"No {words.unit} is called in any tissue."], rest
    elif not run.n_genes:
        return [f"No {words.unit} was selected, so there are no calls."], rest
    elif unplaced := run.n_genes - answer.n_genes:
        rest += [" In ", Link(f"{unplaced:,}", "list=unplaced"), f" of those {words.units} "]
        rest.append("the signal is too weak to place in any tissue.")
    if run.n_genes_compared:
        differ = Link(f"{answer.n_genes_differ:,}", "list=differ")
        compared = Link(words.counted(run.n_genes_compared), "list=compared")
        rest += [" The effects differ between tissues in ", differ, " of ", compared]
        rest.append(f", at a false discovery rate of {run.alpha:g}.")
    rate = "family-wise error" if _is_family_wise(run) else "false discovery"
    where = " at the lead variant" if call.at_lead and words.has_leads else ""
    return [
        Link(words.counted(answer.n_genes), "least=1"),
        f" {'has' if answer.n_genes == 1 else 'have'} an effect{where} in at least one tissue: ",
        Link(count(answer.n_calls, "call"), "least=1"),
        f" of a {words.unit} in a tissue, at a {rate} rate of {run.alpha:g} ",
        f"{call.holds.format(words=words)}.",
    ], [*rest, " A tissue without a call may still have an effect."]


def _selected(run: Summary) -> Text:
    words, n, level = run.words, run.n_genes, run.config["selection_level"]
    opening = (
        f"Of {count(run.n_tests, words.row)} tested in {count(len(run.tissues), 'tissue')}, "
        f"{run.n_selected:,} {'was' if run.n_selected == 1 else 'were'} selected"
    )
    genes = Link(f"{n:,}", "list=selected") if run.answer.n_genes_listed else "0"
    if run.selects_genes:
        tested = words.counted(run.n_genes_tested)
        return [f"{opening}, in ", genes, f" of {tested} at a {words.unit}-level FDR of {level:g}."]
    if not n:
        return [f"{opening}: no global p-value reached {run.threshold:.3g}."]
    rule = f"at {_SELECTED_AT[run.config['selection']]} {level:g}."
    if not words.has_leads:
        return [f"{opening} {rule}"]
    return [f"{opening}, in ", genes, f" {words.unit if n == 1 else words.units}, {rule}"]


def _is_family_wise(run: Summary) -> bool:
    return run.config["procedure"] == "holm" and not run.is_layered


def rate_of_calls(run: Summary) -> str:
    """In a few words, for a figure."""
    where = call_named(run.answer.call).holds_briefly.format(words=run.words)
    return f"{'FWER' if _is_family_wise(run) else 'FDR'} {run.alpha:g}{where}"


def key_to_answer(run: Summary, has_intervals: bool = True) -> Iterator[str]:
    """How to read one gene's table."""
    yield f"A tissue is called if its adjusted p is at most {run.alpha:g}."
    if run.is_layered:
        yield "That p allows for all the genes, variants and tissues that were tested."
        if has_intervals:
            yield "The interval allows for the selection, and can cover 0 beside a call."
    else:
        yield f"That p {'and the interval allow' if has_intervals else 'allows'} for the selection."
    if call_named(run.answer.call).is_ours and _has_two_tails(run) and len(run.tissues) > 1:
        yield (
            "Where the other tissues agree on a direction, the test is nearly one-sided, and can "
            "call a tissue whose two-sided p is a little above that level."
        )
    if has_intervals:
        yield '"Under half" is shown to be under half of the strongest effect.'
    if not (why_not := run.shrinkage["why_not"]):
        yield (
            "The shrunk effect borrows from the other tissues and genes, and is the best estimate."
        )
        if lacking := [*compress(run.tissues, np.logical_not(run.shrinkage["has_effects"]))]:
            yield f"These files give no effect sizes: {', '.join(lacking)}."
    elif why_not != "earlier_release":
        yield f"Effects are not shrunk, as {NOT_SHRUNK[why_not]}."


def guarantee(run: Summary) -> Iterator[str]:
    words = run.words
    if is_void(run, run.answer.call):
        yield "It cannot be relied on in this run: see the warning. It would be:"
    if run.is_layered:
        yield (
            f"The expected share of false calls is at most {run.alpha:g} in each tissue's list of "
            f"{words.units}, and among the tissues called for a {words.unit} with signal. So is "
            f"that of {words.units} without any signal, among those with a call."
        )
    else:
        error = (
            "chance of any false call" if _is_family_wise(run) else "expected share of false calls"
        )
        yield (
            f"{call_named(run.answer.call).promised} selected {words.unit}, the {error} among its "
            f"tissue calls is at most {run.alpha:g}, allowing for its having been selected."
        )
    yield f"This assumes that {' and that '.join(_assumptions(run))}."
    if varies_by(run) and not run.is_layered:
        yield (
            f"As the correlation varies, a {words.unit} that is selected with no signal at all "
            "may exceed it."
        )
        if run.allowance["genes_with_own_estimate"] < run.allowance["genes"]:
            yield (
                f"For {words.units} with too few variants to show their own correlation, it holds "
                "only on average over them."
            )
    yield from basis(run)
    yield from price_of_sharing(run)


def _assumptions(run: Summary) -> Iterator[str]:
    words, codes = run.words, run.warning_codes
    if source := run.config["correlation"]:
        assumed = {
            "phenotypes": "the phenotypes are those that were tested",
            "estimate": "the estimated correlation between tissues is right",
        }.get(source, "the given correlation between tissues is right")
        if "correlation_varies" in codes:
            assumed += f" for that {words.unit} (which could not be checked)"
        yield assumed
    elif is_robust(run, run.answer.call):
        yield "the tissues are independent, or positively dependent"
    else:
        yield "the tissues are independent (no shared donors)"
    if run.is_layered:
        return
    if run.selects_genes:
        yield f"the {words.units} are independent (LD within a {words.unit} is allowed)"
    elif "assumes_independent_rows" in codes or run.config["selection"] == "gene_bh":
        yield f"the {words.rows} are independent, which variants in LD are not"


def varies_by(run: Summary) -> float:
    return run.allowance.get("sd_between_genes", 0)


def price_of_sharing(run: Summary) -> Iterator[str]:
    """What holds of a test that allows for shared donors, and what it cost."""
    if run.warning_codes & DOUBTS_ON_CORRELATION.keys():
        return  # the warning has said it
    if (phenotypes := run.correlation.get("phenotypes")) and len(run.tissues) > 1:
        shared = np.array(phenotypes["shared_donors"])[np.triu_indices(len(run.tissues), 1)]
        donors = " to ".join(f"{n:,}" for n in sorted({shared.min(), shared.max()}))
        whose = "Each gene's" if phenotypes["genes"] else "The"
        yield (
            f"{whose} correlation between tissues (mean {run.correlation['mean']:z.2f}) is known "
            f"from the phenotypes. Two tissues share {donors} donors."
        )
    elif caution := run.allowance.get("typical_caution"):
        size = f"mean {mean_correlation(np.array(run.correlation['used'])):z.2f}"
        if varies_by(run):
            size += f", SD {varies_by(run):.2f} between {run.words.units}"
        yield f"The correlation between tissues ({size}) is allowed for."
        if (depth := 9 * caution) > 9.3:  # a factor of 2 in a p-value of 1e-9
            yield f"The cost: a global p of {10**-depth:.0e} counts as 1e-09."
        else:
            yield "Doubt about it cost next to no power."


def basis(run: Summary) -> Iterator[str]:
    """Name what the run used that the theorems do not cover."""
    config, unproved = run.config, []
    if run.is_layered:
        unproved.append("the three layers together")
    elif config["procedure"] == "adaptive_bh":
        unproved.append("the adaptive procedure")
    elif config["procedure"] == "bh" and (
        _has_two_tails(run) or TESTS[config["global_test"]].correlated
    ):
        unproved.append("the Benjamini-Hochberg procedure after this global test")
    if config["correlation"] == "estimate":
        unproved.append("an estimated correlation")
    if varies_by(run):
        unproved.append(f"a correlation that varies by {run.words.unit}")
    if run.answer.n_genes_of_several_variants:
        unproved.append("variants in LD")
    if unproved:
        yield f"For {', and for '.join(unproved)}, error control rests on simulation, not on proof."
    if call_named(run.answer.call).is_ours:
        yield "This call is tissuewise's own, and is not in Heller et al."


def weighed(run: Summary) -> str:
    """Say what the other tissues weigh for our calls in this run, which may be nothing."""
    if len(run.tissues) == 1 or (run.is_layered and is_robust(run, "layered")):
        return ""
    weights = f"the {run.words.unit}'s variants", "the direction of the effect"
    return " and ".join(
        compress(weights, (run.answer.n_genes_of_several_variants, _has_two_tails(run)))
    )


def _has_two_tails(run: Summary) -> bool:
    return TESTS[run.config["global_test"]].directional and run.config["alternative"] == "two-sided"


def why_they_differ(run: FinishedRun, median_selected: float) -> Iterator[str]:
    """`median_selected` is the median number of a gene's selected variants."""

    def at_leads(call: str) -> int:
        return int(sum(run.discovery_counts[call].to_pylist()[1:]))

    words, share, cond_mt = run.words, run.n_selected / run.n_tests, at_leads("cond_mt")
    yield (
        f"At the {'leads' if words.has_leads else 'selected variants'}, naive makes "
        f"{count(at_leads('naive'), 'call')}, and cond, which allows for the selection, "
        f"{at_leads('cond'):,}."
    )
    if median_selected > 1 or at_leads("cond") != cond_mt:
        yield (
            f"cond_mt keeps {cond_mt:,}: it also pays for picking the best of a {words.unit}'s "
            f"selected variants (median {median_selected:g}, so a level of "
            f"{run.alpha / median_selected:.2g})."
        )
    if run.is_layered:
        yield (
            f"layered makes {at_leads('layered'):,} in these {words.units}, and "
            f"{run.answer.n_calls - at_leads('layered'):,} in others. It does not condition on the "
            "selection, and promises an error rate for lists instead."
        )
    elif call_named(ours := run.answer.call).is_ours:
        reasons = ["say which direction to expect"] if _has_two_tails(run) else []
        if run.answer.n_genes_of_several_variants:
            reasons.append(
                "say which variants matter, so that proxies of one another are paid for once"
            )
        gains = reasons and at_leads(ours) > cond_mt
        why = f": the other tissues {', and '.join(reasons)}" if gains else ""
        yield f"{ours} makes {at_leads(ours):,}{why}."
    yield (
        f"bb makes {at_leads('bb'):,}. It tests the original p-values at {run.alpha * share:.2g}, "
        f"because {100 * share:.3g}% of {words.rows} were selected."
    )
    if at_leads("bb") > cond_mt:
        yield (
            "Here bb finds more than cond_mt. Heller et al. predict that when a large share of "
            "rows is selected, or signal lies in few tissues. Its guarantee is the weaker one."
        )

"""What a run's calls promise, and why their numbers differ."""

import numpy as np

from tissuewise.base.typedefs import Json
from tissuewise.report.facts import Facts
from tissuewise.report.terms import (
    NOT_SHRUNK,
    Nouns,
    count,
    is_layered,
    selects_genes,
    warning_codes,
    weighs_variants,
)
from tissuewise.report.validity import answer_holds, invalidity
from tissuewise.stats.additions.answer import NEED_ALL_VARIANTS
from tissuewise.stats.correlation.caution import mean_correlation
from tissuewise.stats.registry import TESTS

_SELECTED_AT = dict.fromkeys(("bonferroni", "holm"), "a family-wise error rate of")
_SELECTED_AT |= dict.fromkeys(("bh", "by", "gene_bh"), "an FDR of") | {"fixed": "a threshold of"}
DOUBTS_ON_CORRELATION = {
    *("correlated_tissues", "correlation_uncertain", "correlation_varies", "correlation_unknown"),
}


def headline(summary: Json, words: Nouns) -> list[str]:
    """The answer in one sentence, and then what else a reader wants to know at once."""
    config, answer, n = summary["config"], summary["answer"], summary["n_genes"]
    tested = (
        f"{count(summary['n_tests'], words.row)} tested in "
        f"{count(len(summary['tissues']), 'tissue')}"
    )
    passed = f"{summary['n_selected']:,} {'was' if summary['n_selected'] == 1 else 'were'} selected"
    if selects_genes(summary):
        passed += (
            f", in {n:,} of {words.counted(summary['n_genes_tested'])} at a {words.unit}-level "
            f"FDR of {config['selection_level']:g}"
        )
    elif not n:
        passed += f": no global p-value reached {summary['threshold']:.3g}"
    else:
        passed += f", in {words.counted(n)}," if words.has_leads else ""
        passed += f" at {_SELECTED_AT[config['selection']]} {config['selection_level']:g}"
    if is_layered(summary):
        return _layered_headline(summary, words, f"Of {tested}, {passed}")
    if not n:
        return [f"No {words.unit} was selected, so there are no calls.", f"Of {tested}, {passed}."]
    rate = "a family-wise error rate" if config["procedure"] == "holm" else "a false discovery rate"
    where = (
        f"on average over the selected {words.rows}"
        if answer["call"] == "bb"
        else f"within each {words.unit}"
    )
    subject = " at the lead variant" * (answer["call"] != "cond_gene" and words.has_leads)
    sentences = [
        f"{words.counted(answer['n_genes'])} {'has' if answer['n_genes'] == 1 else 'have'} an "
        f"effect{subject} in at least one "
        f"tissue: {count(answer['n_calls'], 'call')} of a {words.unit} in a tissue, at {rate} of "
        f"{config['alpha']:g} {where}.",
        f"Of {tested}, {passed}.",
    ]
    if unplaced := n - answer["n_genes"]:
        sentences.append(
            f"In {unplaced:,} of those {words.units} the signal is too weak to place in any tissue."
        )
    return sentences + _after_the_calls(summary, words)


def _layered_headline(summary: Json, words: Nouns, selected: str) -> list[str]:
    alpha, answer = summary["config"]["alpha"], summary["answer"]
    selected = f"{selected}. That is for the paper's procedure, and the calls do not depend on it."
    if not answer["n_calls"]:
        return [f"No {words.unit} is called in any tissue.", selected]
    return [
        f"{words.counted(answer['n_genes'])} {'has' if answer['n_genes'] == 1 else 'have'} an "
        f"effect in at least one tissue: {count(answer['n_calls'], 'call')} of a {words.unit} in a "
        f"tissue, at a false discovery rate of {alpha:g} over {words.units}, in each tissue's "
        f"list, and within a {words.unit}.",
        selected,
        *_after_the_calls(summary, words),
    ]


def _after_the_calls(summary: Json, words: Nouns) -> list[str]:
    sentences = []
    if compared := summary["n_genes_compared"]:
        sentences.append(
            f"The effects differ between tissues in {summary['answer']['n_genes_differ']:,} of "
            f"{words.counted(compared)}, at a false discovery rate of "
            f"{summary['config']['alpha']:g}."
        )
    return [*sentences, "A tissue without a call may still have an effect."]


def rate_of_calls(summary: Json, words: Nouns) -> str:
    """In a few words, for a figure."""
    config, call = summary["config"], summary["answer"]["call"]
    if call == "layered":
        return f"FDR {config['alpha']:g}"
    rate = f"{'FWER' if config['procedure'] == 'holm' else 'FDR'} {config['alpha']:g}"
    return f"{rate} on average" if call == "bb" else f"{rate} within a {words.unit}"


def key_to_answer(summary: Json, has_intervals: bool = True) -> str:
    """How to read one gene's table."""
    config, call = summary["config"], summary["answer"]["call"]
    sentences = [
        f"A tissue is called if its adjusted p is at most {config['alpha']:g}.",
        f"That p {'and the interval allow' if has_intervals else 'allows'} for the selection.",
    ]
    if is_layered(summary):
        sentences[1] = "That p allows for all the genes, variants and tissues that were tested."
        if has_intervals:
            sentences.append(
                "The interval allows for the selection, and can cover 0 beside a call."
            )
    if (
        call in (*NEED_ALL_VARIANTS, "layered")
        and _has_two_tails(config)
        and len(summary["tissues"]) > 1
    ):
        sentences.append(
            "Where the other tissues agree on a direction, the test is nearly one-sided, and can "
            "call a tissue whose two-sided p is a little above that level."
        )
    if has_intervals:
        sentences.append('"Under half" is shown to be under half of the strongest effect.')
    if "shrinkage" in summary:  # earlier releases have none
        sentences.append(_key_to_shrunk(summary))
    return " ".join(sentences)


def _key_to_shrunk(summary: Json) -> str:
    found = summary["shrinkage"]
    if found["why_not"]:
        return f"Effects are not shrunk, as {NOT_SHRUNK[found['why_not']]}."
    key = "The shrunk effect borrows from the other tissues and genes, and is the best estimate."
    lacking = np.compress(~np.array(found["has_effects"]), summary["tissues"]).tolist()
    return f"{key} These files give no effect sizes: {', '.join(lacking)}." if lacking else key


def guarantee(summary: Json, words: Nouns) -> str:
    config, codes = summary["config"], warning_codes(summary)
    error = "the expected share of false calls among its tissue calls"
    if config["procedure"] == "holm":
        error = "the chance of any false call among its tissue calls"
    assumes = ["the tissues are independent (no shared donors)"]
    if summary["answer"]["call"] in ("bb", "layered") and TESTS[config["global_test"]].robust:
        assumes = ["the tissues are independent, or positively dependent"]
    if config["correlation"]:
        source = "estimated" if config["correlation"] == "estimate" else "given"
        assumes = [f"the {source} correlation between tissues is right"]
        if config["correlation"] == "phenotypes":
            assumes = ["the phenotypes are those that were tested"]
        if "correlation_varies" in codes:
            assumes[0] += f" for that {words.unit} (which could not be checked)"
    if is_layered(summary):
        return _layered_guarantee(summary, words, assumes)
    if selects_genes(summary):
        assumes.append(f"the {words.units} are independent (LD within a {words.unit} is allowed)")
    elif "assumes_independent_rows" in codes or config["selection"] == "gene_bh":
        assumes.append(f"the {words.rows} are independent, which variants in LD are not")
    sentences = [
        f"For each selected {words.unit}, {error} is at most {config['alpha']:g}, allowing for its "
        f"having been selected. This assumes that {' and that '.join(assumes)}.",
        *basis(summary, words),
    ]
    if varies_by(summary):
        caveat = (
            f"As the correlation varies, a {words.unit} that is selected with no signal at all "
            "may exceed it."
        )
        if allowance(summary)["genes_with_own_estimate"] < allowance(summary)["genes"]:
            caveat += (
                f" For {words.units} with too few variants to show their own correlation, it holds "
                "only on average over them."
            )
        sentences.insert(1, caveat)
    sentences += filter(None, [price_of_sharing(summary, words)])
    if summary["answer"]["call"] == "bb":
        sentences[0] = sentences[0].replace("For each", "On average, and not for each", 1)
    return _promised(summary, sentences)


def _layered_guarantee(summary: Json, words: Nouns, assumes: list[str]) -> str:
    sentences = [
        f"The expected share of false calls is at most {summary['config']['alpha']:g} in each "
        f"tissue's list of {words.units}, and among the tissues called for a {words.unit} with "
        f"signal. So is that of {words.units} without any signal, among those with a call. This "
        f"assumes that {' and that '.join(assumes)}.",
        *basis(summary, words),
        price_of_sharing(summary, words),
    ]
    return _promised(summary, sentences)


def _promised(summary: Json, sentences: list[str]) -> str:
    promise = " ".join(filter(None, sentences))
    if invalidity(summary) and not answer_holds(summary):
        return f"It cannot be relied on in this run: see the warning. It would be: {promise}"
    return promise


def allowance(summary: Json) -> Json:
    """What the test allowed for in its correlation matrix, if anything."""
    return summary["correlation"].get("allowance") or {}


def varies_by(summary: Json) -> float:
    return float(allowance(summary).get("sd_between_genes", 0))


def price_of_sharing(summary: Json, words: Nouns) -> str:
    """What holds of a test that allows for shared donors, and what it cost. Empty for another,
    and where a warning casts doubt on it."""
    if DOUBTS_ON_CORRELATION & warning_codes(summary):
        return ""  # the warning has said it
    if (phenotypes := summary["correlation"].get("phenotypes")) and len(summary["tissues"]) > 1:
        shared = np.array(phenotypes["shared_donors"])[np.triu_indices(len(summary["tissues"]), 1)]
        donors = " to ".join(f"{n:,}" for n in sorted({shared.min(), shared.max()}))
        whose = "Each gene's" if phenotypes["genes"] else "The"
        return (
            f"{whose} correlation between tissues (mean {summary['correlation']['mean']:z.2f}) is "
            f"known from the phenotypes. Two tissues share {donors} "
            "donors."
        )
    if "typical_caution" not in (found := allowance(summary)):
        return ""
    mean = mean_correlation(np.array(summary["correlation"]["used"]))
    varies = f", SD {varies_by(summary):.2f} between {words.units}" * bool(varies_by(summary))
    depth = 9 * found["typical_caution"]
    cost = (
        f"The cost: a global p of {10**-depth:.0e} counts as 1e-09."
        if depth > 9.3
        else "Doubt about it cost next to no power."
    )
    size = f"mean {mean:z.2f}{varies}"
    return f"The correlation between tissues ({size}) is allowed for. {cost}"


def basis(summary: Json, words: Nouns) -> list[str]:
    """Name what the run used that the theorems do not cover."""
    config, unproved, sentences = summary["config"], [], []
    test = TESTS[config["global_test"]]
    if is_layered(summary):
        unproved.append("the three layers together")
    elif config["procedure"] == "adaptive_bh":
        unproved.append("the adaptive procedure")
    elif config["procedure"] == "bh" and (_has_two_tails(config) or test.correlated):
        unproved.append("the Benjamini-Hochberg procedure after this global test")
    if config["correlation"] == "estimate":
        unproved.append("an estimated correlation")
    if varies_by(summary):
        unproved.append(f"a correlation that varies by {words.unit}")
    if weighs_variants(summary):
        unproved.append("variants in LD")
    if unproved:
        sentences.append(
            f"For {', and for '.join(unproved)}, error control rests on simulation, not on proof."
        )
    if summary["answer"]["call"] in (*NEED_ALL_VARIANTS, "layered"):
        sentences.append("This call is tissuewise's own, and is not in Heller et al.")
    return sentences


def weighed(summary: Json, words: Nouns) -> str:
    """Say what the other tissues weigh for our calls in this run, which may be nothing."""
    if is_layered(summary) and TESTS[summary["config"]["global_test"]].robust:
        return ""
    parts = [f"the {words.unit}'s variants"] * weighs_variants(summary)
    parts += ["the direction of the effect"] * _has_two_tails(summary["config"])
    return " and ".join(parts) if len(summary["tissues"]) > 1 else ""


def _has_two_tails(config: Json) -> bool:
    return TESTS[config["global_test"]].directional and config["alternative"] == "two-sided"


def why_they_differ(summary: Json, words: Nouns, facts: Facts) -> list[str]:
    if not summary["n_selected"]:
        return []
    alpha, share = summary["config"]["alpha"], summary["n_selected"] / summary["n_tests"]
    counts, median = facts.calls_at_leads, facts.median_selected
    sentences = [
        f"At the {'leads' if words.has_leads else 'selected variants'}, naive makes "
        f"{count(counts['naive'], 'call')}, and cond, which allows for the selection, "
        f"{counts['cond']:,}."
    ]
    if median > 1 or counts["cond"] != counts["cond_mt"]:
        sentences.append(
            f"cond_mt keeps {counts['cond_mt']:,}: it also pays for picking the best of a "
            f"{words.unit}'s selected variants (median {median:g}, so a level of "
            f"{alpha / median:.2g})."
        )
    if (ours := summary["answer"]["call"]) in NEED_ALL_VARIANTS:
        reasons = ["say which direction to expect"] * _has_two_tails(summary["config"])
        reasons += [
            "say which variants matter, so that proxies of one another are paid for once"
        ] * weighs_variants(summary)
        gains = counts[ours] > counts["cond_mt"] and reasons
        sentences.append(
            f"{ours} makes {counts[ours]:,}"
            + f": the other tissues {', and '.join(reasons)}" * bool(gains)
            + "."
        )
    if is_layered(summary):
        sentences.append(
            f"layered makes {counts['layered']:,} in these {words.units}, and "
            f"{summary['answer']['n_calls'] - counts['layered']:,} in others. It does not "
            "condition on the selection, and promises an error rate for lists instead."
        )
    sentences.append(
        f"bb makes {counts['bb']:,}. It tests the original p-values at {alpha * share:.2g}, "
        f"because {100 * share:.3g}% of {words.rows} were selected."
    )
    if counts["bb"] > counts["cond_mt"]:
        sentences.append(
            "Here bb finds more than cond_mt. Heller et al. predict that when a large share of "
            "rows is selected, or signal lies in few tissues. Its guarantee is the weaker one."
        )
    return sentences

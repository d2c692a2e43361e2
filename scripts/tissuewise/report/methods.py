"""The methods paragraph, filled in from what a run did."""

from pathlib import Path

from tissuewise.base.typedefs import Json
from tissuewise.report import contrast_words
from tissuewise.report.facts import Facts
from tissuewise.report.terms import Nouns, count, is_layered, selects_genes, warning_codes
from tissuewise.report.validity import doubts
from tissuewise.report.wording import allowance, basis, varies_by, weighed

_TESTS = {
    "pearson": "Pearson's test, the larger of Fisher's statistics on left- and right-sided "
    "p-values",
    "fisher": "Fisher's combination test",
    "stouffer": "Stouffer's test on the sum of z statistics",
    "simes": "Simes's test",
    "minp": "the Bonferroni-corrected smallest p-value",
    "wald": "a Wald test on the z statistics",
    "linear": "a linear test on the z statistics",
    "combined": "the best of a Wald test, a linear test and the smallest p-value",
    "subset": "the subset test (Bhattacharjee et al. 2012), with equal weights",
}
_RULES = {
    "bonferroni": "by Bonferroni's correction at level",
    "fixed": "at a fixed threshold of",
    "bh": "by the Benjamini-Hochberg procedure (Benjamini and Hochberg 1995; computed after Madar "
    "and Batista 2016) at level",
    "by": "by the Benjamini-Yekutieli procedure (Benjamini and Yekutieli 2001; computed after "
    "Madar and Batista 2016) at level",
    "holm": "by Holm's procedure (Holm 1979) at level",
}
_CORRELATIONS = {
    "estimate": "estimated from the data",
    "phenotypes": "computed from the residuals of the phenotypes on their covariates",
}
_REMARKS = {
    "correlation_costs_power": "The correlation between tissues could be estimated only roughly.",
    "correlation_repaired": "The correlation matrix had to be repaired.",
    "layered_unavailable": "The files held only some tests, so the error rate is not over lists.",
    "phenotypes_missing": "Some tests lacked phenotypes, and got the mean correlation.",
    "covariates_missing": "Some covariates were missing in computing the correlation.",
    "donors_unmatched": "Some tissues' donors matched none of the others'.",
}
"""The warnings on validity that are not among the `DOUBTS`."""

_PROCEDURES = {
    "bh": "the Benjamini-Hochberg procedure (Benjamini and Hochberg 1995)",
    "holm": "Holm's procedure (Holm 1979)",
    "adaptive_bh": "the two-stage adaptive procedure (Benjamini, Krieger and Yekutieli 2006)",
}


def methods(summary: Json, words: Nouns, facts: Facts) -> str:
    """It describes the answer. The calls that are made only for comparison are left out."""
    sentences = [*_data(summary, words, facts), _global_test(summary, words)]
    if is_layered(summary):
        sentences += _layered(summary, words)
    else:
        sentences += _selection(summary, words)
        sentences += _calls(summary, words, facts) if summary["n_selected"] else []
    if summary["n_genes_compared"]:
        sentences.append(
            "We tested for equal effects by Cochran's Q (Cochran 1954), given the selection of the "
            f"{words.unit}, and adjusted for the number of {words.units}."
        )
    if not summary["shrinkage"]["why_not"]:
        sentences.append(
            "Effects were shrunk under a mixture of multivariate normal priors that was learned "
            "from all tests, as in Urbut et al. 2019."
        )
    sentences += contrast_words.method(summary, words)
    if summary["config"]["compare"]:
        sentences.append(
            "Pooled and hierarchical testing, by Bonferroni's correction and by "
            f"{_PROCEDURES['bh']}, were compared as in Peterson et al. 2016."
        )
    if summary["n_selected"] or is_layered(summary):
        sentences += basis(summary, words)
    sentences += [text for code, text in _REMARKS.items() if code in warning_codes(summary)]
    if reasons := doubts(summary):
        sentences.append(f"Error rates may be exceeded, as {reasons}.")
    return " ".join(sentences)


def _data(summary: Json, words: Nouns, facts: Facts) -> list[str]:
    config, qc, too_few = summary["config"], facts.qc, summary["n_rows_below_min_tissues"]
    analysed = summary["n_rows_seen"] - too_few
    sentences = [
        f"We analysed {count(analysed, words.row)} in {count(len(summary['tissues']), 'tissue')} "
        f"with tissuewise {summary['versions']['tissuewise']}"
        + f", and corrected for {summary['n_tests']:,} tested in all"
        * (analysed < summary["n_tests"])
        + "."
    ]
    if too_few:
        sentences.append(
            f"We left out {count(too_few, words.row)} tested in fewer than "
            f"{count(config['min_tissues'], 'tissue')}."
        )
    if qc["palindromic"]:
        sentences.append(
            f"We left out {count(qc['palindromic'], 'test')} of variants that the files showed to "
            "be A/T or C/G."
        )
    elif config["palindromic"] == "drop":
        sentences.append("No variant could be identified as A/T or C/G, so none was dropped.")
    if computed := qc["p_from_t"] + qc["p_from_z"]:
        sentences.append(f"We computed {count(computed, 'p-value')} from t or z statistics.")
    if any(row.get("p_threshold", 1) < 1 for row in summary["sheet"]):
        sentences.append(
            "Tests absent from files written with a p-value threshold counted as p = 1"
            + ", which may have hidden calls" * ("threshold_hides_calls" in warning_codes(summary))
            + "."
        )
    if words.unit == "locus":
        sentences.append(f"We grouped variants into loci (loci: {Path(config['loci']).name}).")
    if "variants_without_locus" in warning_codes(summary):
        sentences.append("Each variant without a locus counted as a locus of its own.")
    return sentences


def _global_test(summary: Json, words: Nouns) -> str:
    config = summary["config"]
    test = _TESTS.get(config["global_test"], f"the {config['global_test']} test")
    if config["alternative"] != "two-sided":
        sign = "positive" if config["alternative"] == "greater" else "negative"
        test += f" (one-sided, for {sign} effects"
        if "one_sided_alleles_differ" in warning_codes(summary):
            test += " of the effect allele that the first tissue with alleles set"
        test += ")"
    if config["correlation"]:
        source = _CORRELATIONS.get(config["correlation"], "given")
        if (summary["correlation"].get("phenotypes") or {}).get("genes"):
            source += ", for each gene"
        test += f", with the null correlation between tissues {source}"
        if varies_by(summary):
            test += (
                f", and the test made stricter for its variation between {words.units} "
                f"(SD {varies_by(summary):.2f})"
            )
        elif allowance(summary).get("caution", 1) > 1:
            test += ", and the test made stricter for the error of that estimate"
    return f"For each {words.row}, the tissues in which it was tested were combined by {test}."


def _selection(summary: Json, words: Nouns) -> list[str]:
    config = summary["config"]
    conditioned = (
        ", and computed each tissue's p-value conditional on that selection (Heller et al. 2016)"
    )
    if selects_genes(summary):
        return _gene_selection(summary, words, conditioned)
    # Where each variant stands alone, gene_bh is bh.
    rule = (
        f"{_RULES[config['selection'].removeprefix('gene_')]} {config['selection_level']:g} "
        f"(global p ≤ {summary['threshold']:.3g})"
    )
    if not summary["n_selected"]:
        return [f"No {words.row} was selected {rule}."]
    return [f"We selected {count(summary['n_selected'], words.row)} {rule}{conditioned}."]


def _gene_selection(summary: Json, words: Nouns, conditioned: str) -> list[str]:
    selected = f"{summary['n_genes']:,}" if summary["n_genes"] else "none"
    sentences = [
        f"A {words.unit}'s p-value was its smallest global p-value times its number of tested "
        "variants.",
        f"Of {words.counted(summary['n_genes_tested'])} tested, {_PROCEDURES['bh']} selected "
        f"{selected} at a {words.unit}-level "
        f"false discovery rate of {summary['config']['selection_level']:g}.",
    ]
    if summary["n_selected"]:
        # A threshold of 1 passes every row, whatever the size of its gene.
        divided = f" divided by the {words.unit}'s number of tested variants"
        sentences.append(
            f"In these we selected {count(summary['n_selected'], words.row)} (global p ≤ "
            f"{summary['gene_threshold']:.3g}{divided * (summary['gene_threshold'] < 1)})"
            f"{conditioned}."
        )
    return sentences


def _layered(summary: Json, words: Nouns) -> list[str]:
    config, weights, unit = summary["config"], weighed(summary, words), words.unit
    test = "a weighted Simes test (Benjamini and Hochberg 1997)"
    if weights:
        test += f" in which the other tissues weighed {weights}"
    return [
        f"Each {unit} got a p-value in each tissue from {test}.",
        f"We called a {unit} in a tissue if it passed three tests at level {config['alpha']:g}: a "
        f"step-up procedure over the {words.units}; one over that tissue's {words.units}, with "
        f"weights that were learned from other {words.units} (Ignatiadis and Huber 2021); and "
        f"{_PROCEDURES[config['procedure']]} over the {unit}'s tissues.",
    ]


def _calls(summary: Json, words: Nouns, facts: Facts) -> list[str]:
    config, n, call = summary["config"], summary["n_genes"], summary["answer"]["call"]
    where = f"each of the {n:,} selected {words.units}" if n > 1 else f"the selected {words.unit}"
    at_lead = " at the variant with the smallest global p-value"
    if call == "cond_gene" or not words.has_leads:
        at_lead = ""
    sentences = [
        f"In {where}, tissues were called{at_lead} by {_PROCEDURES[config['procedure']]} "
        f"{_tested(call, summary, words)}."
    ]
    if facts.adjusted:
        sentences.append(
            "Selection-adjusted confidence intervals came from "
            "inverting each statistic's truncated normal distribution"
            + f", for the {facts.adjusted:,} of {facts.lead_cells:,} tests with a usable effect"
            * (facts.adjusted < facts.lead_cells)
            + "."
        )
    return sentences


def _tested(call: str, summary: Json, words: Nouns) -> str:
    level = f"at level {summary['config']['alpha']:g}"
    if call == "bb":
        return (
            f"on the original p-values, {level} times the share of {words.rows} selected, after "
            "Benjamini and Bogomolov 2014"
        )
    if call == "cond_mt":
        divided = f" divided by the number of selected variants in the {words.unit}"
        return f"on the conditional p-values, {level}{divided * words.has_leads}"
    weights = weighed(summary, words)
    return (
        f"{level}, on conditional p-values from a weighted Simes test (Benjamini and Hochberg 1997)"
        + f" in which the other tissues weighed {weights}" * bool(weights)
    )

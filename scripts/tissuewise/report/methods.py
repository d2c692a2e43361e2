"""The methods paragraph, filled in from what a run did."""

from collections.abc import Iterator
from pathlib import Path

from tissuewise.base.sheet_row import p_threshold
from tissuewise.output.finished_run import FinishedRun
from tissuewise.output.summary import Summary
from tissuewise.report import contrast_words
from tissuewise.report.calls import call_named
from tissuewise.report.terms import count
from tissuewise.report.validity import validity_of
from tissuewise.report.wording import basis, varies_by, weighed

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
"""The warnings on validity that cast no doubt on the error rates."""

_PROCEDURES = {
    "bh": "the Benjamini-Hochberg procedure (Benjamini and Hochberg 1995)",
    "holm": "Holm's procedure (Holm 1979)",
    "adaptive_bh": "the two-stage adaptive procedure (Benjamini, Krieger and Yekutieli 2006)",
}
_CONDITIONED = (
    ", and computed each tissue's p-value conditional on that selection (Heller et al. 2016)"
)


def methods(run: FinishedRun, n_lead_cells: int, n_intervals: int) -> Iterator[str]:
    """It describes the answer. The calls that are made only for comparison are left out.

    The counts are of the lines of effects.tsv, and of those among them that have an interval.
    """
    yield from _data(run)
    yield _global_test(run)
    if run.is_layered:
        yield from _layered(run)
    else:
        yield from _gene_selection(run) if run.selects_genes else _selection(run)
        if run.n_selected:
            yield _calls(run)
        if n_intervals:
            some = f", for the {n_intervals:,} of {n_lead_cells:,} tests with a usable effect"
            yield (
                "Selection-adjusted confidence intervals came from inverting each statistic's "
                f"truncated normal distribution{some if n_intervals < n_lead_cells else ''}."
            )
    if run.n_genes_compared:
        yield (
            "We tested for equal effects by Cochran's Q (Cochran 1954), given the selection of the "
            f"{run.words.unit}, and adjusted for the number of {run.words.units}."
        )
    if not run.shrinkage["why_not"]:
        yield (
            "Effects were shrunk under a mixture of multivariate normal priors that was learned "
            "from all tests, as in Urbut et al. 2019."
        )
    if run.contrasts:
        yield contrast_words.method(run)
    if run.config["compare"]:
        yield (
            "Pooled and hierarchical testing, by Bonferroni's correction and by "
            f"{_PROCEDURES['bh']}, were compared as in Peterson et al. 2016."
        )
    if run.n_selected or run.is_layered:
        yield from basis(run)
    yield from (remark for code, remark in _REMARKS.items() if code in run.warning_codes)
    if doubts := validity_of(run).doubts:
        yield f"Error rates may be exceeded, as {doubts}."


def _data(run: FinishedRun) -> Iterator[str]:
    config, row, too_few = run.config, run.words.row, run.n_rows_below_min_tissues
    analysed, qc = run.n_rows_seen - too_few, run.qc.to_pydict()
    in_all = f", and corrected for {run.n_tests:,} tested in all" if analysed < run.n_tests else ""
    yield (
        f"We analysed {count(analysed, row)} in {count(len(run.tissues), 'tissue')} with "
        f"tissuewise {run.versions['tissuewise']}{in_all}."
    )
    if too_few:
        fewest = count(config["min_tissues"], "tissue")
        yield f"We left out {count(too_few, row)} tested in fewer than {fewest}."
    if dropped := sum(qc["palindromic"]):
        tests = count(dropped, "test")
        yield f"We left out {tests} of variants that the files showed to be A/T or C/G."
    elif config["palindromic"] == "drop":
        yield "No variant could be identified as A/T or C/G, so none was dropped."
    if computed := sum(qc["p_from_t"] + qc["p_from_z"]):
        yield f"We computed {count(computed, 'p-value')} from t or z statistics."
    if any(map(p_threshold, run.sheet)):
        harm = (
            ", which may have hidden calls" if "threshold_hides_calls" in run.warning_codes else ""
        )
        yield f"Tests absent from files written with a p-value threshold counted as p = 1{harm}."
    if config["loci"] and run.words.unit == "locus":
        yield f"We grouped variants into loci (loci: {Path(config['loci']).name})."
    if "variants_without_locus" in run.warning_codes:
        yield "Each variant without a locus counted as a locus of its own."


def _global_test(run: Summary) -> str:
    config = run.config
    test = _TESTS.get(config["global_test"], f"the {config['global_test']} test")
    if config["alternative"] != "two-sided":
        sign = "positive" if config["alternative"] == "greater" else "negative"
        test += f" (one-sided, for {sign} effects"
        if "one_sided_alleles_differ" in run.warning_codes:
            test += " of the effect allele that the first tissue with alleles set"
        test += ")"
    if config["correlation"]:
        source = _CORRELATIONS.get(config["correlation"], "given")
        test += f", with the null correlation between tissues {source}"
        if (phenotypes := run.correlation.get("phenotypes")) and phenotypes["genes"]:
            test += ", for each gene"
        if varies_by(run):
            test += (
                f", and the test made stricter for its variation between {run.words.units} "
                f"(SD {varies_by(run):.2f})"
            )
        elif run.allowance.get("caution", 1) > 1:
            test += ", and the test made stricter for the error of that estimate"
    return f"For each {run.words.row}, the tissues in which it was tested were combined by {test}."


def _selection(run: Summary) -> Iterator[str]:
    # Where each variant stands alone, gene_bh is bh.
    rule = _RULES[run.config["selection"].removeprefix("gene_")]
    rule += f" {run.config['selection_level']:g} (global p ≤ {run.threshold:.3g})"
    if run.n_selected:
        yield f"We selected {count(run.n_selected, run.words.row)} {rule}{_CONDITIONED}."
    else:
        yield f"No {run.words.row} was selected {rule}."


def _gene_selection(run: Summary) -> Iterator[str]:
    unit, selected = run.words.unit, f"{run.n_genes:,}" if run.n_genes else "none"
    yield (
        f"A {unit}'s p-value was its smallest global p-value times its number of tested variants. "
        f"Of {run.words.counted(run.n_genes_tested)} tested, {_PROCEDURES['bh']} selected "
        f"{selected} at a {unit}-level false discovery rate of {run.config['selection_level']:g}."
    )
    if run.n_selected:
        rule = f"global p ≤ {run.gene_threshold:.3g}"
        if run.gene_threshold < 1:  # 1 passes every row, whatever the size of its gene
            rule += f" divided by the {unit}'s number of tested variants"
        yield f"In these we selected {count(run.n_selected, run.words.row)} ({rule}){_CONDITIONED}."


def _layered(run: Summary) -> Iterator[str]:
    unit, units = run.words.unit, run.words.units
    yield f"Each {unit} got a p-value in each tissue from {_weighted_simes(run)}."
    yield (
        f"We called a {unit} in a tissue if it passed three tests at level {run.alpha:g}: a "
        f"step-up procedure over the {units}; one over that tissue's {units}, with weights that "
        f"were learned from other {units} (Ignatiadis and Huber 2021); and "
        f"{_PROCEDURES[run.config['procedure']]} over the {unit}'s tissues."
    )


def _calls(run: Summary) -> str:
    words, n, call = run.words, run.n_genes, call_named(run.answer.call)
    where = f"each of the {n:,} selected {words.units}" if n > 1 else f"the selected {words.unit}"
    how = f"by {_PROCEDURES[run.config['procedure']]}"
    if call.at_lead and words.has_leads:
        how = f"at the variant with the smallest global p-value {how}"
    if call.is_ours:
        how += f" at level {run.alpha:g}, on conditional p-values from {_weighted_simes(run)}"
    elif call.conditional:
        how += f" on the conditional p-values, at level {run.alpha:g}"
        if words.has_leads:
            how += f" divided by the number of selected variants in the {words.unit}"
    else:
        how += (
            f" on the original p-values, at level {run.alpha:g} times the share of {words.rows} "
            "selected, after Benjamini and Bogomolov 2014"
        )
    return f"In {where}, tissues were called {how}."


def _weighted_simes(run: Summary) -> str:
    test, weights = "a weighted Simes test (Benjamini and Hochberg 1997)", weighed(run)
    return f"{test} in which the other tissues weighed {weights}" if weights else test

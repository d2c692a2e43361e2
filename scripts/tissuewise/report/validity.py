"""A run's one verdict on whether its error rates can be relied on."""

from tissuewise.base.typedefs import Json
from tissuewise.report.terms import is_layered, warning_codes
from tissuewise.stats.registry import TESTS

DOUBTS = {
    "correlated_tissues": "the correlation between tissues was found to differ from that assumed",
    "correlation_uncertain": "the correlation between tissues could be estimated only roughly",
    "correlation_varies": "the correlation between tissues may vary by more than was allowed for",
    "correlation_unknown": "the correlation between some tissues could not be checked",
    "assumes_independent_rows": "the selection took variants in LD for independent",
    "possibly_thresholded": "some files seem to hold only their significant results",
    "significant_traits_only": "some files seem to hold only their significant genes",
    "same_results": "two tissues have the same results",
    "columns_disagree": "some p-values did not fit their effects",
    "opposed_signs": "a tissue's effects seem to count the other allele",
    "mirrored_frequencies": "a tissue's allele frequencies seem to be those of the other allele",
}
"""The warnings that put the error rates in doubt, in words that suit a paper too."""


def validity(summary: Json) -> str:
    if invalid := invalidity(summary):
        return invalid
    if reasons := doubts(summary):
        return f"The error rates may not hold, as {reasons}. The warnings say what to do."
    return "The checks found no reason to doubt the error rates."


def doubts(summary: Json) -> str:
    """Those of the answer, as one clause."""
    codes = warning_codes(summary) - ({"correlated_tissues"} if answer_holds(summary) else set())
    return ", and ".join(words for code, words in DOUBTS.items() if code in codes)


def answer_holds(summary: Json) -> bool:
    """Whether the run's call allows for an unknown correlation."""
    config = summary["config"]
    is_robust = TESTS[config["global_test"]].robust
    return is_robust and (is_layered(summary) or config.get("call") == "bb")


def invalidity(summary: Json) -> str:
    """What must be said before any call, if the tissues are not as the test assumes."""
    config = summary["config"]
    if "correlated_tissues" not in warning_codes(summary):
        return ""
    if config["correlation"]:
        return "No call of this run can be relied on: the tissues are not correlated as it assumed."
    cause = "the tissues are correlated, and it took them for independent."
    if not TESTS[config["global_test"]].robust:
        return f"No call of this run is valid: {cause}"
    if is_layered(summary):
        return f"The answer holds. Of this run's other calls, only bb is valid: {cause}"
    if config.get("call") == "bb":
        return (
            "The answer holds on average over the selected rows. No other call of this run is "
            f"valid: {cause}"
        )
    return f"The answer is not valid, and of this run's other calls only bb is: {cause}"

"""A run's one verdict on whether its error rates can be relied on."""

from dataclasses import dataclass

from tissuewise.output.summary import Summary
from tissuewise.report.calls import is_robust

DOUBTS_ON_CORRELATION = {
    "correlated_tissues": "the correlation between tissues was found to differ from that assumed",
    "correlation_uncertain": "the correlation between tissues could be estimated only roughly",
    "correlation_varies": "the correlation between tissues may vary by more than was allowed for",
    "correlation_unknown": "the correlation between some tissues could not be checked",
}
_DOUBTS = DOUBTS_ON_CORRELATION | {
    "assumes_independent_rows": "the selection took variants in LD for independent",
    "possibly_thresholded": "some files seem to hold only their significant results",
    "significant_traits_only": "some files seem to hold only their significant genes",
    "same_results": "two tissues have the same results",
    "columns_disagree": "some p-values did not fit their effects",
    "opposed_signs": "a tissue's effects seem to count the other allele",
    "mirrored_frequencies": "a tissue's allele frequencies seem to be those of the other allele",
}
"""The warnings that put the error rates in doubt, in words that suit a paper too."""


@dataclass(frozen=True)
class Validity:
    """`doubts` are those of the answer, as one clause. `alarm` must be said before any call: it
    is empty unless the tissues are not as the test assumes."""

    doubts: str
    alarm: str

    @property
    def sentence(self) -> str:
        if self.alarm:
            return self.alarm
        if self.doubts:
            return f"The error rates may not hold, as {self.doubts}. The warnings say what to do."
        return "The checks found no reason to doubt the error rates."


def validity_of(run: Summary) -> Validity:
    codes = run.warning_codes
    alarm = _alarm(run) if "correlated_tissues" in codes else ""
    if not is_void(run, run.answer.call):
        codes -= {"correlated_tissues"}
    return Validity(", and ".join(why for code, why in _DOUBTS.items() if code in codes), alarm)


def is_void(run: Summary, call: str) -> bool:
    return "correlated_tissues" in run.warning_codes and not is_robust(run, call)


def _alarm(run: Summary) -> str:
    if run.config["correlation"]:
        return "No call of this run can be relied on: the tissues are not correlated as it assumed."
    if is_void(run, "bb"):
        said = "No call of this run is valid"
    elif is_void(run, run.answer.call):
        said = "The answer is not valid, and of this run's other calls only bb is"
    elif run.is_layered:
        said = "The answer holds. Of this run's other calls, only bb is valid"
    else:
        said = (
            "The answer holds on average over the selected rows. No other call of this run is valid"
        )
    return f"{said}: the tissues are correlated, and it took them for independent."

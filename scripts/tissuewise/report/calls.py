"""What each call that can be a run's answer promises."""

from dataclasses import dataclass

from tissuewise.output.summary import Summary
from tissuewise.stats.registry import TESTS


@dataclass(frozen=True)
class Call:
    """The phrases say where its error rate holds, and take the run's `Nouns` as `words`."""

    holds: str = "within each {words.unit}"
    holds_briefly: str = " within a {words.unit}"
    promised: str = "For each"
    at_lead: bool = True
    conditional: bool = True
    is_ours: bool = False


_CALLS = {
    "bb": Call(
        "on average over the selected {words.rows}",
        " on average",
        "On average, and not for each",
        conditional=False,
    ),
    "cond_ld": Call(is_ours=True),
    "cond_gene": Call(at_lead=False, is_ours=True),
    "layered": Call(
        "over {words.units}, in each tissue's list, and within a {words.unit}",
        "",
        at_lead=False,
        conditional=False,
        is_ours=True,
    ),
}


def call_named(name: str) -> Call:
    """The defaults are those of cond_mt, which was the answer before a run could choose."""
    return _CALLS.get(name, Call())


def is_robust(run: Summary, call: str) -> bool:
    """Whether a call of this run holds under an unknown, positive correlation."""
    return TESTS[run.config["global_test"]].robust and not call_named(call).conditional

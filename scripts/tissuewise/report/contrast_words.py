"""What the contrasts found, and on what that rests."""

from tissuewise.output.summary import Summary
from tissuewise.report.links import Link, Text
from tissuewise.stats.registry import TESTS

_MOST_NAMED = 8  # the rest would bury the sentence, and have their lists below it


def findings(run: Summary) -> Text:
    """Nothing, for a run without contrasts."""
    if not run.contrasts:
        return []
    text: Text = [
        f"Contrasts: the {run.words.units} whose effect differs, at a false discovery rate of "
        f"{run.alpha:g} in each list, are "
    ]
    for i, contrast in enumerate(run.contrasts[:_MOST_NAMED]):
        called = Link(f"{contrast.n_called:,}", f"contrast-{i}", "contrast")
        text += [", " if i else "", called, f" of {contrast.n_tested:,} for {contrast.name}"]
    unnamed = len(run.contrasts[_MOST_NAMED:])
    text.append(f" and {unnamed} more." if unnamed else ".")
    if untested := max(contrast.n_untested for contrast in run.contrasts):
        text.append(
            f" A contrast leaves out up to {run.words.counted(untested)}, in which no variant has "
            "an effect on both sides."
        )
    if _is_cautious(run):
        text.append(
            f" Without the phenotypes, any {run.words.unit}'s tissues might be unrelated, and the "
            "test must allow for that. With them (init --phenotypes) it needs no such allowance, "
            "and can find several times as many."
        )
    return text


def method(run: Summary) -> str:
    text = (
        "For each contrast we tested the difference between two sides' mean effects at each "
        f"variant, combined a {run.words.unit}'s variants by a weighted Simes test, and listed "
        f"{run.words.units} at a false discovery rate of {run.alpha:g} (Ignatiadis and Huber 2021)."
    )
    if _is_cautious(run):
        text += (
            f" Its standard error allowed for any correlation of a {run.words.unit}'s tissues from "
            "none to twice the usual."
        )
    return text


def _is_cautious(run: Summary) -> bool:
    if TESTS[run.config["global_test"]].robust or run.config["loci"]:
        return False
    return run.config["correlation"] not in (None, "phenotypes")

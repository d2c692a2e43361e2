"""What the contrasts found, and on what that rests."""

from tissuewise.base.errors import listed
from tissuewise.base.typedefs import Json
from tissuewise.report.terms import Nouns
from tissuewise.stats.registry import TESTS


def findings(summary: Json, words: Nouns) -> list[str]:
    """Nothing, for a run without contrasts."""
    contrasts, config = summary["contrasts"], summary["config"]
    if not contrasts:
        return []
    counts = (f"{c['n_called']:,} of {c['n_tested']:,} for {c['name']}" for c in contrasts)
    sentences = [
        f"Contrasts: the {words.units} whose effect differs, at a false discovery rate of "
        f"{config['alpha']:g} in each list, are {listed(counts, 8)}."
    ]
    if untested := max(c["n_untested"] for c in contrasts):
        sentences.append(
            f"A contrast leaves out up to {words.counted(untested)}, in which no variant has an "
            "effect on both sides."
        )
    if _is_cautious(summary):
        sentences.append(
            f"Without the phenotypes, any {words.unit}'s tissues might be unrelated, and the test "
            "must allow for that. With them (init --phenotypes) it needs no such allowance, and "
            "can find several times as many."
        )
    return sentences


def method(summary: Json, words: Nouns) -> list[str]:
    if not summary["contrasts"]:
        return []
    sentences = [
        "For each contrast we tested the difference between two sides' mean effects at each "
        f"variant, combined a {words.unit}'s variants by a weighted Simes test, and listed "
        f"{words.units} at a false discovery rate of {summary['config']['alpha']:g} "
        "(Ignatiadis and Huber 2021)."
    ]
    if _is_cautious(summary):
        sentences.append(
            f"Its standard error allowed for any correlation of a {words.unit}'s tissues from none "
            "to twice the usual."
        )
    return sentences


def _is_cautious(summary: Json) -> bool:
    config = summary["config"]
    if TESTS[config["global_test"]].robust or config["loci"]:
        return False
    return config["correlation"] not in (None, "phenotypes")

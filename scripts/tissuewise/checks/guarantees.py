"""Warnings about what the selection and the calls can and cannot promise."""

import math
from decimal import ROUND_CEILING, Context

from tissuewise.base.errors import InputError, Notice, Settings, as_option, listed, quoted
from tissuewise.base.sheet_row import p_threshold
from tissuewise.base.typedefs import Json
from tissuewise.jobs.settings import Told
from tissuewise.stats.additions.answer import call_of
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.registry import TESTS

_MISSED_IN_A_GAP = 10  # null p-values; that chance alone leaves out so many is 1 in 22,000


def number_of_tests(n_tests: int | None, rule: str, tested: int) -> int:
    m = n_tests or tested
    if m < tested:
        raise InputError(
            f"n_tests is {m:,}, fewer than the {tested:,} rows that are tested.",
            "Give the number of gene-variant pairs that were tested, or leave n_tests out.",
        )
    if m > tested and rule == "gene_bh":
        raise InputError(
            f"n_tests is {m:,}, but only {tested:,} rows are given, and gene_bh must count every "
            "gene and each one's rows.",
            "Give all the results and leave n_tests out, or set selection to bonferroni.",
        )
    return m


def fallback_notices(sheet: list[Json], config: Json) -> list[Notice]:
    """Say so if the layered call was asked for, and the files cannot give it."""
    cut = any(map(p_threshold, sheet))
    if config["call"] != "layered" or not (cut or config["n_tests"]):
        return []
    why, remedy = "n_tests says that the files hold only some rows", "leave n_tests out"
    if cut:
        why, remedy = "some files are cut at a p_threshold", "leave out p_threshold and n_tests"
    message = (
        f"The layered call needs every test, and {why}. So the answer is "
        f"{call_of(None, cut)}, which holds within each selected gene. For the layered call, give "
        f"all the results, and {remedy}."
    )
    return [Notice(code="layered_unavailable", message=message)]


def run_notices(
    notices: list[Notice], lost_hits: list[tuple[float, Notice]], chosen: Selection, told: Told
) -> list[Notice]:
    """Tell of the lost hits that were selectable, and drop doubts about what the call allows."""
    log_tau = math.log(told.selection_level / max(chosen.m, 1))
    if chosen.rule != "gene_bh":  # under which each gene has its own
        log_tau = max(log_tau, chosen.log_threshold)
    lost = {notice["code"]: notice for log_p, notice in lost_hits if log_p <= log_tau}
    moot = {"assumes_independent_rows"} if told.layered else set()
    if TESTS[told.global_test].robust and told.call in ("layered", "bb"):
        moot.add("correlation_unknown")
    return [lost.get(notice["code"], notice) for notice in notices if notice["code"] not in moot]


def guarantee_notices(selection: Selection, told: Told, has_genes: bool) -> list[Notice]:
    notices = []
    if selection.rule in ("bh", "by", "holm") or (selection.rule == "gene_bh" and not has_genes):
        settings: Settings = {"selection": "bonferroni"}
        message = (
            f"With {selection.rule} selection, the guarantee of the conditional calls is "
            "proved only for independent rows, which variants in LD are not. To need no such "
            f"assumption, run again with {as_option(settings)}."
        )
        notices.append(Notice(code="assumes_independent_rows", message=message, settings=settings))
    if thresholds := [*filter(None, told.p_thresholds)]:
        message = (
            "Some files are cut at a p_threshold, so the answer is about each lead alone, and "
            "cond_gene and cond_ld are NA. To get them, write the files without a threshold."
        )
        notices.append(Notice(code="cond_ld_unavailable", message=message))
        notices += _thresholded(selection, told.selection_level, min(thresholds), told.global_test)
    return notices


def _thresholded(selection: Selection, level: float, threshold: float, test: str) -> list[Notice]:
    """A Simes or minp global p under the files' threshold is exact; others may be too large."""
    tau = math.exp(selection.log_threshold)
    ranks_rows = selection.rule in ("bh", "by")
    if test == "fisher" or tau > threshold * (1 + 1e-9):
        why = f"Rows are selected at a global p of {tau:.3g}"
        if test == "fisher":
            why = "The fisher test uses every p-value"
        message = (
            f"{why}, but the files stop at p_threshold {threshold:g}. The results are valid, yet "
            "rows may be missing that the full files would select. To lose none, use the simes "
            "test on files written with a threshold of at least "
            f"{_rounded_up(level if ranks_rows else tau)}."
        )
        return [Notice(code="threshold_too_tight", message=message)]
    if ranks_rows and threshold < level:
        message = (
            f"The selection threshold ({tau:.3g}) is below p_threshold ({threshold:g}), so the "
            f"full files very likely select the same rows. Only a p_threshold of {level:g} makes "
            "it sure."
        )
        return [Notice(code="threshold_probably_enough", message=message)]
    return []


def hidden_call_notices(sheet: list[Json], config: Json) -> list[Notice]:
    """Warn of tissues whose files stop short of the p-values that can decide a call."""
    alpha = config["alpha"]
    # Adaptive BH's second stage can carry a cell over the line on p-values of up to 2 alpha.
    deciding = min(2 * alpha if config["procedure"] == "adaptive_bh" else alpha, 1)
    cut = [row for row in sheet if row.get("p_threshold", 1) < deciding]
    if not cut:
        return []
    largest_tau = config["selection_level"]
    if config["selection"] == "bonferroni":
        largest_tau /= config["n_tests"]
    remedy = (
        f"write the files with a threshold of at least {_rounded_up(max(deciding, largest_tau))}, "
        "and give that as p_threshold"
    )
    if config["global_test"] == "fisher":
        remedy = f"write the files without a threshold. Or use the simes test, {remedy}"
    tissues = listed(f"{quoted(row['tissue'])} at {row['p_threshold']:g}" for row in cut)
    also = ", and the comparison of strategies finds too few cells" if config["compare"] else ""
    message = (
        f"Calls at alpha {alpha:g} depend on p-values up to {deciding:g}, but some files are cut "
        f"below that ({tissues}). A tissue without a call may just have been cut, so signal can "
        f"look more tissue-specific than it is{also}. To lose no call, {remedy}."
    )
    return [Notice(code="threshold_hides_calls", message=message)]


def hidden_discovery_notices(largest: dict[str, float], m: int, level: float) -> list[Notice]:
    """Warn of files whose `largest` p-value is further under `level` than m tests would leave it.

    A file cut at the level itself ends a little below it, and must pass.
    """
    tests_per_file = m / len(largest)
    cut = [
        f"{path} ends at {p:.3g}" if p else f"{path} has none"
        for path, p in largest.items()
        if p < 0.9 * level and tests_per_file * (level - p) > _MISSED_IN_A_GAP
    ]
    if not cut:
        return []
    message = (
        f"P-values up to {level:.3g} can be discoveries, but the files look cut below that "
        f"({listed(cut)}). Discoveries may be missing, and q-values too large. To lose none, "
        f"write the files with a threshold of at least {_rounded_up(level)}."
    )
    return [Notice(code="threshold_hides_calls", message=message)]


def _rounded_up(threshold: float) -> str:
    """Three digits that are enough when typed back in."""
    return f"{float(Context(3, ROUND_CEILING).create_decimal(f'{threshold:.12g}')):g}"

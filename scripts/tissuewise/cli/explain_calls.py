"""A selected row as `explain` prints it: its gene's answer, and then the paper's procedure."""

import textwrap

from tissuewise.base.sheet_row import p_threshold
from tissuewise.cli.terminal import aligned
from tissuewise.output.summary import Summary
from tissuewise.report.terms import NOT_COMPARED, verdict
from tissuewise.report.wording import key_to_answer
from tissuewise.stats.paper.calls import CALLS

Line = dict[str, str]
"""A table's fields by column."""


def answer_text(run: Summary, lines: list[Line], gene: Line | None) -> str:
    """`lines` are the gene's in answer.tsv, and `gene` its own columns, if it is selected."""
    table = [
        ["tissue", "verdict", "adjusted p", "effect", "interval", "shrunk", "SD", "lfsr", "variant"]
    ]
    for line in lines:
        called, other = line["called"] == "true", line["signal"] == "other"
        per = "" if line["effect_allele"] == "NA" else f", per {line['effect_allele']}"
        table.append(
            [
                line["tissue"],
                verdict(called, other, line["under_half"] == "true"),
                _against(run.alpha, line["p_adj"], called),
                short(line["effect"]),
                _interval(line, "ci"),
                *(short(line.get(name, "NA")) for name in ("effect_shrunk", "sd_shrunk", "lfsr")),
                line["variant"] + per if other else "",
            ]
        )
    columns = [column for column in zip(*table, strict=True) if set(column[1:]) - {"", "NA"}]
    opening = (
        f"Called in {sum(line['called'] == 'true' for line in lines)} of {len(lines)} tissues. "
    )
    if gene:
        opening += _allele(gene) + _differences(gene, run.alpha)
    elif at_lead := [line for line in lines if line["signal"] != "other"]:
        opening += _allele(at_lead[0])
    key = key_to_answer(run, bool(gene) and any(line["ci_low"] != "NA" for line in lines))
    parts = textwrap.fill(opening, 100), aligned(list(zip(*columns, strict=True)))
    return "\n\n".join([*parts, textwrap.fill(" ".join(key), 100)])


def contrasts_text(lines: list[Line]) -> str:
    """`lines` are a gene's in contrasts.tsv."""
    if not lines:
        return "No contrast could test it."
    columns = "called", "q", "difference", "se"
    table = [["contrast", *columns, "variant"]]
    table += [[x["contrast"], *(short(x[name]) for name in columns), x["variant"]] for x in lines]
    return f"Does the effect differ between conditions?\n\n{aligned(table)}"


def paper_text(run: Summary, selected: Line, cells: list[Line]) -> str:
    """`selected` is the row's line of selected.tsv. A lead's `cells` are from effects.tsv."""
    is_lead = selected["is_lead"] == "true"
    has_intervals = is_lead and any(cell["ci_adj_low"] != "NA" for cell in cells)
    sentences = f"The procedure of Heller et al. follows. {_level(run, selected, has_intervals)} "
    if not (is_lead and run.has_table("answer")):  # which has named it
        sentences += _allele(selected)
    cut = {row["tissue"] for row in run.sheet if p_threshold(row)}
    if any(cell["p"] == "1" and cell["tissue"] in cut for cell in cells):
        sentences += "A p of 1 stands for a test that a thresholded file leaves out."
    calls = [call for call in CALLS if is_lead or call != "cond_mt"]
    columns = ["effect", "p", "p_cond", "p_cond_adj", *calls]
    table = [["tissue", *columns]]
    table += [[cell["tissue"], *(short(cell[name]) for name in columns)] for cell in cells]
    if has_intervals:
        intervals = "interval", *(_interval(cell, "ci_adj") for cell in cells)
        table = [[*line, interval] for line, interval in zip(table, intervals, strict=True)]
    return f"{textwrap.fill(sentences, 100)}\n\n{aligned(table)}"


def _allele(line: Line) -> str:
    allele = line["effect_allele"]
    return "" if allele == "NA" else f"Effects are per {allele} allele. "


def _differences(gene: Line, alpha: float) -> str:
    if gene["p_differ"] == "NA":
        return f"Effects cannot be compared, as {NOT_COMPARED[gene['differ_note']]}."
    if "q_differ" not in gene:
        return f"The test of equal effects has a p of {short(gene['p_differ'])}, before adjustment."
    shown = float(gene["q_differ"]) <= alpha
    return (
        f"The effects {'differ' if shown else 'are not shown to differ'} "
        f"(q {_against(alpha, gene['q_differ'], shown)}, I2 {float(gene['i_squared']):.0%})."
    )


def _level(run: Summary, selected: Line, has_intervals: bool) -> str:
    n = int(selected["n_selected_in_gene"])
    if selected["is_lead"] != "true":
        return (
            f"It is one of {n:,} selected variants, and not the lead, so it has no cond_mt calls."
        )
    if n > 1:
        role = f"It leads {n:,} selected variants"
    else:
        role = "It is its own lead" if run.words.has_leads else "It stands alone"
    verb = "and the intervals are" if has_intervals else "is"
    return f"{role}, so cond_mt {verb} at level {run.alpha / n:.3g}."


def _against(alpha: float, field: str, passes: bool) -> str:
    """A p-value just above the level must not be rounded down to it."""
    return short(field) if passes or field == "NA" or float(short(field)) > alpha else f">{alpha:g}"


def _interval(line: Line, name: str) -> str:
    low, high = line[f"{name}_low"], line[f"{name}_high"]
    return "NA" if low == "NA" else f"{short(low)} to {short(high)}"


def short(field: str) -> str:
    if field in ("true", "false", "NA"):
        return {"true": "yes", "false": "-"}.get(field, field)
    mantissa, mark, exponent = field.partition("e")
    return f"{float(mantissa):.3g}{mark}{exponent}"

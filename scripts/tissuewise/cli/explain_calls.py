"""A selected row as `explain` prints it: its gene's answer, and then the paper's procedure."""

import textwrap

from tissuewise.base.typedefs import Json
from tissuewise.cli.terminal import aligned
from tissuewise.output.reading import unguarded
from tissuewise.report.terms import NOT_COMPARED, nouns, verdict
from tissuewise.report.wording import key_to_answer
from tissuewise.stats.paper.calls import CALLS


def answer_text(lines: list[Json], gene: Json | None, summary: Json) -> str:
    """`lines` are the gene's in answer.tsv, and `gene` its own columns, if it is selected."""
    table = [
        ["tissue", "verdict", "adjusted p", "effect", "interval", "shrunk", "SD", "lfsr", "variant"]
    ]
    for line in lines:
        other = line["signal"] == "other"
        per = f", per {unguarded(line['effect_allele'])}" * (line["effect_allele"] != "NA")
        table.append(
            [
                unguarded(line["tissue"]),
                verdict(line["called"] == "true", other, line["under_half"] == "true"),
                _against(summary, line["p_adj"], line["called"] == "true"),
                short(line["effect"]),
                _interval(line, "ci"),
                *(short(line.get(name, "NA")) for name in ("effect_shrunk", "sd_shrunk", "lfsr")),
                (unguarded(line["variant"]) + per) * other,
            ]
        )
    columns = [column for column in zip(*table, strict=True) if set(column[1:]) - {"", "NA"}]
    n = sum(line["called"] == "true" for line in lines)
    at_lead = [line for line in lines if line["signal"] != "other"]
    opening = f"Called in {n} of {len(lines)} tissues. " + "".join(
        map(_allele, [gene] if gene else at_lead[:1])
    )
    opening += _differences(gene, summary) if gene else ""
    key = key_to_answer(summary, bool(gene) and any(line["ci_low"] != "NA" for line in lines))
    parts = textwrap.fill(opening, 100), aligned([list(row) for row in zip(*columns, strict=True)])
    return "\n\n".join([*parts, textwrap.fill(key, 100)])


def contrasts_text(lines: list[Json]) -> str:
    """`lines` are a gene's in contrasts.tsv."""
    columns = "called", "q", "difference", "se"
    table = [["contrast", *columns, "variant"]] + [
        [
            unguarded(line["contrast"]),
            *(short(line[c]) for c in columns),
            unguarded(line["variant"]),
        ]
        for line in lines
    ]
    return f"Does the effect differ between conditions?\n\n{aligned(table)}"


def paper_text(selected: Json, cells: list[Json], summary: Json) -> str:
    """`selected` is the row's line of selected.tsv. A lead's `cells` are from effects.tsv."""
    is_lead = selected["is_lead"] == "true"
    has_intervals = is_lead and any(cell["ci_adj_low"] != "NA" for cell in cells)
    sentences = (
        f"The procedure of Heller et al. follows. {_level(selected, summary, has_intervals)} "
    )
    sentences += _allele(selected) * (not is_lead or "answer" not in summary)
    cut = {tissue["tissue"] for tissue in summary["sheet"] if tissue.get("p_threshold", 1) < 1}
    if any(cell["p"] == "1" and unguarded(cell["tissue"]) in cut for cell in cells):
        sentences += "A p of 1 stands for a test that a thresholded file leaves out."
    columns = [
        "effect",
        "p",
        "p_cond",
        "p_cond_adj",
        *(c for c in CALLS if is_lead or c != "cond_mt"),
    ]
    table = [["tissue", *columns, *["interval"] * has_intervals]]
    for cell in cells:
        table.append([unguarded(cell["tissue"]), *(short(cell[name]) for name in columns)])
        table[-1] += [_interval(cell, "ci_adj")] if has_intervals else []
    return f"{textwrap.fill(sentences, 100)}\n\n{aligned(table)}"


def _allele(line: dict[str, str]) -> str:
    return f"Effects are per {unguarded(line['effect_allele'])} allele. " * (
        line["effect_allele"] != "NA"
    )


def _differences(gene: Json, summary: Json) -> str:
    if gene["p_differ"] == "NA":
        return f"Effects cannot be compared, as {NOT_COMPARED[gene['differ_note']]}."
    if "q_differ" not in gene:
        return f"The test of equal effects has a p of {short(gene['p_differ'])}, before adjustment."
    shown = float(gene["q_differ"]) <= summary["config"]["alpha"]
    return (
        f"The effects {'differ' if shown else 'are not shown to differ'} "
        f"(q {_against(summary, gene['q_differ'], shown)}, I2 {float(gene['i_squared']):.0%})."
    )


def _level(selected: Json, summary: Json, has_intervals: bool) -> str:
    alpha, n = summary["config"]["alpha"], int(selected["n_selected_in_gene"])
    if selected["is_lead"] != "true":
        return (
            f"It is one of {n:,} selected variants, and not the lead, so it has no cond_mt calls."
        )
    if n > 1:
        role = f"It leads {n:,} selected variants"
    else:
        role = "It is its own lead" if nouns(summary).has_leads else "It stands alone"
    return (
        f"{role}, so cond_mt {'and the intervals are' if has_intervals else 'is'} at level "
        f"{alpha / n:.3g}."
    )


def _against(summary: Json, field: str, passes: bool) -> str:
    """A p-value just above the level must not be rounded down to it."""
    alpha = summary["config"]["alpha"]
    return short(field) if passes or field == "NA" or float(short(field)) > alpha else f">{alpha:g}"


def _interval(line: Json, name: str) -> str:
    low, high = line[f"{name}_low"], line[f"{name}_high"]
    return "NA" if low == "NA" else f"{short(low)} to {short(high)}"


def short(field: str) -> str:
    if field in ("true", "false", "NA"):
        return {"true": "yes", "false": "-"}.get(field, field)
    mantissa, mark, exponent = field.partition("e")
    return f"{float(mantissa):.3g}{mark}{exponent}"

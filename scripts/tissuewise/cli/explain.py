"""Show one gene's or variant's calls in the terminal, or say why a pair was not selected."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.errors import InputError, quoted
from tissuewise.cli.explain_calls import Line, answer_text, contrasts_text, paper_text, short
from tissuewise.cli.finding import Row, gene_label, lines_of, named, rows_of_gene, rows_of_variant
from tissuewise.cli.terminal import aligned
from tissuewise.output import text
from tissuewise.output.finished_run import FinishedRun, open_run
from tissuewise.output.reading import unguarded
from tissuewise.report.terms import LOCI_POINTER, count, how_to_name
from tissuewise.report.validity import validity_of
from tissuewise.setup.messages import advised, warning_text, wrapped
from tissuewise.stats.numerics.logspace import at_most

_MOST_LISTED = 30  # a screenful


def explain(gene: str, variant: str | None, outdir: str) -> int:
    """`gene` may also be a gene's name, a locus or, given alone, a variant."""
    run = open_run(outdir)
    rows, config = rows_of_gene(run, gene), {**run.config, "outdir": outdir}
    whole_gene = bool(rows) and variant is None
    if not (rows := rows or rows_of_variant(run, gene)):
        raise _absent(run, f"no gene, locus or variant is named {quoted(gene)}.", how_to_name(run))
    if variant is not None:
        problem = f"{quoted(gene)} has {len(rows):,} rows, but none of {quoted(variant)}."
        if not (rows := named(rows, variant)):
            raise _absent(run, problem)
    if alarm := validity_of(run).alarm:
        print(wrapped(alarm), end="\n\n")
    if len(rows) > 1 and not whole_gene:
        print(_choices(run, rows, variant or gene))
    else:
        row = rows[0]
        print(f"{gene_label(run, row['gene'])} {row['variant']}".lstrip())
        if selected := _lines(run, "selected", row):
            print(_why(run, row, selected[0]))
            if not run.words.has_leads:
                print(f"\n{advised(LOCI_POINTER, config)}")
        else:
            print(_why_not(run, row, best_of=len(rows)))
            if run.is_layered:
                print(f"\n{_layered(run, row, whole_gene)}")
        if run.contrasts and (whole_gene or not row["gene"]):
            print(f"\n{contrasts_text(_lines(run, 'contrasts', row))}")
    for notice in run.warnings:
        print(warning_text(notice, config))
    return 0


def _lines(run: FinishedRun, table: str, row: Row) -> list[Line]:
    """They stay text, since a p-value can be too small for a float."""
    lines = lines_of(run, table, row).to_pylist()
    return [{name: unguarded(field) for name, field in line.items()} for line in lines]


def _absent(run: FinishedRun, problem: str, hint: str = "") -> InputError:
    """Give the reasons that this run could have had."""
    partial_files = run.n_tests > run.n_rows_seen - run.n_rows_below_min_tissues
    reasons = ["is in no input file", "was untested in every tissue (see qc.tsv)"]
    if run.n_rows_below_min_tissues:
        reasons.append(f"was tested in fewer than min_tissues = {run.config['min_tissues']}")
    if run.config["palindromic"] == "drop":
        reasons.append("was dropped as A/T or C/G")
    if partial_files:
        reasons.append("is among the tests that n_tests counts but the files leave out")
    return InputError(
        f"{'not found' if partial_files else 'not tested'}: {problem}",
        f"{hint}Check the spelling: results spell an ID as the first tissue that has it does. "
        f"Otherwise it {', or '.join(reasons)}.",
    )


def _choices(run: FinishedRun, rows: list[Row], name: str) -> str:
    shown, words = rows[:_MOST_LISTED], run.words
    log_p, (shared, sizes) = np.array([row["log_p"] for row in shown]), _thresholds(run, shown)
    selected = at_most(log_p, np.log(shared) - np.log(sizes))
    table = [[words.unit, "variant", "p_global", "selected"]] + [
        [row["gene"] or "NA", row["variant"], short(p), "yes" if chosen else "-"]
        for row, p, chosen in zip(shown, text.p_values(log_p).to_pylist(), selected, strict=True)
    ]
    unit = f"its {words.unit}, if it has one, and "
    if not words.has_leads:
        table, unit = [line[1:] for line in table], ""
    more = f" These are the {_MOST_LISTED} strongest." if len(rows) > _MOST_LISTED else ""
    return (
        f"{quoted(name)} was tested in {len(rows):,} rows.{more}\n\n{aligned(table)}\n\n"
        f"For a row's calls, give {unit}its variant as spelled here."
    )


def _why_not(run: FinishedRun, row: Row, best_of: int) -> str:
    config, p = run.config, text.p_values(np.array([row["log_p"]]))[0]
    threshold, origin = _threshold(run, row)
    subject = "Not selected"
    if best_of > 1:
        subject = f"No variant was selected. This is the best of {best_of:,}"
    outcome = "The calls do not rest on that." if run.is_layered else "So no tissue was examined."
    tests = (
        run.words.counted(run.n_genes_tested) if run.selects_genes else count(run.n_tests, "test")
    )
    return (
        f"{subject}: its global p-value is {p} ({config['global_test']} test, "
        f"{count(row['n_tissues'], 'tissue')}),\nabove the threshold of {threshold:.4g} "
        f"({config['selection']} at {config['selection_level']:g}, {tests}). {outcome}{origin}"
    )


def _layered(run: FinishedRun, row: Row, whole_gene: bool) -> str:
    """The answer for the gene of a row that is not selected."""
    unit, lines = run.words.unit, _lines(run, "answer", row)
    if not lines:
        return f"The layered call tested this {unit} in every tissue, and calls it in none."
    if not whole_gene and row["gene"]:
        return f"For the {unit}'s calls, leave out the variant."
    return answer_text(run, lines, None)


def _why(run: FinishedRun, row: Row, selected: Line) -> str:
    is_lead, (threshold, origin) = selected["is_lead"] == "true", _threshold(run, row)
    p = short(selected["p_global"])
    parts = [f"Selected: global p-value {p}, threshold {threshold:.4g}.{origin}"]
    if is_lead and run.has_table("answer"):
        gene = _lines(run, "genes", row)[0]
        if run.has_table("gene_summary"):
            gene |= _lines(run, "gene_summary", row)[0]
        parts.append(answer_text(run, _lines(run, "answer", row), gene))
    try:
        cells = _lines(run, "effects" if is_lead else "tissue_calls", row)
    except InputError as missing:
        return f"{parts[0]}\n\nIt is not the lead, and its tissues cannot be shown.\n{missing}"
    return "\n\n".join([*parts, paper_text(run, selected, cells)])


def _threshold(run: FinishedRun, row: Row) -> tuple[float, str]:
    """Return a row's threshold and, if it is not that of every row, a line on why."""
    shared, (size,) = _thresholds(run, [row])
    if size == 1:
        return shared, ""
    return shared / size, (
        f"\nThe threshold is that of all {run.words.units}, {shared:.4g}, over this "
        f"{run.words.unit}'s {size:,} tested variants."
    )


def _thresholds(run: FinishedRun, rows: list[Row]) -> tuple[float, list[int]]:
    """The threshold that all rows share, and what it is divided by for each of these.

    gene_bh divides its threshold, unless that is 1, by the number of a gene's tested rows.
    """
    shared = run.gene_threshold if run.selects_genes else run.threshold
    sizes: Counter[str | None] = Counter()
    if run.selects_genes and shared < 1:
        genes = pa.array([row["gene"] for row in rows], pa.string()).drop_null()
        for part in run.global_parts(["gene"]):
            sizes.update(part["gene"].filter(pc.is_in(part["gene"], genes)).to_pylist())
    return shared, [sizes[row["gene"]] or 1 for row in rows]

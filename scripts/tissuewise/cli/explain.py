"""Show one gene's or variant's calls in the terminal, or say why a pair was not selected."""

from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Floats, Json
from tissuewise.cli.explain_calls import answer_text, contrasts_text, paper_text, short
from tissuewise.cli.finding import (
    gene_label,
    global_parts,
    lines_of,
    named,
    rows_of_gene,
    rows_of_variant,
)
from tissuewise.cli.terminal import aligned
from tissuewise.output import text
from tissuewise.output.reading import read_summary, was_written
from tissuewise.report.terms import (
    LOCI_POINTER,
    count,
    how_to_name,
    is_layered,
    nouns,
    selects_genes,
)
from tissuewise.report.validity import invalidity
from tissuewise.setup.messages import advised, warning_text
from tissuewise.stats.numerics.logspace import LN10, at_most
from tissuewise.stats.paper.calls import lead_score

_MOST_LISTED = 30


def explain(gene: str, variant: str | None, outdir: str) -> int:
    """`gene` may also be a gene's name, a locus or, given alone, a variant."""
    summary, folder = read_summary(outdir), Path(outdir)
    rows = rows_of_gene(folder, gene, summary)
    whole_gene = bool(rows) and variant is None
    if not rows:
        rows = rows_of_variant(folder, gene)
    if not rows:
        raise _absent(f"no gene, locus or variant is named {quoted(gene)}.", summary, True)
    if variant is not None:
        problem = f"{quoted(gene)} has {len(rows):,} rows, but none of {quoted(variant)}."
        if not (rows := named(rows, variant)):
            raise _absent(problem, summary)
    rows.sort(key=lambda r: (float(lead_score(_log_p(r))), r["variant"], r["gene"] or ""))
    if invalid := invalidity(summary):
        print(advised(invalid, None), end="\n\n")
    if len(rows) > 1 and not whole_gene:
        print(_choices(folder, rows, variant or gene, summary))
    else:
        print(f"{gene_label(folder, rows[0]['gene'], summary)} {rows[0]['variant']}".lstrip())
        if selected := lines_of(folder / "selected.tsv", rows[0]):
            print(_why(folder, rows[0], selected[0], summary))
        else:
            print(_why_not(folder, rows[0], summary, best_of=len(rows)))
            if is_layered(summary):
                print(_layered(folder, rows[0], summary, whole_gene))
        if summary.get("contrasts") and (whole_gene or not rows[0]["gene"]):
            lines = lines_of(folder / "contrasts.tsv", rows[0], whole_gene=True)
            print(f"\n{contrasts_text(lines)}" if lines else "\nNo contrast could test it.")
    for notice in summary["warnings"]:
        print(warning_text(notice, summary["config"] | {"outdir": outdir}))
    return 0


def _absent(problem: str, summary: Json, is_gene: bool = False) -> InputError:
    """Give the reasons that this run could have had."""
    config, too_few = summary["config"], summary["n_rows_below_min_tissues"]
    partial_files = summary["n_tests"] > summary["n_rows_seen"] - too_few
    reasons = ["is in no input file", "was untested in every tissue (see qc.tsv)"]
    if too_few:
        reasons.append(f"was tested in fewer than min_tissues = {config['min_tissues']}")
    if config["palindromic"] == "drop":
        reasons.append("was dropped as A/T or C/G")
    if partial_files:
        reasons.append("is among the tests that n_tests counts but the files leave out")
    return InputError(
        f"{'not found' if partial_files else 'not tested'}: {problem}",
        (how_to_name(summary) if is_gene else "")
        + "Check the spelling: results spell an ID as the first tissue that has it does. "
        f"Otherwise it {', or '.join(reasons)}.",
    )


def _log_p(row: Json) -> Floats:
    return np.asarray(-row["neg_log10_p_global"] * LN10)


def _choices(folder: Path, rows: list[Json], name: str, summary: Json) -> str:
    log_p = np.array([_log_p(row) for row in rows[:_MOST_LISTED]])
    sizes = _divisors(folder, rows[:_MOST_LISTED], summary)
    selected = at_most(log_p, np.log(_shared_threshold(summary)) - np.log(sizes))
    words = nouns(summary)
    table = [[words.unit, "variant", "p_global", "selected"]] + [
        [row["gene"] or "NA", row["variant"], short(p), "yes" if chosen else "-"]
        for row, p, chosen in zip(rows, text.p_values(log_p).to_pylist(), selected, strict=False)
    ]
    if not words.has_leads:
        table = [line[1:] for line in table]
    more = f" These are the {_MOST_LISTED} strongest." * (len(rows) > _MOST_LISTED)
    unit = f"its {words.unit}, if it has one, and " * words.has_leads
    return (
        f"{quoted(name)} was tested in {len(rows):,} rows.{more}\n\n{aligned(table)}\n\n"
        f"For a row's calls, give {unit}its variant as spelled here."
    )


def _why_not(folder: Path, row: Json, summary: Json, best_of: int) -> str:
    config, p = summary["config"], text.p_values(np.array([_log_p(row)]))[0]
    subject = (
        f"No variant was selected. This is the best of {best_of:,}"
        if best_of > 1
        else "Not selected"
    )
    threshold, origin = _threshold(folder, row, summary)
    outcome = (
        "The calls do not rest on that." if is_layered(summary) else "So no tissue was examined."
    )
    tests = count(summary["n_tests"], "test")
    if selects_genes(summary):
        tests = nouns(summary).counted(summary["n_genes_tested"])
    return (
        f"{subject}: its global p-value is {p} ({config['global_test']} test, "
        f"{count(row['n_tissues'], 'tissue')}),\nabove the threshold of {threshold:.4g} "
        f"({config['selection']} at {config['selection_level']:g}, {tests}). {outcome}{origin}"
    )


def _layered(folder: Path, row: Json, summary: Json, whole_gene: bool) -> str:
    """The answer for the gene of a row that is not selected."""
    unit, lines = nouns(summary).unit, lines_of(folder / "answer.tsv", row, whole_gene=True)
    if not lines:
        return f"\nThe layered call tested this {unit} in every tissue, and calls it in none."
    if not whole_gene and row["gene"]:
        return f"\nFor the {unit}'s calls, leave out the variant."
    return f"\n{answer_text(lines, None, summary)}"


def _why(folder: Path, row: Json, selected: Json, summary: Json) -> str:
    table = "effects.tsv" if selected["is_lead"] == "true" else "tissue_calls.tsv"
    threshold, origin = _threshold(folder, row, summary)
    parts = [
        f"Selected: global p-value {short(selected['p_global'])}, threshold "
        f"{threshold:.4g}.{origin}"
    ]
    if selected["is_lead"] == "true" and "answer" in summary:  # earlier releases wrote none
        lines = lines_of(folder / "answer.tsv", row, whole_gene=True)
        gene = lines_of(folder / "genes.tsv", row)[0]
        if was_written(summary, "gene_summary"):
            gene |= lines_of(folder / "gene_summary.tsv", row)[0]
        parts.append(answer_text(lines, gene, summary))
    parts.append(paper_text(selected, lines_of(folder / table, row), summary))
    if not nouns(summary).has_leads:
        parts.append(advised(LOCI_POINTER, summary["config"] | {"outdir": str(folder)}))
    return "\n\n".join(parts)


def _threshold(folder: Path, row: Json, summary: Json) -> tuple[float, str]:
    """Return a row's threshold and, if it is not that of every row, a line on why."""
    (size,), shared = _divisors(folder, [row], summary), _shared_threshold(summary)
    if size == 1:
        return shared, ""
    words = nouns(summary)
    return shared / size, (
        f"\nThe threshold is that of all {words.units}, {shared:.4g}, over this {words.unit}'s "
        f"{size:,} tested variants."
    )


def _shared_threshold(summary: Json) -> float:
    return float(summary["gene_threshold" if selects_genes(summary) else "threshold"])


def _divisors(folder: Path, rows: list[Json], summary: Json) -> list[int]:
    """gene_bh divides its threshold, unless that is 1, by the number of a gene's tested rows."""
    sizes: Counter[str] = Counter()
    if selects_genes(summary) and summary["gene_threshold"] < 1:
        genes = pa.array([row["gene"] for row in rows], pa.string()).drop_null()
        for part in global_parts(folder, ["gene"]):
            sizes.update(part["gene"].filter(pc.is_in(part["gene"], genes)).to_pylist())
    return [sizes[row["gene"]] or 1 for row in rows]

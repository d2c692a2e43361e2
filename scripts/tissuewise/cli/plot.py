"""Draw one gene: its regional plot, or its answer as a forest plot."""

from pathlib import Path

import pyarrow as pa
from matplotlib.figure import Figure

from tissuewise.base.errors import InputError, quoted
from tissuewise.cli.finding import Row, best_row, file_name, gene_label, lines_of
from tissuewise.cli.merged import merged
from tissuewise.output.finished_run import FinishedRun, open_run
from tissuewise.output.reading import typed
from tissuewise.output.regions import points_of
from tissuewise.report.forest import forest as forest_plot
from tissuewise.report.regional import regional
from tissuewise.report.style import UNDATED, save, styled
from tissuewise.report.validity import validity_of


def plot(gene: str, outdir: str, output: str | None, forest: bool) -> int:
    run = open_run(outdir)
    lead = best_row(run, gene, or_variant=forest)
    path = output or file_name(gene) + ("_forest.pdf" if forest else ".pdf")
    if Path(path).suffix[1:].lower() not in UNDATED:
        remedy = "Give a name that ends in .pdf, .png or .svg."
        raise InputError(f"the output is {quoted(path)}.", remedy)
    title = " at ".join(filter(None, [gene_label(run, lead["gene"]), lead["variant"]]))
    with styled():
        save((_forest if forest else _regional)(run, lead, title), path)
    if forest and (alarm := validity_of(run).alarm):
        print(alarm)
    print(f"Wrote {path}")
    return 0


def _regional(run: FinishedRun, lead: Row, title: str) -> Figure:
    if not lead["position"]:
        remedy = (
            "Name the chromosome_column and position_column in the tissue sheet, and run again."
        )
        raise InputError(f"the position of {quoted(lead['variant'])} is not known.", remedy)
    with merged(run, lead["gene"]) as study:
        points = [points_of(slab, study.model, dict(lead)) for slab in study.slabs]
    return regional(pa.concat_tables(points), run.tissues, title)


def _forest(run: FinishedRun, lead: Row, title: str) -> Figure:
    if not (lines := typed(lines_of(run, "answer", lead), "answer").to_pylist()):
        remedy = "tissuewise explain says why."
        raise InputError(f"{title} was not selected, so it has no intervals to draw.", remedy)
    if all(line["ci_low"] is None and line.get("sd_shrunk") is None for line in lines):
        remedy = "Give files with an effect and its standard error, and no p_threshold."
        if not len(lines_of(run, "genes", lead)):
            remedy = "Only a selected gene has one: tissuewise explain says more."
        raise InputError(f"{title} has no interval in any tissue.", remedy)
    allele = next((x["effect_allele"] for x in lines if x["signal"] != "other"), None)
    return forest_plot(lines, title, allele, run.alpha)

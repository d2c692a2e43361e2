"""Draw one gene: its regional plot, or its answer as a forest plot."""

from pathlib import Path

import pyarrow as pa
from matplotlib.figure import Figure

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Json
from tissuewise.cli.finding import best_row, file_name, gene_label, lines_of
from tissuewise.cli.merged import merged
from tissuewise.output.reading import read_summary, table_path, typed
from tissuewise.output.regions import points_of
from tissuewise.report.forest import forest as forest_plot
from tissuewise.report.regional import regional
from tissuewise.report.style import UNDATED, save, styled
from tissuewise.report.validity import invalidity


def plot(gene: str, outdir: str, output: str | None, forest: bool) -> int:
    summary, folder = read_summary(outdir), Path(outdir)
    lead = best_row(folder, gene, summary, or_variant=forest)
    path = output or file_name(gene) + "_forest" * forest + ".pdf"
    if Path(path).suffix[1:].lower() not in UNDATED:
        remedy = "Give a name that ends in .pdf, .png or .svg."
        raise InputError(f"the output is {quoted(path)}.", remedy)
    title = " at ".join(filter(None, [gene_label(folder, lead["gene"], summary), lead["variant"]]))
    with styled():
        save((_forest if forest else _regional)(folder, summary, lead, title), path)
    if forest and (caveat := invalidity(summary)):
        print(caveat)
    print(f"Wrote {path}")
    return 0


def _regional(folder: Path, summary: Json, lead: Json, title: str) -> Figure:
    if not lead["position"]:
        remedy = (
            "Name the chromosome_column and position_column in the tissue sheet, and run again."
        )
        raise InputError(f"the position of {quoted(lead['variant'])} is not known.", remedy)
    with merged(folder, summary, lead["gene"]) as study:
        points = [points_of(slab, study.model, lead) for slab in study.slabs]
    return regional(pa.concat_tables(points), summary["tissues"], title)


def _forest(folder: Path, summary: Json, lead: Json, title: str) -> Figure:
    if not (found := lines_of(table_path(folder, "answer"), lead, whole_gene=True)):
        remedy = "tissuewise explain says why."
        raise InputError(f"{title} was not selected, so it has no intervals to draw.", remedy)
    lines = typed(pa.Table.from_pylist(found), "answer").to_pylist()
    if all(line["ci_low"] is None and line.get("sd_shrunk") is None for line in lines):
        remedy = "Give files with an effect and its standard error, and no p_threshold."
        if not lines_of(folder / "genes.tsv", lead):
            remedy = "Only a selected gene has one: tissuewise explain says more."
        raise InputError(f"{title} has no interval in any tissue.", remedy)
    allele = next((x["effect_allele"] for x in lines if x["signal"] != "other"), None)
    return forest_plot(lines, title, allele, summary["config"]["alpha"])

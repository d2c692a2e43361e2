"""Draw the figures and fill in the page."""

import base64
import json
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

import jinja2
import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure

from tissuewise.base.arrays import to_numpy
from tissuewise.base.files import atomic
from tissuewise.base.typedefs import Array, Json, StrPath
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.output import METHODS
from tissuewise.output.finished_run import FinishedRun, open_run
from tissuewise.report import answer_figures, contrasts, genome, tissue_figures, wording
from tissuewise.report.advice import command_for
from tissuewise.report.answers import Answers, Is
from tissuewise.report.contrast_words import findings
from tissuewise.report.genes import Genes, pack
from tissuewise.report.methods import methods
from tissuewise.report.references import REFERENCES
from tissuewise.report.regional import pack_regions
from tissuewise.report.style import save, styled
from tissuewise.report.terms import LOCI_POINTER
from tissuewise.report.validity import is_void, validity_of
from tissuewise.stats.paper.calls import CALLS

_GENES_IN_HEAT_MAP = 700  # two pixels each
_ASSETS = Path(__file__).with_name("assets")


def report_page(told: Told, work: Work) -> None:
    report(work.outdir)


def report(outdir: StrPath) -> None:
    run = open_run(outdir)
    genes, scanned, contrasted = Genes(run), genome.scan(run), contrasts.read_contrasts(run)

    images = {}
    shutil.rmtree(run.folder / "figures", ignore_errors=True)
    with styled():
        for name, figure in _figures(run, genes, scanned, contrasted):
            png = run.folder / "figures" / f"{name}.png"
            save(figure, png, png.with_suffix(".pdf"))
            encoded = base64.b64encode(png.read_bytes()).decode()
            images[name] = {"data": encoded, "width": round(figure.get_figwidth() * 112)}

    paragraph = " ".join(methods(run, genes.n_lead_cells, genes.n_intervals))
    references = [text for key, text in REFERENCES.items() if key in paragraph]
    with atomic(run.folder / METHODS) as file:
        file.write("\n\n".join([paragraph, *references]).encode() + b"\n")

    blocks, detailed = pack(genes, run, contrasted)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["count"] = "{:,}".format
    page = environment.get_template("report.html").render(
        run=run,
        genes=genes,
        wording=wording,
        validity=validity_of(run),
        is_void=is_void,
        command_for=command_for,
        study=_study_name(run),
        calls=_calls_compared(run),
        called_in=zip(run.tissues, genes.answers.where(Is.CALLED).sum(axis=0), strict=True),
        kinds=genes.answers.by_count().sum(axis=1),
        contrasts=contrasts.strongest(contrasted),
        contrast_findings=findings(run),
        loci_pointer=LOCI_POINTER,
        images=images,
        blocks=blocks | pack_regions(run.folder / "regions.parquet"),
        detailed=detailed,
        mapped=min(genes.n_opened, _GENES_IN_HEAT_MAP),
        unlocated=int(scanned.counts.sum()) - scanned.located,
        methods=paragraph,
        references=references,
        config_text=_yaml(run.config),
        sheet_text=_sheet(run.sheet),
    )
    with atomic(run.folder / "report.html") as file:
        file.write(page.encode())


def _study_name(run: FinishedRun) -> str:
    """That of its sheet or, if that is the usual one, of the sheet's folder."""
    sheet = Path(run.config["tissues"])
    if run.is_example:
        return "The GEUVADIS example"
    return sheet.parent.name if sheet.stem == "tissues" else sheet.stem


def _calls_compared(run: FinishedRun) -> list[str]:
    """The paper's four, and the answer if it is not one of them."""
    return list(dict.fromkeys([*CALLS, run.answer.call]))


def _figures(
    run: FinishedRun, genes: Genes, scanned: genome.Scan, contrasted: list[contrasts.Listed]
) -> Iterator[tuple[str, Figure]]:
    tissues, units = run.tissues, run.words.units
    threshold = None if run.selects_genes else run.threshold
    if scanned.counts.any():
        yield "qq", genome.qq(scanned, run.n_tests, threshold)
    if scanned.located:
        yield "manhattan", genome.manhattan(run, scanned, threshold)
    if run.n_genes:
        counts = {call: to_numpy(run.discovery_counts[call]) for call in _calls_compared(run)}
        yield "discovery_counts", tissue_figures.discovery_counts(counts, units, run.answer.call)

    pairs = run.table("sharing_effects")
    by_sign, by_size = (_of_pairs(pairs[name], len(tissues)) for name in ("sign", "size"))
    order = tissue_figures.similar_together(by_size)
    ordered, square = [tissues[j] for j in order], np.ix_(order, order)
    n = min(genes.n_opened, _GENES_IN_HEAT_MAP)
    maps = {"answer": (genes.answers, genes.effect[:n], "")}
    for name, call in (("calls", "cond_mt"), ("calls_ld", "cond_ld")):
        if run.n_calls[call] is not None:
            at_leads = genes.lead_effect[: min(n, run.n_genes)]
            maps[name] = genes.by_call(call), at_leads, f"Calls by {call}"
    labels = _labels(genes.table[:n].to_pylist())
    off = np.isin(tissues, run.tissues_on_another_scale)
    for name, (answers, effect, title) in maps.items():
        if n := len(effect):
            drawn = Answers(answers.flags[:n, order]), np.where(off, np.nan, effect)[:, order]
            yield name, answer_figures.heat_map(*drawn, labels[:n], ordered, units, title)
    if run.answer.n_calls and len(tissues) > 1:
        answers, rate = Answers(genes.answers.flags[:, order]), wording.rate_of_calls(run)
        yield "per_tissue", answer_figures.per_tissue(answers, ordered, units, rate)
        yield "combinations", answer_figures.combinations(answers, ordered, units, rate)
    if not np.isnan(by_sign).all():
        shares = by_sign[square], by_size[square]
        yield "sharing_effects", tissue_figures.sharing_effects(*shares, ordered)
    if run.n_calls["cond_mt"] and len(tissues) > 1:
        yield "sharing", tissue_figures.sharing(run.matrix("sharing")[square], ordered, units)
    if run.correlation["mean"] is not None:
        yield "correlation", tissue_figures.correlation(run.matrix("correlation")[square], ordered)
    yield "qc", tissue_figures.quality(run.qc, tissues)
    if contrasted:
        yield "contrasts", contrasts.figure(contrasted)


def _labels(genes: list[Json]) -> list[str]:
    """Names, with IDs where a name stands for several genes."""
    names = [gene["gene_name"] or gene["gene"] or gene["variant"] for gene in genes]
    return [
        f"{name} ({gene['gene']})" if names.count(name) > 1 else name
        for name, gene in zip(names, genes, strict=True)
    ]


def _of_pairs(column: pa.ChunkedArray, n: int) -> Array:
    matrix, (a, b) = np.full((n, n), np.nan), np.triu_indices(n, 1)
    matrix[a, b] = matrix[b, a] = to_numpy(column)
    return matrix


def _yaml(config: Mapping[str, object]) -> str:
    return "\n".join(
        f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in config.items()
    )


def _sheet(rows: list[Json]) -> str:
    names = list(dict.fromkeys(key for row in rows for key in row))
    lines = [names, *([str(row.get(name, "")) for name in names] for row in rows)]
    return "\n".join("\t".join(line) for line in lines)

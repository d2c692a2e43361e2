"""Draw the figures and fill in the page."""

import base64
import json
import shutil
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import jinja2
import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure

from tissuewise.base.arrays import to_numpy
from tissuewise.base.files import atomic
from tissuewise.base.typedefs import Array, Json, StrPath
from tissuewise.output import METHODS
from tissuewise.output.reading import read_summary, read_table
from tissuewise.report import (
    answer_figures,
    contrast_words,
    contrasts,
    genome,
    terms,
    tissue_figures,
    validity,
    wording,
)
from tissuewise.report.advice import command_for
from tissuewise.report.answers import Answers, Is, read_answers
from tissuewise.report.facts import read_facts
from tissuewise.report.genes import Genes, pack, read_genes
from tissuewise.report.links import linked, links_for
from tissuewise.report.methods import methods
from tissuewise.report.references import REFERENCES
from tissuewise.report.regional import pack_regions
from tissuewise.report.style import save, styled

_GENES_IN_HEAT_MAP = 700  # two pixels each
_ASSETS = Path(__file__).with_name("assets")


def report(outdir: StrPath) -> None:
    folder, summary = Path(outdir), read_summary(outdir)
    tissues, words = summary["tissues"], terms.nouns(summary)
    names = ["discovery_counts", "qc", "sharing", "sharing_effects", "correlation"]
    names += ["comparison"] * summary["config"]["compare"]
    tables = {name: read_table(folder / f"{name}.tsv") for name in names}
    calls = terms.calls_made(summary)
    answered, scanned = terms.genes_in_answer(summary), genome.scan(folder / "global")
    answers, leads = read_answers(folder, tissues, answered, summary["config"]["alpha"])
    genes = read_genes(folder, tissues, answers, leads)

    contrasted, images = contrasts.read_contrasts(folder, summary), {}
    shutil.rmtree(folder / "figures", ignore_errors=True)
    with styled():
        more = [("contrasts", contrasts.figure(contrasted))] if contrasted else []
        for name, figure in chain(_figures(folder, summary, tables, answers, genes, scanned), more):
            png = folder / "figures" / f"{name}.png"
            save(figure, png, png.with_suffix(".pdf"))
            encoded = base64.b64encode(png.read_bytes()).decode()
            images[name] = {"data": encoded, "width": round(figure.get_figwidth() * 112)}

    blocks, detailed = pack(genes, summary, contrasted)
    blocks |= pack_regions(folder / "regions.parquet")
    facts = read_facts(folder, tables["qc"], tables["discovery_counts"], calls)
    methods_text = methods(summary, words, facts)
    references = [text for key, text in REFERENCES.items() if key in methods_text]
    with atomic(folder / METHODS) as file:
        file.write("\n\n".join([methods_text, *references]).encode() + b"\n")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["count"] = "{:,}".format
    environment.filters["linked"] = partial(linked, links=links_for(summary, words))
    page = environment.get_template("report.html").render(
        summary=summary,
        words=words,
        tables={
            name: table.to_pylist() for name, table in tables.items() if name != "sharing_effects"
        },
        calls=calls,
        contrasts=contrasts.strongest(contrasted),
        study=_study_name(summary),
        called_in=zip(tissues, answers.where(Is.CALLED).sum(axis=0).tolist(), strict=True),
        contrast_findings=contrast_words.findings(summary, words),
        invalidity=validity.invalidity(summary),
        validity=validity.validity(summary),
        in_doubt=bool(validity.doubts(summary)),
        rate=wording.rate_of_calls(summary, words),
        headline=wording.headline(summary, words),
        command_for=command_for,
        kinds=answers.by_count().sum(axis=1),
        selects_genes=terms.selects_genes(summary),
        weighed=wording.weighed(summary, words),
        loci_pointer=terms.LOCI_POINTER,
        images=images,
        blocks=blocks,
        answered=answered,
        listed=len(genes.table),
        detailed=detailed,
        mapped=min(len(genes.others), _GENES_IN_HEAT_MAP),
        unlocated=int(scanned.counts.sum()) - scanned.located,
        guarantee=wording.guarantee(summary, words),
        differences=wording.why_they_differ(summary, words, facts),
        methods=methods_text,
        references=references,
        config_text=_yaml(summary["config"]),
        sheet_text=_sheet(summary["sheet"]),
    )
    with atomic(folder / "report.html") as file:
        file.write(page.encode())


def _study_name(summary: Json) -> str:
    """That of its sheet or, if that is the usual one, of the sheet's folder."""
    sheet = Path(summary["config"]["tissues"])
    if summary["is_example"]:
        return "The GEUVADIS example"
    return sheet.parent.name if sheet.stem == "tissues" else sheet.stem


def _figures(
    folder: Path,
    summary: Json,
    tables: dict[str, pa.Table],
    answers: Answers,
    genes: Genes,
    scanned: genome.Scan,
) -> Iterator[tuple[str, Figure]]:
    tissues, units = summary["tissues"], terms.nouns(summary).units
    threshold = None if terms.selects_genes(summary) else summary["threshold"]
    if scanned.counts.any():
        yield "qq", genome.qq(scanned, summary["n_tests"], threshold)
    if scanned.located:
        yield "manhattan", genome.manhattan(folder / "global", scanned, threshold)
    by_sign, by_size = (
        _of_pairs(tables["sharing_effects"][name], len(tissues)) for name in ("sign", "size")
    )
    order = tissue_figures.similar_together(by_size)
    ordered, square = [tissues[j] for j in order], np.ix_(order, order)
    if summary["n_genes"]:
        calls = terms.calls_made(summary)
        counts = {call: to_numpy(tables["discovery_counts"][call]) for call in calls}
        yield (
            "discovery_counts",
            tissue_figures.discovery_counts(counts, units, summary["answer"]["call"]),
        )
    n = min(len(genes.others), _GENES_IN_HEAT_MAP)
    maps = {"answer": (genes.answers, genes.effect[:n], "")}
    for name, call in (("calls", "cond_mt"), ("calls_ld", "cond_ld")):
        if summary["n_calls"][call] is not None:
            at_leads = genes.lead_effect[: min(n, summary["n_genes"])]
            maps[name] = genes.by_call(call), at_leads, f"Calls by {call}"
    labels = _labels(genes.table[:n].to_pylist())
    off = np.isin(tissues, summary.get("tissues_on_another_scale", []))
    for name, (own, effect, title) in maps.items():
        if n := len(effect):
            drawn = Answers(own.flags[:n, order]), np.where(off, np.nan, effect)[:, order]
            yield name, answer_figures.heat_map(*drawn, labels[:n], ordered, units, title)
    if summary["answer"]["n_calls"] and len(tissues) > 1:
        answers = Answers(answers.flags[:, order])
        rate = wording.rate_of_calls(summary, terms.nouns(summary))
        yield "per_tissue", answer_figures.per_tissue(answers, ordered, units, rate)
        yield "combinations", answer_figures.combinations(answers, ordered, units, rate)
    if not np.isnan(by_sign).all():
        yield (
            "sharing_effects",
            tissue_figures.sharing_effects(by_sign[square], by_size[square], ordered),
        )
    if summary["n_calls"]["cond_mt"] and len(tissues) > 1:
        yield "sharing", tissue_figures.sharing(_square(tables["sharing"])[square], ordered, units)
    if summary["correlation"]["mean"] is not None:
        yield (
            "correlation",
            tissue_figures.correlation(_square(tables["correlation"])[square], ordered),
        )
    kept, lines, inflation = (
        to_numpy(tables["qc"][name]) for name in ("kept", "lines", "lambda_gc")
    )
    yield "qc", tissue_figures.quality(kept, lines, inflation, tissues)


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


def _square(table: pa.Table) -> Array:
    return np.column_stack([to_numpy(column) for column in table.columns[1:]])


def _yaml(config: Json) -> str:
    return "\n".join(
        f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in config.items()
    )


def _sheet(rows: list[Json]) -> str:
    names = list(dict.fromkeys(key for row in rows for key in row))
    lines = [names, *([str(row.get(name, "")) for name in names] for row in rows)]
    return "\n".join("\t".join(line) for line in lines)

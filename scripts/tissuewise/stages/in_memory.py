"""All the stages after `ingest` at once, for a study that is a single slab."""

import io
import tempfile
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import single, string_buffers, to_numpy
from tissuewise.base.errors import Notice
from tissuewise.base.typedefs import Json, Table
from tissuewise.checks.contrasts import check_contrasts, check_has_sizes
from tissuewise.checks.guarantees import call_for, run_notices
from tissuewise.checks.reading import name_notices
from tissuewise.checks.study import File, Study, Tissue
from tissuewise.jobs.settings import (
    CompareSettings,
    Contrasts,
    DiagnoseSettings,
    ModelSettings,
    SelectionSettings,
)
from tissuewise.keys.gene_names import names_of
from tissuewise.keys.matching import Matching
from tissuewise.merging.tally import Tally
from tissuewise.output import text
from tissuewise.output.answer_table import draft_lines, write_answer, write_gene_summary
from tissuewise.output.contrast_table import CONTRAST_COLUMNS, contrast_lines
from tissuewise.output.global_table import global_rows
from tissuewise.output.large_tables import COLUMNS, Lines, lead_lines, row_lines
from tissuewise.output.small_tables import added, small_tables, totals_of_leads
from tissuewise.phenotypes.study import gene_correlations
from tissuewise.phenotypes.tissue import Reader
from tissuewise.stages.compare import write_comparison
from tissuewise.stages.decide import prior_of, selection_of
from tissuewise.stages.diagnose import diagnosis_of
from tissuewise.stages.estimate_correlation import (
    learned_correlation,
    learned_from_phenotypes,
    learned_weights,
)
from tissuewise.stages.model import model_of, with_matrices
from tissuewise.stats.additions.answer import Answer
from tissuewise.stats.additions.gene_selection import GeneRows
from tissuewise.stats.additions.weights import log_se_sums
from tissuewise.stats.correlation.scatter import summarise
from tissuewise.stats.effects.contrast_lists import ContrastScoring
from tissuewise.stats.effects.sample import EffectSample
from tissuewise.stats.layered.layers import layered_call, learn_layers
from tissuewise.stats.method import Run, in_which_tissues
from tissuewise.stats.model import Scored
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.slab import Slab, row_order
from tissuewise.storage.sample import RowSample


@dataclass(frozen=True)
class Outcome:
    """`files` has the text of each table, and `rows` the numbers behind tissue_calls.tsv."""

    scored: Scored
    selection: Selection
    rows: list[Table]
    files: dict[str, bytes]
    global_rows: pa.Table
    notices: list[Notice]
    shrinkage: Json
    call: str
    answers: list[Answer]


@text.in_full()
def run_stages(
    slab: Slab,
    counts: dict[str, Json],
    config: Json,
    told: ModelSettings,
    names: pa.Table | None,
    phenotypes: Reader | None,
    contrasts: Contrasts,
) -> Outcome:
    """`counts` has, for each tissue by name, those counts of qc.tsv that are known."""
    tissues, study, sample = list(counts), _study(slab, counts, told), RowSample(len(counts))
    sample.offer(slab)
    learned = learned_weights(told, [log_se_sums(se) for se in slab.reported_se.T])
    if phenotypes:
        of_people = gene_correlations(phenotypes, matrices := io.BytesIO())
        learned |= learned_from_phenotypes(told, learned, of_people, matrices.getvalue())
        learned = with_matrices(learned, matrices.getvalue())
    elif config["correlation"]:
        summary = summarise([slab], len(tissues))
        learned |= learned_correlation(
            told, learned, sample, lambda: [summary], bool(config["loci"])
        )
    model = model_of(told, learned)

    scored = model.score(slab)
    tested = slab.take(scored.rows)
    gene = single(tested.keys["gene"]).dictionary_encode().indices.fill_null(-1)
    scores, n_tests = GeneRows.of(to_numpy(gene), scored.log_p), config["n_tests"]
    rule = {"rule": config["selection"], "level": config["selection_level"], "n_tests": n_tests}
    sizes = (
        study.tally.rows,
        len(scored.rows),
        int(scores.is_best.sum()),
        bool(np.any(to_numpy(gene) >= 0)),
    )
    chosen, of_selection = selection_of(
        SelectionSettings(model=told, layered=False, **rule), lambda: [scores], *sizes
    )

    checked = DiagnoseSettings(
        tissues=tissues,
        model=told,
        n_tests=n_tests,
        has_loci=bool(config["loci"]),
        matching=Matching(),
        palindromic="keep",
        contrasts=contrasts,
    )
    diagnosis = diagnosis_of(checked, learned, study, sample)
    comparable = ~np.isin(tissues, list(diagnosis["other_scale"]))
    procedure, alpha, layered = config["procedure"], config["alpha"], None
    if (call := call_for(config, told)) == "layered":
        layered = layered_call([tested], model, chosen, procedure, alpha)
    for_prior, has_effects = (
        EffectSample(len(tissues)),
        np.asarray(~np.isnan(slab.effect).all(axis=0)),
    )
    for_prior.offer(tested, scored.log_p)
    for_prior.settle(scores, to_numpy(gene))
    prior, shrinkage = prior_of(for_prior, model, chosen, has_effects, len(scored.rows))
    shrink = partial(prior.shrink, model) if prior else None
    run = Run(model, chosen, procedure, alpha, comparable, call, layered, shrink)
    found = in_which_tissues([tested], run)
    leads, rows = found.leads | {"gene_name": names_of(found.leads["gene"], names)}, [*found.rows]
    totals = added(
        [totals_of_leads(leads, found.answer, found.unselected, alpha), {"effects": found.sharing}]
    )

    files = small_tables(diagnosis, totals, not model.censored.any(), call)
    parts = [lead_lines(leads, tissues), *(row_lines(part, tissues) for part in rows)]
    for name, columns in COLUMNS.items():
        lines = (string_buffers(part[name][0])[1].data for part in parts if name in part)
        files[name] = b"".join([text.header(columns), *lines])
    answers = [found.answer, *found.unselected]
    drafts = [draft_lines(found.answer, names, tissues, leads["log_p_differ"])]
    drafts += [draft_lines(others, names, tissues) for others in found.unselected]
    write_answer(_in_order(answers, drafts, "answer"), tissues, of_cells := io.BytesIO(), call)
    write_gene_summary(_in_order(answers, drafts, "gene_summary"), of_genes := io.BytesIO(), alpha)
    files |= {"answer": of_cells.getvalue(), "gene_summary": of_genes.getvalue()}
    if contrasts:
        for tissue in np.compress(~has_effects, tissues).tolist():
            check_has_sizes(contrasts, tissues, tissue)
        scoring = ContrastScoring(model, list(contrasts.values()), True, bool(config["loci"]))
        scoring.add(tested, scored.log_p)
        genes = scoring.genes()
        check_contrasts(contrasts, tissues, diagnosis["other_scale"], genes.tested)
        lists = learn_layers(lambda: [genes.evidence], len(contrasts))
        written = contrast_lines(genes, lists, list(contrasts), names, alpha)[0]["contrasts"][0]
        files["contrasts"] = text.header(CONTRAST_COLUMNS) + string_buffers(written)[1].tobytes()
    if config["compare"]:
        settings = CompareSettings(
            tissues=tissues, model=told, alpha=config["alpha"], n_tests=n_tests
        )
        with tempfile.TemporaryDirectory() as folder:
            paths = Path(folder, "comparison"), Path(folder, "pooled_discoveries")
            write_comparison(settings, model, lambda: [tested], *paths)
            files |= {path.name: path.read_bytes() for path in paths}

    notices = run_notices(diagnosis, vars(chosen), of_selection, call, config)
    notices, every_row = notices + name_notices(totals, names), global_rows(tested.keys, scored)
    return Outcome(scored, chosen, rows, files, every_row, notices, shrinkage, call, answers)


def _in_order(answers: list[Answer], drafts: list[Lines], name: str) -> io.BytesIO:
    """One table's lines, from the drafts of some answers."""
    place = row_order(pa.concat_tables(own.keys for own in answers)).argsort()
    starts = np.cumsum([0, *(len(own.keys) for own in answers[:-1])])
    gene = np.concatenate([own[name][1] + start for own, start in zip(drafts, starts, strict=True)])
    lines = pa.concat_arrays([own[name][0] for own in drafts])
    return io.BytesIO(string_buffers(lines.take(place[gene].argsort(kind="stable")))[1].tobytes())


def _study(slab: Slab, counts: dict[str, Json], told: ModelSettings) -> Study:
    """Describe each tissue as if it were a file."""
    tally, tissues = Tally(len(counts)), []
    tally.add_slab(slab)
    for j, (name, known) in enumerate(counts.items()):
        log_p, effect = slab.log_p[:, j], slab.effect[:, j]
        kept = np.flatnonzero(log_p <= 0)
        columns = {} if np.isnan(effect).all() else {"beta": "effect"}
        largest = float(np.exp(log_p[kept].max(initial=-np.inf)))
        file = File(name, "array", columns, Counter(known | {"cells": len(kept)}), largest)
        if len(unsigned := kept[np.isnan(effect[kept])]) and columns:
            row = unsigned[log_p[unsigned].argmin()]
            file.strongest["no_effect"] = log_p[row], f"{slab.keys['variant'][row]} in {name}"
        example = "".join(slab.keys["variant"].take(kept[:1]).to_pylist())
        tissues.append(Tissue(name, told.p_thresholds[j], [file], example, file.counts))
    return Study(tissues, tally, [])

"""All the stages after `ingest` at once, for a study that is a single slab."""

import io
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.errors import Notice
from tissuewise.base.typedefs import Json, Table
from tissuewise.checks.contrasts import check_contrasts, check_has_sizes
from tissuewise.checks.guarantees import call_for, run_notices
from tissuewise.checks.reading import name_notices
from tissuewise.checks.study import Study
from tissuewise.jobs.settings import (
    CompareSettings,
    Contrasts,
    DiagnoseSettings,
    ModelSettings,
    SelectionSettings,
)
from tissuewise.keys.gene_names import names_of
from tissuewise.keys.matching import Matching
from tissuewise.output.answer_table import answer_tables, whole_answer
from tissuewise.output.contrast_table import contrast_table
from tissuewise.output.global_table import global_rows
from tissuewise.output.large_tables import lead_tables, row_tables
from tissuewise.output.small_tables import added, small_tables, totals_of_leads
from tissuewise.output.tables import as_read, joined
from tissuewise.phenotypes.study import gene_correlations
from tissuewise.phenotypes.tissue import Reader
from tissuewise.stages.compare import count_discoveries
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
from tissuewise.stats.slab import Slab
from tissuewise.storage.sample import RowSample


@dataclass(frozen=True)
class Outcome:
    """`rows` has the numbers behind tissue_calls.tsv."""

    scored: Scored
    selection: Selection
    rows: list[Table]
    tables: dict[str, pa.Table]
    notices: list[Notice]
    shrinkage: Json
    call: str
    answers: list[Answer]


def run_stages(
    slab: Slab,
    study: Study,
    config: Json,
    told: ModelSettings,
    names: pa.Table | None,
    phenotypes: Reader | None,
    contrasts: Contrasts,
) -> Outcome:
    tissues, has_loci = [tissue.name for tissue in study.tissues], bool(config["loci"])
    procedure, alpha, n_tests = config["procedure"], config["alpha"], config["n_tests"]
    call, has_effects = call_for(config, told), np.asarray(~np.isnan(slab.effect).all(axis=0))

    # estimate_correlation
    (sample := RowSample(len(tissues))).offer(slab)
    learned = learned_weights(told, [log_se_sums(se) for se in slab.reported_se.T])
    if phenotypes:
        of_people = gene_correlations(phenotypes, matrices := io.BytesIO())
        learned |= learned_from_phenotypes(told, learned, of_people, matrices.getvalue())
        learned = with_matrices(learned, matrices.getvalue())
    elif config["correlation"]:
        summary = summarise([slab], len(tissues))
        learned |= learned_correlation(told, learned, sample, lambda: [summary], has_loci)
    model = model_of(told, learned)

    # merge
    scored = model.score(slab)
    tested = slab.take(scored.rows)
    gene = to_numpy(single(tested.keys["gene"]).dictionary_encode().indices.fill_null(-1))
    scores, for_prior = GeneRows.of(gene, scored.log_p), EffectSample(len(tissues))
    for_prior.offer(tested, scored.log_p)
    for_prior.settle(scores, gene)

    # decide
    rule = {"rule": config["selection"], "level": config["selection_level"], "n_tests": n_tests}
    selecting = SelectionSettings(model=told, layered=call == "layered", **rule)
    sizes = study.tally.rows, len(gene), int(scores.is_best.sum()), bool(np.any(gene >= 0))
    chosen, of_selection = selection_of(selecting, lambda: [scores], *sizes)
    layered = layered_call([tested], model, chosen, procedure, alpha) if selecting.layered else None
    prior, shrinkage = prior_of(for_prior, model, chosen, has_effects, len(gene))

    # diagnose
    checking = DiagnoseSettings(
        tissues=tissues,
        model=told,
        n_tests=n_tests,
        has_loci=has_loci,
        matching=Matching(),
        palindromic="keep",
        contrasts=contrasts,
    )
    diagnosis = diagnosis_of(checking, learned, study, sample)

    # infer
    comparable = ~np.isin(tissues, list(diagnosis["other_scale"]))
    shrink = partial(prior.shrink, model) if prior else None
    run = Run(model, chosen, procedure, alpha, comparable, call, layered, shrink)
    findings = in_which_tissues([tested], run)
    leads = findings.leads | {"gene_name": names_of(findings.leads["gene"], names)}
    rows, answers = [*findings.rows], [findings.answer, *findings.unselected]
    parts = [lead_tables(leads, tissues), *(row_tables(chunk, tissues) for chunk in rows)]
    drafts = [answer_tables(findings.answer, names, tissues, leads["log_p_differ"])]
    drafts += [answer_tables(others, names, tissues) for others in findings.unselected]
    totals = totals_of_leads(leads, findings.answer, findings.unselected, alpha)
    totals = added([totals, {"effects": findings.sharing}])
    if contrasts:
        for tissue in np.compress(~has_effects, tissues).tolist():
            check_has_sizes(contrasts, tissues, tissue)
        scoring = ContrastScoring(model, list(contrasts.values()), True, has_loci)
        scoring.add(tested, scored.log_p)
        genes = scoring.genes()
        check_contrasts(contrasts, tissues, diagnosis["other_scale"], genes.tested)
        lists = learn_layers(lambda: [genes.evidence], len(contrasts))
        parts.append(contrast_table(genes, lists, list(contrasts), names, alpha)[0])

    # compare and publish
    tables = small_tables(diagnosis, totals, not model.censored.any(), call)
    if config["compare"]:
        settings = CompareSettings(tissues=tissues, model=told, alpha=alpha, n_tests=n_tests)
        with tempfile.TemporaryDirectory() as folder:
            tables["comparison"] = count_discoveries(
                settings, model, lambda: [tested], Path(folder), lambda _, part: parts.append(part)
            )
    for name in {name for part in parts for name in part}:
        tables[name] = joined([part[name][0] for part in parts if name in part])
    tables |= whole_answer(answers, drafts, call)
    tables = {name: as_read(table) for name, table in tables.items()}
    tables["global"] = global_rows(tested.keys, scored)
    notices = run_notices(diagnosis, vars(chosen), of_selection, call, config)
    notices += name_notices(totals, names)
    return Outcome(scored, chosen, rows, tables, notices, shrinkage, call, answers)

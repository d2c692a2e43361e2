"""All the stages after `ingest` at once, for a study that is a single slab."""

import io
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from tissuewise.base.errors import Notice
from tissuewise.base.typedefs import Table
from tissuewise.checks.contrasts import check_has_sizes
from tissuewise.checks.guarantees import run_notices
from tissuewise.checks.reading import name_notices
from tissuewise.checks.study import Study
from tissuewise.jobs.settings import Told
from tissuewise.output.answer_table import whole_answer
from tissuewise.output.global_table import global_rows
from tissuewise.output.small_tables import no_totals, small_tables
from tissuewise.output.tables import as_read, joined
from tissuewise.phenotypes.study import gene_correlations
from tissuewise.phenotypes.tissue import Reader
from tissuewise.stages.compare import count_discoveries
from tissuewise.stages.decide import Decided, decisions
from tissuewise.stages.diagnose import diagnosis_of
from tissuewise.stages.estimate_correlation import from_phenotypes, from_results, weights_by_errors
from tissuewise.stages.infer import contrast_parts, parts_of, run_of
from tissuewise.stages.merge import score_genes
from tissuewise.stages.model import Learned, model_of
from tissuewise.stages.scores import MergeTotals
from tissuewise.stats.additions.answer import Answer
from tissuewise.stats.correlation.scatter import summarise
from tissuewise.stats.method import in_which_tissues
from tissuewise.stats.model import Scored
from tissuewise.stats.slab import Slab
from tissuewise.storage.sample import RowSample


@dataclass(frozen=True)
class Outcome:
    """`rows` has the numbers behind tissue_calls.tsv."""

    scored: Scored
    decided: Decided
    rows: list[Table]
    answers: list[Answer]
    tables: dict[str, pa.Table]
    notices: list[Notice]


def run_stages(
    told: Told, slab: Slab, study: Study, names: pa.Table | None, phenotypes: Reader | None
) -> Outcome:
    n, sizes = len(told.tissues), weights_by_errors(told, study.tissues)
    (sample := RowSample(n)).offer(slab)
    learned = Learned(model_of(told, None, sizes))
    if phenotypes:
        known = gene_correlations(phenotypes, matrices := io.BytesIO())
        learned = from_phenotypes(told, sizes, known, matrices.getvalue())
    elif told.correlation:
        learned = from_results(told, sizes, sample, [summarise([slab], n)])

    has_effects, kept = np.array([tissue.has_effects for tissue in study.tissues]), []
    totals = MergeTotals.empty(study.tally, has_effects, len(told.contrasts))
    genes = score_genes([slab], told, learned, totals, lambda _, scored: kept.append(scored))
    assert genes
    evidence, contrasts = [*filter(None, [genes.evidence])], [*filter(None, [genes.contrasts])]
    decided = decisions(told, genes.model, totals, list, [genes.candidates], evidence, contrasts)
    for tissue in np.compress(~has_effects, told.tissues).tolist():
        check_has_sizes(told.contrasts, told.tissues, tissue)
    diagnosis = diagnosis_of(told, learned, study, sample, totals.contrasted)

    (scored,), sums = kept, no_totals(n, len(told.contrasts))
    findings = in_which_tissues(
        [scored.slab], run_of(told, genes.model, decided, diagnosis, evidence)
    )
    rows, answers = [*findings.rows], [findings.answer, *findings.unselected]
    parts = [own for _, own in parts_of(replace(findings, rows=iter(rows)), told, names, sums)]
    parts += [own for _, own in contrast_parts(contrasts, told, decided, names, sums)]
    tables = small_tables(told, diagnosis.qc, diagnosis.matrices, sums)
    if told.compare:
        with tempfile.TemporaryDirectory() as folder:
            tables["comparison"] = count_discoveries(
                told, genes.model, [scored.slab], Path(folder), lambda _, part: parts.append(part)
            )
    tables |= whole_answer(answers, parts[: len(answers)], told.call)
    for name in {name for part in parts for name in part} - tables.keys():
        tables[name] = joined([part[name][0] for part in parts if name in part])
    tables = {name: as_read(own) for name, own in tables.items()} | {"global": global_rows(scored)}
    notices = diagnosis.warnings + decided.notices
    notices = run_notices(notices, diagnosis.lost_hits, decided.selection, told)
    return Outcome(scored, decided, rows, answers, tables, notices + name_notices(sums, names))

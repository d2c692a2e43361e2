"""Publish the results. Everything is written aside first, and summary.json is moved in last."""

import math
import os
import shutil
from functools import reduce
from pathlib import Path
from typing import cast

from tissuewise import FORMAT_VERSION
from tissuewise.base.files import link_or_copy, write_json, write_parquet
from tissuewise.base.versions import versions
from tissuewise.checks.guarantees import run_notices
from tissuewise.checks.reading import name_notices
from tissuewise.jobs.receipts import Receipts
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.output import CONTENTS
from tissuewise.output.answer_table import write_answer
from tissuewise.output.blocks import Blocks
from tissuewise.output.contents import NAMES, contents
from tissuewise.output.contrast_table import CONTRAST_COLUMNS
from tissuewise.output.large_tables import COLUMNS
from tissuewise.output.regions import most_genes, strongest
from tissuewise.output.small_tables import OF_ANSWER, Totals, add_to, small_tables, small_text
from tissuewise.output.summary import AnswerCounts, Config, Contrast, Summary
from tissuewise.stages.decide import Decided
from tissuewise.stages.diagnose import Diagnosis
from tissuewise.stats.additions.gene_selection import GeneSelection
from tissuewise.stats.paper.calls import ALL_CALLS


def publish(told: Told, work: Work) -> None:
    out, staging, parts = work.outdir, work.folder / "publishing", told.partitions
    diagnosis: Diagnosis = work["diagnosis"].load()
    _remove(staging)
    (staging / "global").mkdir(parents=True)
    try:
        blocks = Blocks(work.paths("lines", parts))
        wanted = {"contrasts": bool(told.contrasts), "tissue_calls": told.row_tables}
        for name, columns in (COLUMNS | {"contrasts": CONTRAST_COLUMNS}).items():
            if wanted.get(name, True):
                blocks.write(name, columns, staging)
        n_differ = write_answer(blocks, staging, told.call, told.alpha)
        sums = reduce(add_to, work.of_all("sums", parts))
        for name, table in small_tables(told, diagnosis.qc, diagnosis.matrices, sums).items():
            (staging / f"{name}.tsv").write_bytes(small_text(name, table))
        for number, path in enumerate(work.paths("global.parquet", parts)):
            link_or_copy(path, staging / "global" / f"part-{number:04d}.parquet")
        points = strongest(work.of_all("regions", parts), most_genes(len(told.tissues)))
        write_parquet(staging / "regions.parquet", points)
        compared = ["comparison.tsv", "pooled_discoveries.tsv"] if told.compare else []
        extras = [work.folder / "compare" / name for name in compared]
        for path in extras + ([work.folder / "gene_names.parquet"] if told.gene_names else []):
            shutil.copyfile(path, staging / path.name)  # Snakemake's touch would age a link
        summary = _summary(told, diagnosis, work["decided"].load(), sums, n_differ)
        write_json(staging / "summary.json", summary.as_json())
        (staging / CONTENTS).write_bytes(contents(os.listdir(staging)))

        # The summary goes first. Only contrasts.tsv may be the user's own, in a run without any.
        for name in dict.fromkeys(["summary.json", *NAMES]):
            if name == "work" or (name == "contrasts.tsv" and not Receipts(out).owns(out / name)):
                continue
            _remove(out / name)
            if not (staging / name).exists():
                Receipts(out).release(out / name)
        for path in sorted(staging.iterdir(), key=lambda path: path.name == "summary.json"):
            os.replace(path, out / path.name)
    finally:
        _remove(staging)
    stored = [f"{batch}.{end}" for batch in told.batches for end in ("stores", "records")]
    # What earlier runs made for tissues and partitions that no longer exist.
    for folder, in_use in ("sources", stored), ("partitions", parts), ("compare", compared):
        for path in (work.folder / folder).glob("*"):
            if path.name not in in_use:
                _remove(path)


def _summary(
    told: Told, diagnosis: Diagnosis, decided: Decided, sums: Totals, n_differ: int
) -> Summary:
    chosen, tissues = decided.selection, told.tissues
    warnings = run_notices(diagnosis.warnings + decided.notices, diagnosis.lost_hits, chosen, told)
    counts = dict(zip(OF_ANSWER, sums["answer"].tolist(), strict=True))
    answer = AnswerCounts(call=told.call, **counts, n_genes_differ=n_differ)
    n_calls = dict(zip(ALL_CALLS, sums["calls"].tolist(), strict=True))
    if any(told.p_thresholds):
        n_calls["cond_ld"] = None
    n_calls.setdefault(told.call, answer.n_calls)
    contrasts = []
    for i, (name, sides) in enumerate(told.contrasts.items()):
        of, against = ([tissues[j] for j in side] for side in sides)
        n, called = int(decided.contrasted[i]), int(sums["contrasts"][i])
        contrasts.append(Contrast(name, of, against, n, decided.genes - n, called))
    by_gene = chosen if isinstance(chosen, GeneSelection) else None
    return Summary(
        format_version=FORMAT_VERSION,
        n_tests=chosen.m,
        n_selected=chosen.n_selected,
        n_genes=int(sums["genes"]),
        threshold=_threshold(chosen.log_threshold),
        warnings=warnings + told.notices + name_notices(sums, told.gene_names),
        n_rows_seen=decided.rows_seen,
        n_rows_below_min_tissues=decided.rows_seen - decided.rows_tested,
        n_cells_selected=int(sums["cells"]),
        n_calls=n_calls,
        answer=answer,
        n_genes_compared=int(sums["compared"]),
        n_genes_differ=int(sums["differ"]),
        n_smaller=int(sums["smaller"]),
        tissues_on_another_scale=list(diagnosis.other_scale),
        shrinkage=decided.shrinkage,
        contrasts=contrasts,
        tissues=tissues,
        correlation=diagnosis.correlation,
        config=cast(Config, told.config),
        sheet=told.sheet,
        is_example=told.is_example,
        versions={**versions(), "snakemake": told.snakemake_version},
        inputs=diagnosis.inputs,
        n_genes_tested=by_gene.n_genes if by_gene else 0,
        gene_threshold=_threshold(by_gene.log_gene_threshold) if by_gene else 1,
    )


def _threshold(log_threshold: float) -> float:
    """Fourteen digits drop the error of the logarithm, so that 0.05 is written as 0.05."""
    return float(f"{math.exp(log_threshold):.14g}")


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)

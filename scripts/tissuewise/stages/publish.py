"""Publish the results. Everything is written aside first, and summary.json is moved in last."""

import math
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from tissuewise import FORMAT_VERSION
from tissuewise.base.files import link_or_copy, read_json, write_json, write_parquet
from tissuewise.base.sheet_row import p_threshold
from tissuewise.base.typedefs import Json, StrPath
from tissuewise.base.versions import versions
from tissuewise.checks.guarantees import run_notices
from tissuewise.checks.reading import name_notices
from tissuewise.jobs.receipts import Receipts
from tissuewise.jobs.settings import PublishSettings
from tissuewise.output import CONTENTS, METHODS, text
from tissuewise.output.answer_table import write_answer
from tissuewise.output.contents import contents
from tissuewise.output.contrast_table import CONTRAST_COLUMNS
from tissuewise.output.large_tables import COLUMNS
from tissuewise.output.regions import most_genes, strongest
from tissuewise.output.small_tables import OF_ANSWER, Totals, added, small_tables, small_text
from tissuewise.output.summary import AnswerCounts, Config, Contrast, Input, Summary, record
from tissuewise.stats.paper.calls import ALL_CALLS
from tissuewise.storage.blocks import Blocks

_MADE_FROM_EARLIER_RESULTS = (
    "report.html",
    "figures",
    "comparison.tsv",
    "pooled_discoveries.tsv",
    "gene_names.parquet",
)


def publish(
    settings: PublishSettings,
    *,
    texts: Sequence[StrPath],
    indexes: Sequence[StrPath],
    totals: Sequence[StrPath],
    regions: Sequence[StrPath],
    parquets: Sequence[StrPath],
    extras: Sequence[StrPath],
    diagnosis: StrPath,
    selection: StrPath,
    outdir: StrPath,
) -> None:
    """`extras` are finished tables to publish as they are."""
    out, diagnosed = Path(outdir), read_json(diagnosis)
    staging = out / "work" / "publishing"
    _remove(staging)
    (staging / "global").mkdir(parents=True)
    try:
        blocks = Blocks(texts, indexes)
        more = {"contrasts": CONTRAST_COLUMNS} if settings.contrasts else {}
        for name, columns in (COLUMNS | more).items():
            with open(staging / f"{name}.tsv", "wb") as file:
                file.write(text.header(columns))
                blocks.copy(name, file)
        n_differ = write_answer(blocks, staging, settings.call, settings.config["alpha"])
        sums = added(map(read_json, totals))
        for name, table in small_tables(diagnosed, sums, _has_ld(settings), settings.call).items():
            (staging / f"{name}.tsv").write_bytes(small_text(name, table))
        for number, path in enumerate(parquets):
            link_or_copy(path, staging / "global" / f"part-{number:04d}.parquet")
        write_parquet(
            staging / "regions.parquet", strongest(regions, most_genes(len(settings.sheet)))
        )
        for path in extras:  # Snakemake touches each output, which through a link would age it
            shutil.copyfile(path, staging / Path(path).name)
        summary = _summary(settings, diagnosed, read_json(selection), sums, n_differ)
        write_json(staging / "summary.json", summary.as_json())
        (staging / CONTENTS).write_bytes(contents(os.listdir(staging)))

        ours = [name for name in ("contrasts.tsv", METHODS) if Receipts(out).owns(out / name)]
        for name in ("summary.json", "global", *_MADE_FROM_EARLIER_RESULTS, *ours):
            _remove(out / name)
            if not (staging / name).exists():
                Receipts(out).release(out / name)
        for path in sorted(staging.iterdir(), key=lambda path: path.name == "summary.json"):
            os.replace(path, out / path.name)
    finally:
        _remove(staging)
    _remove_leftovers(out / "work", settings.work_in_use)


def _summary(
    settings: PublishSettings, diagnosed: Json, selected: Json, sums: Totals, n_differ: int
) -> Summary:
    chosen, tissues = selected["selection"], diagnosed["qc"]["tissue"]
    warnings = run_notices(diagnosed, chosen, selected["warnings"], settings.call, settings.config)
    counts = dict(zip(OF_ANSWER, sums["answer"].tolist(), strict=True))
    answer = AnswerCounts(call=settings.call, **counts, n_genes_differ=n_differ)
    n_calls = dict(zip(ALL_CALLS, sums["calls"].tolist(), strict=True))
    if not _has_ld(settings):
        n_calls["cond_ld"] = None
    n_calls.setdefault(settings.call, answer.n_calls)
    contrasts = []
    for i, (name, sides) in enumerate(settings.contrasts.items()):
        of, against = ([tissues[j] for j in side] for side in sides)
        n, called = selected["contrasted"][i], int(sums["contrasts"][i])
        contrasts.append(Contrast(name, of, against, n, selected["genes"] - n, called))
    del diagnosed["correlation"]["matrices"]  # they have tables of their own
    return Summary(
        format_version=FORMAT_VERSION,
        n_tests=chosen["m"],
        n_selected=chosen["n_selected"],
        n_genes=int(sums["genes"]),
        threshold=_threshold(chosen["log_threshold"]),
        warnings=warnings + settings.notices + name_notices(sums, settings.config["gene_names"]),
        n_rows_seen=selected["rows"],
        n_rows_below_min_tissues=selected["rows"] - selected["tested"],
        n_cells_selected=int(sums["cells"]),
        n_calls=n_calls,
        answer=answer,
        n_genes_compared=int(sums["compared"]),
        n_genes_differ=int(sums["differ"]),
        n_smaller=int(sums["smaller"]),
        tissues_on_another_scale=list(diagnosed["other_scale"]),
        shrinkage=selected["shrinkage"],
        contrasts=contrasts,
        tissues=tissues,
        correlation=diagnosed["correlation"],
        config=cast(Config, settings.config),
        sheet=settings.sheet,
        is_example=settings.is_example,
        versions={**versions(), "snakemake": settings.snakemake_version},
        inputs=[record(Input, file | {"rows": file["counts"]}) for file in diagnosed["inputs"]],
        n_genes_tested=chosen.get("n_genes", 0),
        gene_threshold=_threshold(chosen.get("log_gene_threshold", 0)),
    )


def _threshold(log_threshold: float) -> float:
    """Fourteen digits drop the error of the logarithm, so that 0.05 is written as 0.05."""
    return float(f"{math.exp(log_threshold):.14g}")


def _has_ld(settings: PublishSettings) -> bool:
    return not any(map(p_threshold, settings.sheet))


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _remove_leftovers(work: Path, in_use: dict[str, list[str]]) -> None:
    """Remove what earlier runs made for tissues and partitions that no longer exist."""
    for folder, names in in_use.items():
        for path in (work / folder).glob("*"):
            if path.name not in names:
                _remove(path)

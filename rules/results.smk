# Needs the calls. Makes the tables and the report under outdir.

from tissuewise.output import CONTENTS, METHODS, TABLES
from tissuewise.setup.contrasts import has_contrasts


rule publish:
    """Write every table in order, with the paper's Table 3 as discovery_counts.tsv."""
    input:
        check_study,
        rerun_if_stale("publish"),
        texts=all_partitions(rules.infer.output.text),
        indexes=all_partitions(rules.infer.output.index),
        sums=all_partitions(rules.infer.output.sums),
        regions=all_partitions(rules.infer.output.regions),
        parquets=all_partitions(rules.merge.output.table),
        extras=[*NAMES, *(rules.compare.output if SETTINGS["compare"] else [])],
        diagnosis=rules.diagnose.output.diagnosis,
        decided=rules.decide.output.decided,
    output:
        [table(name) for name in TABLES if SETTINGS["row_tables"] or name != "tissue_calls"],
        [table(name) for name in ("comparison", "pooled_discoveries") if SETTINGS["compare"]],
        [table("contrasts")] if has_contrasts(SETTINGS) else [],
        directory(f"{OUT}/global"),
        f"{OUT}/regions.parquet",
        f"{OUT}/{CONTENTS}",
        [f"{OUT}/gene_names.parquet" for _ in NAMES],
        summary=f"{OUT}/summary.json",
    log:
        f"{WORK}/logs/publish.log",
    localrule: SMALL_STUDY
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(share_of_study(1 / 20)),
    params:
        job=job("publish"),
    script:
        "../scripts/job.py"


if not SETTINGS["row_tables"]:

    rule tissue_calls:
        """Write the table that row_tables left out, for a target that asks for it."""
        input:
            rerun_if_stale("tissue_calls"),
            stores=all_batches(rules.ingest.output.stores),
            records=all_batches(rules.ingest.output.records),
            merged=all_partitions(rules.merge.output),
            estimated=estimated,
            diagnosis=rules.diagnose.output.diagnosis,
            decided=rules.decide.output,
            summary=rules.publish.output.summary,
        output:
            table("tissue_calls"),
        log:
            f"{WORK}/logs/tissue_calls.log",
        localrule: SMALL_STUDY
        conda:
            "../envs/tissuewise.yaml"
        resources:
            **asks(share_of_study(1)),
        params:
            job=job("tissue_calls"),
        script:
            "../scripts/job.py"


rule report_page:
    """Draw the figures, and write the page that holds them."""
    input:
        rerun_if_stale("report_page"),
        rules.publish.output,
    output:
        page=report(
            f"{OUT}/report.html", caption="../resources/captions/report.rst", category="Report"
        ),
        figures=report(
            directory(f"{OUT}/figures"),
            patterns=["{name}.png"],
            caption="../resources/captions/figure.rst",
            category="Figures",
        ),
        methods=f"{OUT}/{METHODS}",
    log:
        f"{WORK}/logs/report_page.log",
    localrule: SMALL_STUDY
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(share_of_study(1 / 20)),
    params:
        job=job("report_page"),
    script:
        "../scripts/job.py"

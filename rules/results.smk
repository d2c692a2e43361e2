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
        totals=all_partitions(rules.infer.output.totals),
        regions=all_partitions(rules.infer.output.regions),
        parquets=all_partitions(rules.merge.output.table),
        extras=[*NAMES, *(rules.compare.output if SETTINGS["compare"] else [])],
        diagnosis=rules.diagnose.output.diagnosis,
        selection=rules.decide.output.selection,
    output:
        [table(name) for name in TABLES],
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
        "../scripts/publish.py"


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
        "../scripts/report_page.py"

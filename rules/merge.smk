# Needs the stores. Makes each row's global p-value, each gene's evidence, and a diagnosis of the study.


rule merge:
    """Merging and the global test: match rows across tissues, align alleles, and pool them."""
    input:
        rerun_if_stale("merge"),
        stores=all_batches(rules.ingest.output.stores),
        records=all_batches(rules.ingest.output.records),
        estimated=estimated,
    output:
        table=f"{PARTITION}/global.parquet",
        cells=bulky(f"{PARTITION}/cells"),
        candidates=f"{PARTITION}/candidates",
        evidence=f"{PARTITION}/evidence",
        contrasts=f"{PARTITION}/contrasts",
        allowances=f"{PARTITION}/allowances",
        sample=f"{PARTITION}/sample",
        totals=f"{PARTITION}/totals",
    log:
        f"{WORK}/logs/merge/{{partition}}.log",
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(partition_bytes),
    params:
        job=job("merge"),
    script:
        "../scripts/job.py"


rule diagnose:
    """Check the merged study, and the correlation between its tissues."""
    input:
        rerun_if_stale("diagnose"),
        records=all_batches(rules.ingest.output.records),
        totals=all_partitions(rules.merge.output.totals),
        samples=all_partitions(rules.merge.output.sample),
        estimated=estimated,
    output:
        diagnosis=f"{WORK}/diagnosis",
    log:
        f"{WORK}/logs/diagnose.log",
    localrule: True
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(),
    params:
        job=job("diagnose"),
    script:
        "../scripts/job.py"

# Needs the stores. Makes the correlation matrix and each gene's departure, and the tissues' weights.

CORRELATED = bool(SETTINGS["correlation"])


rule sample_rows:
    """Merge a partition for a sample of its rows, and its genes' moments."""
    input:
        rerun_if_stale("sample_rows"),
        stores=all_batches(rules.ingest.output.stores),
        records=all_batches(rules.ingest.output.records),
    output:
        sample=f"{PARTITION}/early_sample.npy",
        moments=f"{PARTITION}/moments.npy",
    log:
        f"{WORK}/logs/sample_rows/{{partition}}.log",
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(partition_bytes),
    params:
        job=job("sample_rows"),
    script:
        "../scripts/sample_rows.py"


rule estimate_correlation:
    """Estimate the null correlation between tissues, how it varies by gene, and their weights."""
    input:
        rerun_if_stale("estimate_correlation"),
        records=all_batches(rules.ingest.output.records),
        samples=all_partitions(rules.sample_rows.output.sample) if CORRELATED else [],
        moments=all_partitions(rules.sample_rows.output.moments) if CORRELATED else [],
    output:
        estimated=f"{WORK}/estimated.json",
    log:
        f"{WORK}/logs/estimate_correlation.log",
    localrule: True
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(),
    params:
        job=job("estimate_correlation"),
    script:
        "../scripts/estimate_correlation.py"


rule estimate:
    """The released name of estimate_correlation."""
    input:
        rules.estimate_correlation.output,

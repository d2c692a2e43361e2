# Needs the stores. Makes each row's global p-value, each gene's evidence, and a diagnosis of the study.


rule merge:
    """Merging and the global test: match rows across tissues, align alleles, and pool them."""
    input:
        rerun_if_stale("merge"),
        stores=all_batches(rules.ingest.output.stores),
        records=all_batches(rules.ingest.output.records),
        estimated=estimated,
    output:
        matrix=bulky(f"{PARTITION}/matrix.npy"),
        scores=f"{PARTITION}/scores.npy",
        evidence=f"{PARTITION}/evidence.npy",
        allowances=f"{PARTITION}/allowances.npy",
        effects=f"{PARTITION}/effects.npy",
        contrasts=f"{PARTITION}/contrasts.npy",
        table=f"{PARTITION}/global.parquet",
        sample=f"{PARTITION}/sample.npy",
        tally=f"{PARTITION}/tally.json",
    log:
        f"{WORK}/logs/merge/{{partition}}.log",
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(partition_bytes),
    params:
        job=job("merge"),
    script:
        "../scripts/merge.py"


rule diagnose:
    """Check the merged study, and the correlation between its tissues."""
    input:
        rerun_if_stale("diagnose"),
        records=all_batches(rules.ingest.output.records),
        tallies=all_partitions(rules.merge.output.tally),
        samples=all_partitions(rules.merge.output.sample),
        estimated=estimated,
    output:
        diagnosis=f"{WORK}/diagnosis.json",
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
        "../scripts/diagnose.py"

# Needs the global p-values. Makes the selection, the calls and the optional comparison.


rule decide:
    """From all partitions: the thresholds of the selection and of each list, and the effects' prior."""
    input:
        rerun_if_stale("decide"),
        candidates=all_partitions(rules.merge.output.candidates),
        evidence=all_partitions(rules.merge.output.evidence),
        totals=all_partitions(rules.merge.output.totals),
        contrasts=all_partitions(rules.merge.output.contrasts),
        estimated=estimated,
    output:
        decided=f"{WORK}/decided",
        ranks=f"{WORK}/ranks",
    log:
        f"{WORK}/logs/decide.log",
    localrule: True
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(),
    params:
        job=job("decide"),
    script:
        "../scripts/job.py"


rule select_rows:
    """The released name of decide."""
    input:
        rules.decide.output,


rule infer:
    """Conditional p-values, and the calls: BH-cond-MT, Benjamini-Bogomolov (BB) and cond_ld."""
    input:
        rerun_if_stale("infer"),
        stores=all_batches(rules.ingest.output.stores),
        records=all_batches(rules.ingest.output.records),
        merged=rules.merge.output,
        estimated=estimated,
        diagnosis=rules.diagnose.output.diagnosis,
        decided=rules.decide.output,
        names=NAMES,
    output:
        text=temp(f"{PARTITION}/lines"),
        index=f"{PARTITION}/lines.index",
        sums=f"{PARTITION}/sums",
        regions=f"{PARTITION}/regions",
    log:
        f"{WORK}/logs/infer/{{partition}}.log",
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(partition_bytes),
    params:
        job=job("infer"),
    script:
        "../scripts/job.py"


rule compare:
    """Count what pooled, per-family and hierarchical testing each discover."""
    input:
        rerun_if_stale("compare"),
        cells=all_partitions(rules.merge.output.cells),
        estimated=estimated,
    output:
        comparison=f"{WORK}/compare/comparison.tsv",
        pooled=f"{WORK}/compare/pooled_discoveries.tsv",
    log:
        f"{WORK}/logs/compare.log",
    localrule: SMALL_STUDY
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(share_of_study(1 / 4)),
    params:
        job=job("compare"),
    script:
        "../scripts/job.py"

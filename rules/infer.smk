# Needs the global p-values. Makes the selection, the calls and the optional comparison.


rule decide:
    """From all partitions: the thresholds of the selection and of each list, and the effects' prior."""
    input:
        rerun_if_stale("decide"),
        scores=all_partitions(rules.merge.output.scores),
        evidence=all_partitions(rules.merge.output.evidence),
        tallies=all_partitions(rules.merge.output.tally),
        effects=all_partitions(rules.merge.output.effects),
        contrasts=all_partitions(rules.merge.output.contrasts),
        estimated=estimated,
    output:
        selection=f"{WORK}/selection.json",
        ranks=f"{WORK}/ranks.npy",
        layers=f"{WORK}/layers.npy",
        contrast_layers=f"{WORK}/contrast_layers.npy",
        prior=f"{WORK}/prior.npy",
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
        "../scripts/decide.py"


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
        matrix=rules.merge.output.matrix,
        scores=rules.merge.output.scores,
        evidence=rules.merge.output.evidence,
        allowances=rules.merge.output.allowances,
        estimated=estimated,
        diagnosis=rules.diagnose.output.diagnosis,
        selection=rules.decide.output.selection,
        ranks=rules.decide.output.ranks,
        layers=rules.decide.output.layers,
        contrasts=rules.merge.output.contrasts,
        contrast_layers=rules.decide.output.contrast_layers,
        prior=rules.decide.output.prior,
        names=NAMES,
    output:
        text=temp(f"{PARTITION}/lines.txt"),
        index=f"{PARTITION}/lines.arrow",
        totals=f"{PARTITION}/totals.json",
        regions=f"{PARTITION}/regions.arrow",
    log:
        f"{WORK}/logs/infer/{{partition}}.log",
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(partition_bytes),
    params:
        job=job("infer"),
    script:
        "../scripts/infer.py"


rule compare:
    """Count what pooled, per-family and hierarchical testing each discover."""
    input:
        rerun_if_stale("compare"),
        matrices=all_partitions(rules.merge.output.matrix),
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
        "../scripts/compare.py"

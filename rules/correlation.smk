# Needs the stores. Makes each gene's correlation between tissues, and the tissues' weights.

HAS_PHENOTYPES = SETTINGS["correlation"] == "phenotypes"
SAMPLES_FIRST = bool(SETTINGS["correlation"]) and not HAS_PHENOTYPES


rule sample_rows:
    """Merge half of a sample of the genes, for some rows and each gene's moments."""
    input:
        rerun_if_stale("sample_rows"),
        stores=all_batches(rules.ingest.output.stores),
        records=all_batches(rules.ingest.output.records),
    output:
        sample=f"{WORK}/sample{{half}}",
        moments=f"{WORK}/moments{{half}}",
    log:
        f"{WORK}/logs/sample_rows/{{half}}.log",
    localrule: SMALL_STUDY
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(share_of_study(1 / 10)),
    params:
        job=job("sample_rows"),
    script:
        "../scripts/job.py"


rule read_phenotypes:
    """Work out each gene's own correlation. No donor's values are stored."""
    input:
        rerun_if_stale("read_phenotypes"),
        lambda wildcards: users_files(*plan().phenotype_files),
        stores=all_batches(rules.ingest.output.stores),
        records=all_batches(rules.ingest.output.records),
    output:
        found=f"{WORK}/phenotypes",
        matrices=f"{WORK}/gene_matrices",
    log:
        f"{WORK}/logs/read_phenotypes.log",
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(lambda wildcards: size_as_text(plan().phenotype_files)),
    params:
        job=job("read_phenotypes"),
    script:
        "../scripts/job.py"


rule estimate_correlation:
    """Estimate the null correlation between tissues, how it varies by gene, and their weights."""
    input:
        rerun_if_stale("estimate_correlation"),
        records=all_batches(rules.ingest.output.records),
        samples=expand(rules.sample_rows.output, half=[0, 1]) if SAMPLES_FIRST else [],
        phenotypes=rules.read_phenotypes.output if HAS_PHENOTYPES else [],
    output:
        estimated=f"{WORK}/learned",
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
        "../scripts/job.py"


rule estimate:
    """The released name of estimate_correlation."""
    input:
        rules.estimate_correlation.output,

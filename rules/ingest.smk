# Needs the users' files. Makes one store of checked cells for each source.


rule index_loci:
    """Give each variant its locus, from a table, a BED file or a window size."""
    input:
        rerun_if_stale("index_loci"),
        lambda wildcards: users_files(plan().loci_file),
    output:
        loci=f"{WORK}/loci",
    log:
        f"{WORK}/logs/index_loci.log",
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(lambda wildcards: text_bytes(plan().located_by)),
    params:
        job=job("index_loci"),
    script:
        "../scripts/job.py"


rule ingest:
    """Read and check the files of one tissue, or of a batch of them."""
    input:
        rerun_if_stale("ingest"),
        files=batch_files,
        loci=rules.index_loci.output.loci if SETTINGS["loci"] else [],
    output:
        stores=bulky(directory(f"{WORK}/sources/{{batch}}.stores")),
        records=f"{WORK}/sources/{{batch}}.records",
    log:
        f"{WORK}/logs/ingest/{{batch}}.log",
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(batch_bytes),
    params:
        job=job("ingest"),
    script:
        "../scripts/job.py"


rule name_genes:
    """Read the genes' names from a GTF file or a table."""
    input:
        rerun_if_stale("name_genes"),
        lambda wildcards: users_files(plan().config["gene_names"]),
    output:
        names=f"{WORK}/gene_names.parquet",
    log:
        f"{WORK}/logs/name_genes.log",
    localrule: True
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(),
    params:
        job=job("name_genes"),
    script:
        "../scripts/job.py"


NAMES = rules.name_genes.output if SETTINGS["gene_names"] else []

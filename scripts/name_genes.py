"""From a GTF file or a table, the name of each gene."""

from tissuewise.base.files import write_parquet
from tissuewise.formats.gene_names import read_gene_names
from tissuewise.jobs.running import job

with job(globals()) as (path, snakemake):
    write_parquet(snakemake.output.names, read_gene_names(path))

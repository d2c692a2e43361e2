"""From all tissues' cells, a partition's rows and their global p-values."""

from tissuewise.jobs.running import job, partition_of
from tissuewise.stages.merge import merge

with job(globals()) as (settings, snakemake):
    merge(settings, partition_of(snakemake), **snakemake.input, **snakemake.output)

"""From a partition's selected rows, their conditional p-values, calls and effects."""

from tissuewise.jobs.running import job, partition_of
from tissuewise.stages.infer import infer

with job(globals()) as (settings, snakemake):
    infer(settings, partition_of(snakemake), **snakemake.input, **snakemake.output)

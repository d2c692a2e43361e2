"""From all partitions' scores, the selection and the layered call's thresholds."""

from tissuewise.jobs.running import job
from tissuewise.stages.decide import decide

with job(globals()) as (settings, snakemake):
    decide(settings, **snakemake.input, **snakemake.output)

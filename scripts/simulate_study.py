"""From a seed, one simulation study's error rates and their figure."""

from tissuewise.jobs.running import job
from tissuewise.simulation.studies import simulate

with job(globals()) as (settings, snakemake):
    simulate(settings, snakemake.wildcards.study, **snakemake.output)

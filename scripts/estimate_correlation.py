"""From samples of rows, the null correlation between tissues."""

from tissuewise.jobs.running import job
from tissuewise.stages.estimate_correlation import estimate_correlation

with job(globals()) as (settings, snakemake):
    estimate_correlation(settings, **snakemake.input, **snakemake.output)

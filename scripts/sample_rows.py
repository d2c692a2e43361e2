"""From all tissues' cells, a sample of rows and their genes' moments."""

from tissuewise.jobs.running import job
from tissuewise.stages.estimate_correlation import sample_rows

with job(globals()) as (settings, snakemake):
    sample_rows(settings, **snakemake.input, **snakemake.output)

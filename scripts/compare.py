"""From all merged rows, the tables that compare pooled and hierarchical testing."""

from tissuewise.jobs.running import job
from tissuewise.stages.compare import compare

with job(globals()) as (settings, snakemake):
    compare(settings, **snakemake.input, **snakemake.output)

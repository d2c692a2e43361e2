"""From the counts of ingest and merge, the warnings and qc of the study."""

from tissuewise.jobs.running import job
from tissuewise.stages.diagnose import diagnose

with job(globals()) as (settings, snakemake):
    diagnose(settings, **snakemake.input, **snakemake.output)

"""From some tissues' files, their checked cells and a record of each file."""

from tissuewise.jobs.running import job
from tissuewise.stages.ingest import ingest

with job(globals()) as (settings, snakemake):
    ingest(settings, loci=snakemake.input.loci or None, **snakemake.output)

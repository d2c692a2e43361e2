"""From the partitions' lines and totals, the result tables and summary.json."""

from pathlib import Path

from tissuewise.jobs.running import job
from tissuewise.stages.publish import publish

with job(globals()) as (settings, snakemake):
    publish(settings, outdir=Path(snakemake.output.summary).parent, **snakemake.input)

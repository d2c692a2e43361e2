"""From all tissues' cells, a sample of rows and their genes' moments."""

from typing import TYPE_CHECKING

from tissuewise.jobs.running import job
from tissuewise.stages.estimate_correlation import sample_rows

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as settings:
    sample_rows(settings, **snakemake.input, **snakemake.output)

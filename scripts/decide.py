"""From all partitions' scores, the selection and the layered call's thresholds."""

from typing import TYPE_CHECKING

from tissuewise.jobs.running import job
from tissuewise.stages.decide import decide

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as settings:
    decide(settings, **snakemake.input, **snakemake.output)

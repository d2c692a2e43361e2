"""From the phenotypes and covariates, each gene's correlation between tissues."""

from typing import TYPE_CHECKING

from tissuewise.jobs.running import job
from tissuewise.stages.read_phenotypes import read_phenotypes

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as settings:
    read_phenotypes(settings, **snakemake.input, **snakemake.output)

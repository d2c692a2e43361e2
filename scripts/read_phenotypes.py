"""From the phenotypes and covariates, each gene's correlation between tissues."""

from tissuewise.jobs.running import job
from tissuewise.stages.read_phenotypes import read_phenotypes

with job(globals()) as (settings, snakemake):
    read_phenotypes(settings, **snakemake.input, **snakemake.output)

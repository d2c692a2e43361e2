"""From a seed, the synthetic example's files and the truth behind them."""

from tissuewise.jobs.running import job
from tissuewise.simulation.synthetic import write_study

with job(globals()) as (settings, snakemake):
    write_study(settings, **snakemake.output)

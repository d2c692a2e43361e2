"""From the synthetic example's calls and truth, each method's FDR and power."""

from tissuewise.jobs.running import job
from tissuewise.simulation.synthetic import score_calls

with job(globals()) as (_, snakemake):
    score_calls(**snakemake.input, **snakemake.output)

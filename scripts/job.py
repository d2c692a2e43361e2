"""The script of every rule. `setup/schedule.py` names the function that each one runs."""

from tissuewise.jobs.running import run_job

run_job(globals()["snakemake"])

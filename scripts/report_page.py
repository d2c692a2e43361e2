"""From the result tables, report.html and its figures."""

from pathlib import Path

from tissuewise.jobs.running import job
from tissuewise.report.page import report

with job(globals()) as (_, snakemake):
    report(Path(snakemake.output.page).parent)

"""The workflow's stages, called in order in this process. For a small study that is far quicker."""

from pathlib import Path

from tissuewise.jobs.receipts import Receipts
from tissuewise.setup.plan import Plan
from tissuewise.setup.preflight import preflight
from tissuewise.setup.schedule import ANALYSIS, Schedule


def run_in_order(plan: Plan) -> None:
    """Write the tables. No job leaves a receipt."""
    schedule, outdir = Schedule(plan), Path(plan.config["outdir"])
    preflight(schedule, Receipts(outdir))
    (outdir / "work" / "receipts").mkdir(parents=True, exist_ok=True)  # as any job would
    parts = {"sample_rows": ["0", "1"], "merge": plan.partitions, "infer": plan.partitions}
    for rule in filter(ANALYSIS.__contains__, schedule.rules):
        if rule == "ingest":
            for batch in plan.batches:
                schedule.job(rule, batch).run(outdir, batch)
        else:
            for wildcards in zip(parts[rule]) if rule in parts else [()]:
                schedule.job(rule).run(outdir, *wildcards)

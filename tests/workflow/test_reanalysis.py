"""What a change reruns, and what an interrupted run leaves behind."""

import os
import re
import shutil
import subprocess
import textwrap
from pathlib import Path

import pytest

from support import ROOT
from support.commands import environment, jobs_in, snakemake, snakemake_command
from support.serial import run, tables
from support.studies import random_study, write_sheet
from tissuewise.jobs.receipts import Receipts

pytestmark = pytest.mark.slow
SHEET = {"tissues": "tissues.tsv"}
STAGES = ["ingest", "merge", "diagnose", "decide", "infer", "publish"]


@pytest.fixture
def workflow(tmp_path):
    """A copy of the workflow, free to be edited."""
    copy = tmp_path / "workflow"
    for name in ("config", "envs", "profiles", "resources", "rules", "scripts"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    return copy


def assert_as_from_scratch(folder, **config):
    fresh = run(folder / "tissues.tsv", folder / "fresh", **config)
    assert tables(folder / "results") == tables(fresh.folder)


def test_a_change_reruns_what_it_affects_and_leaves_nothing_stale(tmp_path, workflow):
    study = random_study(tissues=3)
    study.write(tmp_path)
    rows = [{"tissue": f"T{j}", "path": f"t{j}.tsv"} for j in range(3)]

    def jobs(*arguments, **config):
        printed = snakemake(tmp_path, "tables", *arguments, root=workflow, **SHEET, **config)
        return [jobs_in(printed)[stage] for stage in STAGES]

    write_sheet(tmp_path, rows[:2])
    assert jobs(partitions=2, compare=True) == [2, 2, 1, 1, 2, 1]
    (tmp_path / "results/report.html").write_text("of the first run")
    Receipts(tmp_path / "results").claim(tmp_path / "results/report.html")
    assert jobs("--dry-run", partitions=2, compare=True, alpha=0.1) == [0, 0, 0, 0, 2, 1]
    write_sheet(tmp_path, rows)
    changed = {"global_test": "fisher", "selection": "bh"}
    assert jobs(**changed) == [1, 1, 1, 1, 1, 1]
    assert_as_from_scratch(tmp_path, **changed)

    # An input edited with its size and time kept, and a tissue removed.
    edited = tmp_path / "t2.tsv"
    before = edited.stat().st_mtime_ns
    edited.write_text(edited.read_text().replace("\t0.0", "\t0.1"))
    os.utime(edited, ns=(before, before))
    write_sheet(tmp_path, rows[1:])
    assert jobs() == [1, 1, 1, 1, 1, 1]
    assert_as_from_scratch(tmp_path)
    left = {
        f: len([*tmp_path.glob(f"results/{f}")])
        for f in ("work/sources/*", "work/partitions/*", "global/*.parquet", "*.html")
    }
    assert list(left.values()) == [4, 1, 1, 0]

    assert jobs() == [0] * 6
    for module, expected in (
        ("stats/additions/differences.py", [0, 0, 0, 0, 1, 1]),
        ("native/ids.c", [2, 1, 1, 1, 1, 1]),
    ):
        with open(workflow / "scripts/tissuewise" / module, "a") as file:
            file.write("\n")
        assert jobs("--dry-run") == expected


def test_tissues_that_share_a_job_are_still_read_only_once(tmp_path):
    def read():
        snakemake(tmp_path, "tables", **SHEET)
        assert_as_from_scratch(tmp_path)
        logs = [*tmp_path.glob("results/work/logs/ingest/*")]
        found = sorted(re.findall(r"(t\d)\.tsv: \d+ cells", "".join(map(Path.read_text, logs))))
        for path in logs:
            path.unlink()
        return found

    sheet = random_study(tissues=10).write(tmp_path)
    assert len(read()) == 10
    (tmp_path / "t4.tsv").write_text((tmp_path / "t4.tsv").read_text().replace("\t0.0", "\t0.1"))
    assert read() == ["t4"]
    (damaged,) = tmp_path.glob("results/work/sources/*/T3-*/cells.arrow")
    damaged.write_bytes(damaged.read_bytes()[::-1])
    sheet.write_text(sheet.read_text().replace("T2\tt2.tsv\n", ""))
    assert read() == ["t1", "t3", "t5", "t7", "t9"]  # the batch that held the damaged store


def test_jobs_run_the_library_beside_their_snakefile(tmp_path, workflow):
    random_study(tissues=1).write(tmp_path)
    with open(workflow / "scripts/tissuewise/stages/ingest.py", "a") as file:
        file.write("raise SystemExit('from the copy')\n")
    assert "from the copy" in snakemake(tmp_path, succeeds=False, root=workflow, **SHEET)


# Put before a rule's script: the first time it runs, it fails when it first moves a finished file
# into place, and so with its outputs half made.
KILL = """
import os, pathlib, signal
def killed(*_):
    os.killpg(0, signal.SIGKILL)
def once(mark=pathlib.Path(snakemake.rule + ".failed"), replace=os.replace):
    def after_one(*paths):
        if snakemake.rule != "publish" or pathlib.Path(paths[1]).parent.name == "results":
            mark.touch()
            if snakemake.rule in ("ingest", "merge", "publish"):
                replace(*paths)
            killed()
        replace(*paths)
    if not mark.exists():
        os.replace = after_one
once()
"""
FULL_DISK = """
import pathlib, resource
if not (mark := pathlib.Path(snakemake.rule + ".failed")).exists():
    mark.touch()
    resource.setrlimit(resource.RLIMIT_FSIZE, (400, 400))
"""


def sabotage(workflow, stages, code):
    script, code = workflow / "scripts/job.py", textwrap.indent(code, "    ")
    in_those = f"\nif snakemake.rule in {stages}:{code}\nrun_job("
    script.write_text(script.read_text().replace("\nrun_job(", in_those))


def test_a_run_killed_in_each_stage_resumes_to_the_same_bytes(tmp_path, workflow):
    random_study(tissues=2).write(tmp_path)
    sabotage(workflow, STAGES, KILL)
    command = snakemake_command("tables", "--cores", "1", root=workflow, **SHEET)
    for killed in range(1, len(STAGES) + 1):
        options = {"env": environment(), "capture_output": True, "start_new_session": True}
        assert subprocess.run(command, cwd=tmp_path, timeout=100, **options).returncode == -9
        assert len([*tmp_path.glob("*.failed")]) == killed
        assert not (tmp_path / "results/summary.json").exists()
    assert "lock has been released" in snakemake(tmp_path, "tables", root=workflow, **SHEET)
    assert_as_from_scratch(tmp_path)
    assert not [*tmp_path.glob("results/**/*.part")]


def test_a_run_out_of_disk_says_so_and_resumes_to_the_same_bytes(tmp_path, workflow):
    random_study(tissues=1).write(tmp_path)
    stages = ["ingest", "merge", "infer", "publish"]
    sabotage(workflow, stages, FULL_DISK)
    for _ in stages:
        printed = snakemake(tmp_path, "tables", succeeds=False, root=workflow, **SHEET)
        assert "Make room under outdir" in printed and "Traceback" not in printed
        assert [path.name for path in (tmp_path / "results").iterdir()] == ["work"]
    snakemake(tmp_path, "tables", root=workflow, **SHEET)
    assert_as_from_scratch(tmp_path)

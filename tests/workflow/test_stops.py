"""Runs that are interrupted, killed as they begin, or started twice."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from support.commands import call, environment
from support.serial import run
from support.studies import random_study

RUN = [sys.executable, "-m", "tissuewise", "run", "tables", "--cores", "1"]
RUN += ["--config", "tissues=tissues.tsv"]
KILL_AT_A_FOLDER = """
import os, signal, sys
from pathlib import Path
from tissuewise.cli.main import main

def mkdir(path, *rest, made=os.mkdir, **options):
    made(path, *rest, **options)
    is_new = Path(path).name not in Path("seen").read_text().split()
    if is_new and {"results", "locks"} & {*Path(path).parts}:
        with open("seen", "a") as seen:
            print(Path(path).name, file=seen)
        os.killpg(0, signal.SIGKILL)

os.mkdir = mkdir
sys.exit(main(sys.argv[1:]))
"""
HOLD_JOBS = """
import os, sys, time

def hold(event, arguments):
    while event == "open" and {words!r} in str(arguments[0]) and os.path.exists(__file__):
        time.sleep(0.01)

if "-P" in sys.orig_argv:  # the process that the jobs are copies of
    sys.addaudithook(hold)
"""


def started(folder, command=RUN, **variables):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    # A background shell has its children ignore Ctrl-C.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(
        command, cwd=folder, env=environment() | variables, start_new_session=True, **options
    )


@contextmanager
def held(folder, words):
    """Start a run whose jobs wait, until the block ends, to open a path that has these words."""
    hook = folder / "hook" / "sitecustomize.py"
    hook.parent.mkdir(exist_ok=True)
    hook.write_text(HOLD_JOBS.format(words=words))
    try:
        yield started(folder, PYTHONPATH=str(hook.parent))
    finally:
        hook.unlink()


def read_to(process, words):
    said = ""
    for line in process.stdout:
        if words in (said := said + line):
            return
    pytest.fail(f"the run never said {words}:\n{said}")


@pytest.mark.parametrize("name", ["work/sources/a", "work/partitions/0-of-1", "global", "figures"])
def test_empty_folders_block_no_run_and_a_users_file_in_them_does(tmp_path, name):
    sheet = random_study().write(tmp_path)
    for outdir in "empty", "used":
        (tmp_path / outdir / name).mkdir(parents=True)
    assert run(sheet, tmp_path / "empty").answer.called.any()
    (tmp_path / "used" / name / "mine.txt").touch()
    with pytest.raises(Exception, match="no earlier run made it"):
        run(sheet, tmp_path / "used")


@pytest.mark.slow
def test_a_kill_as_each_folder_is_made_blocks_no_later_run(tmp_path):
    random_study(tissues=1).write(tmp_path)
    (tmp_path / "seen").touch()
    while True:
        process = started(tmp_path, [sys.executable, "-c", KILL_AT_A_FOLDER, *RUN[3:]])
        said = process.communicate()[0]
        if process.returncode != -signal.SIGKILL:
            break
    assert process.returncode == 0, said
    assert {"locks", "work", "sources", "logs"} <= {*(tmp_path / "seen").read_text().split()}


@pytest.mark.slow
def test_ctrl_c_a_second_run_and_an_edit_each_get_a_plain_line(tmp_path):
    random_study(tissues=1).write(tmp_path)
    with held(tmp_path, "forking") as first:  # as Python starts, where no job can catch it
        read_to(first, "Reading the files")
        os.killpg(first.pid, signal.SIGINT)
        assert first.communicate()[0].split(".")[0].strip() == "The run was interrupted"
    assert first.returncode == 130

    with held(tmp_path, "logs/merge") as again:
        read_to(again, "Merging")
        said = call(RUN, tmp_path, succeeds=False)
        (tmp_path / "t0.tsv").touch()
    assert "another run is active" in said and "--unlock" not in said
    assert "profile" not in said and "filesystem" not in said
    assert f"changed while the run went on: {tmp_path / 't0.tsv'}" in again.communicate()[0]
    assert again.returncode == 0

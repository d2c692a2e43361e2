"""Receipts, the guard on users' files, and the release of a dead run's lock."""

import ast
import fcntl
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from support.serial import run
from support.studies import typed
from tissuewise.base.errors import InputError
from tissuewise.base.home import PACKAGE
from tissuewise.jobs.receipts import Receipts
from tissuewise.setup.config_file import read_config_file
from tissuewise.setup.fingerprint import _imports
from tissuewise.setup.plan import Plan
from tissuewise.setup.schedule import Schedule
from tissuewise.workarounds.lock import release_dead_lock
from tissuewise.workarounds.typed_paths import with_typed_paths

ROWS = "variant p z | a 0.5 0.67"


def made(receipts, name, fingerprint, content=b"x", inputs=(), made_from=()):
    path = receipts.outdir / name
    with receipts.making([path], fingerprint, inputs, made_from):
        path.write_bytes(content)
    return path


@pytest.mark.parametrize("size", [10, 5_000_000])
def test_a_receipt_fits_only_its_fingerprint_and_its_bytes(tmp_path, size):
    receipts = Receipts(tmp_path)
    part = made(receipts, "work/part", "a", b"x" * size)
    assert not receipts.stale([part, tmp_path / "absent"], "a") and receipts.stale([part], "b")
    for other in (b"y" * size, b"x" * (size - 1)):
        part.write_bytes(other)
        assert receipts.stale([part], "a")


def test_a_job_refuses_parts_of_another_run_or_without_a_receipt(tmp_path):
    receipts = Receipts(tmp_path)
    part, stray, users = made(receipts, "work/part", "a"), tmp_path / "work/stray", tmp_path / "in"
    stray.touch()
    users.touch()
    assert made(receipts, "table", "b", inputs=[part, users], made_from=["a"]).exists()
    for inputs, made_from in (([part], ["c"]), ([stray], ["a"])):
        with pytest.raises(InputError, match=f"{inputs[0].name}: this part was not made from"):
            made(receipts, "table", "b", inputs=inputs, made_from=made_from)
        assert receipts.stale([tmp_path / "table"], "b")


def test_a_part_replaced_while_a_job_runs_is_refused(tmp_path):
    receipts = Receipts(tmp_path)
    part = made(receipts, "work/part", "a")
    with pytest.raises(InputError), receipts.making([tmp_path / "table"], "b", [part], ["a"]):
        made(receipts, "work/part", "c")


def test_an_input_that_changes_after_the_run_began_is_refused(tmp_path):
    plan = Plan({"tissues": typed(tmp_path, A=ROWS)})
    job = Schedule(plan).job("ingest", *plan.batches)
    typed(tmp_path, A=f"{ROWS} | b 0.5 0.67")
    with pytest.raises(InputError, match=r"A\.txt: the file changed"):
        job.run(tmp_path, *plan.batches)


@pytest.mark.parametrize("name", ["figures", "summary.json", "comparison.tsv", "work/sources"])
def test_a_users_own_files_are_not_overwritten(tmp_path, name):
    sheet = typed(tmp_path, A=ROWS)
    (tmp_path / "work").mkdir()
    (tmp_path / name).write_text('{"about": "tissuewise"}')
    with pytest.raises(InputError, match=f"{name}: the run would replace this"):
        run(sheet, tmp_path)


def test_a_finished_run_owns_only_what_it_made(tmp_path):
    sheet = typed(tmp_path, A=ROWS)
    folder = run(sheet, compare=True).folder
    shutil.rmtree(folder / "work")
    assert not (run(sheet).folder / "comparison.tsv").exists()
    (folder / "comparison.tsv").write_text("mine")
    with pytest.raises(InputError, match=r"comparison\.tsv: the run would replace this"):
        run(sheet)


@pytest.mark.parametrize("text", ["2026_01_05", "010", "1.10", "1e3", "12:30", "yes"])
def test_a_path_that_looks_like_a_number_stays_as_written(tmp_path, text):
    file = tmp_path / "config.yaml"
    file.write_text(f"outdir: {text}\nloci: null\nseed: 1_0\n")
    expected = {"outdir": text, "loci": None, "seed": 10}
    parsed = yaml.safe_load(file.read_text())
    assert with_typed_paths(parsed, [file], [], {}) == read_config_file(str(file)) == expected
    assert with_typed_paths(parsed, [], [f"outdir={text}"], parsed) == expected
    assert with_typed_paths({"outdir": "other"}, [file], [f"outdir={text}"], parsed) == {
        "outdir": "other"
    }


HOLD = "from tissuewise.workarounds.lock import sign_lock; sign_lock(); print(flush=True); input()"


def test_a_lock_is_released_only_when_its_owner_is_provably_gone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lock = Path(".snakemake/locks/0.output.lock")
    lock.parent.mkdir(parents=True)
    lock.touch()
    assert not release_dead_lock()  # nobody signed it

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = {"PYTHONPATH": ":".join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", HOLD], env=environment, **pipes) as owner:
        owner.stdout.readline()
        assert not release_dead_lock()
        owner.kill()
    with monkeypatch.context() as patch:
        patch.setattr(socket, "gethostname", lambda: "another-machine")
        assert not release_dead_lock()
    assert lock.exists() and release_dead_lock() and not lock.exists()


def test_no_file_is_written_while_it_is_locked_through_another_descriptor(tmp_path, monkeypatch):
    locked, output = [], tmp_path / "work/made"
    monkeypatch.setattr(fcntl, "flock", lambda file, _: locked.append(Path(file.name)))
    with Receipts(tmp_path).making([output], "print", [], []):
        output.write_text("made")
    assert Receipts(tmp_path).fingerprint(output) == "print" and not locked[0].read_text()


def test_a_fingerprint_sees_every_import_that_python_does():
    for path in PACKAGE.rglob("*.py"):
        nodes = [n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom)]
        names = {
            f"{n.module}{end}" for n in nodes for end in ["", *(f".{a.name}" for a in n.names)]
        }
        files = {PACKAGE.parent.joinpath(*name.split(".")).with_suffix(".py") for name in names}
        assert {f for f in files if PACKAGE in f.parents and f.exists()} <= set(_imports(path))

"""Jobs that start as copies of one process."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from tissuewise.workarounds.forking import fork_jobs
from tissuewise.workarounds.interrupt import INTERRUPTED

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")


@pytest.fixture(scope="module")
def script_class():
    class Script(SimpleNamespace):
        def execute_script(self, fname, edit=False):
            self.started_anew = True

    fork_jobs(Script)
    return Script


@pytest.fixture
def execute(script_class, tmp_path):
    def executed(code, name="job.py", threads=1):
        (tmp_path / name).write_text(f"import os, sys, tempfile, time\n{code}")
        script = script_class(threads=threads, resources=SimpleNamespace(tmpdir=str(tmp_path)))
        script.execute_script(str(tmp_path / name))
        return script

    return executed


def test_a_job_has_its_imports_made_one_thread_its_tmpdir_and_nothing_of_the_last(
    execute, tmp_path
):
    code = f"""
assert "tissuewise.stages.merge" in sys.modules and not hasattr(sys, "left_over")
assert os.environ["OPENBLAS_NUM_THREADS"] == "1" and tempfile.gettempdir() == {str(tmp_path)!r}
assert os.system("exit 3") == 3 << 8
sys.left_over = open({str(tmp_path / "ran")!r}, "a", buffering=1)
print("once", file=sys.left_over)
"""
    execute(code)
    execute(code)
    assert (tmp_path / "ran").read_text() == "once\nonce\n"


@pytest.mark.parametrize("end", ["sys.exit(1)", "1 / 0", "os.kill(os.getpid(), 9)"])
def test_a_job_that_fails_or_is_killed_is_a_failure_and_the_next_one_runs(execute, end):
    with pytest.raises(subprocess.CalledProcessError):
        execute(end)
    assert not hasattr(execute("pass"), "started_anew")


def test_jobs_run_at_once_and_each_ends_by_itself(execute, tmp_path):
    waits = f"""
open({str(tmp_path / "begun")!r}, "w").close()
assert any(time.sleep(0.01) or os.path.exists({str(tmp_path / "go")!r}) for _ in range(2000))
"""
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(execute, waits, "waits.py")
        while not (tmp_path / "begun").exists() and not waiting.done():
            execute("pass")
        execute("pass")
        (tmp_path / "go").touch()
        waiting.result()


def test_a_job_with_more_threads_is_left_to_snakemake(execute):
    assert execute("1 / 0", threads=2).started_anew


@pytest.mark.parametrize("threads", [1, 2])
def test_no_job_starts_after_ctrl_c(execute, monkeypatch, threads):
    monkeypatch.setattr(INTERRUPTED, "is_set", lambda: True)
    with pytest.raises(subprocess.CalledProcessError):
        execute("pass", threads=threads)

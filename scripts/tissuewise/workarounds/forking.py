"""Starting each local job as a copy of one process that has already imported the library.

Snakemake starts a new Python for each script, whose imports take half a second, and the steps of a
run wait for one another. Here they are made once, while Snakemake plans. A job is still a process
of its own, and runs the script that Snakemake wrote for it.

Snakemake's own process cannot be the one that is copied, as it has threads and holds locks.
"""

import atexit
import gc
import os
import runpy
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from itertools import count
from typing import Any

from tissuewise.base.home import PACKAGE
from tissuewise.workarounds.interrupt import INTERRUPTED

_STAGES = ("ingest", "estimate_correlation", "merge", "diagnose", "decide", "infer", "publish")
_SHARED = ("snakemake.iocontainers", "scipy.special", "tissuewise.jobs.running")
# As Snakemake sets them for a job with one thread. The libraries read them on import.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "GOTO", "OPENBLAS", "MKL")}
_LONGEST_REQUEST = 8192  # two of Linux's longest paths


def fork_jobs(script_class: Any) -> None:
    """Start the process, and have Snakemake's class of Python scripts hand its jobs to it."""
    requests, far_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
    library = str(PACKAGE.parent)
    code = f"import sys; sys.path.insert(0, {library!r}); from {__name__} import serve; serve()"
    # `prepare` has quoted the interpreter's path. -P keeps the working directory out of imports.
    command = [*shlex.split(sys.executable), "-P", "-c", code]
    with far_end:
        server = subprocess.Popen(command, stdin=far_end.fileno(), env=os.environ | _ONE_THREAD)
    atexit.register(server.kill)
    start_anew = script_class.execute_script

    def execute_script(script: Any, fname: str, edit: bool = False) -> None:
        if INTERRUPTED.is_set():  # this job missed the signal, and the run would wait for it
            raise subprocess.CalledProcessError(130, fname)
        if script.threads != 1 or server.poll() is not None:
            start_anew(script, fname, edit)
        elif not _succeeds(requests, fname, script.resources.tmpdir):
            raise subprocess.CalledProcessError(1, fname)

    script_class.execute_script = execute_script


def _succeeds(requests: socket.socket, script: str, tmpdir: str) -> bool:
    """The job gets a pipe, which closes however it ends. It writes to it only on success."""
    source, sink = os.pipe()
    socket.send_fds(requests, [os.fsencode(f"{script}\0{tmpdir}")], [sink])
    os.close(sink)
    with open(source, "rb") as reply:
        return bool(reply.read())


def serve() -> None:
    """Fork for each request on standard input, which ends when Snakemake does."""
    with suppress(KeyboardInterrupt):
        for module in (*_SHARED, *(f"tissuewise.stages.{name}" for name in _STAGES)):
            import_module(module)
        gc.freeze()  # or a job's collections would touch, and so copy, all that it shares
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that ended jobs need no waiting for
        requests, forked = socket.socket(fileno=0), count()
        while True:
            request, pipes, *_ = socket.recv_fds(requests, _LONGEST_REQUEST, 1)
            if not request:
                return
            if os.fork() == 0:
                script, tmpdir = os.fsdecode(request).split("\0")
                _be_the_job(script, tmpdir, pipes[0])
            os.close(pipes[0])
            if next(forked) == 1:  # later jobs need it, and the first two need not wait
                import_module("scipy.optimize")


def _be_the_job(script: str, tmpdir: str, reply: int) -> None:
    """Never returns: a failure ends the process as it would any script."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.environ["TMPDIR"] = tmpdir
    runpy.run_path(script, run_name="__main__")
    sys.stdout.flush()
    os.write(reply, b"done")
    os._exit(0)

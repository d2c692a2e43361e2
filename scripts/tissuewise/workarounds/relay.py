"""Leaving out of a run's output what no logger carries: Snakemake's opening lines, and the
tracebacks of the jobs that Ctrl-C ends."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tissuewise.workarounds.interrupt import INTERRUPTED

_NOISE = (b"Using workflow specific profile", b"Assuming unrestricted shared filesystem")
_OF_A_CRASH = (b"Traceback", b"Fatal Python", b"Exception ignored", b"Error processing line")
_END = b"\0\n"  # the pipe itself stays open for as long as any process that the run started


@contextmanager
def relayed() -> Iterator[None]:
    """Pass standard error, and so that of the jobs, through a pipe."""
    terminal, (source, sink) = os.dup(2), os.pipe()

    def relay() -> None:
        with open(source, "rb") as lines:
            while not (line := lines.readline()).endswith(_END):
                if line.startswith(_OF_A_CRASH):  # a job may get the signal before this process
                    INTERRUPTED.wait(2)
                if not INTERRUPTED.is_set() and not line.startswith(_NOISE):
                    with suppress(OSError):  # the reader, such as `head`, may have gone
                        os.write(terminal, line)

    (thread := threading.Thread(target=relay, daemon=True)).start()
    os.dup2(sink, 2)
    try:
        yield
    finally:
        sys.stderr.flush()
        os.dup2(terminal, 2)
        os.write(sink, _END)
        thread.join()

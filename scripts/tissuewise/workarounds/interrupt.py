"""Knowing that the user pressed Ctrl-C, which Snakemake reports as it does a failed job.

Snakemake's logging swallows a KeyboardInterrupt, and one inside asyncio can leave a task that the
exit waits for without end. So it is put off while either is running, for up to a second.
"""

import signal
import threading
import time
from traceback import walk_stack
from types import FrameType

INTERRUPTED = threading.Event()
STOPPED = "The run was interrupted. Give the same command to go on: finished steps are kept."


def watch_for_interrupt(patience: float = 1.0) -> None:
    deadline = 0.0

    def note(number: int, frame: FrameType | None) -> None:
        nonlocal deadline
        deadline = deadline or time.monotonic() + patience
        INTERRUPTED.set()
        running = {caller.f_globals.get("__package__") for caller, _ in walk_stack(frame)}
        if time.monotonic() > deadline or not running & {"logging", "asyncio"}:
            raise KeyboardInterrupt
        signal.signal(signal.SIGALRM, note)
        signal.setitimer(signal.ITIMER_REAL, 0.002)

    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, note)

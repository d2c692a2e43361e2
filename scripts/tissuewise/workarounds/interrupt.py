"""Knowing that the user pressed Ctrl-C, which Snakemake reports as it does a failed job."""

import signal
import threading
from types import FrameType

INTERRUPTED = threading.Event()
STOPPED = "The run was interrupted. Give the same command to go on: finished steps are kept."


def watch_for_interrupt() -> None:
    def note(number: int, frame: FrameType | None) -> None:
        INTERRUPTED.set()
        signal.default_int_handler(number, frame)

    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, note)

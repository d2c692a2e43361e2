"""Snakemake's own process, and what its jobs inherit from it."""

import gc
import logging
import os
import shlex
import sys
import threading
from importlib.machinery import ModuleSpec
from pathlib import Path

from tissuewise.base.home import PACKAGE
from tissuewise.workarounds.brief import BRIEF, Brief
from tissuewise.workarounds.interrupt import watch_for_interrupt
from tissuewise.workarounds.lock import name_the_holder, release_dead_lock, sign_lock
from tissuewise.workarounds.pipes import Unbreakable


def prepare(logger: logging.Logger, is_main_process: bool, installed: ModuleSpec | None) -> None:
    """`installed` is the library that the jobs would import if left to themselves."""
    gc.freeze()  # or each collection would go through all that Snakemake has imported
    if installed and installed.origin and Path(installed.origin).resolve().parent != PACKAGE:
        paths = filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")])
        os.environ["PYTHONPATH"] = os.pathsep.join(paths)

    # Jobs free and allocate the same arrays for each batch. By default glibc hands them back to
    # the kernel every time, which costs a tenth of a run. Its manual describes these variables.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 << 20))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(512 << 20))

    # Snakemake puts the interpreter's path into each job's command without quotes.
    if os.path.exists(sys.executable):
        sys.executable = shlex.quote(sys.executable)

    terminal = sys.stdout, sys.stderr
    for handler in logger.handlers:
        if isinstance(handler, logging.StreamHandler) and handler.stream in terminal:
            handler.setStream(Unbreakable(handler.stream))
            if is_main_process and os.environ.get(BRIEF):
                handler.addFilter(Brief(handler))
    if is_main_process:
        if release_dead_lock():
            logger.warning("The last run here was killed, so its lock has been released.")
        sign_lock()
        logger.addFilter(name_the_holder)
        watch_for_interrupt()


def hasten_exit() -> None:
    """Python would wait a second for the scheduler's last timer, and then collect all garbage."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and "JobScheduler" in repr(thread.function):
            thread.cancel()
    gc.freeze()

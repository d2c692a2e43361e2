"""What every job shares: its log, its receipts and the way it fails."""

import errno
import gc
import json
import logging
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tissuewise.base.errors import InputError
from tissuewise.base.progress import log
from tissuewise.jobs.receipts import Receipts
from tissuewise.workarounds.brief import BRIEF
from tissuewise.workarounds.pipes import Unbreakable

ERROR_MARK, SETTINGS_MARK = "ERROR: ", "advised settings: "


class _WithoutPandas:
    """Arrow imports pandas if it can, which takes a quarter of a second. No job needs it."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


@contextmanager
def job(script_globals: dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    """Yield a job's settings, and the object that Snakemake puts among its script's globals.

    Log to the job's file, show errors on the terminal, and exit 1 on one.
    """
    snakemake = script_globals["snakemake"]
    log_path, planned = snakemake.log[0], snakemake.params.job
    terminal = logging.StreamHandler(Unbreakable(sys.stderr))
    terminal.setLevel(logging.INFO)
    terminal.addFilter(lambda record: record.levelno < logging.ERROR or not os.environ.get(BRIEF))
    log.addHandler(terminal)
    log.addHandler(logging.FileHandler(log_path, "w", encoding="utf-8"))
    log.setLevel(logging.DEBUG)
    logging.raiseExceptions = False  # a full disk must not hide the message about it
    sys.meta_path.insert(0, _WithoutPandas())
    started = time.monotonic()
    try:
        with Receipts.beside(log_path).making(
            snakemake.output, planned.fingerprint, snakemake.input, planned.made_from
        ):
            yield planned.settings, snakemake
    except KeyboardInterrupt:
        sys.exit(130)
    except InputError as error:
        if error.settings:
            log.debug("%s%s", SETTINGS_MARK, json.dumps(error.settings))
        log.error("%s%s", ERROR_MARK, error)
        sys.exit(1)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Make room under outdir and run the same command: finished steps are kept."
            log.error("%scannot write (%s).\n%s", ERROR_MARK, error.strerror, remedy)
        else:
            log.exception("%sunexpected failure", ERROR_MARK)
        sys.exit(1)
    gc.freeze()  # spares the exit a last, pointless collection
    log.debug("done in %.2f s, peak memory %d MB", time.monotonic() - started, peak_memory_mb())


def partition_of(snakemake: Any) -> int:
    """The 3 of a job's wildcard 3-of-8."""
    return int(snakemake.wildcards.partition.split("-")[0])


def peak_memory_mb() -> int:
    """This process's own peak, or 0 off Linux. `getrusage` would count its parent's too."""
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(peak[1]) // 1024 if peak else 0

"""What every job shares: its log, its receipts and the way it fails."""

import errno
import gc
import json
import logging
import os
import re
import sys
import time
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


def run_job(snakemake: Any) -> None:
    """Log to the job's file, show errors on the terminal, and exit 1 on one."""
    log_path, job = snakemake.log[0], snakemake.params.job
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
        receipts = Receipts.beside(log_path)
        with receipts.making(snakemake.output, job.fingerprint, snakemake.input, job.made_from):
            job.run(receipts.outdir, *snakemake.wildcards)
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


def peak_memory_mb() -> int:
    """This process's own peak, or 0 off Linux. `getrusage` would count its parent's too."""
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(peak[1]) // 1024 if peak else 0

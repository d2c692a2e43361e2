"""Releasing the Snakemake lock of a run that was killed.

Snakemake's lock files do not say whose they are. So a run puts a file beside them and holds a
kernel lock on it, which ends with the process, however that ends.
"""

import atexit
import fcntl
import logging
import os
import shutil
import socket
from contextlib import suppress
from pathlib import Path

_LOCKS = Path(".snakemake", "locks")


def sign_lock() -> None:
    """Call before Snakemake locks the directory, and after: a run's end removes all of these."""
    path = (_LOCKS / f"{os.getpid()}.owner").absolute()
    with suppress(OSError):  # without file locks there is no proof, and so no signature
        _LOCKS.mkdir(parents=True, exist_ok=True)
        held = os.open(path, os.O_CREAT | os.O_WRONLY, 0o666)  # left open until the process ends
        atexit.register(path.unlink, missing_ok=True)
        fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.write(held, socket.gethostname().encode())


def release_dead_lock() -> bool:
    """Remove the lock if every run that holds it ran on this machine, and is gone."""
    owners = list(_LOCKS.glob("*.owner"))
    locks = max(len([*_LOCKS.glob(f"*.{kind}.lock")]) for kind in ("input", "output"))
    gone = [owner for owner in owners if _host_if_ended(owner) == socket.gethostname()]
    for owner in () if locks else gone:  # killed before it took one
        owner.unlink(missing_ok=True)
    if not 0 < locks <= len(gone) == len(owners):
        return False
    shutil.rmtree(_LOCKS)
    _LOCKS.mkdir()
    return True


def name_the_holder(record: logging.LogRecord) -> bool:
    """A filter for Snakemake's log, which would advise unlocking under a run that is going on."""
    if "Directory cannot be locked" in str(record.msg):
        others = (path for path in _LOCKS.glob("*.owner") if path.stem != str(os.getpid()))
        if any(_host_if_ended(owner) is None for owner in others):
            record.msg = (
                "ERROR: another run is active here, with the same files.\nWait for its end."
            )
    return True


def _host_if_ended(owner: Path) -> str | None:
    try:
        with open(owner, "r+") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return file.read()
    except OSError:
        return None

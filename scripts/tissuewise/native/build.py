"""Compiling the C files. The package's build runs this too, so it uses only Python's library."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).resolve().parent
# No flag names a processor, so one shared install serves every node of a cluster.
FLAGS = ["-std=c11", "-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
FLAGS += ["-fPIC", "-shared"]


def library_name() -> str:
    """The name holds a hash of the source, so an edit can never leave an old library in use."""
    source = b"".join(path.read_bytes() for path in sorted(HERE.glob("*.[ch]")))
    return f"loops-{platform.machine()}-{hashlib.sha256(source).hexdigest()[:12]}.so"


def system_compiler() -> list[str]:
    """The C compiler's command, or nothing if there is none that works."""
    command = shlex.split(os.environ.get("CC", "cc"))
    if not command or not shutil.which(command[0]):
        return []
    trial = [*command, "-E", "-x", "c", "-"]
    done = subprocess.run(trial, input=b"#include <stdio.h>\n", capture_output=True)
    return [] if done.returncode else command


def compile_library(folder: Path) -> Path:
    """Use the system's compiler, or else the one in the Python package ziglang."""
    compiler = system_compiler()
    if not compiler and find_spec("ziglang"):
        compiler = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    if not compiler:
        raise RuntimeError("there is no C compiler")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        draft = Path(scratch, library_name())
        sources = map(str, sorted(HERE.glob("*.c")))
        done = subprocess.run(
            [*compiler, *FLAGS, *sources, "-lm", "-o", draft], capture_output=True
        )
        if done.returncode:
            raise RuntimeError(done.stderr.decode(errors="replace").strip())
        return draft.replace(folder / draft.name)

"""Hashes of all that a job's result depends on: its settings, input files, code and packages."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

from tissuewise.base.home import PACKAGE, WORKFLOW
from tissuewise.base.versions import versions

# Ten times as quick as parsing each file. A test holds it to what Python itself imports.
_IMPORT = re.compile(r"(?m)^ *(?:from|import) (tissuewise[\w.]*)(?: import (\([^)]*\)|.*))?")
_OF_EVERY_JOB = ("rules/*.smk", "envs/tissuewise.yaml")


def digest(*parts: object) -> str:
    text = json.dumps(parts, sort_keys=True, default=vars)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def code_digest(module: str) -> str:
    """Hash the workflow, the packages that compute, and all that a job of the module imports."""
    files = [WORKFLOW / "scripts" / "job.py", _library()[f"tissuewise.{module}"]]
    for path in files:
        files += _imports(path).difference(files)
    for folder in {path.parent for path in files}:
        files += [*folder.glob("assets/*"), *folder.glob("*.[ch]")]
    files += [path for pattern in _OF_EVERY_JOB for path in WORKFLOW.glob(pattern)]
    return digest(sorted(map(_content, files)), versions() | {"snakemake": None})


@cache
def _imports(path: Path) -> set[Path]:
    """The library's files that a file imports."""
    modules = set()
    for module, names in _IMPORT.findall(path.read_text("utf-8")):
        modules |= {module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))}
    return {_library()[module] for module in modules & _library().keys()}


@cache
def _library() -> dict[str, Path]:
    """Each module's file, by its full name."""
    files = {".".join(p.relative_to(PACKAGE.parent).parts): p for p in PACKAGE.rglob("*.py")}
    return {re.sub(r"(\.__init__)?\.py$", "", name): path for name, path in files.items()}


@cache
def _content(path: Path) -> tuple[str, str]:
    return path.name, hashlib.sha256(path.read_bytes()).hexdigest()

"""A job, and the folder in which it works. The rules declare the same files."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from tissuewise.base.records import RecordFile
from tissuewise.base.typedefs import StrPath
from tissuewise.jobs.settings import Told


@dataclass(frozen=True)
class Work:
    """`folder` is work/ or, for `part`, that of one partition."""

    outdir: Path
    folder: Path

    def __getitem__(self, names: str | tuple[str, ...]) -> RecordFile[Any]:
        names = (names,) if isinstance(names, str) else names
        return RecordFile(*(self.folder / name for name in names))

    def part(self, label: str) -> "Work":
        return Work(self.outdir, self.folder / "partitions" / label)

    def paths(self, name: str, partitions: list[str]) -> list[Path]:
        return [self.part(label).folder / name for label in partitions]

    def of_all(self, name: str, partitions: list[str]) -> RecordFile[Any]:
        return RecordFile(*self.paths(name, partitions))

    def stores(self, *batches: str) -> list[Path]:
        return [self.folder / "sources" / f"{batch}.stores" for batch in batches]


@dataclass(frozen=True)
class Job:
    """`fingerprint` hashes what it is `told`, the code, and `made_from`: all earlier jobs' prints.

    `module` has a function with the name of the `rule`.
    """

    rule: str
    module: str
    told: Told
    fingerprint: str
    made_from: list[str]

    def run(self, outdir: StrPath, *wildcards: str) -> None:
        stage = getattr(import_module(f"tissuewise.{self.module}"), self.rule)
        stage(self.told, Work(Path(outdir), Path(outdir, "work")), *wildcards)

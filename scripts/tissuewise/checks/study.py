"""What ingest and merge learned about each tissue, gathered in one place."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields

from tissuewise.base.errors import Notice, listed, quoted
from tissuewise.base.typedefs import Json
from tissuewise.formats.catalogue import EFFECT_FIELDS, STATISTIC_FIELDS
from tissuewise.formats.reader import LEFT_OUT
from tissuewise.formats.values.cross_check import Disagreement
from tissuewise.merging.tally import Tally

_SIGNED = {*EFFECT_FIELDS, *STATISTIC_FIELDS}


@dataclass
class File:
    """One tissue's part of a `FileReader.record`. There is a `checksum` if all was read."""

    path: str
    format: str
    columns: dict[str, str]
    counts: dict[str, int]
    largest_p: float
    size: int = 0
    checksum: str = ""
    digest: int = 0
    one_gene: bool = False
    log_floor: float | None = None
    largest_frequency: float = 0
    disagreement: Disagreement | None = None
    strongest: dict[str, tuple[float, str]] = field(default_factory=dict)
    examples: dict[str, str] = field(default_factory=dict)
    format_warnings: dict[str, str] = field(default_factory=dict)
    warnings: Iterable[tuple[str, str]] = ()
    notices: Iterable[str] = ()
    values_left_out: Iterable[str] = ()
    unread_alleles: Iterable[str] = ()


@dataclass
class Tissue:
    name: str
    p_threshold: float | None
    files: list[File]
    example: str
    counts: dict[str, int]
    id_sample: Json = field(default_factory=dict)

    @property
    def signed(self) -> bool:
        has_column = all(_SIGNED & file.columns.keys() for file in self.files)
        return has_column and self.counts["no_effect"] < max(self.counts["cells"], 1)

    @property
    def largest_p(self) -> float:
        return max(file.largest_p for file in self.files)

    def has(self, column: str) -> bool:
        return any(column in file.columns for file in self.files)


@dataclass(frozen=True)
class Study:
    """`sources` are ingest's records. The arrays of `analyse` have none."""

    tissues: list[Tissue]
    tally: Tally
    sources: list[Json]

    def __post_init__(self) -> None:
        """A tissue's counts gain those that were made while merging."""
        merged = self.tally.counts | {"kept": self.tally.overlap.diagonal()}
        for j, tissue in enumerate(self.tissues):
            tissue.counts.update({key: int(counts[j]) for key, counts in merged.items()})


def is_signed(record: Json) -> bool:
    return bool(_SIGNED & record["columns"].keys())


def tissues_of(record: Json) -> list[Tissue]:
    """Split the record of one source by tissue."""
    source, tissues = record["source"], []
    for i, name in enumerate(source["tissues"]):
        files = [_file(file, i) for file in record["files"]]
        counts = {key: sum(file.counts[key] for file in files) for key in files[0].counts}
        counts["lines"] = sum(counts[key] for key in ("cells", *LEFT_OUT))
        threshold, example = source["p_thresholds"][i], record["example"]
        tissues.append(Tissue(name, threshold, files, example, counts, record["id_sample"]))
    return tissues


def _file(record: Json, tissue: int) -> File:
    record = record | {key: record[key][tissue] for key in ("largest_p", "digest")}
    record["counts"] = {key: counts[tissue] for key, counts in record["counts"].items()}
    return File(*(record[column.name] for column in fields(File)))


def named(tissues: Iterable[Tissue]) -> str:
    return listed(quoted(tissue.name) for tissue in tissues)


def counts_of(tissues: list[Tissue], key: str) -> str:
    """Such as "3 in 'liver', 2 in 'lung'", with an example if there is one. Empty if all are 0."""
    counts = listed(f"{t.counts[key]:,} in {quoted(t.name)}" for t in tissues if t.counts.get(key))
    examples = [f.examples[key] for t in tissues for f in t.files if key in f.examples]
    return f"{counts}; such as {examples[0]}" if counts and examples else counts


def counted(tissues: list[Tissue], code: str, key: str, message: str) -> list[Notice]:
    """One warning for all tissues with a count of `key`. The counts replace {} in the message."""
    counts = counts_of(tissues, key)
    return [Notice(code=code, message=message.format(counts))] if counts else []

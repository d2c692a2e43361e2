"""What ingest and merge learned about each tissue, gathered in one place."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from tissuewise.base.errors import Notice, listed, quoted
from tissuewise.base.typedefs import Ints, Json
from tissuewise.formats.catalogue import EFFECT_FIELDS, STATISTIC_FIELDS
from tissuewise.formats.reader import LEFT_OUT
from tissuewise.merging.coverage import Coverage
from tissuewise.merging.strong_effects import StrongEffects


@dataclass
class Tissue:
    """`files` are ingest's records of files, narrowed to this tissue."""

    name: str
    p_threshold: float | None
    files: list[Json]
    example: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    id_sample: Json = field(default_factory=dict)

    @property
    def signed(self) -> bool:
        has_column = all(map(is_signed, self.files))
        return has_column and self.counts["no_effect"] < max(self.counts["cells"], 1)

    def has(self, column: str) -> bool:
        return any(column in file["columns"] for file in self.files)


def is_signed(file: Json) -> bool:
    return bool({*EFFECT_FIELDS, *STATISTIC_FIELDS} & file["columns"].keys())


def tissues_of(record: Json) -> list[Tissue]:
    """Split the record of one source by tissue."""
    source, tissues = record["source"], []
    for i, name in enumerate(source["tissues"]):
        files = [
            file
            | {"counts": {key: values[i] for key, values in file["counts"].items()}}
            | {key: file[key][i] for key in ("largest_p", "digest")}
            for file in record["files"]
        ]
        counts = {key: sum(file["counts"][key] for file in files) for key in files[0]["counts"]}
        counts["lines"] = sum(counts[key] for key in ("cells", *LEFT_OUT))
        threshold, example = source["p_thresholds"][i], record["example"]
        tissues.append(Tissue(name, threshold, files, example, counts, record["id_sample"]))
    return tissues


@dataclass(frozen=True)
class Study:
    """`overlap` counts the rows that each two tissues share. `signs` is that of `Tally`."""

    tissues: list[Tissue]
    rows: int
    overlap: Ints
    builds: dict[str, str]
    split_examples: list[list[str]]
    signs: Ints
    coverage: Coverage
    strong: StrongEffects


def gather(order: list[str], records: list[Json], tallies: Iterable[Json]) -> Study:
    by_name = {tissue.name: tissue for record in records for tissue in tissues_of(record)}
    tissues = [by_name[name] for name in order]
    rows, overlap = 0, np.zeros((len(order), len(order)), dtype=np.int64)
    builds: dict[str, str] = {}
    examples: list[list[str]] = []
    signs = np.zeros((), dtype=np.int64)
    coverage, strong = Coverage(len(order)), StrongEffects(len(order))
    for tally in tallies:
        coverage.add_record(tally["coverage"])
        strong.add_record(tally["strong"])
        signs = signs + tally["signs"]
        examples += tally["split_examples"]
        rows, overlap = rows + tally["rows"], overlap + tally["overlap"]
        builds |= tally["builds"]
        for key, values in tally["counts"].items():
            for tissue, value in zip(tissues, values, strict=True):
                tissue.counts[key] = tissue.counts.get(key, 0) + value
    for tissue, kept in zip(tissues, np.diag(overlap).tolist(), strict=True):
        tissue.counts["kept"] = kept
    return Study(tissues, rows, overlap, builds, examples, signs, coverage, strong)


def named(tissues: Iterable[Tissue]) -> str:
    return listed(quoted(tissue.name) for tissue in tissues)


def counted(tissues: list[Tissue], code: str, key: str, message: str) -> list[Notice]:
    """One warning for all tissues with a count of `key`. The counts replace {} in the message."""
    counts = [f"{t.counts[key]:,} in {quoted(t.name)}" for t in tissues if t.counts.get(key)]
    examples = [f["examples"][key] for t in tissues for f in t.files if key in f["examples"]]
    counted = listed(counts) + "".join(f"; such as {example}" for example in examples[:1])
    return [Notice(code=code, message=message.format(counted))] if counts else []

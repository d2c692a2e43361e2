"""What an ingest job records of each source, beside its store."""

import pickle
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from tissuewise.base.files import link_or_copy
from tissuewise.base.progress import log
from tissuewise.base.records import RecordFile
from tissuewise.base.typedefs import Json
from tissuewise.formats.file_record import File
from tissuewise.formats.reader import LEFT_OUT, FileReader
from tissuewise.formats.source import Source
from tissuewise.jobs.receipts import Receipts
from tissuewise.loci.placing import Moved


@dataclass
class Tissue:
    """`example` has the IDs of its first cell. `counts` are over all its files."""

    name: str
    p_threshold: float | None
    files: list[File]
    example: str
    counts: dict[str, int]
    id_sample: Json = field(default_factory=dict)

    @property
    def signed(self) -> bool:
        has_column = all(file.signed for file in self.files)
        return has_column and self.counts["no_effect"] < max(self.counts["cells"], 1)

    @property
    def has_effects(self) -> bool:
        return all(file.has_effects for file in self.files)

    @property
    def largest_p(self) -> float:
        return max(file.largest_p for file in self.files)

    def has(self, column: str) -> bool:
        return any(column in file.columns for file in self.files)


def tissues_of(readers: list[FileReader], example: str, id_sample: Json) -> list[Tissue]:
    """From the readers of one source's files."""
    source, tissues = readers[0].source, []
    for j, files in enumerate(zip(*(reader.records() for reader in readers), strict=True)):
        counts = {key: sum(file.counts[key] for file in files) for key in files[0].counts}
        counts["lines"] = sum(counts[key] for key in ("cells", *LEFT_OUT))
        name, threshold = source.tissues[j], source.p_thresholds[j]
        tissues.append(Tissue(name, threshold, [*files], example, counts, id_sample))
    return tissues


@dataclass(frozen=True)
class Ingested:
    """`store` is a folder, and `identity` a hash of all that it depends on."""

    source: Source
    store: str
    identity: str
    tissues: list[Tissue]
    without_gene: int
    gene_clashes: list[str]
    moved: Moved | None
    human: bool


def records_of(stores: Path) -> RecordFile[Ingested]:
    """Beside the folder of a batch's stores."""
    return RecordFile(stores.with_suffix(".records"))


def read_sources(batches: Iterable[Path], tissues: Sequence[str]) -> list[Ingested]:
    """In the order of the sheet, however the jobs shared them out."""
    sources = [
        replace(source, store=str(stores / Path(source.store).name))  # outdir may have moved
        for stores in batches
        for source in records_of(stores)
    ]
    return sorted(sources, key=lambda own: tissues.index(own.source.tissues[0]))


def in_sheet_order(sources: Iterable[Ingested], tissues: Sequence[str]) -> list[Tissue]:
    by_name = {tissue.name: tissue for source in sources for tissue in source.tissues}
    return [by_name[name] for name in tissues]


def reuse_store(identity: str, store: Path, receipts: Receipts) -> Ingested | None:
    """If an earlier run read this very source in another batch, link its store; give its record."""
    for earlier in store.parent.parent.glob("*.stores"):
        if earlier == store.parent or not (earlier / store.name).is_dir():
            continue
        # The source is simply read again if its files have gone, or are of other code.
        with suppress(OSError, ImportError, AttributeError, pickle.UnpicklingError):
            made_by = receipts.fingerprint(*records_of(earlier).paths)
            for source in records_of(earlier) if made_by else ():
                if source.identity == identity and receipts.fingerprint(earlier) == made_by:
                    store.mkdir(parents=True, exist_ok=True)
                    for file in (earlier / store.name).iterdir():
                        link_or_copy(file, store / file.name)
                    log.debug("%s: as read by an earlier run", store.name)
                    return source
    return None

"""Read some sources, check them, and sort each one's cells into buckets."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from tissuewise.base.errors import InputError
from tissuewise.base.files import file_state, write_json
from tissuewise.base.progress import Progress, log
from tissuewise.base.typedefs import Json, StrPath
from tissuewise.checks.columns import check_agreement
from tissuewise.formats.reader import FileReader
from tissuewise.jobs.settings import IngestSettings, Input
from tissuewise.keys.id_sample import IdSample
from tissuewise.keys.matching import Matching, may_be_human
from tissuewise.loci.index import Loci
from tissuewise.merging.placer import GenePlacer
from tissuewise.storage.records import reuse_store
from tissuewise.storage.store import Piece, in_runs, write_genes, write_store


def ingest(
    settings: IngestSettings, *, loci: StrPath | None, stores: StrPath, records: StrPath
) -> None:
    """`stores` is a folder, which gets a store for each source, named by its label."""
    index = Loci(loci) if loci else None
    sources = []
    for label, given in settings.inputs.items():
        identity, store = settings.identities[label], Path(stores, label)
        record = reuse_store(identity, store) or _ingest_one(given, settings.matching, index, store)
        sources.append(record | {"label": label, "identity": identity})
    write_json(records, {"sources": sources})


def _ingest_one(given: Input, matching: Matching, loci: Loci | None, store: Path) -> Json:
    source = given.source
    readers = [FileReader(path, source) for path in source.files]
    found = _store(readers, GenePlacer(loci, matching, source.files[0]), store)
    if floors := [floor for reader in readers if (floor := reader.lowest.log_floor())]:
        log.debug("the p-values have a floor, so the files are read again")
        readers = [FileReader(path, source, min(floors)) for path in source.files]
        found = _store(readers, GenePlacer(loci, matching, source.files[0]), store)
    for path, state in zip(source.inputs, given.states, strict=True):
        if file_state(path) != state:
            remedy = "Wait until it is complete, and run again."
            raise InputError("the file changed after the run began.", remedy, path)
    files = [reader.record() for reader in readers]
    for file in files:
        check_agreement(file)
    return found | {"source": asdict(source), "files": files, "by_position": matching.by_position}


def _store(readers: list[FileReader], genes: GenePlacer, store: Path) -> Json:
    sizes = [Path(reader.path).stat().st_size for reader in readers]
    progress = Progress(f"reading {', '.join(readers[0].source.tissues[:3])}", sum(sizes))
    found: Json = {"example": ""}

    def pieces() -> Iterator[Piece]:
        for number, reader in enumerate(readers):
            for cells in filter(lambda cells: len(cells.lines), reader):
                found["example"] = found["example"] or cells.label(0)
                genes.add(cells.gene)
                yield Piece(cells.spellings, cells.values)
                progress.at(sum(sizes[:number]) + reader.bytes_read)
            log.debug("%s: %d cells", reader.path, reader.counts["cells"].sum())

    def placed(run: Piece) -> Piece:
        id_sample.add(run.spellings)
        return genes.place(run)

    id_sample = IdSample()
    write_store(store, map(placed, in_runs(pieces())))
    write_genes(store, genes.names, genes.buckets)
    moved = genes.loci.moved if genes.loci else None
    return found | {
        "without_gene": genes.without_gene,
        "gene_clashes": genes.clashes(),
        "moved": moved,
        "human": may_be_human(id_sample.lines) and (not genes.loci or genes.loci.human),
        "id_sample": id_sample.record(None if genes.loci else genes.names),
    }

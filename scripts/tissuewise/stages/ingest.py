"""Read the users' files: the loci, the genes' names, and each source's cells into buckets."""

from collections.abc import Iterator
from pathlib import Path

from tissuewise.base.files import check_unchanged, write_parquet
from tissuewise.base.progress import Progress, log
from tissuewise.checks.columns import check_agreement
from tissuewise.formats.gene_names import read_gene_names
from tissuewise.formats.reader import FileReader
from tissuewise.jobs.receipts import Receipts
from tissuewise.jobs.settings import Input, Told
from tissuewise.jobs.work import Work
from tissuewise.keys.id_sample import IdSample
from tissuewise.keys.matching import Matching, may_be_human
from tissuewise.loci.index import Loci, loci_of
from tissuewise.merging.placer import GenePlacer
from tissuewise.storage.sources import Ingested, records_of, reuse_store, tissues_of
from tissuewise.storage.store import Piece, in_runs, write_genes, write_store


def index_loci(told: Told, work: Work) -> None:
    sources = [given.source for given in told.located_by]
    work["loci"].save([loci_of(told.loci, told.matching, sources)])


def name_genes(told: Told, work: Work) -> None:
    write_parquet(work.folder / "gene_names.parquet", read_gene_names(told.gene_names))


def ingest(told: Told, work: Work, batch: str) -> None:
    (stores,), loci = work.stores(batch), work["loci"].load() if told.has_loci else None
    records_of(stores).save(
        reuse_store(told.identities[label], stores / label, Receipts(work.outdir))
        or _ingested(given, told.identities[label], told.matching, loci, stores / label)
        for label, given in told.inputs.items()
    )


def _ingested(
    given: Input, identity: str, matching: Matching, loci: Loci | None, store: Path
) -> Ingested:
    source, log_floor = given.source, None
    while True:
        readers = [FileReader(path, source, log_floor) for path in source.files]
        genes = GenePlacer(loci, matching, source.files[0])
        example, ids = _store(readers, genes, store)
        floors = [floor for reader in readers if (floor := reader.lowest.log_floor())]
        if log_floor or not floors:
            break
        log_floor = min(floors)
        log.debug("the p-values have a floor, so the files are read again")
    check_unchanged(dict(zip(source.inputs, given.states, strict=True)))
    tissues = tissues_of(readers, example, ids.record(None if loci else genes.names))
    check_agreement(tissues[0].files, source)
    human = may_be_human(ids.lines) and (not loci or loci.human)
    placed = genes.without_gene, genes.clashes(), loci.moved if loci else None
    return Ingested(source, str(store), identity, tissues, *placed, human)


def _store(readers: list[FileReader], genes: GenePlacer, store: Path) -> tuple[str, IdSample]:
    """Also returns the IDs of the first cell, and a sample of all."""
    sizes = [Path(reader.path).stat().st_size for reader in readers]
    progress = Progress(f"reading {', '.join(readers[0].source.tissues[:3])}", sum(sizes))
    examples, id_sample = list[str](), IdSample()

    def pieces() -> Iterator[Piece]:
        for number, reader in enumerate(readers):
            for cells in filter(lambda cells: len(cells.lines), reader):
                examples[:] = examples or [cells.label(0)]
                genes.add(cells.gene)
                yield Piece(cells.spellings, cells.values)
                progress.at(sum(sizes[:number]) + reader.bytes_read)
            log.debug("%s: %d cells", reader.path, reader.counts["cells"].sum())

    def placed(run: Piece) -> Piece:
        id_sample.add(run.spellings)
        return genes.place(run)

    write_store(store, map(placed, in_runs(pieces())))
    write_genes(store, genes.names, genes.buckets)
    return "".join(examples), id_sample

"""Read some sources, check them, and sort each one's cells into buckets."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pyarrow as pa

from tissuewise.arrays import encode
from tissuewise.checks.columns import check_agreement
from tissuewise.errors import InputError
from tissuewise.files import file_state, write_json
from tissuewise.formats.reader import CellBatch, FileReader
from tissuewise.jobs import Progress, log
from tissuewise.keys.hashing import NEIGHBOURS, buckets_of, gene_buckets
from tissuewise.keys.ids import gene_keys
from tissuewise.keys.variants import Variants
from tissuewise.loci.index import MAX_GENES, Loci
from tissuewise.native.groups import distinct
from tissuewise.settings import IngestSettings, Input, Matching
from tissuewise.storage.store import Piece, write_genes, write_store
from tissuewise.typedefs import Ints, Json, StrPath

PIECE_CELLS = 250_000
_PIECE_BYTES = 50_000_000


def ingest(
    settings: IngestSettings, *, loci: StrPath | None, stores: StrPath, records: StrPath
) -> None:
    """`stores` is a folder, which gets a store for each source, named by its label."""
    index = Loci(loci) if loci else None
    sources = [
        {"label": label} | _ingest_one(given, settings.matching, index, Path(stores, label))
        for label, given in settings.inputs.items()
    ]
    write_json(records, {"sources": sources})


def _ingest_one(given: Input, matching: Matching, loci: Loci | None, store: Path) -> Json:
    source = given.source
    readers = [FileReader(path, source) for path in source.files]
    found = _store(readers, _Genes(loci, matching, source.files[0]), store)
    if floors := [floor for reader in readers if (floor := reader.lowest.log_floor())]:
        log.debug("the p-values have a floor, so the files are read again")
        readers = [FileReader(path, source, min(floors)) for path in source.files]
        found = _store(readers, _Genes(loci, matching, source.files[0]), store)
    for path, state in zip(source.files, given.states, strict=True):
        if file_state(path) != state:
            remedy = "Wait until it is complete, and run again."
            raise InputError("the file changed after the run began.", remedy, path)
    files = [reader.record() for reader in readers]
    for file in files:
        check_agreement(file)
    return found | {"source": asdict(source), "files": files, "by_position": matching.by_position}


def _store(readers: list[FileReader], genes: "_Genes", store: Path) -> Json:
    sizes = [Path(reader.path).stat().st_size for reader in readers]
    progress = Progress(f"reading {', '.join(readers[0].source.tissues[:3])}", sum(sizes))
    found: Json = {"example": "", "without_gene": 0}

    def pieces() -> Iterator[Piece]:
        for number, reader in enumerate(readers):
            for cells in _in_pieces(reader):
                gene, bucket = genes.place(cells)
                found["without_gene"] += int(np.count_nonzero(gene < 0))
                found["example"] = found["example"] or cells.label(0)
                yield Piece(cells.spellings, cells.values | {"gene": gene, "bucket": bucket})
                progress.at(sum(sizes[:number]) + reader.bytes_read)
            log.debug("%s: %d cells", reader.path, reader.counts["cells"].sum())

    write_store(store, pieces())
    write_genes(store, genes.names, genes.buckets)
    moved = genes.loci.moved if genes.loci else None
    return found | {"gene_clashes": genes.clashes(), "moved": moved}


def _in_pieces(reader: FileReader) -> Iterator[CellBatch]:
    """Files are parsed fastest in small chunks, and genes are numbered fastest in large ones."""
    waiting: list[CellBatch] = []
    for cells in filter(lambda cells: len(cells.lines), reader):
        waiting.append(cells)
        sizes = [(len(part.lines), part.spellings.patterns.nbytes) for part in waiting]
        if (np.sum(sizes, axis=0) >= (PIECE_CELLS, _PIECE_BYTES)).any():
            yield CellBatch.joined(waiting)
            waiting.clear()
    if waiting:
        yield CellBatch.joined(waiting)


class _Genes:
    """Numbers a source's genes as they appear, and knows their buckets."""

    def __init__(self, loci: Loci | None, matching: Matching, path: str) -> None:
        self.loci, self.matching, self.path = loci, matching, path
        self.names = loci.names if loci else pa.array([], pa.string())
        self.buckets = gene_buckets(gene_keys(self.names, matching.exact))

    def place(self, cells: CellBatch) -> tuple[Ints, Ints]:
        """Return each cell's gene (-1 if it has none) and its bucket."""
        if cells.gene is not None:
            codes = self._codes(cells.gene)
            return codes, self.buckets.take(codes)
        variants = Variants(cells.spellings, self.matching)
        by_site = buckets_of(variants.site_hashes(NEIGHBOURS))
        if self.loci is None:
            return np.full(len(by_site), -1, np.int32), by_site
        codes = self.loci.find(variants.site_hashes())
        return codes, np.where(codes < 0, by_site, self.buckets[codes])

    def clashes(self) -> list[str]:
        """Name some genes that the source has in more than one version."""
        key, _ = encode(gene_keys(self.names, self.matching.exact))
        return sorted(self.names.filter(np.bincount(key)[key] > 1).to_pylist())[:4]

    def _codes(self, genes: pa.Array) -> Ints:
        # With the known names first, they keep their numbers and new genes get the next ones.
        known, names = len(self.names), pa.concat_arrays([self.names, genes])
        codes, first = distinct(names)
        if len(first) > MAX_GENES:
            problem = f"there are more than {MAX_GENES:,} genes, which is the limit."
            raise InputError(problem, "Check the gene_column, or set it to none.", self.path)
        if len(first) > known:
            self.names = names.take(first)
            new = gene_buckets(gene_keys(self.names[known:], self.matching.exact))
            self.buckets = np.concatenate([self.buckets, new])
        return codes[known:]

"""A source's cells, in a folder of Arrow files from which any buckets can be read.

Cells are written in runs. Each run is one record batch in each of two files:

    cells.arrow      a row for each bucket: its number, its count of cells, and the cells, packed
    patterns.arrow   the patterns that the run's spellings refer to
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import to_numpy
from tissuewise.base.files import atomic
from tissuewise.base.typedefs import Array, Flags, Ints, StrPath
from tissuewise.keys.buckets import BUCKETS
from tissuewise.keys.spellings import Spellings
from tissuewise.native.packets import pack, unpack

FIELD_TYPES = {
    "bucket": np.uint16,
    "gene": np.int32,  # a place in the source's genes, or -1
    "pattern": np.int32,
    "number": np.uint32,
    "position": np.int64,
    "log_p": np.float64,
    "effect": np.float32,
    "se": np.float32,
    "frequency": np.int16,  # as `frequency_codes` gives it
    "maf": np.int16,  # likewise, from a file that does not say which allele is the minor one
    "statistic": np.float32,  # the size of z or t, from a file with effects and no errors
    "tissue": np.uint16,  # a place in the source's tissues
    "unread": np.uint16,  # a hash of allele columns whose role is unknown, or 0
}
_SPELLING = ("pattern", "number", "position")  # left out of a run in which they are all 0
RUN_CELLS = 1_000_000
_RUN_BYTES = 50_000_000  # of patterns
MOST_RUNS = 40  # in which a bucket lies, on average; more would take too many small reads
_CELLS_PER_PATTERN = 200  # from which it is quicker to carry unused patterns than to find them
_CELLS = pa.schema({"bucket": pa.uint16(), "count": pa.int64(), "packed": pa.large_binary()})
_PATTERNS = pa.schema({"pattern": pa.string()})


@dataclass(frozen=True)
class Piece:
    """Some cells. `values` has those of the other fields that their files give."""

    spellings: Spellings
    values: dict[str, Array]

    def __len__(self) -> int:
        return len(self.spellings)

    def where(self, wanted: Flags) -> "Piece":
        return self if wanted.all() else self[np.flatnonzero(wanted)]

    def __getitem__(self, rows: Ints | slice) -> "Piece":
        return Piece(self.spellings[rows], {name: v[rows] for name, v in self.values.items()})

    @classmethod
    def joined(cls, parts: Sequence["Piece"], names: Iterable[str]) -> "Piece":
        """The result has the fields `names`, each in its stored type."""

        def column(name: str) -> Array:
            own = [p.values[name] if name in p.values else _absent(name, len(p)) for p in parts]
            with np.errstate(over="ignore"):
                return np.concatenate(own, dtype=FIELD_TYPES[name], casting="unsafe")

        spellings = Spellings.joined([part.spellings for part in parts])
        return cls(spellings, {name: column(name) for name in names})


def _absent(name: str, n: int) -> Array:
    """A field that some cells lack is NaN, or 0 if it holds integers. This takes no memory."""
    kind = np.dtype(FIELD_TYPES[name])
    return np.ndarray(n, kind, np.array(np.nan if kind.kind == "f" else 0, kind), strides=(0,))


def write_store(folder: Path, runs: Iterable[Piece]) -> None:
    """`runs` are as `in_runs` makes them, and have the field `bucket`."""
    _write_runs(folder, runs)
    written = Store(folder)
    if written.n_packets > MOST_RUNS * np.count_nonzero(written.counts):
        spans = bucket_spans(written.counts, RUN_CELLS)
        _write_runs(folder, in_runs(piece for span in spans for piece in written.pieces(span)))


def _write_runs(folder: Path, runs: Iterable[Piece]) -> None:
    with (
        _arrow_writer(folder / "cells.arrow", _CELLS) as cell_file,
        _arrow_writer(folder / "patterns.arrow", _PATTERNS) as pattern_file,
    ):
        for run in runs:
            columns = run.values | vars(run.spellings)
            patterns = columns.pop("patterns")
            bucket = columns.pop("bucket")
            columns = {k: v for k, v in columns.items() if k not in _SPELLING or v.any()}
            typed = [v.astype(FIELD_TYPES[k], casting="no", copy=False) for k, v in columns.items()]
            batch = pa.record_batch([*pack(typed, bucket)], _CELLS)
            cell_file.write_batch(batch, {"fields": " ".join(columns)})
            pattern_file.write_batch(pa.record_batch([patterns], _PATTERNS))


def in_runs(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Join small pieces into runs."""
    waiting: list[Piece] = []
    cells = size = 0

    def run() -> Piece:
        joined = Piece.joined(waiting, sorted({name for p in waiting for name in p.values}))
        waiting.clear()
        return joined

    for piece in pieces:
        waiting.append(piece)
        cells, size = cells + len(piece), size + piece.spellings.patterns.nbytes
        if cells >= RUN_CELLS or size >= _RUN_BYTES:
            yield run()
            cells = size = 0
    if cells:
        yield run()


@contextmanager
def _arrow_writer(path: Path, schema: pa.Schema) -> Iterator[pa.ipc.RecordBatchFileWriter]:
    with atomic(path) as file, pa.ipc.new_file(file, schema) as writer:
        yield writer


@dataclass(frozen=True)
class _Index:
    """The rows of one run that a reader may want, with their buckets and counts of cells."""

    run: int
    fields: list[str]
    rows: Ints
    buckets: Ints
    counts: Ints

    def __getitem__(self, which: Flags) -> "_Index":
        parts = (column[which] for column in (self.rows, self.buckets, self.counts))
        return _Index(self.run, self.fields, *parts)


class Store:
    """`counts` has the cells of each of `buckets`, and 0 for all others."""

    def __init__(self, folder: StrPath, buckets: range = range(BUCKETS)) -> None:
        self.folder, self.counts = Path(folder), np.zeros(BUCKETS, np.int64)
        self._indexes: list[_Index] = []
        self.fields: set[str] = set()
        cells = self._map("cells")
        for run in range(cells.num_record_batches):
            batch, notes = cells.get_batch_with_custom_metadata(run)
            bucket, count = to_numpy(batch["bucket"]), to_numpy(batch["count"])
            index = _Index(
                run, notes["fields"].decode().split(), np.arange(len(count)), bucket, count
            )
            index = index[(bucket >= buckets.start) & (bucket < buckets.stop)]
            self.counts[index.buckets] += index.counts
            self.fields |= set(index.fields) - {*_SPELLING}
            self._indexes.append(index)
        self.n_packets = sum(len(index.rows) for index in self._indexes)

    def pieces(self, buckets: Ints) -> Iterator[Piece]:
        """Yield the cells of some buckets, run by run, each in order of bucket."""
        wanted = np.zeros(BUCKETS, bool)
        wanted[buckets] = True
        cells, patterns = self._map("cells"), self._map("patterns")
        for index in self._indexes:
            if (own := wanted.take(index.buckets)).any():
                packed = cells.get_batch(index.run)["packed"]
                yield _unpacked(index[own], packed, patterns.get_batch(index.run)["pattern"])

    def _map(self, name: str) -> pa.ipc.RecordBatchFileReader:
        """A map lasts for one read, since schedulers count its pages as memory in use."""
        with pa.memory_map(str(self.folder / f"{name}.arrow")) as file:
            return pa.ipc.open_file(file.read_buffer())


def _unpacked(index: _Index, packed: pa.Array, patterns: pa.Array) -> Piece:
    """The piece refers to no part of the files, so that their maps can go."""
    columns = unpack(packed, index.rows, index.counts, [FIELD_TYPES[f] for f in index.fields])
    values, n = dict(zip(index.fields, columns, strict=True)), len(columns[0])
    values["bucket"] = index.buckets.repeat(index.counts)
    spelled = [values.pop(name) if name in values else _absent(name, n) for name in _SPELLING]
    if len(patterns) * _CELLS_PER_PATTERN < n:
        return Piece(Spellings(pa.concat_arrays([patterns]), *spelled), values)
    return Piece(Spellings(patterns, *spelled).without_unused_patterns(), values)


def bucket_spans(counts: Ints, limit: int) -> Iterator[Ints]:
    """Deal the filled buckets into spans of at most `limit` cells, or of a single bucket.

    >>> [span.tolist() for span in bucket_spans(np.array([2, 0, 3, 9, 1]), 5)]
    [[0, 2], [3], [4]]
    """
    span: list[int] = []
    cells = 0
    for bucket in np.flatnonzero(counts).tolist():
        if span and cells + counts[bucket] > limit:
            yield np.array(span)
            span, cells = [], 0
        span.append(bucket)
        cells += counts[bucket]
    if span:
        yield np.array(span)


def write_genes(folder: Path, names: pa.Array, buckets: Ints) -> None:
    """The genes as the files spell them, to which the cells' field `gene` refers."""
    table = pa.table({"name": names, "bucket": buckets})
    with _arrow_writer(folder / "genes.arrow", table.schema) as file:
        file.write_table(table)


def read_genes(folder: Path) -> pa.Table:
    with pa.OSFile(str(folder / "genes.arrow")) as file:
        return pa.ipc.open_file(file).read_all()

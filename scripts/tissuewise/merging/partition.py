"""One partition's cells from all sources, as rows by tissues."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, repeat

import numpy as np

from tissuewise.base.progress import Progress
from tissuewise.base.typedefs import Array, Flags, Ints
from tissuewise.jobs.settings import Told
from tissuewise.keys.buckets import BUCKETS, buckets_of, gene_buckets, partition_buckets
from tissuewise.keys.ids import gene_keys
from tissuewise.keys.variants import Variants
from tissuewise.merging.conflicts import Conflict, explain_conflict
from tissuewise.merging.genes import number_genes
from tissuewise.merging.join import Batch, Joiner
from tissuewise.native.groups import hash_strings, mix
from tissuewise.stats.slab import Slab
from tissuewise.storage.sample import STRETCH
from tissuewise.storage.sources import Ingested, in_sheet_order
from tissuewise.storage.store import Piece, Store, bucket_spans, in_runs, write_store

READ_CELLS = 4_000_000  # large, since opening every store takes time
BATCH_CELLS = 900_000  # few enough to make one slab
LARGEST_BUCKET = 2_000_000
SAMPLED_CELLS = 8_000_000  # at least, to learn the correlation from
_SAMPLED_GENES = 200, 2000  # a quarter of the genes, kept within these
_SAMPLED_ROWS = 600  # of each gene

Wanted = Callable[[int, Piece], Flags]  # which cells, of a piece of some source


class Partition:
    """Iterate for the slabs; `tally` counts what the join finds. A `label` is like 3-of-8."""

    def __init__(
        self, told: Told, sources: list[Ingested], label: str = "0-of-1", exports: bool = False
    ) -> None:
        self.index, partitions = map(int, label.split("-of-"))
        buckets = partition_buckets(self.index, partitions)
        self.sources, self.tissues = sources, in_sheet_order(sources, told.tissues)
        self.matching = replace(told.matching, human=all(own.human for own in sources))
        self.stores = [Store(own.store, buckets) for own in sources]
        self._joiner = Joiner(
            told,
            self.matching,
            number_genes(self.stores, buckets, self.matching.exact),
            [np.array([*map(told.tissues.index, own.source.tissues)]) for own in sources],
            fields={field for store in self.stores for field in store.fields},
            names_alleles=any(tissue.has("effect_allele") for tissue in self.tissues),
            exports=exports,
        )
        self.tally = self._joiner.tally
        self.has_effects = np.array([tissue.has_effects for tissue in self.tissues])
        self._counts = np.sum([store.counts for store in self.stores], axis=0)

    def __iter__(self) -> Iterator[Slab]:
        return chain.from_iterable(self.groups())

    def groups(self) -> Iterator[Iterable[Slab]]:
        """All rows, in groups of whole genes. A group can be read again, and is tallied once."""
        return self._groups(self._joiner, self._counts, None, "merging")

    def sample(self, half: int) -> Iterator[Iterable[Slab]]:
        """All of a small study. Of a large one, some genes; and of large genes, some stretches.

        Its two halves can be merged at once.
        """
        names = self._joiner.genes.names[1:]
        genes = np.bincount(gene_buckets(gene_keys(names, self.matching.exact)), minlength=BUCKETS)
        least = min(np.clip(len(names) // 4, *_SAMPLED_GENES), len(names))
        before = (np.cumsum(own) - own for own in (self._counts, genes))
        chosen = (next(before) < SAMPLED_CELLS) | (next(before) < least)
        enough = max(SAMPLED_CELLS, _SAMPLED_ROWS * len(self.has_effects) * genes[chosen].sum())
        share = enough / max(self._counts[chosen].sum(), 1)

        def in_stretches(source: int, piece: Piece) -> Flags:
            """By the number that names a site alike in all files: mostly, its position."""
            own = piece.spellings
            number = np.where(
                self.matching.by_position & (own.position > 0), own.position, own.number
            )
            return np.asarray((mix(number // STRETCH + 1) < share * 2.0**64) | (number == 0))

        wanted = in_stretches if share < 0.5 else None
        chosen &= np.arange(BUCKETS) % 2 == half
        return self._groups(self._joiner, self._counts * chosen, wanted, "sampling")

    def of_genes(self, hashes: Array) -> Iterator[Iterable[Slab]]:
        """Merge again the genes with these hashes, which `merge` found to be sound, in groups."""
        names = self._joiner.genes.names
        is_wanted = np.append(False, np.isin(hash_strings(names[1:]), hashes))
        buckets = gene_buckets(gene_keys(names.filter(is_wanted), self.matching.exact))
        counts = self._counts * np.isin(np.arange(BUCKETS), buckets)
        unneeded = set() if self._joiner.exports else {"frequency", "unread"}
        joiner = replace(self._joiner, fields=self._joiner.fields - unneeded)
        of_sources = [is_wanted[own] for own in joiner.genes.of_source]

        def wanted(source: int, piece: Piece) -> Flags:
            return of_sources[source].take(piece.values["gene"])

        return self._groups(joiner, counts, wanted, "calling tissues in")

    def _groups(
        self, joiner: Joiner, counts: Ints, wanted: Wanted | None, doing: str
    ) -> Iterator[Iterable[Slab]]:
        """Yield whole genes from the buckets with `counts`: as lists, or as a `LargeBucket`."""
        progress = Progress(f"{doing} partition {self.index}", counts.sum())
        is_large = counts > LARGEST_BUCKET
        for bucket, batch in _read(self.stores, counts * ~is_large, wanted):
            progress.at(counts[:bucket][~is_large[:bucket]].sum())
            yield from _whole_genes(self._slabs(joiner, bucket, batch))
        for bucket in np.flatnonzero(is_large).tolist():
            progress.at(counts.sum() - counts[bucket:][is_large[bucket:]].sum())
            with self._by_site(bucket) as stores:
                joiners = chain([joiner], repeat(replace(joiner)))  # the copy has its own tally
                yield LargeBucket(
                    (partial(self._slabs, own, bucket) for own in joiners), stores, wanted
                )

    def _slabs(self, joiner: Joiner, bucket: int, batch: Batch) -> Iterator[Slab]:
        try:
            yield from joiner.slabs(bucket, batch)
        except Conflict as conflict:
            source = self.sources[conflict.source].source
            raise explain_conflict(conflict, source, self.matching.exact) from None

    @contextmanager
    def _by_site(self, bucket: int) -> Iterator[list[Store]]:
        """For a gene with millions of cells: spread its bucket out again, this time by site."""

        def rebucketed(piece: Piece) -> Piece:
            buckets = buckets_of(Variants(piece.spellings, self.matching).site_hashes())
            return replace(piece, values=piece.values | {"bucket": buckets})

        spill = self.stores[0].folder.parent.with_name(f"spill-{self.index}")
        folders = [spill / str(i) for i in range(len(self.stores))]
        try:
            for store, folder in zip(self.stores, folders, strict=True):
                write_store(folder, map(rebucketed, in_runs(store.pieces(np.array([bucket])))))
            yield [*map(Store, folders)]
        finally:
            shutil.rmtree(spill, ignore_errors=True)


@dataclass(frozen=True)
class LargeBucket:
    """Merges its slabs anew on each pass over them."""

    passes: Iterator[Callable[[Batch], Iterator[Slab]]]
    stores: list[Store]
    wanted: Wanted | None

    def __iter__(self) -> Iterator[Slab]:
        join, counts = next(self.passes), np.sum([store.counts for store in self.stores], axis=0)
        for _, batch in _read(self.stores, counts, self.wanted):
            yield from join(batch)


def _whole_genes(slabs: Iterable[Slab]) -> Iterator[list[Slab]]:
    """Keep together the slabs between which a gene was cut."""
    group: list[Slab] = []
    for slab in slabs:
        first = slab.keys["gene"][0].as_py()
        if group and (first is None or first != group[-1].keys["gene"][-1].as_py()):
            yield group
            group = []
        group.append(slab)
    if group:
        yield group


def _read(stores: list[Store], counts: Ints, wanted: Wanted | None) -> Iterator[tuple[int, Batch]]:
    for span in bucket_spans(counts, READ_CELLS):
        read = [
            (i, piece if wanted is None else piece.where(wanted(i, piece)))
            for i, store in enumerate(stores)
            for piece in store.pieces(span)
        ]
        parts = bucket_spans(counts * np.isin(np.arange(BUCKETS), span), BATCH_CELLS)
        starts = np.array([part[0] for part in parts] + [BUCKETS], np.uint16)
        edges = [piece.values["bucket"].searchsorted(starts).tolist() for _, piece in read]
        for k, start in enumerate(starts[:-1].tolist()):
            both = zip(read, edges, strict=True)
            if batch := [(i, p[at[k] : at[k + 1]]) for (i, p), at in both if at[k] < at[k + 1]]:
                yield start, batch
        read.clear()

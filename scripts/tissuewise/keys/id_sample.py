"""A few of a source's IDs, picked alike in every source, to show why two share few rows."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import encode, join
from tissuewise.base.typedefs import Array, Ints, Json
from tissuewise.keys.ids import gene_keys
from tissuewise.keys.matching import Matching
from tissuewise.keys.spellings import Spellings
from tissuewise.keys.variants import Variants
from tissuewise.native.groups import distinct, hash_strings

_SIZE = 200
_MOST_REPEATS = 64  # of a variant, by its genes, before the sample gets smaller
_SCRAMBLE = np.uint32(2654435761)
_AS_WRITTEN = Matching(exact=True)


class _Lowest:
    """Every text whose key is at most `limit`."""

    def __init__(self) -> None:
        self.limit, self.keys = 2**32 - 1, dict[str, int]()

    def offer(self, keys: Array, kinds: Ints, texts: Callable[[Ints], pa.Array]) -> None:
        """Rows with one key and one kind have one text."""
        if np.count_nonzero(keys <= self.limit) > (most := _SIZE * _MOST_REPEATS):
            self.limit = int(np.partition(keys, most)[most])
        if len(rows := np.flatnonzero(keys <= self.limit)):
            rows = rows[distinct(keys[rows].astype(np.int64), kinds[rows])[1]]
            rows = rows[np.argsort(keys[rows], kind="stable")[: 4 * _SIZE]]
            self.keys |= dict(zip(texts(rows).to_pylist(), keys[rows].tolist(), strict=True))
        if len(self.keys) > _SIZE:
            self.limit = min(self.limit, sorted(self.keys.values())[_SIZE])
        self.keys = {text: key for text, key in self.keys.items() if key <= self.limit}


class IdSample:
    """An ID is picked by its number and a place by its position, however they are spelled."""

    def __init__(self) -> None:
        self.lines: Counter[str] = Counter()
        self._ids, self._places, self._placed_ids = _Lowest(), _Lowest(), _Lowest()

    def add(self, spellings: Spellings) -> None:
        self.lines.update(lines_by_chromosome(spellings))
        keys = spellings.number.astype(np.uint32) * _SCRAMBLE
        if len(bare := np.flatnonzero(spellings.number == 0)):
            keys[bare] = hash_strings(spellings.parts()["template"])[spellings.pattern[bare]]
        self._ids.offer(
            keys, spellings.pattern, lambda rows: spellings[rows].without_unused_patterns().ids()
        )

        def places(rows: Ints) -> pa.Array:
            own = Variants(spellings[rows].without_unused_patterns(), Matching())
            position = pa.array(own.spellings.position).cast(pa.string())
            return join(own.in_column.take(own.pattern), position, by=":")

        def placed_ids(rows: Ints) -> pa.Array:
            return join(spellings[rows].without_unused_patterns().ids(), places(rows), by="\t")

        if spellings.position.any():
            self._placed_ids.offer(keys, spellings.pattern, placed_ids)
            self._places.offer(
                spellings.position.astype(np.uint32) * _SCRAMBLE, spellings.pattern, places
            )

    def record(self, genes: pa.Array | None) -> Json:
        picked = _Lowest()
        if genes is not None and len(genes):
            keys = hash_strings(gene_keys(genes, exact=False)).astype(np.uint32)
            picked.offer(keys, np.arange(len(genes)), genes.take)
        samples = {"genes": picked, "ids": self._ids, "places": self._places}
        samples["placed_ids"] = self._placed_ids
        return {name: vars(own) for name, own in samples.items()} | {"chromosomes": [*self.lines]}


def lines_by_chromosome(spellings: Spellings) -> dict[str, int]:
    """Names are as written, but for `chr`. Only one pattern of each beginning is parsed."""
    parts = spellings.parts()
    kind, first = distinct(pc.utf8_slice_codeunits(parts["template"], 0, 7), parts["chromosome"])
    nowhere = np.zeros(len(first), np.int64)
    examples = Spellings(spellings.patterns.take(first), np.arange(len(first)), nowhere, nowhere)
    code, names = encode(Variants(examples, _AS_WRITTEN).chromosomes)
    lines = np.bincount(code[kind], np.bincount(spellings.pattern, minlength=len(kind)))
    return {name: int(n) for name, n in zip(names.to_pylist(), lines, strict=True) if name and n}

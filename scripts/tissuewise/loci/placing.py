"""One locus for each of a study's variants, from the positions that its files give.

Ingest cannot go by a line's own position: another file may give the same rsID another position,
or none, and the variant would become two rows. So all files are read first.
"""

from collections import Counter
from collections.abc import Sequence
from typing import TypedDict

import numpy as np
import pyarrow as pa

from tissuewise.base.errors import InputError
from tissuewise.base.typedefs import Array, Flags, Ints
from tissuewise.formats.file_record import File
from tissuewise.formats.reader import FileReader
from tissuewise.formats.source import Source
from tissuewise.keys.id_sample import lines_by_chromosome
from tissuewise.keys.matching import Matching, may_be_human
from tissuewise.keys.variants import Variants
from tissuewise.loci.regions import Regions, Windows

_LEAST_WAITING = 1_000_000
_HEAD_BYTES = 1 << 16


class Moved(TypedDict):
    """The count of IDs whose positions lie in several loci, and the first of them."""

    count: int
    variant: str
    path: str


class Placed:
    """The first line that gives a variant a position decides its locus.

    Memory grows with the distinct sites, and not with the files.
    """

    def __init__(
        self, regions: Regions | Windows, sources: Sequence[Source], matching: Matching
    ) -> None:
        self.sites: Array = np.empty(0, np.uint64)  # sorted hashes
        self.codes: Ints = np.empty(0, np.int64)  # -1 outside every region
        self.moved: Moved | None = None
        self.human = True
        self._is_moved: Flags = np.empty(0, bool)
        self._waiting: list[tuple[pa.Array, Array, Ints]] = []
        for source in sources:
            lines: Counter[str] = Counter()
            for path in source.files:
                for cells in FileReader(path, source):
                    lines.update(lines_by_chromosome(cells.spellings))
                    self._place(Variants(cells.spellings, matching), regions, path)
                self._settle(path)
            self.human &= may_be_human(lines)

    def _place(self, variants: Variants, regions: Regions | Windows, path: str) -> None:
        located = np.flatnonzero(variants.located)
        chromosome = variants.site_chromosomes.take(variants.pattern[located])
        codes = regions.find(chromosome, variants.position[located])
        self._add(variants.sites().take(located), variants.site_hashes()[located], codes, path)
        if variants.matching.by_position:  # a line that lacks its position is known by its rsID
            is_named = ~variants.positional[located]
            named = located[is_named]
            self._add(variants.id_text(named), variants.id_hashes()[named], codes[is_named], path)

    def _add(self, names: pa.Array, hashes: Array, codes: Ints, path: str) -> None:
        self._waiting.append((names, hashes, codes))
        if sum(len(part) for *_, part in self._waiting) >= _LEAST_WAITING:
            self._settle(path)

    def _settle(self, path: str) -> None:
        if not self._waiting:
            return
        texts, *numbers = zip(*self._waiting, strict=True)
        names, (hashes, codes) = pa.concat_arrays(texts), map(np.concatenate, numbers)
        self._waiting.clear()
        sites, first, which = np.unique(hashes, return_index=True, return_inverse=True)
        at = np.searchsorted(self.sites, sites)
        new = at == np.searchsorted(self.sites, sites, side="right")
        if new.any():
            self.sites = np.insert(self.sites, at[new], sites[new])
            self.codes = np.insert(self.codes, at[new], codes[first[new]])
            self._is_moved = np.insert(self._is_moved, at[new], False)
        at = np.searchsorted(self.sites, sites)[which]
        differs = np.flatnonzero(self.codes[at] != codes)
        self._is_moved[at[differs]] = True
        if len(differs):
            example = Moved(count=0, variant=names[differs[0]].as_py(), path=path)
            self.moved = self.moved or example
            self.moved["count"] = int(self._is_moved.sum())


def gives_positions(file: File, source: Source) -> bool:
    """In columns of base pairs, or in its first IDs."""
    if {"chromosome", "position"} <= set(file.columns) and not file.fraction:
        return True
    batches = FileReader(file.path, source, chunk_bytes=_HEAD_BYTES)
    cells = next((own for own in batches if len(own.lines)), None)
    return bool(cells and Variants(cells.spellings, Matching()).positional.any())


def no_positions(path: str, fraction: str = "") -> InputError:
    if fraction:
        return InputError(
            f"{fraction}, as in cM. A BED file or a window needs base pairs.",
            "Set loci to a table with the columns variant and locus, or leave it out.",
            path,
        )
    return InputError(
        "neither this file nor any other gives positions, which a BED file or a window needs.",
        "Name the chromosome_column and position_column in the tissue sheet, or set loci to a "
        "table with the columns variant and locus.",
        path,
    )

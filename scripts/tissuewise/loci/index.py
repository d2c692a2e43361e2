"""The index of each variant's locus, by which a locus plays the gene's part in a GWAS."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.errors import InputError, quoted
from tissuewise.base.progress import log
from tissuewise.base.typedefs import Array, Ints
from tissuewise.formats.batches.columns import Batch
from tissuewise.formats.batches.numbers import is_missing
from tissuewise.formats.batches.text_batches import text_batches
from tissuewise.formats.catalogue import USUAL_NAMES
from tissuewise.formats.layouts.column_layout import Layout
from tissuewise.formats.layouts.dialect import (
    Dialect,
    header_with,
    is_comment,
    is_padded,
    split,
)
from tissuewise.formats.layouts.file_layout import Head, first_lines
from tissuewise.formats.reader import FileReader
from tissuewise.formats.source import Source
from tissuewise.keys.matching import Matching
from tissuewise.keys.spellings import Spellings
from tissuewise.keys.variants import Variants
from tissuewise.loci.bed import bed_may_be_human, looks_like_bed, read_bed
from tissuewise.loci.placing import Moved, Placed, no_positions
from tissuewise.loci.regions import Regions, Windows
from tissuewise.loci.window_size import window_size

MAX_GENES = 3_000_000
_PLINK_GENOTYPES = b"\x6c\x1b\x01"
_COLUMNS = USUAL_NAMES["variant"], ["locus", "locus_id", "region", "block", "gene"]


@dataclass(frozen=True)
class Loci:
    """Sites are held as sorted 64-bit hashes: 12 bytes for each variant."""

    sites: Array
    locus: Ints
    names: pa.Array
    moved: Moved | None = None
    human: bool = True

    def find(self, wanted: Array) -> Ints:
        """Return the place in `names` of each of some `site_hashes`, or -1."""
        at = np.minimum(np.searchsorted(self.sites, wanted), len(self.sites) - 1)
        return np.where(self.sites[at] == wanted, self.locus[at], -1)


def goes_by_position(loci: str) -> bool:
    """Whether `loci` is a window size or a BED file, and not a table of variants."""
    if window_size(loci):
        return True
    with open(loci, "rb") as file:
        if file.read(3) == _PLINK_GENOTYPES:
            remedy = "Set loci to a text file of chromosome, start and end, or to a size like 1Mb."
            raise InputError("this is PLINK's file of genotypes, not of regions.", remedy, loci)
    lines = first_lines(loci)
    header = header_with(lines, _COLUMNS)
    # The words of a remark may be column names by chance.
    if header and not is_comment(lines[header[0]]) and not lines[header[0]].startswith("track "):
        return False
    return looks_like_bed(loci)


def regions_of(loci: str, matching: Matching) -> tuple[Regions | Windows, Matching]:
    """The second is `matching`, with what a BED file shows of the species."""
    if size := window_size(loci):
        return Windows(size), matching
    matching = replace(matching, human=matching.human and bed_may_be_human(loci))
    return Regions(read_bed(loci, matching)), matching


def loci_of(loci: str, matching: Matching, sources: list[Source]) -> Loci:
    """`sources` are those whose positions are needed."""
    if goes_by_position(loci):
        return _index_regions(loci, matching, sources)
    return _index_table(loci, matching.exact, sources)


def _index_regions(loci: str, matching: Matching, sources: list[Source]) -> Loci:
    regions, matching = regions_of(loci, matching)
    placed = Placed(regions, sources, matching)
    if matching.renames and not placed.human:
        return _index_regions(loci, replace(matching, human=False), sources)
    if not len(placed.sites):
        raise no_positions(sources[0].files[0])
    inside = placed.codes >= 0
    if not inside.any():
        remedy = "Check that it names chromosomes as the tissues' files do, and is of their build."
        raise InputError("no variant lies in any of the regions.", remedy, loci)
    codes = placed.codes[inside]
    used = np.unique(codes)
    if len(used) > MAX_GENES:
        problem = f"loci {quoted(loci)} gives {len(used):,} loci, over the limit of {MAX_GENES:,}."
        remedy = "Use larger ones, such as 1Mb, or leave loci out to let each variant stand alone."
        raise InputError(problem, remedy, "config")
    codes = np.searchsorted(used, codes).astype(np.int32)
    return Loci(placed.sites[inside], codes, regions.names(used), placed.moved, matching.human)


def _index_table(table: str, exact: bool, located_by: list[Source]) -> Loci:
    """`located_by` are sources that give the positions of the table's rsIDs, if sites are those."""
    hashes, labels, lines, has_names = [], [], [], False
    for batch in _batches(table):
        if "legacy_encoding" in batch.notices:
            log.warning("%s is not UTF-8, and was read as Windows-1252.", table)
        variant, locus = batch.text("variant"), batch.text("gene")
        given = ~is_missing(variant) & ~is_missing(locus)
        variants = Variants(Spellings.of_ids(variant.filter(given)), Matching(exact=exact))
        has_names |= not variants.positional.all()
        hashes.append(variants.site_hashes())
        labels.append(locus.filter(given).dictionary_encode())
        lines.append(batch.lines[given])
    if not sum(map(len, hashes)):
        raise InputError("the table has no rows.", "List a variant and its locus per line.", table)
    loci = single(pa.chunked_array(labels).unify_dictionaries())
    codes, names = to_numpy(loci.indices), loci.dictionary
    sites, entry = np.concatenate(hashes), np.arange(len(codes))
    if located_by and has_names:
        positions, named = _positions_of(sites, located_by)
        sites, entry = np.append(sites, positions), np.append(entry, named)
    order = np.argsort(sites, kind="stable")
    sites, order = sites[order], entry[order]
    codes = codes[order]
    for i in np.flatnonzero((sites[1:] == sites[:-1]) & (codes[1:] != codes[:-1]))[:1]:
        first, second = np.concatenate(lines)[order[i : i + 2]]
        both = " and ".join(quoted(name) for name in names.take(codes[i : i + 2]).to_pylist())
        problem = f"one variant, or one position, is in two loci: {both}."
        raise InputError(problem, "Keep one.", table, f"lines {first} and {second}")
    return Loci(sites, codes, names)


def _positions_of(names: Array, sources: list[Source]) -> tuple[Array, Ints]:
    """Return the hashed positions that the sources give to hashed IDs, and each one's ID."""
    order = np.argsort(names, kind="stable")
    names = names[order]
    first = np.zeros(len(names), np.uint64)  # nearly every ID has one position
    further: set[tuple[int, int]] = set()
    for cells in (c for s in sources for path in s.files for c in FileReader(path, s)):
        variants = Variants(cells.spellings, Matching(by_position=True))
        name, site = variants.id_hashes(), variants.site_hashes()
        at = np.minimum(np.searchsorted(names, name), len(names) - 1)
        listed = (names[at] == name) & (site != name)
        at, site = at[listed], site[listed]
        first[at] = np.where(first[at] == 0, site, first[at])
        differs = first[at] != site
        further.update(zip(site[differs].tolist(), at[differs].tolist(), strict=True))
    placed, more = np.flatnonzero(first), np.array(sorted(further), np.uint64).reshape(-1, 2)
    return np.append(first[placed], more[:, 0]), order[
        np.append(placed, more[:, 1].astype(np.intp))
    ]


def _batches(path: str) -> Iterator[Batch]:
    lines = first_lines(path)
    if not (header := header_with(lines, _COLUMNS)):
        remedy = (
            "Begin it with a header line that has the columns variant and locus. For regions, "
            "make chromosome, start and end its first three columns."
        )
        raise InputError("the loci table lacks a column.", remedy, path, "header")
    number, delimiter, (variant, locus) = header
    names = split(lines[number], delimiter)
    layout = Layout("generic", names, {"variant": variant, "gene": locus})
    dialect = Dialect(delimiter, padded=delimiter == " " and is_padded(lines))
    with io.FileIO(path) as file:
        yield from text_batches(
            file, Head(layout, dialect, number + 1, tuple(names)), [*layout.columns]
        )

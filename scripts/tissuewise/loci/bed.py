"""Reading a BED file of loci."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import pyarrow as pa

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.progress import log
from tissuewise.formats.batches.numbers import MISSING_IDS
from tissuewise.formats.batches.text_chunks import chunks_of, decode
from tissuewise.formats.layouts.dialect import DELIMITERS, PADDING, split
from tissuewise.formats.layouts.file_layout import first_lines
from tissuewise.keys.ids import chromosome_names
from tissuewise.keys.matching import Matching, may_be_human
from tissuewise.keys.numerals import whole_position
from tissuewise.loci.regions import Region, region_chromosomes

_HEADER = (
    r"#? ?(chr|chrom|chromosome|seqnames?|contig)",
    r"(chrom|bp|pos)?[ _.]?(start|begin|from)[ _.]?(bp|pos|position)?",
    r"(chrom|bp|pos)?[ _.]?(end|stop|to)[ _.]?(bp|pos|position)?",
)
_NAME_COLUMN = r"name|id|label|(locus|region|block|gene)[ _.]?(id|name)?"
_NUMBER = r"-?\d[\d.,]*([eE]\+?\d+)?"
_COLUMNS = "Give each region as chromosome, start, end and, if you wish, a name"
_SEARCHED_LINES = 500
_FEWEST_FOLLOWING = 3


def _is_remark(line: str) -> bool:
    return bool(re.match(r'"?(#|(track|browser)\b)', line.lstrip(PADDING)))


def looks_like_bed(path: str) -> bool:
    named = re.search(r"\.bed(\.\w+)?$", path, re.IGNORECASE)
    return bool(named or _beginning(first_lines(path)))


def bed_may_be_human(path: str) -> bool:
    written = pa.array({row[1] for row in _rows(path)}, pa.string())
    return may_be_human(dict.fromkeys(chromosome_names(written, human=False).to_pylist(), 1))


def read_bed(path: str, matching: Matching) -> list[Region]:
    """Return regions that do not overlap: those of one name that do are joined."""

    @cache
    def spelled(chromosome: str) -> str:
        return str(region_chromosomes(pa.array([chromosome]), matching)[0].as_py())

    with_lines, offset = [], _counts_from_one(path)
    for number, chromosome, start, end, name in _rows(path):
        where = f"line {number}"
        first, last = _bound("start", start, path, where), _bound("end", end, path, where)
        first -= offset
        if last <= first:
            problem = f"the end {quoted(end)} is not above the start {quoted(start)}."
            remedy = "Put the smaller first. BED counts from 0: position 100 alone is 99 to 100."
            raise InputError(problem, remedy, path, where)
        if chromosome in MISSING_IDS:
            raise InputError(
                f"the chromosome is {quoted(chromosome)}.", f"{_COLUMNS}.", path, where
            )
        if name in MISSING_IDS:
            name = f"{spelled(chromosome)}:{first + 1}-{last}"
        with_lines.append((Region(spelled(chromosome), first, last, name), number))
    if not with_lines:
        raise InputError("the BED file has no regions.", f"{_COLUMNS}.", path)
    return _without_overlaps(with_lines, path)


def _counts_from_one(path: str) -> bool:
    """As GRanges does. Its width shows that, or its header, or regions that follow on by one."""
    skip, delimiter, header = _beginning(lines := first_lines(path)) or (0, " ", [])
    rows = [split(line, delimiter) for line in lines[skip:] if not _is_remark(line)]
    rows = [row for row in rows if len(row) > 2 and row[1].isdecimal() and row[2].isdecimal()]
    names = [name.lower() for name in header]
    if any(int(row[1]) == 0 for row in rows):
        return False
    if "width" in names and rows:
        return rows[0][names.index("width") :][:1] == [str(int(rows[0][2]) - int(rows[0][1]) + 1)]
    gaps = [int(b[1]) - int(a[2]) for a, b in pairwise(rows) if a[0] == b[0]]
    return names[:1] == ["seqnames"] or (gaps.count(1) >= _FEWEST_FOLLOWING and 0 not in gaps)


def _beginning(lines: list[str]) -> tuple[int, str, list[str]] | None:
    """Return how many lines precede the regions, the delimiter, and the header if there is one."""
    for number, line in enumerate(lines[:_SEARCHED_LINES]):
        for delimiter in DELIMITERS:
            fields = split(line, delimiter)
            if len(fields) < 3:
                continue
            if all(re.fullmatch(p, f, re.I) for p, f in zip(_HEADER, fields, strict=False)):
                # A header in a comment need not be punctuated as the regions are.
                below = _beginning(lines[number + 1 : number + 20]) if _is_remark(line) else None
                return number + 1, below[1] if below else delimiter, fields
            numbers = all(re.fullmatch(_NUMBER, field) for field in fields[1:3])
            if numbers and re.fullmatch(r"[\w.-]+", fields[0]) and not _is_remark(line):
                return 0, delimiter, []
    return None


def _rows(path: str) -> Iterator[tuple[int, str, str, str, str]]:
    """Yield each region's line number, chromosome, start, end and name."""
    skip, delimiter, header = _beginning(first_lines(path)) or (0, " ", [])
    # Under a header, the fourth column may be a count, whose repeats must not join regions.
    named = (i for i, name in enumerate(header) if re.fullmatch(_NAME_COLUMN, name, re.I))
    column = next(named, None) if len(header) > 3 else 3
    for number, line in enumerate(_lines(path), 1):
        fields = split(line, delimiter)
        if number <= skip or _is_remark(line) or not any(fields) or fields == header:
            continue
        if len(fields) < 3:
            fields = split(line, " ")
        if len(fields) < 3:
            problem = f"{quoted(line.strip())} has fewer than three columns."
            remedy = f"{_COLUMNS}. Begin any other line with #."
            raise InputError(problem, remedy, path, f"line {number}")
        name = fields[column] if column is not None and column < len(fields) else ""
        yield number, fields[0], fields[1], fields[2], name


def _lines(path: str) -> Iterator[str]:
    warned = False
    for text, legacy in map(decode, chunks_of(path)):
        if legacy and not warned:
            log.warning("%s is not UTF-8, and was read as Windows-1252.", path)
            warned = True
        yield from text.removesuffix("\n").split("\n")


def _bound(which: str, text: str, path: str, where: str) -> int:
    """Read a position as BED has it, or as R, pandas or a spreadsheet writes it without loss."""
    if re.fullmatch(r"(\d{1,12}|\d{1,3}(,\d{3}){1,3})(\.00?)?", text):
        return int(text.partition(".")[0].replace(",", ""))
    if re.fullmatch(r"\d([.,]\d{1,20})?[eE]\+0?\d", text) and (whole := whole_position(text)):
        return whole
    problem = f"the {which} is {quoted(text)}, which is not a whole number from 0, written in full."
    raise InputError(problem, f"{_COLUMNS}. Begin any other line with #.", path, where)


def _without_overlaps(with_lines: list[tuple[Region, int]], path: str) -> list[Region]:
    regions: list[Region] = []
    furthest = 0  # the line that gave the last region its end
    for region, line in sorted(with_lines):
        last = regions[-1] if regions else None
        if last is None or last.chromosome != region.chromosome or last.end <= region.start:
            regions.append(region)
            furthest = line
        elif last.name != region.name:
            raise InputError(
                f"{quoted(region.name)} starts at {region.start}, before {quoted(last.name)} ends "
                f"at {last.end}, so a variant could be in two loci.",
                "Give both the same name in the fourth column, or end one where the other starts.",
                *(path, f"lines {min(furthest, line)} and {max(furthest, line)}"),
            )
        elif region.end > last.end:
            regions[-1], furthest = last._replace(end=region.end), line
    return regions

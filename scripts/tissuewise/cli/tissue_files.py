"""Which files make up one tissue: those whose names vary in a word, and whose rows differ."""

import glob
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice
from pathlib import Path

from tissuewise.base.errors import InputError
from tissuewise.formats.batches.text_chunks import CheckedFile, container
from tissuewise.formats.layouts.file_layout import first_lines
from tissuewise.formats.layouts.wide_table import WideTable
from tissuewise.formats.reader import batches_of, head_of
from tissuewise.formats.source import Source
from tissuewise.setup.sheet import GENE, matching_files

_CHROMOSOME = re.compile(
    r"(?<![A-Za-z])([Cc]hr(?:om)?[_.-]?)(\d{1,2}[A-Z]?|[IVX]{1,5}|[YZW]|MT?)(?![A-Za-z0-9])"
)
_GENE_ID = r"ENS[A-Z]{1,6}\d{11}(?:\.\d+)?"
# What may vary: a gene's ID, a word, a number within a word, or a symbol such as HLA-DRB1.
_WORDS = [re.compile(p) for p in (_GENE_ID, r"[^\W_]+", r"\d+", r"[^\W_]+(?:-[^\W_]+)*")]
_NUMBER = re.compile(r"(?i:part|chunk|batch|block|region|segment|scaffold|contig|job)?\d+|X|Y|MT?")
_ID_CHROMOSOME = re.compile(r"(?:chr)?(\w{1,2}?)[:_]\d")
_NARROW = "[0-9XYM]*"
_COMPARED = 6  # files of a family, which may have thousands

Groups = dict[str, list[str]]


@dataclass(frozen=True)
class _Start:
    """What a file's first rows hold. `ids` are genes if it has any, and else variants."""

    ids: frozenset[str]
    chromosomes: frozenset[str]
    has_genes: bool

    def likeness(self, other: "_Start") -> float:
        return len(self.ids & other.ids) / max(len(self.ids | other.ids), 1)

    @property
    def kinds(self) -> set[str]:
        return {"" if self.has_genes else re.sub(r"\d.*", "", id) for id in self.ids}


def by_tissue(paths: list[str], source: Source) -> Groups:
    """Return each tissue's files, under their path or a pattern that finds exactly them."""
    groups, grouper = by_chromosome(paths), _Grouper(source)
    while len(joined := grouper.joined(groups)) < len(groups):
        groups = joined
    tissues = {}
    for pattern, members in groups.items():
        choices = pattern, _NARROW.join(re.split(r"(?<!\[)\*", pattern))
        exact = (p for p in choices if set(map(str, matching_files(p, Path()))) == set(members))
        if not (key := next(exact, "") if members[1:] else members[0]):
            problem = "these files look like parts of one tissue, but so do some not given."
            raise InputError(problem, "Give them all, or move the others away.", pattern)
        tissues[key] = members
    return tissues


def by_chromosome(paths: list[str]) -> Groups:
    """Files whose names differ only in a chromosome, under their pattern."""
    groups: Groups = {}
    for path in dict.fromkeys(paths):
        groups.setdefault(_CHROMOSOME.sub(r"\1*", glob.escape(path)), []).append(path)
    return {key if own[1:] else glob.escape(own[0]): own for key, own in groups.items()}


class _Grouper:
    def __init__(self, source: Source) -> None:
        self._start = cache(lambda path: _start_of(path, source))

    def joined(self, groups: Groups) -> Groups:
        """Join the families that are parts of one tissue, the largest first."""
        families: dict[tuple[str, str], dict[str, str]] = {}
        with_word: dict[str, list[str]] = {}
        for key in groups:
            for start, end in dict.fromkeys(f.span() for p in _WORDS for f in p.finditer(key)):
                families.setdefault((key[:start], key[end:]), {})[key[start:end]] = key
                with_word.setdefault(key[start:end], []).append(key)
        patterns: dict[str, str] = {}
        for around, family in sorted(families.items(), key=lambda item: -len(item[1])):
            members = set(family.values())
            if len(family) > 1 and patterns.keys().isdisjoint(members):
                some = dict(islice(family.items(), _COMPARED))
                elsewhere = {
                    word: (groups[key][0] for key in with_word[word] if key not in members)
                    for word in some
                }
                wildcard = self._wildcard({w: groups[key][0] for w, key in some.items()}, elsewhere)
                if wildcard:
                    patterns |= dict.fromkeys(members, wildcard.join(around))
        joined: Groups = {}
        for key, own in groups.items():
            joined.setdefault(patterns.get(key, key), []).extend(own)
        return joined

    def _wildcard(self, files: dict[str, str], elsewhere: Mapping[str, Iterator[str]]) -> str:
        """What stands for the word that varies among the files, or nothing if it is the tissue.

        cohort.1 and cohort.2 look like Liver.1 and Liver.2, so their first rows must tell.
        `elsewhere` has, for each word, the other files with it in their names.
        """
        starts = {word: self._start(path) for word, path in files.items()}
        first = next(iter(starts.values()))
        if not all(start.ids for start in starts.values()):
            return ""
        if all(start.chromosomes == {_usual(word)} for word, start in starts.items()):
            return "*"
        of_genes = "*" if first.has_genes else GENE
        if all(re.fullmatch(_GENE_ID, word) for word in files):
            return of_genes
        likeness = [a.likeness(b) for a, b in combinations(starts.values(), 2)]
        if all(map(_NUMBER.fullmatch, files)):
            alike = all(start.kinds & first.kinds for start in starts.values())
            return "*" if alike and not any(likeness) else ""
        # Any other word names a part if each file is far more like its namesake in another tissue.
        twins = (
            max((start.likeness(self._start(p)) for p in islice(elsewhere[word], 3)), default=0)
            for word, start in starts.items()
        )
        return of_genes if min(twins) > max(0.5, 2 * sum(likeness) / len(likeness)) else ""


def _start_of(path: str, source: Source) -> _Start:
    try:
        values = _first_values(path, source)
    except InputError:  # no header, perhaps, and then the first column is a gene or a variant
        try:
            lines = [] if container(path) == "parquet" else first_lines(path)[1:]
        except (InputError, OSError):
            lines = []
        values = {"gene": {line.split()[0] for line in lines if line.strip()}}
    in_ids = {f[1] for id in values.get("variant", ()) if (f := _ID_CHROMOSOME.match(id))}
    ids = values.get("gene") or values.get("variant") or values.get("position", set())
    chromosomes = map(_usual, values.get("chromosome") or in_ids)
    return _Start(frozenset(ids), frozenset(chromosomes), "gene" in values)


def _first_values(path: str, source: Source) -> dict[str, set[str]]:
    try:
        head = head_of(path, source)
    except WideTable as table:
        head = head_of(path, Source([], columns=next(iter(table.tissues.values()))))
    fields = head.layout.columns.keys() & {"gene", "variant", "chromosome", "position"}
    with CheckedFile(path) as file:
        for batch in batches_of(file, head, 1 << 20):
            if len(batch.lines):
                values = {name: set(batch.text(name).unique().to_pylist()) for name in fields}
                return {
                    name: distinct_values - {"", ".", "NA"}
                    for name, distinct_values in values.items()
                }
    return {}


def _usual(chromosome: str) -> str:
    name = chromosome.upper().removeprefix("CHR").lstrip("0")
    return {"23": "X", "24": "Y", "M": "MT"}.get(name, name)

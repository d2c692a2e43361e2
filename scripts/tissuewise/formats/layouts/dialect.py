"""How a text table is punctuated, and where it begins."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tissuewise.formats.batches.text_chunks import MAX_LINE_BYTES
from tissuewise.formats.catalogue import plain

csv.field_size_limit(MAX_LINE_BYTES)

DELIMITERS = ("\t", ";", ",", "|", " ")
PADDING = " \t\r\N{NO-BREAK SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"
_SEARCHED_LINES = 500
_PLAINLY_A_HEADER = True, True, True, 4, True
_SPACED_FIELD = re.compile(r'"((?:[^"]|"")*)"(?=[ \t]|$)|([^ \t]+)')


@dataclass(frozen=True)
class Dialect:
    """A space as `delimiter` means any run of spaces and tabs. `padded` says that runs occur."""

    delimiter: str = "\t"
    padded: bool = False
    quoted: bool = False
    decimal_comma: bool = False


def split(line: str, delimiter: str) -> list[str]:
    """Split one line into fields, without their quotes and padding."""
    if delimiter == " ":
        matched = _SPACED_FIELD.findall(line.strip(PADDING))
        return [(bare or inner.replace('""', '"')).strip(PADDING) for inner, bare in matched]
    line = line.strip("\r\N{ZERO WIDTH NO-BREAK SPACE}")
    if '"' in line and "\r" not in line:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        fields = line.split(delimiter)
    return [field.strip(PADDING) for field in fields]


def is_comment(line: str) -> bool:
    """`#` alone does not make a comment: it also begins PLINK's header and the value #NA."""
    return line.lstrip(PADDING).startswith(("# ", "##", '"# ')) or line.strip(PADDING) == "#"


def find_header(lines: list[str], score: Callable[[list[str]], int]) -> tuple[int, str] | None:
    """Return the line and the delimiter that give the best header, past titles and comments.

    `score` counts the known column names among some fields. Words in a title can be column names
    too, so a header that is as wide as the line under it beats one that is not.
    """
    best: tuple[tuple[bool, bool, bool, int, bool], int, str] | None = None
    for number, line in enumerate(lines[:_SEARCHED_LINES]):
        for delimiter in DELIMITERS:
            names = split(line, delimiter)
            if not (known := score(names)):
                continue
            below = (text for text in lines[number + 1 : number + 50] if not is_comment(text))
            under = next((f for text in below if any(f := split(text, delimiter))), names)
            fits = len(under) - len(names) in (0, 1)
            merit = (known > 1, not is_comment(line), fits, known, len(names) > 1)
            if best is None or merit > best[0]:
                best = merit, number, delimiter
        if best and best[0] >= _PLAINLY_A_HEADER:
            break
    return None if best is None else best[1:]


def header_with(
    lines: list[str], wanted: Sequence[Sequence[str]]
) -> tuple[int, str, list[int]] | None:
    """Return the line, the delimiter and the columns of a header that has all those `wanted`.

    Each is given by its possible names, best first.
    """

    def columns(names: list[str]) -> list[int]:
        keys, taken = [*map(plain, names)], list[int]()
        for choices in wanted:
            places = (keys.index(name) for name in choices if name in keys)
            taken += [place for place in places if place not in taken][:1]
        return taken

    if header := find_header(lines, lambda names: len(columns(names))):
        number, delimiter = header
        if len(places := columns(split(lines[number], delimiter))) == len(wanted):
            return number, delimiter, places
    return None


def rows_of(lines: list[str], delimiter: str) -> list[list[str]]:
    """Split all but comments and blank lines."""
    rows = (split(line, delimiter) for line in lines if not is_comment(line))
    return [row for row in rows if any(row)]


def is_padded(lines: list[str]) -> bool:
    return any(re.search(r"^ |  |\t| \r?$", line) for line in lines)

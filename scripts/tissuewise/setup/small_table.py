"""Tables that people type or save from a spreadsheet: the tissue sheet and the matrix."""

import re
from collections.abc import Callable
from pathlib import Path

from tissuewise.base.errors import InputError
from tissuewise.formats.batches.text_chunks import container, decode, encoding_of
from tissuewise.formats.batches.workbook_lines import workbook_lines
from tissuewise.formats.layouts.dialect import find_header, split

_LARGEST = 20_000_000
Row = tuple[int, list[str]]  # a line number and its fields


def read_text(path: str) -> str:
    if Path(path).stat().st_size > _LARGEST or container(path) != "plain":
        remedy = "Give a small text table here. Results files are listed inside the tissue sheet."
        raise InputError("this file is too large, or is not plain text.", remedy, path)
    data = Path(path).read_bytes()
    encoding = encoding_of(data)
    text = decode(data)[0] if encoding == "utf-8" else data.decode(encoding, errors="replace")
    return text.removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}")


def is_legacy(path: str) -> bool:
    data = Path(path).read_bytes()
    return container(path) == "plain" and encoding_of(data) == "utf-8" and decode(data)[1]


def read_rows(path: str, score: Callable[[list[str]], int]) -> list[Row]:
    """Return the header and the rows under it, or nothing if `score` finds no header."""
    is_workbook = container(path) == "zip"
    lines = workbook_lines(path) if is_workbook else re.split(r"\r\n?|\n", read_text(path))
    if (header := find_header(lines, score)) is None:
        return []
    first, delimiter = header
    rows = [(n, split(line, delimiter)) for n, line in enumerate(lines[first:], first + 1)]
    return rows[:1] + [(n, row) for n, row in rows[1:] if any(row) and not row[0].startswith("#")]

"""Batches from a text file.

A chunk whose lines are all regular rows is read by `Fields`, in C. Any other is read line by line
in Python, which skips what is not a row and words the errors.
"""

import io
import re
from collections.abc import Iterator
from functools import cache

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import string_buffers
from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Floats
from tissuewise.formats.batches.columns import MAX_ID_BYTES, Batch
from tissuewise.formats.batches.numbers import parse_numbers
from tissuewise.formats.batches.text_chunks import (
    CHUNK_BYTES,
    MAX_LINE_BYTES,
    Unreadable,
    decode,
    line_chunks,
    too_long,
)
from tissuewise.formats.catalogue import NUMBER_FIELDS
from tissuewise.formats.layouts.dialect import PADDING, is_comment, split
from tissuewise.formats.layouts.file_layout import Head
from tissuewise.keys.numerals import holds
from tissuewise.native.fields import Fields, Irregular

_TYPED_BY_HAND = 1000  # a longer file was written by a program, and programs end their last line
_NO_HITS = "no significant associations"  # Matrix eQTL 2.1.2 writes this in place of rows


def text_batches(
    file: io.FileIO, head: Head, fields: list[str], chunk_bytes: int = CHUNK_BYTES
) -> Iterator[Batch]:
    path, line, to_skip = str(file.name), 1, head.skip
    try:
        for chunk in line_chunks(file, chunk_bytes):
            whole, skipped = chunk.endswith(b"\n"), 0
            if to_skip:
                parts = chunk.split(b"\n", to_skip)
                chunk, skipped = parts[-1], len(parts) - 1
                to_skip, line = to_skip - skipped, line + skipped
            if to_skip and chunk:  # a header without a newline
                chunk, skipped, whole = b"", skipped + 1, True
            batch = parse_chunk(chunk, path, line, head, fields)
            line += len(batch.lines) + batch.skipped
            batch.skipped += skipped
            if not whole and len(batch.lines):
                if line > _TYPED_BY_HAND:
                    remedy = "Copy or create it again. If it is whole, end it with a newline."
                    problem = "the file stops in the middle of a line, so it looks truncated."
                    raise InputError(problem, remedy, path, f"line {line - 1}")
                batch.notices.add("no_final_newline")
            yield batch
    except Unreadable as fault:
        raise fault.at(path, line) from fault


def parse_chunk(chunk: bytes, path: str, line: int, head: Head, fields: list[str]) -> Batch:
    """`line` is the number of the chunk's first line."""
    fields = [name for name in fields if name not in head.layout.packed]
    try:
        return _all_at_once(chunk, path, line, head, fields)
    except Irregular:
        return _line_by_line(chunk, path, line, head, fields)


def _all_at_once(chunk: bytes, path: str, line: int, head: Head, fields: list[str]) -> Batch:
    layout, dialect = head.layout, head.dialect
    padded = dialect.padded or (dialect.delimiter == " " and b"\t" in chunk)
    table = Fields(
        chunk, len(layout.names), dialect.delimiter, padded=padded, quoted=dialect.quoted or padded
    )

    @cache
    def text(name: str) -> pa.Array:
        return table.text(layout.columns[name])

    def numbers(name: str) -> Floats:
        values, unread = table.numbers(layout.columns[name], "," if dialect.decimal_comma else ".")
        if len(unread):
            written = _checked(text(name)).take(unread)
            values[unread], bad = parse_numbers(written, dialect.decimal_comma)
            if bad.any():
                raise Irregular
        return values

    def fetch(name: str) -> pa.Array:
        try:
            return _checked(text(name))
        except Irregular:
            slow = _line_by_line(chunk, path, line, head, [name])
        values = np.full(table.rows, "", dtype=object)  # for the blank lines that it skips
        values[slow.lines - line] = slow.fetch(name).to_pylist()
        return pa.array(values, pa.string())

    ready: dict[str, Floats | pa.Array] = {}
    for name in fields:
        if name in NUMBER_FIELDS:
            ready[name] = numbers(name)
        elif _is_plain(text(name)):
            ready[name] = text(name)
        else:
            _checked(text(name))
    lines = np.arange(line, line + table.rows)
    return Batch(path, layout, lines, fetch, ready, decimal_comma=dialect.decimal_comma)


def _is_plain(column: pa.Array) -> bool:
    """Whether it is short ASCII without blanks or quotes, which passes every check of text."""
    offsets, content = string_buffers(column)
    printable = content.min(initial=255) > ord('"') and content.max(initial=0) <= ord("~")
    return bool(printable and np.diff(offsets).max() <= MAX_ID_BYTES)


def _checked(column: pa.Array) -> pa.Array:
    """Refuse invalid UTF-8, and quotes that do not simply enclose a field."""
    try:
        column.validate(full=True)
    except pa.ArrowInvalid:
        raise Irregular from None
    if holds(column, '"'):
        raise Irregular
    return column


def _not_blank(text: str, line: int, delimiter: str) -> Iterator[tuple[int, str]]:
    """Lines with their numbers. A run of blank lines is passed at once, however long."""
    at, blank = 0, re.compile(f"[\\n{re.escape(PADDING + delimiter)}]*")
    while (gap := blank.match(text, at)) and gap.end() < len(text):
        start = max(text.rfind("\n", at, gap.end()) + 1, at)
        line += text.count("\n", at, start)
        at = end if (end := text.find("\n", start)) >= 0 else len(text)
        yield line, text[start:at]


def _line_by_line(chunk: bytes, path: str, line: int, head: Head, fields: list[str]) -> Batch:
    text, legacy = decode(chunk)
    rows, lines, width = [], [], len(head.layout.names)
    n_lines = text.count("\n") + (text[-1:] not in ("", "\n"))
    for number, content in _not_blank(text, line, head.dialect.delimiter):
        if len(content) > MAX_LINE_BYTES:
            raise too_long().at(path, number)
        row = split(content, head.dialect.delimiter)
        repeats_header = tuple(row) == head.header
        if not any(row) or repeats_header or is_comment(content) or _NO_HITS in content.lower():
            continue
        if len(row) < width or any(row[width:]):
            if content.startswith("#") and not content.startswith("#N"):
                continue
            raise InputError(
                f"{len(row)} fields where {width} are expected, in {quoted(content)}.",
                "Repair the line. If it is the last, the file is truncated: copy or create it "
                "again.",
                path,
                f"line {number}",
            )
        rows.append(row)
        lines.append(number)

    @cache
    def fetch(name: str) -> pa.Array:
        return pa.array([row[head.layout.columns[name]] for row in rows], pa.string())

    skipped, numbers = n_lines - len(rows), np.array(lines, dtype=np.int64)
    batch = Batch(path, head.layout, numbers, fetch, {}, skipped, head.dialect.decimal_comma)
    if legacy and not all(string_buffers(fetch(name))[1].max(initial=0) < 128 for name in fields):
        batch.notices.add("legacy_encoding")
    return batch

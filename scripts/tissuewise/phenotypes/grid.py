"""A table with a header and mostly numbers, in blocks of lines, however it was saved."""

import re
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa
from pyarrow import csv

from tissuewise.base.errors import InputError
from tissuewise.base.typedefs import Floats, Ints
from tissuewise.formats.batches.numbers import parse_numbers
from tissuewise.formats.batches.text_chunks import (
    CheckedFile,
    Unreadable,
    container,
    decode,
    line_chunks,
)
from tissuewise.formats.batches.workbook_lines import workbook_lines
from tissuewise.formats.layouts.dialect import DELIMITERS, PADDING, is_comment, split
from tissuewise.native.fields import Fields, Irregular

_LONGEST_LINE, _HEAD_LINES, _CELLS_AT_ONCE = 100_000_000, 30, 400_000
_SURELY_DECIMAL = re.compile(r"[-+\N{MINUS SIGN}]?(0,\d+|\d+,(\d{1,2}|\d{4,}))([eE][-+]?\d+)?")
_WITH_A_POINT = re.compile(r"[-+]?\d*\.\d+([eE][-+]?\d+)?")
_A_HEADER = "Give a table whose first line names its columns, such as #chr start end gene_id and "
_A_HEADER += "the donors' IDs, or FID IID and the traits."


@dataclass(frozen=True)
class Block:
    grid: "Grid"
    fields: Fields
    lines: Ints

    def text(self, column: int) -> list[str]:
        raw = self.fields.text(column).cast(pa.binary()).to_pylist()
        return [decode(field)[0].strip(PADDING).replace('""', '"') for field in raw]

    def numbers(self, rows: Ints, columns: Ints) -> Floats:
        """NaN where a value is missing, and infinite where it is text."""
        flat, comma = self.fields.flat(), self.grid.decimal_comma
        places = rows[:, None] * len(self.grid.header) + columns
        values: Floats = flat.numbers(0, "," if comma else ".")[0][places]
        if (unread := np.isinf(values)).any():
            raw = flat.text(0).cast(pa.binary()).take(places[unread]).dictionary_encode()
            words = pa.array([decode(field)[0] for field in raw.dictionary.to_pylist()])
            parsed, is_text = parse_numbers(words, comma)
            values[unread] = np.where(is_text, np.inf, parsed)[raw.indices.to_numpy()]
        return values

    def only_numbers(self, rows: Ints, columns: Ints) -> Floats:
        values = self.numbers(rows, columns)
        for row, column in np.argwhere(np.isinf(values))[:1]:
            raise not_a_number(self.grid.path, self.lines[rows[row]], columns[column])
        return values


def not_a_number(path: str, line: int, column: int) -> InputError:
    problem = f"field {column + 1} is not a number. It is not shown, as it may be a person's data."
    return InputError(problem, "Correct it, or write NA if it is missing.", path, f"line {line}")


class Grid:
    """Iterate once for the blocks under the `header`; `first` is the first of them.

    With `table`, that is read, and `path` only names it in messages.
    """

    def __init__(self, path: str, table: pa.Table | None = None) -> None:
        self.path, self.checksum = path, ""
        chunks = self._chunks() if table is None else _as_text(table.schema, table.to_batches())
        start = b""
        while start.count(b"\n") < _HEAD_LINES and (chunk := next(chunks, b"")):
            start += chunk
        *head, rest = start.split(b"\n", _HEAD_LINES)
        skipped = self._find_header([decode(line)[0] for line in head])
        below = b"".join([*(line + b"\n" for line in head[skipped:]), rest])
        self._blocks = self._parsed(chain([below], chunks), skipped + 1)
        if (first := next(self._blocks, None)) is None:
            raise InputError("there is nothing under the header.", "Give the whole table.", path)
        self.first = first

    def __iter__(self) -> Iterator[Block]:
        return chain([self.first], self._blocks)

    def _chunks(self) -> Iterator[bytes]:
        kind = container(self.path)
        with CheckedFile(self.path) as file:
            try:
                if kind == "zip":
                    yield "".join(f"{line}\n" for line in workbook_lines(self.path)).encode()
                elif kind == "parquet":
                    yield from _of_parquet(self.path)
                else:
                    for chunk in line_chunks(file, longest=_LONGEST_LINE):
                        yield chunk if chunk.endswith(b"\n") else chunk + b"\n"
            except Unreadable as fault:
                raise InputError(fault.problem, fault.remedy, self.path) from None
            self.checksum = file.checksum()

    def _find_header(self, lines: list[str]) -> int:
        """The first line that is about as wide and as full as most. Returns its number."""
        for self._delimiter in DELIMITERS:
            rows = [[] if is_comment(line) else split(line, self._delimiter) for line in lines]
            widths = [len(row) for row in rows if any(row)]
            if widths and (width := max(statistics.multimode(widths))) > 1:
                break
        else:
            raise InputError("this is not a table.", _A_HEADER, self.path)
        for number, names in enumerate(rows, 1):
            if abs(len(names) - width) <= 1 and 2 * sum(map(bool, names)) > width - 2 * (width < 4):
                below = [row for row in rows[number:] if len(row) == width]
                has_row_names = len(names) < width and any(row[-1] for row in below)  # as from R
                self.header = ["", *names] if has_row_names else [*names, ""][:width]
                break
        else:
            raise InputError("there is no header.", _A_HEADER, self.path)
        decimals = sum(bool(_WITH_A_POINT.fullmatch(name.replace(",", "."))) for name in names)
        if 2 * decimals > max(len(names) - 6, 0):  # up to six columns may describe a phenotype
            raise InputError("there is no header.", _A_HEADER, self.path, f"line {number}")
        some = (field for row in below for field in row[:200])
        self.decimal_comma = any(map(_SURELY_DECIMAL.fullmatch, some))
        return number

    def _parsed(self, chunks: Iterator[bytes], line: int) -> Iterator[Block]:
        width, delimiter = len(self.header), self._delimiter
        for chunk in filter(None, chunks):
            try:
                fields = Fields(
                    chunk, width, delimiter, padded=delimiter == " ", quoted=b'"' in chunk
                )
                lines: Ints = line + np.arange(fields.rows)
                line += fields.rows
            except Irregular:
                text, lines = self._made_regular(chunk, line)
                line += chunk.count(b"\n")
                if not text:
                    continue
                fields = Fields(text, width, "\t", padded=False, quoted=False)
            yield Block(self, fields, lines)

    def _made_regular(self, chunk: bytes, first: int) -> tuple[bytes, Ints]:
        """Drop blank lines and comments, and put tabs between the fields."""
        kept, lines, width = [], [], len(self.header)
        for number, line in enumerate(decode(chunk)[0].split("\n"), first):
            if is_comment(line) or not any(row := split(line, self._delimiter)):
                continue
            if any(row[width:]) or any(self.header[len(row) :]):
                problem = f"{len(row)} fields, where the header has {width}."
                remedy = "Repair the line, with NA for a missing value."
                raise InputError(problem, remedy, self.path, f"line {number}")
            row = [field.replace("\t", " ") for field in row[:width]]
            kept.append("\t".join(row + [""] * (width - len(row))) + "\n")
            lines.append(number)
        return "".join(kept).encode(), np.array(lines)


def _of_parquet(path: str) -> Iterator[bytes]:
    from pyarrow import parquet  # slow to import

    try:
        file = parquet.ParquetFile(path)
        names = file.schema_arrow.names
        # pandas stores its index last.
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(len(names)), key=lambda column: names[column] not in index)
        batches = file.iter_batches(_CELLS_AT_ONCE // len(names) + 1, use_threads=False)
        schema = pa.schema([file.schema_arrow.field(column) for column in order])
        yield from _as_text(schema, (batch.select(order) for batch in batches))
    except (pa.ArrowException, OSError):
        raise Unreadable("the Parquet file is damaged.", "Copy or create it again.") from None


def _as_text(schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    names = ("" if name.startswith("__index_level_") else name for name in schema.names)
    yield "\t".join('"' + name.replace('"', '""') + '"' for name in names).encode() + b"\n"
    for batch in batches:
        text = pa.BufferOutputStream()
        csv.write_csv(batch, text, csv.WriteOptions(include_header=False, delimiter="\t"))
        yield text.getvalue().to_pybytes()

"""All that the first lines of a file say about how to read it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tissuewise.base.errors import InputError, quoted
from tissuewise.formats.batches.numbers import DECIMAL_COMMA, MISSING
from tissuewise.formats.batches.text_chunks import chunks_of, decode
from tissuewise.formats.catalogue import FORMATS, NUMBER_FIELDS
from tissuewise.formats.layouts.column_layout import HEADERLESS, Layout, count_known, read_header
from tissuewise.formats.layouts.dialect import (
    Dialect,
    find_header,
    is_comment,
    is_padded,
    rows_of,
    split,
)
from tissuewise.formats.layouts.headerless import formats_that_fit, without_header
from tissuewise.formats.layouts.wide_table import matrix_error
from tissuewise.formats.source import Source

_HEAD_BYTES = 1 << 16
SAMPLE_ROWS = 300
_MOST_HEAD_BYTES = 100_000_000
_VCF_META = r'"?##[\w.-]+='  # a VCF may have such a line for each of thousands of contigs


@dataclass(frozen=True)
class Head:
    """`skip` counts the lines before the first of the `rows`. `header` may be empty."""

    layout: Layout
    dialect: Dialect
    skip: int = 0
    header: tuple[str, ...] = ()
    rows: Sequence[list[str]] = ()


def first_lines(path: str) -> list[str]:
    data, enough = bytearray(), _HEAD_BYTES // 2
    for chunk in chunks_of(path, _HEAD_BYTES):
        data += chunk
        if b"##" in chunk and re.search(b"(?m)^" + _VCF_META.encode(), chunk):
            enough = min(len(data) + _HEAD_BYTES // 2, _MOST_HEAD_BYTES)
        if len(data) > enough:
            break
    if b"\0" in data[:1024]:
        raise InputError("this is not a text or Parquet file.", "Export it as a table.", path)
    return decode(data)[0].removesuffix("\n").split("\n")


def read_head(path: str, source: Source, need_ids: bool = True) -> Head:
    lines = first_lines(path)
    meta = next((i for i, line in enumerate(lines) if not re.match(_VCF_META, line)), 0)
    lines = lines[meta:]
    if not source.format and not source.columns and (error := matrix_error(lines, path)):
        raise error
    header_at = find_header(lines[:60], lambda names: count_known(names, source))
    header_at = header_at or find_header(lines, lambda names: count_known(names, source))
    header = split(lines[header_at[0]], header_at[1]) if header_at else []
    above = rows_of(lines[: header_at[0]], header_at[1]) if header_at else []
    rows_above = any(len(row) == len(header) and _holds_numbers(row) for row in above)
    entry = FORMATS.get(source.format.partition(":")[0])
    if entry and entry.headerless and (rows_above or count_known(header, source) < 3):
        head = _headerless(lines, source, path)
        return replace(head, skip=head.skip + meta)
    if header_at is None or (rows_above and count_known(header, source) < 2):
        if not "".join(lines).strip():
            raise InputError("the file is empty.", "Check that its tool finished.", path)
        raise InputError(
            f"no known column name is found in the first lines, which begin {quoted(lines[0])}.",
            "If the file has no header, give its format in the tissue sheet: "
            f"{' or '.join(formats_that_fit(lines)) or HEADERLESS}. Otherwise name its "
            "variant_column and p_column there.",
            path,
            "line 1",
        )
    number, delimiter = header_at
    body = lines[number + 1 :][:SAMPLE_ROWS]
    rows = rows_of(body, delimiter)
    names = header[1:] if header[0] == "#" and rows and len(rows[0]) < len(header) else header
    if rows and all(len(row) == len(names) + 1 for row in rows[:5]):
        # R's row names have no header cell. A delimiter at the end of each line has none either.
        names = ["", *names] if any(row[-1] for row in rows[:5]) else [*names, ""]
    row_names = not names[0] and not any(row[0].isdigit() for row in rows)
    layout = read_header(names, source, path, need_ids, row_names)
    layout = _settle_vcf_keys(_settle_log_sign(layout, rows, source), rows, path)
    skip = meta + number + 1
    if rows_above:
        remedy = "Move the header to the top. Sorting a file can displace it."
        raise InputError("there are rows above the header.", remedy, path, f"line {skip}")
    return Head(layout, _dialect(delimiter, body, rows, layout), skip, tuple(header), rows)


def _headerless(lines: list[str], source: Source, path: str) -> Head:
    lines = lines[:SAMPLE_ROWS]
    body = [line for line in lines if line.strip() and not is_comment(line)]
    delimiter = next((d for d in "\t ;," if "".join(body).count(d) >= 2 * len(body)), " ")
    rows = [*filter(_holds_numbers, rows_of(body, delimiter))] or rows_of(body, delimiter)
    # The first row is the first line with numbers. Ragged lines are reported when they are read.
    skip = next((i for i, line in enumerate(lines) if [split(line, delimiter)] == rows[:1]), 0)
    usual = [row for row in rows if len(row) == len(rows[0])]
    layout = without_header(usual, source, path)
    return Head(layout, _dialect(delimiter, body, usual, layout), skip, tuple(layout.names), usual)


def _holds_numbers(row: list[str]) -> bool:
    return any(re.fullmatch(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?|NA", value) for value in row)


def _values(rows: list[list[str]], layout: Layout, field: str) -> list[str]:
    return [row[layout.columns[field]] for row in rows if len(row) == len(layout.names)]


def _dialect(delimiter: str, lines: list[str], rows: list[list[str]], layout: Layout) -> Dialect:
    fields = [name for name in NUMBER_FIELDS if name in layout.columns and name != "position"]
    fields = [name for name in fields if name not in layout.packed]
    numbers = [value for field in fields for value in _values(rows, layout, field)]
    commas = sum(bool(DECIMAL_COMMA.fullmatch(value)) for value in numbers)
    return Dialect(
        delimiter,
        padded=delimiter == " " and is_padded(lines),
        quoted=any('"' in line for line in lines),
        decimal_comma=commas > sum("." in value[1:] for value in numbers),
    )


def _settle_log_sign(layout: Layout, rows: list[list[str]], source: Source) -> Layout:
    """LOG10P means -log10(p) in most tools. A log of p is never positive, so the values tell."""
    is_settled = "log10_p" in source.columns or layout.entry.habits.log_p_is_negative
    if "log10_p" not in layout.columns or is_settled:
        return layout
    values = [value for value in _values(rows, layout, "log10_p") if value not in MISSING]
    if any(value.startswith("-") and value.strip("-0.,") for value in values):
        return layout
    columns = dict(layout.columns)
    columns.setdefault("neg_log10_p", columns.pop("log10_p"))
    return replace(layout, columns=columns)


def _settle_vcf_keys(layout: Layout, rows: list[list[str]], path: str) -> Layout:
    """A VCF's header may declare keys that no line has, so the first lines tell what to read."""
    packing = layout.entry.packing
    if not packing or "vcf_format" not in layout.columns:
        return layout
    seen = {key for keys in _values(rows, layout, "vcf_format") for key in keys.split(":")}
    has = {field for field, key in packing.keys.items() if key in seen}
    if not seen:
        return layout
    if not has & {"neg_log10_p", "z"} and not has >= {"beta", "se"}:
        problem = f"the VCF's FORMAT is {quoted(':'.join(sorted(seen)))}, which holds no results."
        raise InputError(problem, "Give a GWAS-VCF file, with ES and SE, LP or EZ.", path)
    # ES and SE say all that EZ does, and unlike it they are required on every line.
    unused = layout.packed - has - {"frequency"} | ({"z"} if has >= {"beta", "se"} else set())
    columns = {field: index for field, index in layout.columns.items() if field not in unused}
    return replace(layout, columns=columns, packed=layout.packed - unused)

"""Some rows of one file, as columns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import matches, string_buffers, to_numpy
from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.formats.batches.numbers import parse_numbers
from tissuewise.formats.batches.packed_fields import Unpacker
from tissuewise.formats.layouts.column_layout import Layout
from tissuewise.formats.layouts.dialect import PADDING
from tissuewise.keys.numerals import without_thousands

MAX_ID_BYTES = 10_000


@dataclass
class Batch:
    """`fetch` gets any column as the file has it, which is slow and seldom needed.

    `ready` has the columns that are already as `numbers` or `text` returns them.
    `lines` numbers the rows as an editor would, and `skipped` counts lines that were not rows.
    """

    path: str
    layout: Layout
    lines: Ints
    fetch: Callable[[str], pa.Array]
    ready: dict[str, Any] = field(default_factory=dict)
    skipped: int = 0
    decimal_comma: bool = False
    unit: str = "line"
    notices: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.layout.packed:
            self.fetch = Unpacker(self.layout, self.fetch, self.decimal_comma).fetch

    def numbers(self, name: str) -> Floats:
        if isinstance(ready := self.ready.get(name), np.ndarray):
            return ready
        column = self.fetch(name)
        if column.type != pa.string():
            return to_numpy(pc.cast(column, pa.float64(), safe=False))
        if name == "position":
            column = without_thousands(column)
        values, bad = parse_numbers(column, self.decimal_comma)
        if bad.any() and name in self.layout.packed and "vcf_format" in self.layout.columns:
            remedy = "Give each ALT allele its own line, with bcftools norm -m -any."
            self.refuse(bad & matches(column, ","), name, "a value for each allele", remedy)
        self.refuse(bad, name, "which is not a number", "Correct it, or write NA if it is missing.")
        return values

    def text(self, name: str) -> pa.Array:
        """Return a column of IDs, trimmed, with an empty string for a null."""
        if isinstance(ready := self.ready.get(name), pa.Array):
            return ready
        column = pc.cast(self.fetch(name), pa.string())
        column = pc.fill_null(column, "") if column.null_count else column
        offsets, content = string_buffers(column)
        if len(content) and (content.min() <= ord(" ") or content.max() >= 127):
            column = pc.utf8_trim(column, PADDING)
            control = matches(column, r"[\x00-\x1f\x7f]")
            self.refuse(control, name, "with a control character", "The file may be damaged.")
        too_long = np.diff(offsets) > MAX_ID_BYTES
        self.refuse(too_long, name, f"over the limit of {MAX_ID_BYTES:,} bytes", "Shorten it.")
        self.ready.setdefault(name, column)
        return column

    def refuse(self, bad: Flags, name: str, fault: str, remedy: str) -> None:
        """Stop at the first bad row, if there is one, showing its value as the file has it."""
        if bad.any():
            row = int(bad.argmax())
            label = quoted(self.layout.names[self.layout.columns[name]])
            value = quoted(self.fetch(name)[row].as_py())
            where = f"{self.unit} {self.lines[row]}"
            raise InputError(f"column {label} holds {value}, {fault}.", remedy, self.path, where)

    def example(self, row: int, fields: tuple[str, ...]) -> str:
        """Where a row is, and what it has in those of some fields that the file has."""
        columns = self.layout.columns
        shown = {
            self.layout.names[columns[name]]: quoted(self.fetch(name)[row].as_py())
            for name in fields
            if name in columns
        }
        values = "".join(f", {name} {value}" for name, value in shown.items())
        return f"{self.path}, {self.unit} {self.lines[row]}{values}"

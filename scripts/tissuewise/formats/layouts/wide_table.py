"""One table with columns for each tissue, when the sheet does not say which are whose."""

import re

from tissuewise.base.errors import InputError, quoted
from tissuewise.formats.batches.numbers import MISSING
from tissuewise.formats.catalogue import P_FIELDS, USUAL_NAMES, plain
from tissuewise.formats.layouts.dialect import DELIMITERS, is_comment, split

_SHOWN = 3
_Z_NOTE = (
    "Each column is taken to hold z-scores. If they are effects, such as mashr's Bhat, divide by "
    "the standard errors first and save that matrix."
)


class WideTable(InputError):
    """Shows the sheet that would read the table. `tissues` gives each one's columns by field."""

    def __init__(
        self,
        tissues: dict[str, dict[str, str]],
        path: str,
        left_out: list[str] | None = None,
        note: str = "",
    ) -> None:
        self.tissues = tissues
        self.signed = all(columns.keys() - {*P_FIELDS, "se"} for columns in tissues.values())
        self.summary = f"the table has columns for each tissue: {some_names(list(tissues))}."
        if left_out:
            self.summary += f" Left out, as not tissues: {', '.join(map(quoted, left_out))}."
        self.summary += f" {note}" if note else ""
        shown = list(tissues.items())[:_SHOWN]
        fields = list(dict.fromkeys(field for _, columns in shown for field in columns))
        lines = [["tissue", "path", *(f"{field}_column" for field in fields)]]
        lines += [[name, path, *(own.get(field, "") for field in fields)] for name, own in shown]
        remedy = (
            "Give each tissue a line in the tissue sheet, with this path and its own columns. "
            "`tissuewise init FILE` writes them all. For example:\n"
        )
        super().__init__(self.summary, remedy + "\n".join(map("\t".join, lines)), path, "header")


def some_names(names: list[str]) -> str:
    return ", ".join(quoted(name) for name in names[:25]) + (", ..." if len(names) > 25 else "")


def matrix_error(lines: list[str], path: str) -> InputError | None:
    """Recognise IDs beside a bare column of numbers for each tissue, as R saves a matrix."""
    lines = [line for line in lines[:300] if line.strip() and not is_comment(line)]
    for delimiter in DELIMITERS if len(lines) > 1 else ():
        header, first = split(lines[0], delimiter), split(lines[1], delimiter)
        header = ["", *header] if len(first) == len(header) + 1 else header
        if len(header) < 3 or plain(header[0]) not in ("", *USUAL_NAMES["variant"]):
            continue
        if not all(map(_is_bare, header[1:])):
            continue
        rows = [split(line, delimiter) for line in lines[1:]]
        values = [value for row in rows for value in row[1:] if value not in MISSING]
        if not all(map(_is_number, values)) or any(row[0].isdigit() for row in rows):
            continue
        negative = {i for row in rows for i, value in enumerate(row) if re.match(r"-[\d.,]", value)}
        if negative >= set(range(1, len(header))):
            return WideTable({name: {"z": name} for name in header[1:]}, path, note=_Z_NOTE)
        if header[0]:
            return None  # more likely one tissue's columns, under names that we do not know
        return InputError(
            "the table has a column for each tissue, but their names do not say what they hold.",
            "Give each tissue a line in the tissue sheet, with this path and its own p_column or "
            "z_column. mashr's lfsr values are neither.",
            path,
            "header",
        )
    return None


def _is_bare(name: str) -> bool:
    """Whether a name says nothing of what its column holds. B_cell and T_cell are tissues."""
    key = re.sub(r"(^|_)[bt]_cells?($|_)", "_cell_", plain(name))
    stems = (stem for names in USUAL_NAMES.values() for stem in names)
    return bool(key) and not any(f"_{stem}_" in f"_{key}_" for stem in stems)


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?([\d.,]*\d([eE][-+]?\d+)?|Inf)", text))

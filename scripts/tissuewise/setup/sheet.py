"""The tissue sheet."""

import difflib
import glob
import os
import re
from collections.abc import Callable
from pathlib import Path

from tissuewise.base.errors import InputError, Notice, quoted
from tissuewise.base.sheet_row import p_threshold as p_threshold
from tissuewise.base.typedefs import Json
from tissuewise.formats.catalogue import FIELDS, FORMATS, plain
from tissuewise.formats.source import Source
from tissuewise.output.reading import unguarded
from tissuewise.setup.schema import coerce, faults, load_schema, suggestion
from tissuewise.setup.small_table import Row, is_legacy, read_rows

MAX_TISSUES = 500
DERIVED = ("line", "files", "genes", "map_file")
OF_PHENOTYPES = ("phenotypes", "covariates")
"""Columns that only `correlation: phenotypes` reads. In other runs they may be the user's own."""

GENE = "{gene}"
_INDEXES = (".tbi", ".csi", ".gzi")
_FORMAT_NAMES = [
    *FORMATS,
    *(f"{name}:{layout}" for name, entry in FORMATS.items() for layout in entry.headerless),
]


def read_sheet(path: str) -> list[Json]:
    """Return each tissue's filled-in cells, checked, with all that is `DERIVED` from them."""
    return [row | _found(row, path) for row in typed_rows(path)]


def typed_rows(path: str) -> list[Json]:
    """The cells and their `line`. No other file is looked at."""
    rules, table = _rules(), _table(path)
    header = _header(table[0] if table else (1, []), rules, path)
    if not 0 < len(table) - 1 <= MAX_TISSUES:
        problem = f"the sheet lists {len(table) - 1} tissues."
        raise InputError(problem, f"List at least 1 and at most {MAX_TISSUES}.", path)
    rows: list[Json] = []
    for line, cells in table[1:]:
        where = f"line {line}"
        if len(cells) == len(header) + 1 and cells[0] == str(len(rows) + 1):
            cells = cells[1:]  # R's row names
        if any(cells[len(header) :]):
            problem = f"{len(cells)} fields, where the header has {len(header)}."
            raise InputError(problem, "Separate the fields with tabs.", path, where)
        typed = {
            key: coerce(unguarded(cell), rules[key])
            for key, cell in zip(header, cells, strict=False)
            if key in rules and cell and (cell != "NA" or key == "tissue")
        }
        row: Json = dict.fromkeys(load_schema("tissues")["required"]) | typed
        for problem, remedy in faults(row, {"properties": rules}):
            raise InputError(problem, remedy, path, where)
        check_format(row.get("format", ""), path, where)
        if twin := next((other for other in rows if other["tissue"] == row["tissue"]), None):
            problem = f"tissue {quoted(row['tissue'])} is also on line {twin['line']}."
            remedy = "Give each tissue one line. For several files, use a pattern: liver.chr*.txt."
            raise InputError(problem, remedy, path, where)
        rows.append(row | {"line": line})
    return rows


def phenotypes_of(rows: list[Json], sheet: str) -> dict[str, tuple[list[str], str]]:
    """Each tissue's files of phenotypes, and its file of covariates or nothing."""
    found = {}
    names = [plain(name) for name in _table(sheet)[0][1]]
    for key in set(OF_PHENOTYPES) - set(names):
        for slip in difflib.get_close_matches(key, names, 1, cutoff=0.8):
            raise InputError(f"{quoted(slip)} is not a column.", f"Did you mean {key}?", sheet)
    for row in rows:
        where = f"line {row['line']}"
        if "phenotypes" not in row:
            raise InputError(
                f"correlation is phenotypes, and {quoted(row['tissue'])} has none.",
                "Give each tissue's file in the column phenotypes, or run again with --config "
                "correlation=estimate.",
                *(sheet, where),
            )
        phenotypes = [*_files(row["phenotypes"], sheet, where, "phenotypes")]
        found[row["tissue"]] = phenotypes, _one_file(row, "covariates", sheet)
    return found


def sheet_notices(path: str, has_phenotypes: bool = False) -> list[Notice]:
    notices, used = [], _rules().keys() - (() if has_phenotypes else OF_PHENOTYPES)
    if unused := [quoted(n) for n in _table(path)[0][1] if plain(n) and plain(n) not in used]:
        message = f"These columns of the tissue sheet are not used: {', '.join(unused)}."
        notices.append(Notice(code="unused_sheet_columns", message=message))
    if is_legacy(path):
        message = (
            "The tissue sheet is not UTF-8, and was read as Windows-1252. If tissue names look "
            "wrong, save it as UTF-8."
        )
        notices.append(Notice(code="legacy_encoding", message=message))
    return notices


def sources_of(rows: list[Json], sheet: str) -> list[Source]:
    """Tissues that share their files, and read them alike, become one source."""
    groups: dict[str, list[Json]] = {}
    for row in rows:
        alike = [row["files"], sorted(_columns(row).items())]
        groups.setdefault(
            repr(alike + [row.get(key) for key in ("genes", "map_file", "test")]), []
        ).append(row)
    readers: dict[str, Json] = {}
    for first, *_ in groups.values():
        for file in first["files"]:
            reading = repr((os.path.realpath(file), _columns(first), first.get("test")))
            if reading in readers and "tissue_column" not in first:
                problem = f"{file} is also given on line {readers[reading]['line']}."
                remedy = "Give each file once, to one tissue."
                raise InputError(problem, remedy, sheet, f"line {first['line']}")
            readers[reading] = first
    return [
        Source(
            files=group[0]["files"],
            tissues=[row["tissue"] for row in group],
            columns=_columns(group[0]),
            dfs=[row.get("df") for row in group],
            p_thresholds=[p_threshold(row) for row in group],
            genes=group[0]["genes"],
            gene_map=group[0]["map_file"],
            **{key: group[0].get(key, "") for key in ("format", "test", "cross_check")},
        )
        for group in groups.values()
    ]


def check_format(name: str, path: str, where: str | None) -> None:
    if name and name not in _FORMAT_NAMES:
        remedy = suggestion(name, _FORMAT_NAMES if ":" in name else FORMATS)
        raise InputError(f"format is {quoted(name)}.", remedy, path, where)


def _rules() -> Json:
    schema = load_schema("tissues")
    return {
        **schema["properties"],
        **{f"{name}_column": schema["$defs"]["column"] for name in FIELDS},
    }


def _table(path: str) -> list[Row]:
    known = _rules().keys()
    return read_rows(path, lambda names: len({plain(name) for name in names} & known))


def _columns(row: Json) -> dict[str, str]:
    return {field: row[f"{field}_column"] for field in FIELDS if f"{field}_column" in row}


def _header(row: Row, rules: Json, path: str) -> list[str]:
    line, names = row
    keys = [plain(name) for name in names]
    for needed in ("tissue", "path"):
        if needed not in keys:
            remedy = "Begin the sheet with a header line: tissue, a tab, and path."
            raise InputError(f"there is no column {needed}.", remedy, path, f"line {line}")
    for name, key in zip(names, keys, strict=True):
        if key and keys.count(key) > 1:
            problem, remedy = f"two columns are named {quoted(name)}.", "Keep one."
            raise InputError(problem, remedy, path, f"line {line}")
        # A slip in a column's name would silently change the analysis.
        always = rules.keys() - OF_PHENOTYPES
        meant = key.endswith("_column") or difflib.get_close_matches(key, always, cutoff=0.8)
        if key not in rules and meant:
            remedy = f"{suggestion(key, rules)} If the column is your own, rename it."
            raise InputError(f"{quoted(name)} is not a column.", remedy, path, f"line {line}")
    return keys


def _found(row: Json, sheet: str) -> Json:
    where = f"line {row['line']}"
    genes = _files(row["path"], sheet, where)
    if "gene" in row and any(genes.values()):
        problem = f"there is a gene, and a {GENE} in the path."
        raise InputError(problem, "Keep one.", sheet, where)
    named = {file: gene for file, own in genes.items() if (gene := own or row.get("gene"))}
    return {"files": list(genes), "genes": named, "map_file": _one_file(row, "gene_map", sheet)}


def _one_file(row: Json, column: str, sheet: str) -> str:
    where = f"line {row['line']}"
    files = [*_files(row[column], sheet, where, column)] if column in row else [""]
    if len(files) > 1:
        raise InputError(f"{column} fits {len(files)} files.", "Give one.", sheet, where)
    return files[0]


def matching_files(pattern: str, folder: Path) -> dict[Path, str]:
    """The files that a path of the sheet stands for, each with what `GENE` stood for."""
    for spelled in (os.path.expanduser(pattern), pattern.replace("\\", "/")):
        if (folder / spelled).is_file():
            return {folder / spelled: ""}
        names = sorted(glob.glob(spelled.replace(GENE, "*"), root_dir=folder))
        names = [n for n in names if not n.endswith(_INDEXES) and not (folder / n).is_dir()]
        if GENE in spelled:
            fits = map(_gene_finder(os.path.normpath(spelled)), map(os.path.normpath, names))
            found = {folder / n: fit["gene"] for n, fit in zip(names, fits, strict=True) if fit}
        else:
            found = {folder / name: "" for name in names}
        if found:
            return found
    return {}


def _gene_finder(pattern: str) -> Callable[[str], re.Match[str] | None]:
    def translated(piece: re.Match[str]) -> str:
        if piece[0] == GENE:
            return "(?P<gene>[^/]+)" if piece.start() == pattern.index(GENE) else "(?P=gene)"
        return {"*": "[^/]*?", "?": "."}.get(piece[0], "." if piece[1] else re.escape(piece[0]))

    return re.compile(re.sub(r"\{gene\}|(\[.[^]]*\])|.", translated, pattern)).fullmatch


def _files(pattern: str, sheet: str, where: str, column: str = "path") -> dict[str, str]:
    folder = Path(sheet).parent
    found = matching_files(pattern, folder)
    files = {str(path.parent.resolve() / path.name): gene for path, gene in found.items()}
    if broken := next((file for file in files if not os.path.exists(file)), None):
        raise InputError(f"{broken} is a broken link.", "Repair it.", sheet, where)
    if not files:
        problem = f"{column} is {pattern!r}, and there is no such file."
        remedy = f"Give a path or a pattern, absolute or from {folder}."
        if glob.has_magic(pattern) or GENE in pattern:
            remedy += " If other rules of your workflow make the files, list them as `after`."
        raise InputError(problem, remedy, sheet, where)
    return files

"""The tissue sheet."""

import difflib
import glob
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tissuewise.base.errors import InputError, Notice, Settings, as_option, quoted
from tissuewise.base.sheet_row import p_threshold as p_threshold
from tissuewise.base.typedefs import Json
from tissuewise.formats.catalogue import FIELDS, FORMATS, plain
from tissuewise.formats.source import Source
from tissuewise.output.reading import unguarded
from tissuewise.setup.schema import check_against, coerce, load_schema, suggestion
from tissuewise.setup.small_table import is_legacy, read_rows

MAX_TISSUES = 500
OF_PHENOTYPES = ("phenotypes", "covariates")
"""Columns that only `correlation: phenotypes` reads. In other runs they may be the user's own."""

GENE = "{gene}"
_INDEXES = (".tbi", ".csi", ".gzi")
_FORMAT_NAMES = [
    *FORMATS,
    *(f"{name}:{layout}" for name, entry in FORMATS.items() for layout in entry.headerless),
]


class Sheet:
    """`rows` has each tissue's filled-in cells, checked, and their `line`.

    The files that they name need not exist until `sources` or `phenotypes` is asked for.
    """

    def __init__(self, path: str) -> None:
        schema = load_schema("tissues")
        of_columns = {f"{name}_column": schema["$defs"]["column"] for name in FIELDS}
        self.path, self._rules = path, schema["properties"] | of_columns
        table = read_rows(path, lambda names: len({*map(plain, names)} & self._rules.keys()))
        line, self._names = table[0] if table else (1, [])
        self._keys = [plain(name) for name in self._names]
        self._check_header(line)
        if not 0 < len(table) - 1 <= MAX_TISSUES:
            problem = f"the sheet lists {len(table) - 1} tissues."
            raise InputError(problem, f"List at least 1 and at most {MAX_TISSUES}.", path)
        self.rows: list[Json] = []
        for line, cells in table[1:]:
            row = dict.fromkeys(schema["required"]) | self._typed(line, cells)
            self._check_row(line, row)
            self.rows.append(row | {"line": line})

    def sources(self) -> list[Source]:
        """Tissues that share their files, and read them alike, become one source."""
        sources: dict[str, Source] = {}
        read_on: dict[str, int] = {}
        for row in self.rows:
            new = self._source(row)
            alike = repr(replace(new, format="", cross_check=""))
            source = sources.setdefault(alike, new)
            for file in [] if source.tissues else source.files:
                reading = repr((os.path.realpath(file), source.columns, source.test))
                if reading in read_on and "tissue_column" not in row:
                    problem = f"{file} is also given on line {read_on[reading]}."
                    raise self._fault(row["line"], problem, "Give each file once, to one tissue.")
                read_on[reading] = row["line"]
            source.tissues.append(row["tissue"])
            source.dfs.append(row.get("df"))
            source.p_thresholds.append(p_threshold(row))
        return list(sources.values())

    def phenotypes(self) -> dict[str, tuple[list[str], str]]:
        """Each tissue's files of phenotypes, and its file of covariates or nothing."""
        for key in set(OF_PHENOTYPES) - set(self._keys):
            for slip in difflib.get_close_matches(key, self._keys, 1, cutoff=0.8):
                problem = f"{quoted(slip)} is not a column."
                raise InputError(problem, f"Did you mean {key}?", self.path)
        if lacking := next((row for row in self.rows if "phenotypes" not in row), None):
            instead: Settings = {"correlation": "estimate"}
            raise InputError(
                f"correlation is phenotypes, and {quoted(lacking['tissue'])} has none.",
                "Give each tissue's file in the column phenotypes, or run again with "
                f"{as_option(instead)}.",
                *(self.path, f"line {lacking['line']}", instead),
            )
        return {
            row["tissue"]: ([*self._files(row, "phenotypes")], self._one_file(row, "covariates"))
            for row in self.rows
        }

    def notices(self, has_phenotypes: bool) -> list[Notice]:
        notices, used = [], self._rules.keys() - (() if has_phenotypes else OF_PHENOTYPES)
        if unused := [quoted(n) for n in self._names if plain(n) and plain(n) not in used]:
            message = f"These columns of the tissue sheet are not used: {', '.join(unused)}."
            notices.append(Notice(code="unused_sheet_columns", message=message))
        if is_legacy(self.path):
            message = (
                "The tissue sheet is not UTF-8, and was read as Windows-1252. If tissue names look "
                "wrong, save it as UTF-8."
            )
            notices.append(Notice(code="legacy_encoding", message=message))
        return notices

    def _fault(self, line: int, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, self.path, f"line {line}")

    def _check_header(self, line: int) -> None:
        for needed in ("tissue", "path"):
            if needed not in self._keys:
                remedy = "Begin the sheet with a header line: tissue, a tab, and path."
                raise self._fault(line, f"there is no column {needed}.", remedy)
        for name, key in zip(self._names, self._keys, strict=True):
            if key and self._keys.count(key) > 1:
                raise self._fault(line, f"two columns are named {quoted(name)}.", "Keep one.")
            # A slip in a column's name would silently change the analysis.
            always = self._rules.keys() - OF_PHENOTYPES
            meant = key.endswith("_column") or difflib.get_close_matches(key, always, cutoff=0.8)
            if key not in self._rules and meant:
                remedy = f"{suggestion(key, self._rules)} If the column is your own, rename it."
                raise self._fault(line, f"{quoted(name)} is not a column.", remedy)

    def _typed(self, line: int, cells: list[str]) -> Json:
        width = len(self._keys)
        if len(cells) == width + 1 and cells[0] == str(len(self.rows) + 1):
            cells = cells[1:]  # R's row names
        if any(cells[width:]):
            problem = f"{len(cells)} fields, where the header has {width}."
            raise self._fault(line, problem, "Separate the fields with tabs.")
        return {
            key: coerce(unguarded(cell), self._rules[key])
            for key, cell in zip(self._keys, cells, strict=False)
            if key in self._rules and cell and (cell != "NA" or key == "tissue")
        }

    def _check_row(self, line: int, row: Json) -> None:
        check_against({"properties": self._rules}, row, self.path, f"line {line}")
        check_format(row.get("format", ""), self.path, f"line {line}")
        if twin := next((other for other in self.rows if other["tissue"] == row["tissue"]), None):
            problem = f"tissue {quoted(row['tissue'])} is also on line {twin['line']}."
            remedy = "Give each tissue one line. For several files, use a pattern: liver.chr*.txt."
            raise self._fault(line, problem, remedy)

    def _source(self, row: Json) -> Source:
        """The row's files and how they are read, as yet for no tissue."""
        files = self._files(row, "path")
        if "gene" in row and any(files.values()):
            problem = f"there is a gene, and a {GENE} in the path."
            raise self._fault(row["line"], problem, "Keep one.")
        return Source(
            files=list(files),
            columns={name: row[f"{name}_column"] for name in FIELDS if f"{name}_column" in row},
            genes={file: gene for file, named in files.items() if (gene := row.get("gene", named))},
            gene_map=self._one_file(row, "gene_map"),
            **{key: row.get(key, "") for key in ("format", "test", "cross_check")},
            tissues=[],
            dfs=[],
            p_thresholds=[],
        )

    def _files(self, row: Json, column: str) -> dict[str, str]:
        pattern, folder = row[column], Path(self.path).parent
        matches = matching_files(pattern, folder)
        files = {str(path.parent.resolve() / path.name): gene for path, gene in matches.items()}
        if broken := next((file for file in files if not os.path.exists(file)), None):
            raise self._fault(row["line"], f"{broken} is a broken link.", "Repair it.")
        if not files:
            problem = f"{column} is {pattern!r}, and there is no such file."
            remedy = f"Give a path or a pattern, absolute or from {folder}."
            if glob.has_magic(pattern) or GENE in pattern:
                remedy += " If other rules of your workflow make the files, list them as `after`."
            raise self._fault(row["line"], problem, remedy)
        return files

    def _one_file(self, row: Json, column: str) -> str:
        files = [*self._files(row, column)] if column in row else [""]
        if len(files) > 1:
            raise self._fault(row["line"], f"{column} fits {len(files)} files.", "Give one.")
        return files[0]


def check_format(name: str, path: str = "--format", where: str | None = None) -> None:
    if name and name not in _FORMAT_NAMES:
        remedy = suggestion(name, _FORMAT_NAMES if ":" in name else FORMATS)
        raise InputError(f"format is {quoted(name)}.", remedy, path, where)


def matching_files(pattern: str, folder: Path) -> dict[Path, str]:
    """The files that a path of the sheet stands for, each with what `GENE` stood for."""
    for spelled in (os.path.expanduser(pattern), pattern.replace("\\", "/")):
        if (folder / spelled).is_file():
            return {folder / spelled: ""}
        names = sorted(glob.glob(spelled.replace(GENE, "*"), root_dir=folder))
        names = [n for n in names if not n.endswith(_INDEXES) and not (folder / n).is_dir()]
        files = {folder / name: "" for name in names}
        if GENE in spelled:
            fits = map(_gene_finder(os.path.normpath(spelled)), map(os.path.normpath, names))
            files = {folder / n: fit["gene"] for n, fit in zip(names, fits, strict=True) if fit}
        if files:
            return files
    return {}


def _gene_finder(pattern: str) -> Callable[[str], re.Match[str] | None]:
    def translated(piece: re.Match[str]) -> str:
        if piece[0] == GENE:
            return "(?P<gene>[^/]+)" if piece.start() == pattern.index(GENE) else "(?P=gene)"
        return {"*": "[^/]*?", "?": "."}.get(piece[0], "." if piece[1] else re.escape(piece[0]))

    return re.compile(re.sub(r"\{gene\}|(\[.[^]]*\])|.", translated, pattern)).fullmatch

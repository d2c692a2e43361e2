"""Show how each file will be read, from its first rows, and what looks wrong."""

import os
import tempfile
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import join
from tissuewise.base.errors import InputError, Notice, quoted
from tissuewise.base.typedefs import Json
from tissuewise.checks.columns import check_agreement, column_notices
from tissuewise.checks.completeness import FEWEST_TO_REFUSE, check_not_empty, cut_error, looks_cut
from tissuewise.checks.identities import identity_notices
from tissuewise.checks.overlap import LEAST_OVERLAP, Pair, low_overlap
from tissuewise.checks.reading import reading_notices
from tissuewise.checks.study import tissues_of
from tissuewise.cli.in_order import run_in_order
from tissuewise.cli.terminal import aligned
from tissuewise.formats.batches.text_batches import parse_chunk
from tissuewise.formats.batches.text_chunks import container
from tissuewise.formats.reader import LEFT_OUT, CellBatch, FileReader, eager_fields
from tissuewise.formats.source import Source
from tissuewise.keys.id_sample import IdSample
from tissuewise.keys.ids import gene_keys
from tissuewise.keys.matching import Matching
from tissuewise.keys.variants import Variants
from tissuewise.output.reading import read_summary
from tissuewise.output.text import p_values
from tissuewise.phenotypes.donors import count_shared
from tissuewise.phenotypes.tissue import Given, Reader
from tissuewise.report.validity import validity
from tissuewise.setup.config_file import read_config_file
from tissuewise.setup.messages import advised, warning_text
from tissuewise.setup.plan import Plan, size_as_text
from tissuewise.setup.preflight import check_layouts
from tissuewise.stats.numerics.effect_sizes import shown_effects

_CHUNK_BYTES, _CHUNKS, _TAIL_BYTES = 1 << 20, 4, 1 << 16
_REHEARSED_BYTES = 100e6
_MOST_FILES = 100  # of a tissue, which may have one for each gene
_DELIMITERS = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons", "|": "bars"}


@dataclass(frozen=True)
class _Peek:
    reader: FileReader
    cells: CellBatch | None
    whole: bool


def check(sheet: str | None, configfile: str | None, config: list[str]) -> int:
    plan = _plan(sheet, configfile, config)
    peeks, notices, errors = [], list(plan.notices), []
    print(f"{plan.config['tissues']}: {len(plan.sheet)} tissues")
    for source in plan.sources.values():
        try:
            own = [
                _peek(path, source, _CHUNKS if i == 0 else 1)
                for i, path in enumerate(source.files[:_MOST_FILES])
            ]
            print(_describe(own))
            peeks.append(own)
            notices += _judge(own, plan.config)
        except InputError as error:
            errors.append(error)
    try:
        check_layouts(
            [(peek.reader.source, peek.reader.record()) for own in peeks for peek in own],
            plan,
        )
    except InputError as error:
        errors.append(error)
    notices += _id_notices(peeks, plan.matching)
    if plan.phenotypes and not errors:
        try:
            print(_donors(peeks, plan))
        except InputError as error:
            errors.append(error)
    is_small = plan.text_bytes + size_as_text(plan.phenotype_files) < _REHEARSED_BYTES
    whole = all(peek.whole for own in peeks for peek in own)
    rehearsed = not errors and is_small and whole
    try:
        if rehearsed:
            notices = _rehearse(plan)
        elif not errors:
            tissues = [tissue for own in peeks for tissue in tissues_of(_record(own))]
            found = identity_notices(tissues, bool(plan.config["loci"]))
            notices += [notice for notice in found if whole or notice["code"] != "same_results"]
    except InputError as error:
        errors.append(error)
    print("", *map(warning_text, notices), *(f"ERROR: {error}" for error in errors), sep="\n")
    rest = "A run will find the same." if rehearsed else "A run checks every line, and more."
    print(f"{len(errors)} errors, {len(notices)} warnings. {rest}")
    return int(bool(errors))


def _rehearse(plan: Plan) -> list[Notice]:
    """Run a small study aside, for all its refusals and warnings, and print its verdict."""
    with tempfile.TemporaryDirectory() as folder:
        run_in_order(Plan(plan.config | {"outdir": folder}))
        summary = read_summary(folder)
    print(f"\n{advised(validity(summary), None)}")
    return list(summary["warnings"])


def _plan(sheet: str | None, configfile: str | None, pairs: list[str]) -> Plan:
    if sheet and sheet.endswith((".yaml", ".yml")):
        sheet, configfile = None, sheet
    if configfile is None and os.path.isfile("config.yaml"):
        configfile = "config.yaml"
    given = read_config_file(configfile) if configfile else {}
    given |= {key: value for key, _, value in (pair.partition("=") for pair in pairs)}
    if sheet or ("tissues" not in given and os.path.isfile("tissues.tsv")):
        given["tissues"] = sheet or "tissues.tsv"
    return Plan(given, [configfile] if configfile else [])


def _peek(path: str, source: Source, chunks: int, log_floor: float | None = None) -> _Peek:
    reader = FileReader(path, source, log_floor, _CHUNK_BYTES)
    parts = list(islice(reader, chunks + 1))
    if log_floor is None and (found := reader.lowest.log_floor()):
        return _peek(path, source, chunks, found)
    cells = CellBatch.joined(parts) if parts else None
    whole = len(parts) <= chunks and len(source.files) <= _MOST_FILES
    return _Peek(reader, cells if cells and len(cells.lines) else None, whole)


def _describe(peeks: list[_Peek]) -> str:
    reader, cells = peeks[0].reader, peeks[0].cells
    head, record = reader.head, reader.record()
    kind = container(reader.path)
    form = [head.layout.format, kind]
    if kind != "parquet":
        form += [f"separated by {_DELIMITERS[head.dialect.delimiter]}"]
        form += ["decimal commas"] * head.dialect.decimal_comma
    counts = {key: sum(values) for key, values in record["counts"].items()}
    left_out = "".join(f", {key} {counts[key]:,}" for key in LEFT_OUT[1:] if counts[key])
    rows = [
        ("file", reader.path + f" and {len(reader.source.files) - 1} more" * bool(peeks[1:])),
        ("format", ", ".join(form)),
        ("columns", ", ".join(f"{field} = {name}" for field, name in record["columns"].items())),
        ("whole file" if peeks[0].whole else "first rows", f"{counts['cells']:,} usable{left_out}"),
    ]
    if cells:
        p, effect = p_values(cells.values["log_p"][:1])[0], shown_effects(cells.values["effect"])[0]
        rows += [("first row", f"{cells.label(0)}, p {p}, effect {effect:.6g}")]
    return f"\n{', '.join(reader.source.tissues)}\n{aligned(rows)}"


def _donors(peeks: list[list[_Peek]], plan: Plan) -> str:
    """Who is in each tissue, from the first lines of its phenotypes, and its covariates."""
    given = {}
    for own in peeks:
        source, format = own[0].reader.source, own[0].reader.head.layout.format
        seen = [p.cells.gene for p in own if p.cells and p.cells.gene is not None]
        genes = pa.concat_arrays([pa.array([], pa.string()), *seen]).unique()
        for name in source.tissues:
            paths, covariates = plan.phenotypes[name]
            given[name] = Given(name, tuple(paths), covariates, genes, format, source.gene_map)
    reader = Reader([given[name] for name in plan.tissues], plan.matching.exact)
    cohorts = [reader.cohort(j) for j in range(len(given))]
    shared = count_shared([own.donors for own in cohorts], [own.example for own in cohorts])
    most = (shared - np.diag(shared.diagonal())).max(axis=1)
    rows = [
        (name, f"{len(own.donors):,} donors, {len(own.donors) - own.adjustment.df - 1} covariates")
        for name, own in zip(plan.tissues, cohorts, strict=True)
    ]
    rows = [
        (name, f"{text}, up to {n:,} shared") for (name, text), n in zip(rows, most, strict=True)
    ]
    return f"\nPhenotypes\n{aligned(rows)}"


def _judge(peeks: list[_Peek], config: Json) -> list[Notice]:
    tissues, notices = tissues_of(_record(peeks)), []
    for file in tissues[0].files:
        check_agreement(file)
    for tissue in tissues:
        if all(peek.whole for peek in peeks):
            check_not_empty(tissue)
        for peek, file in zip(peeks, tissue.files, strict=True):
            judged = not tissue.p_threshold and not file["one_gene"]
            if judged and (message := _cut_warning(peek, file, config["n_tests"])):
                notices.append(Notice(code="possibly_thresholded", message=message))
                break
    return notices + column_notices(tissues, needs_signs=False) + reading_notices(tissues)


def _cut_warning(peek: _Peek, file: Json, n_tests: int | None) -> str | None:
    """Say why a file may be cut at a threshold, or raise if a run would refuse it."""
    n, largest = file["counts"]["cells"], file["largest_p"]
    if not looks_cut(n, largest):
        return None
    last = largest if peek.whole else _last_p(peek.reader)
    if last is None:
        return (
            f"{file['path']} begins with small p-values only. That is normal if it is sorted by "
            "p-value. If it was also cut at a threshold, give p_threshold in the tissue sheet."
        )
    largest = max(largest, last)
    if not looks_cut(n, largest):
        return None
    error = cut_error(file["path"], largest, None)
    if n >= FEWEST_TO_REFUSE and not n_tests:
        raise error
    return f"Judging by {n:,} rows: {error}"


def _last_p(reader: FileReader) -> float | None:
    """Matrix eQTL sorts by p-value, so the end of its file shows any threshold."""
    if container(reader.path) != "plain":
        return None
    with open(reader.path, "rb") as file:
        file.seek(-_TAIL_BYTES, os.SEEK_END)
        tail = file.read().partition(b"\n")[2]
    try:
        batch = parse_chunk(tail, reader.path, 0, reader.head, eager_fields(reader.head.layout))
        log_p = FileReader(reader.path, reader.source).cells_of(batch).values["log_p"]
    except (InputError, ValueError):  # its line numbers are unknown here; the run reports it
        return None
    return float(np.exp(log_p.max(initial=-np.inf)))


def _id_notices(peeks: list[list[_Peek]], matching: Matching) -> list[Notice]:
    """Compare each source with the first: by their rows if both are whole, else by what shows."""
    notices, seen = [], [own for own in peeks if any(peek.cells for peek in own)]
    tissues = [tissues_of(_record(own))[0] for own in seen]
    for own, tissue in zip(seen[1:], tissues[1:], strict=True):
        pair = Pair(tissue, tissues[0], matching)
        if all(p.whole and not any(p.reader.source.p_thresholds) for p in own + seen[0]):
            ours, theirs = (_keys(peeks, matching) for peeks in (own, seen[0]))
            differ = len(ours & theirs) < LEAST_OVERLAP * min(len(ours), len(theirs))
        else:
            differ = pair.is_plain_from_first_lines()
        if differ:
            names = f"{quoted(tissue.name)} will match {quoted(tissues[0].name)}"
            message = f"Few rows of {names}. {pair.advice(pair.cause())}"
            notices.append(low_overlap(message, [pair.cause()]))
    return notices


def _keys(peeks: list[_Peek], matching: Matching) -> set[str]:
    keys: set[str] = set()
    for cells in (peek.cells for peek in peeks if peek.cells):
        genes = "" if cells.gene is None else gene_keys(cells.gene, matching.exact)
        keys.update(join(genes, Variants(cells.spellings, matching).sites(), by="\t").to_pylist())
    return keys


def _record(peeks: list[_Peek]) -> Json:
    """As `ingest` would make it, of the first rows."""
    id_sample, parts = IdSample(), [peek.cells for peek in peeks if peek.cells]
    for cells in parts:
        id_sample.add(cells.spellings)
    genes = [cells.gene.unique() for cells in parts if cells.gene is not None]
    return {
        "source": vars(peeks[0].reader.source),
        "files": [peek.reader.record() for peek in peeks],
        "example": parts[0].label(0) if parts else "",
        "id_sample": id_sample.record(pa.concat_arrays(genes) if genes else None),
    }

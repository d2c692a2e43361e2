"""Show how each file will be read, from its first rows, and what looks wrong."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import join
from tissuewise.base.errors import InputError, Notice, quoted
from tissuewise.checks.checklist import file_notices
from tissuewise.checks.columns import check_agreement
from tissuewise.checks.completeness import FEWEST_TO_REFUSE, check_not_empty, cut_error, looks_cut
from tissuewise.checks.identities import identity_notices
from tissuewise.checks.overlap import LEAST_OVERLAP, Pair, low_overlap
from tissuewise.cli.in_order import run_in_order
from tissuewise.cli.terminal import aligned
from tissuewise.formats.batches.text_batches import parse_chunk
from tissuewise.formats.batches.text_chunks import container
from tissuewise.formats.file_record import File
from tissuewise.formats.reader import LEFT_OUT, CellBatch, FileReader, eager_fields
from tissuewise.formats.source import Source
from tissuewise.keys.id_sample import IdSample
from tissuewise.keys.ids import gene_keys
from tissuewise.keys.matching import Matching
from tissuewise.keys.variants import Variants
from tissuewise.output.finished_run import open_run
from tissuewise.output.text import p_values
from tissuewise.phenotypes.donors import count_shared
from tissuewise.phenotypes.tissue import Given, Reader
from tissuewise.report.validity import validity_of
from tissuewise.setup.config_file import read_config_file
from tissuewise.setup.messages import warning_text, wrapped
from tissuewise.setup.plan import Plan, size_as_text
from tissuewise.setup.preflight import check_layouts
from tissuewise.stats.numerics.effect_sizes import shown_effects
from tissuewise.storage.sources import Tissue, tissues_of

_CHUNK_BYTES, _TAIL_BYTES = 1 << 20, 1 << 16
_FIRST_CHUNKS, _CHUNKS = 5, 2  # of a source's first file, and of each other
_REHEARSED_BYTES = 100e6
_MOST_FILES = 100  # of a tissue, which may have one for each gene
_DELIMITERS = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons", "|": "bars"}


@dataclass(frozen=True)
class _Peek:
    """The first rows of a source's first files. `cells` leaves out the files without any."""

    source: Source
    readers: list[FileReader]
    cells: list[CellBatch]
    tissues: list[Tissue]

    @property
    def whole(self) -> bool:
        files = self.tissues[0].files
        return len(files) == len(self.source.files) and all(file.checksum for file in files)


def check(sheet: str | None, configfile: str | None, config: list[str]) -> int:
    plan = _plan(sheet, configfile, config)
    peeks, notices, errors = [], list(plan.notices), []

    @contextmanager
    def noting_errors() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            errors.append(error)

    print(f"{plan.config['tissues']}: {len(plan.sheet)} tissues")
    for source in plan.sources.values():
        with noting_errors():
            peeks.append(peek := _peek(source))
            print(_describe(peek))
            notices += _judge(peek, plan.config["n_tests"])
    with noting_errors():
        check_layouts([(p.source, file) for p in peeks for file in p.tissues[0].files], plan)
    notices += _id_notices([peek for peek in peeks if peek.cells], plan.matching)
    if plan.phenotypes and not errors:
        with noting_errors():
            print(_donors(peeks, plan))
    is_small = plan.text_bytes + size_as_text(plan.phenotype_files) < _REHEARSED_BYTES
    rehearsed = not errors and is_small and all(peek.whole for peek in peeks)
    with noting_errors():
        if rehearsed:
            notices = _rehearse(plan)
        elif not errors:
            tissues = [tissue for peek in peeks for tissue in peek.tissues]
            notices += identity_notices(tissues, [], plan.told)
    print("", *map(warning_text, notices), *(f"ERROR: {error}" for error in errors), sep="\n")
    rest = "A run will find the same." if rehearsed else "A run checks every line, and more."
    print(f"{len(errors)} errors, {len(notices)} warnings. {rest}")
    return int(bool(errors))


def _rehearse(plan: Plan) -> list[Notice]:
    """Run a small study aside, for all its refusals and warnings, and print its verdict."""
    with tempfile.TemporaryDirectory() as folder:
        run_in_order(Plan(plan.config | {"outdir": folder}))
        run = open_run(folder)
    print(f"\n{wrapped(validity_of(run).sentence)}")
    return run.warnings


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


def _peek(source: Source) -> _Peek:
    readers, cells, id_sample = [], [], IdSample()
    for i, path in enumerate(source.files[:_MOST_FILES]):
        chunks = _CHUNKS if i else _FIRST_CHUNKS
        parts = list(islice(reader := FileReader(path, source, None, _CHUNK_BYTES), chunks))
        if floor := reader.lowest.log_floor():
            parts = list(islice(reader := FileReader(path, source, floor, _CHUNK_BYTES), chunks))
        readers.append(reader)
        if any(len(part.lines) for part in parts):
            cells.append(CellBatch.joined(parts))
            id_sample.add(cells[-1].spellings)
    example, ids = cells[0].label(0) if cells else "", id_sample.record(_genes(cells))
    return _Peek(source, readers, cells, tissues_of(readers, example, ids))


def _genes(cells: list[CellBatch]) -> pa.Array:
    genes = [part.gene for part in cells if part.gene is not None]
    return pa.chunked_array(genes, pa.string()).unique()


def _describe(peek: _Peek) -> str:
    file, dialect = peek.tissues[0].files[0], peek.readers[0].head.dialect
    form = [file.format, container(file.path)]
    if form[1] != "parquet":
        form.append(f"separated by {_DELIMITERS[dialect.delimiter]}")
    if dialect.decimal_comma:
        form.append("decimal commas")
    counts = {key: sum(t.files[0].counts[key] for t in peek.tissues) for key in file.counts}
    left_out = "".join(f", {key} {counts[key]:,}" for key in LEFT_OUT[1:] if counts[key])
    n_files = len(peek.source.files)
    whole = file.checksum and n_files <= _MOST_FILES
    rows = [
        ("file", f"{file.path} and {n_files - 1} more" if n_files > 1 else file.path),
        ("format", ", ".join(form)),
        ("columns", ", ".join(f"{field} = {name}" for field, name in file.columns.items())),
        ("whole file" if whole else "first rows", f"{counts['cells']:,} usable{left_out}"),
    ]
    if counts["cells"]:
        cells = peek.cells[0]
        p, effect = p_values(cells.values["log_p"][:1])[0], shown_effects(cells.values["effect"])[0]
        rows += [("first row", f"{cells.label(0)}, p {p}, effect {effect:.6g}")]
    return f"\n{', '.join(peek.source.tissues)}\n{aligned(rows)}"


def _donors(peeks: list[_Peek], plan: Plan) -> str:
    """Who is in each tissue, from the first lines of its phenotypes, and its covariates."""
    given = {}
    for peek in peeks:
        tested = _genes(peek.cells), peek.tissues[0].files[0].format, peek.source.gene_map
        for name in peek.source.tissues:
            paths, covariates = plan.phenotypes[name]
            given[name] = Given(name, tuple(paths), covariates, *tested)
    reader = Reader([given[name] for name in plan.tissues], plan.matching.exact)
    cohorts = [reader.cohort(j) for j in range(len(given))]
    shared = count_shared([c.donors for c in cohorts], [c.example for c in cohorts])
    most, rows = (shared - np.diag(shared.diagonal())).max(axis=1), []
    for name, cohort, n_shared in zip(plan.tissues, cohorts, most, strict=True):
        n, n_covariates = len(cohort.donors), len(cohort.donors) - cohort.adjustment.df - 1
        rows.append((name, f"{n:,} donors, {n_covariates} covariates, up to {n_shared:,} shared"))
    return f"\nPhenotypes\n{aligned(rows)}"


def _judge(peek: _Peek, n_tests: int | None) -> list[Notice]:
    notices = []
    check_agreement(peek.tissues[0].files, peek.source)
    for tissue in peek.tissues:
        if peek.whole:
            check_not_empty(tissue)
        for reader, file in zip(peek.readers, tissue.files, strict=True):
            judged = not tissue.p_threshold and not file.one_gene
            if judged and (message := _cut_warning(reader, file, n_tests)):
                notices.append(Notice(code="possibly_thresholded", message=message))
                break
    return notices + file_notices(peek.tissues, needs_signs=False)


def _cut_warning(reader: FileReader, file: File, n_tests: int | None) -> str | None:
    """Say why a file may be cut at a threshold, or raise if a run would refuse it."""
    n = file.counts["cells"]
    if not looks_cut(n, file.largest_p):
        return None
    if (last := file.largest_p if file.checksum else _last_p(reader)) is None:
        return (
            f"{file.path} begins with small p-values only. That is normal if it is sorted by "
            "p-value. If it was also cut at a threshold, give p_threshold in the tissue sheet."
        )
    if not looks_cut(n, largest := max(file.largest_p, last)):
        return None
    error = cut_error(file.path, largest, None)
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


def _id_notices(peeks: list[_Peek], matching: Matching) -> Iterator[Notice]:
    """Compare each source with the first: by their rows if both are whole, else by what shows."""
    for peek in peeks[1:]:
        pair = Pair(peek.tissues[0], peeks[0].tissues[0], matching)
        if all(p.whole and not any(p.source.p_thresholds) for p in (peek, peeks[0])):
            ours, theirs = _keys(peek, matching), _keys(peeks[0], matching)
            differ = len(ours & theirs) < LEAST_OVERLAP * min(len(ours), len(theirs))
        else:
            differ = pair.is_plain_from_first_lines()
        if differ:
            names, cause = (
                f"{quoted(pair.own.name)} will match {quoted(pair.other.name)}",
                pair.cause(),
            )
            yield low_overlap(f"Few rows of {names}. {pair.advice(cause)}", [cause])


def _keys(peek: _Peek, matching: Matching) -> set[str]:
    keys: set[str] = set()
    for cells in peek.cells:
        genes = "" if cells.gene is None else gene_keys(cells.gene, matching.exact)
        keys.update(join(genes, Variants(cells.spellings, matching).sites(), by="\t").to_pylist())
    return keys

"""Finding a gene's tested rows in a results folder, by its ID or by its name."""

import re
from collections.abc import Callable
from itertools import compress
from typing import TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import encode, to_numpy
from tissuewise.base.errors import InputError, listed, quoted
from tissuewise.base.files import read_parquet
from tissuewise.base.typedefs import Flags
from tissuewise.keys.gene_names import genes_named, names_of
from tissuewise.keys.ids import gene_keys, parse_variants
from tissuewise.output.finished_run import FinishedRun
from tissuewise.output.text import FORMULA
from tissuewise.report.terms import how_to_name
from tissuewise.stats.numerics.logspace import LN10
from tissuewise.stats.paper.calls import lead_score


class Row(TypedDict):
    """A tested row, from global/."""

    gene: str | None
    variant: str
    position: int | None
    n_tissues: int
    log_p: float


def rows_of_gene(run: FinishedRun, gene: str) -> list[Row]:
    """An ID comes before a name. A name that several tested genes share is an error."""
    exact, known = run.config["match_ids"] == "exact", _known_names(run)
    rows = _tested_rows(run, lambda part: _among(part, [gene], exact))
    if rows or known is None or not (ids := genes_named(gene, known)):
        return rows
    rows = _tested_rows(run, lambda part: _among(part, ids, exact=False))
    if len(genes := sorted({str(row["gene"]) for row in rows})) > 1:
        problem = f"{len(genes)} tested genes are named {quoted(gene)}."
        raise InputError(problem, f"Give one of their IDs: {listed(genes, 20)}.")
    return rows


def rows_of_variant(run: FinishedRun, variant: str) -> list[Row]:
    return named(_tested_rows(run, lambda part: _same_variant(part["variant"], variant)), variant)


def best_row(run: FinishedRun, gene: str, or_variant: bool = False) -> Row:
    """A gene's row with the smallest global p or, `or_variant`, that of a variant with no gene."""
    rows = rows_of_gene(run, gene)
    if not rows and or_variant:
        rows = [row for row in rows_of_variant(run, gene) if row["gene"] is None]
    if not rows:
        remedy = how_to_name(run) + "Give a gene or a locus as results spell it."
        raise InputError(f"no tested gene or locus is named {quoted(gene)}.", remedy)
    return rows[0]


def gene_label(run: FinishedRun, gene: str | None) -> str:
    (name,) = names_of(pa.array([gene], pa.string()), _known_names(run)).to_pylist()
    return f"{name} ({gene})" if name else gene or ""


def _tested_rows(run: FinishedRun, wanted: Callable[[pa.RecordBatch], Flags]) -> list[Row]:
    """The strongest first, and of those that tie, the one that would lead."""
    rows = [row for part in run.global_parts() for row in part.filter(wanted(part)).to_pylist()]
    for row in rows:
        row["log_p"] = -row["neg_log10_p_global"] * LN10
    return sorted(
        rows, key=lambda r: (float(lead_score(r["log_p"])), r["variant"], r["gene"] or "")
    )


def _known_names(run: FinishedRun) -> pa.Table | None:
    return read_parquet(run.folder / "gene_names.parquet") if run.config.get("gene_names") else None


def _among(part: pa.RecordBatch, ids: list[str], exact: bool) -> Flags:
    codes, genes = encode(pc.fill_null(part["gene"], ""))
    same = to_numpy(pc.is_in(gene_keys(genes, exact), gene_keys(pa.array(ids), exact)))
    return np.asarray(same[codes] & to_numpy(part["gene"].is_valid()))


def named(rows: list[Row], name: str) -> list[Row]:
    """Keep the rows of a variant: those that spell it so or, if none does, all that fit."""
    fits = _same_variant(pa.array([row["variant"] for row in rows], pa.string()), name)
    return [row for row in rows if row["variant"] == name] or list(compress(rows, fits))


def _same_variant(variants: pa.Array, name: str) -> Flags:
    """Match by ID or position, and by alleles where both sides give them."""
    ids, wanted = parse_variants(variants, False), parse_variants(pa.array([name]), False)
    same = pc.equal(ids.site, wanted.site[0])
    if wanted.first[0].as_py():
        alleles = pc.and_(
            pc.equal(ids.first, wanted.first[0]), pc.equal(ids.second, wanted.second[0])
        )
        same = pc.and_(same, pc.or_(alleles, pc.equal(ids.first, "")))
    # An ID that several variants share has their alleles appended.
    shared = pc.replace_substring_regex(variants, ":[^:]*:[^:]+$", "")
    return to_numpy(pc.or_(same, pc.equal(shared, name)))


def lines_of(run: FinishedRun, table: str, row: Row) -> pa.Table:
    """A row's lines, as text. In answer.tsv and contrasts.tsv, those of its gene."""
    names = {"variant": row["variant"], "gene": row["gene"] or "NA"}
    if row["gene"] and table in ("answer", "contrasts"):
        del names["variant"]
    parts: list[pa.Table] = []
    for part in run.text_parts(table):
        for column, name in names.items():
            part = part.filter(
                pc.equal(part[column], f"'{name}" if re.match(FORMULA, name) else name)
            )
        if not len(part) and any(map(len, parts)):  # a row's lines are together
            break
        parts.append(part)
    return pa.concat_tables(parts)


def file_name(gene: str) -> str:
    return re.sub(r"[^\w.-]+", "_", gene).strip(".-") or "gene"

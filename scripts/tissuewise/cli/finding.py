"""Finding a gene's tested rows in a results folder, by its ID or by its name."""

import re
from collections.abc import Callable, Iterator
from itertools import compress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from tissuewise.base.arrays import encode, to_numpy
from tissuewise.base.errors import InputError, listed, quoted
from tissuewise.base.files import read_parquet
from tissuewise.base.typedefs import Flags, Json
from tissuewise.keys.gene_names import genes_named, names_of
from tissuewise.keys.ids import gene_keys, parse_variants
from tissuewise.output.reading import text_parts
from tissuewise.output.text import FORMULA
from tissuewise.report.terms import how_to_name
from tissuewise.stats.numerics.logspace import LN10
from tissuewise.stats.paper.calls import lead_score


def rows_of_gene(folder: Path, gene: str, summary: Json) -> list[Json]:
    """An ID comes before a name. A name that several tested genes share is an error."""
    exact, known = summary["config"]["match_ids"] == "exact", _known_names(folder, summary)
    rows = tested_rows(folder, lambda part: _among(part, [gene], exact))
    if rows or known is None or not (ids := genes_named(gene, known)):
        return rows
    rows = tested_rows(folder, lambda part: _among(part, ids, exact=False))
    if len(found := sorted({row["gene"] for row in rows})) > 1:
        problem = f"{len(found)} tested genes are named {quoted(gene)}."
        raise InputError(problem, f"Give one of their IDs: {listed(found, 20)}.")
    return rows


def gene_label(folder: Path, gene: str | None, summary: Json) -> str:
    (name,) = names_of(pa.array([gene], pa.string()), _known_names(folder, summary)).to_pylist()
    return f"{name} ({gene})" if name else gene or ""


def tested_rows(folder: Path, wanted: Callable[[pa.RecordBatch], Flags]) -> list[Json]:
    return [row for part in global_parts(folder) for row in part.filter(wanted(part)).to_pylist()]


def global_parts(folder: Path, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
    for path in sorted((folder / "global").glob("*.parquet")):
        yield from parquet.ParquetFile(path).iter_batches(250_000, columns=columns)


def _known_names(folder: Path, summary: Json) -> pa.Table | None:
    given = summary["config"].get("gene_names")
    return read_parquet(folder / "gene_names.parquet") if given else None


def _among(part: pa.RecordBatch, ids: list[str], exact: bool) -> Flags:
    codes, genes = encode(pc.fill_null(part["gene"], ""))
    same = to_numpy(pc.is_in(gene_keys(genes, exact), gene_keys(pa.array(ids), exact)))
    return np.asarray(same[codes] & to_numpy(part["gene"].is_valid()))


def named(rows: list[Json], name: str) -> list[Json]:
    """Keep the rows of a variant: those that spell it so or, if none does, all that fit."""
    fits = same_variant(pa.array([row["variant"] for row in rows], pa.string()), name)
    return [row for row in rows if row["variant"] == name] or list(compress(rows, fits))


def same_variant(variants: pa.Array, name: str) -> Flags:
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


def rows_of_variant(folder: Path, variant: str) -> list[Json]:
    return named(tested_rows(folder, lambda part: same_variant(part["variant"], variant)), variant)


def best_row(folder: Path, gene: str, summary: Json, or_variant: bool = False) -> Json:
    """A gene's row with the smallest global p or, `or_variant`, that of a variant with no gene."""
    rows = rows_of_gene(folder, gene, summary)
    if not rows and or_variant:
        rows = [row for row in rows_of_variant(folder, gene) if row["gene"] is None]
    if not rows:
        remedy = how_to_name(summary) + "Give a gene or a locus as results spell it."
        raise InputError(f"no tested gene or locus is named {quoted(gene)}.", remedy)
    for row in rows:
        row["log_p"] = -row["neg_log10_p_global"] * LN10
    return min(rows, key=lambda row: (float(lead_score(row["log_p"])), row["variant"]))


def lines_of(path: Path, row: Json, whole_gene: bool = False) -> list[Json]:
    """A row's lines in a table, as text. With `whole_gene`, those of any variant of its gene."""
    found: list[Json] = []
    for part in text_parts(path):
        for name in ("gene",) if whole_gene and row["gene"] else ("variant", "gene"):
            own = row[name] or "NA"
            part = part.filter(pc.equal(part[name], f"'{own}" if re.match(FORMULA, own) else own))
        found += part.to_pylist()
        if found and not len(part):  # a row's lines are together
            break
    return found


def file_name(gene: str) -> str:
    return re.sub(r"[^\w.-]+", "_", gene).strip(".-") or "gene"

"""The arguments of `analyse`, as the sheet and the cells that the workflow would have."""

import os
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.errors import Notice, quoted
from tissuewise.base.typedefs import Floats, Json
from tissuewise.checks.study import Study
from tissuewise.formats.file_record import File
from tissuewise.formats.gene_names import read_gene_names
from tissuewise.formats.labelled_arrays import Labels, as_table
from tissuewise.formats.values.cross_check import CrossCheck, Disagreement
from tissuewise.formats.values.raw_numbers import Written
from tissuewise.keys.ids import parse_variants
from tissuewise.keys.matching import Matching, may_be_human
from tissuewise.loci.index import regions_of
from tissuewise.loci.regions import region_chromosomes
from tissuewise.merging.tally import Tally
from tissuewise.phenotypes.tissue import Given, Reader
from tissuewise.setup.config import CORRELATION_WORDS
from tissuewise.setup.correlation_file import made_valid, read_correlation
from tissuewise.stats.additions.weights import log_se_sums
from tissuewise.stats.cells import is_placeholder
from tissuewise.stats.numerics.distributions import log_p_from_t, log_p_from_z
from tissuewise.stats.numerics.effect_sizes import LOG_P_OF_A_REAL_EFFECT, SIGN_ONLY
from tissuewise.stats.registry import make_test
from tissuewise.stats.slab import Slab
from tissuewise.storage.sources import Tissue


def sheet_of(labels: Labels, **columns: Any) -> list[Json]:
    sheet: list[Json] = [{"tissue": name} for name in labels.tissues]
    for key, given in columns.items():
        values = np.full(len(sheet), np.nan) if given is None else labels.per_tissue(key, given)
        if ((values <= 0) | np.isinf(values)).any():
            raise ValueError(f"each {key} must be a positive number")
        for j in np.flatnonzero(values > 0):
            sheet[j][key] = float(values[j])
    return sheet


def keys_of(labels: Labels, genes: Any, variants: Any, loci: str | None) -> pa.Table:
    """`row` is a row's place among those given. It is also its `rank`, if variants are unnamed."""
    row, unknown = np.arange(labels.shape[0]), pa.nulls(labels.shape[0], pa.string())
    variant = labels.row_names() if variants is None else labels.text("variants", variants)
    variant = variant.fill_null("NA")
    gene = unknown if genes is None else labels.text("genes", genes)
    written = parse_variants(variant, exact=True).chromosome
    human = may_be_human({n["values"]: n["counts"] for n in written.value_counts().to_pylist()})
    ids = parse_variants(variant, exact=False, human=human)
    position = to_numpy(pc.if_else(ids.positional, ids.position, "0").cast(pa.int64()))
    if loci:
        if genes is not None or not position.any():
            raise ValueError("loci is for rows without genes, whose variants are like chr1_12345")
        regions, matching = regions_of(loci, Matching(human=human))
        chromosome = region_chromosomes(written, matching)
        code = np.where(position > 0, regions.find(chromosome, position), -1)
        gene = pc.replace_with_mask(unknown, code >= 0, regions.names(code[code >= 0]))
    keys = {"gene": gene, "variant": variant, "effect_allele": unknown, "other_allele": unknown}
    keys |= {"chromosome": ids.chromosome, "position": position, "row": row}
    return pa.table(keys | ({"rank": row} if variants is None else {}))


def slab_of(
    labels: Labels, keys: pa.Table, sheet: list[Json], **tables: Any
) -> tuple[Slab, Json, list[Notice]]:
    """Return the cells, each tissue's counts of those that are left out or odd, and warnings."""
    given = {name: labels.cells(name, x) for name, x in tables.items() if x is not None}
    effect, se = (given.get(name, np.full(labels.shape, np.nan)) for name in ("effect", "se"))
    if (se < 0).any():
        raise ValueError("a standard error is never negative")
    log_p, notices = _log_p(given, sheet), []
    placeholder = is_placeholder(log_p, effect)
    flags = {"lines": ~np.isnan(log_p), "placeholder": placeholder}
    flags["zero_se"] = (se == 0) & flags["lines"] & ~placeholder
    log_p = np.where(placeholder | (se == 0), np.nan, log_p)
    flags["no_effect"] = np.isnan(effect) & (log_p <= 0) & ~np.isnan(effect).all(axis=0)
    flags["zero_effect"] = (effect == 0) & (log_p < LOG_P_OF_A_REAL_EFFECT)
    counts = {
        name: {key: int(cells[:, j].sum()) for key, cells in flags.items()}
        for j, name in enumerate(labels.tissues)
    }
    effect = np.where(np.abs(effect) < SIGN_ONLY, np.sign(effect) * SIGN_ONLY, effect)
    if "se" in given and given.keys() & {"p", "log_p"}:
        for j, name in enumerate(labels.tissues):
            check = CrossCheck("p", "row")
            written = Written(log_p[:, j], effect[:, j], se[:, j], None, True, 0)
            check.add(written, np.arange(len(log_p)), written.log_p <= 0)
            if fault := check.verdict():
                counts[name] |= {"columns_disagree": fault["lines"]}
                notices.append(_disagreement(name, fault))
    return Slab.of(keys, log_p, effect, se), counts, notices


def study_of(slab: Slab, counts: dict[str, Json], p_thresholds: list[float | None]) -> Study:
    """Describe each tissue as if it were a file."""
    tally, tissues = Tally(len(counts)), []
    tally.add_slab(slab)
    for j, (name, known) in enumerate(counts.items()):
        log_p, effect = slab.log_p[:, j], slab.effect[:, j]
        kept = np.flatnonzero(log_p <= 0)
        columns = {} if np.isnan(effect).all() else {"beta": "effect"}
        largest = float(np.exp(log_p[kept].max(initial=-np.inf)))
        log_se = log_se_sums(slab.reported_se[:, j]).tolist()
        file = File(name, "array", columns, Counter(known | {"cells": len(kept)}), largest, log_se)
        if len(unsigned := kept[np.isnan(effect[kept])]) and known["no_effect"]:
            row = unsigned[log_p[unsigned].argmin()]
            file.strongest["no_effect"] = log_p[row], f"{slab.keys['variant'][row]} in {name}"
        example = "".join(slab.keys["variant"].take(kept[:1]).to_pylist())
        tissues.append(Tissue(name, p_thresholds[j], [file], example, file.counts))
    return Study(tissues, tally, [])


def _disagreement(tissue: str, fault: Disagreement) -> Notice:
    example = fault["example"]
    message = (
        f"In {quoted(tissue)}, {fault['lines']:,} of {fault['compared']:,} rows {fault['problem']}"
        f"{example and '; '}{example}. p and the effect were used as they are. Check that p is "
        "two-sided, and that p, effect and se are of one test, and in the same order."
    )
    return Notice(code="columns_disagree", message=message)


def _log_p(given: dict[str, Floats], sheet: list[Json]) -> Floats:
    if "p" in given or "log_p" in given:
        with np.errstate(divide="ignore", invalid="ignore"):
            log_p = given["log_p"] if "log_p" in given else np.log(np.maximum(given["p"], 0))
    else:
        ratio = given["effect"] / np.where(given["se"] == 0, 1, given["se"])
        log_p = log_p_from_z(ratio)
        for j in (j for j, tissue in enumerate(sheet) if "df" in tissue):
            log_p[:, j] = log_p_from_t(ratio[:, j], sheet[j]["df"])
    if ((log_p == -np.inf) | (log_p > 0)).any():
        raise ValueError("p-values must be above 0 and at most 1; pass tiny ones as log_p")
    if (log_p > np.log([tissue.get("p_threshold", 1) for tissue in sheet]) + 1e-6).any():
        raise ValueError("some p-values are above their tissue's p_threshold")
    return log_p


def check_signs(slab: Slab, config: Json) -> None:
    name, tested = config["global_test"], slab.log_p <= 0
    unsigned = tested.any(axis=0) & ~(tested & ~np.isnan(slab.effect)).any(axis=0)
    if unsigned.any() and make_test(name, alternative=config["alternative"]).needs_signs:
        raise ValueError(f"{name} needs an effect in every tissue; two-sided fisher does not")


def correlation_of(labels: Labels, given: Any) -> tuple[list[list[float]] | None, list[Notice]]:
    if given is None or (isinstance(given, str) and given in CORRELATION_WORDS):
        return None, []
    if isinstance(given, str | os.PathLike):
        return read_correlation(os.fspath(given), labels.tissues)
    return made_valid(labels.square("correlation", given), labels.tissues, "correlation")


def phenotypes_of(labels: Labels, slab: Slab, has_genes: bool, **given: Any) -> Reader:
    """`phenotypes` and `covariates` each map tissues to DataFrames or paths, or are one for all."""
    tables: dict[str, pa.Table] = {}

    def source(kind: str, tissue: str) -> str:
        name, value = kind, given[kind]
        if isinstance(value, Mapping):
            own = {str(key): table for key, table in value.items()}
            if unknown := sorted(own.keys() - set(labels.tissues)):
                raise ValueError(f"{kind} has {unknown[0]!r}, which is not a tissue")
            name, value = f"{kind}[{tissue!r}]", own.get(tissue)
        if value is None and kind == "phenotypes":
            raise ValueError(f"correlation is phenotypes, and there are none for {tissue!r}")
        if value is None or isinstance(value, str | os.PathLike):
            return os.fspath(value or "")
        if name not in tables:
            tables[name] = as_table(name, value)
        return name

    tissues = []
    for tissue, log_p in zip(labels.tissues, slab.log_p.T, strict=True):
        genes = single(slab.keys["gene"]).filter((log_p <= 0) & has_genes).unique().drop_null()
        files = (source("phenotypes", tissue),), source("covariates", tissue)
        tissues.append(Given(tissue, *files, genes))
    return Reader(tissues, False, tables)


def names_of(given: Any) -> pa.Table | None:
    if given is None or isinstance(given, str | os.PathLike):
        return given and read_gene_names(os.fspath(given))
    known = {str(gene): name for gene, name in given.items() if isinstance(name, str)}
    columns = {"gene": list(known), "gene_name": list(known.values())}
    return pa.table(columns, pa.schema(dict.fromkeys(columns, pa.string())))

"""The lines that selected rows contribute to the four large tables."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.typedefs import Flags, Floats, Table
from tissuewise.keys.alleles import Alignment
from tissuewise.output.tables import Parts, p_column, repeated
from tissuewise.stats.numerics.effect_sizes import shown_effects
from tissuewise.stats.numerics.logspace import LN10
from tissuewise.stats.paper.calls import CALLS

_CELL = ("effect", "p", "p_cond", "p_cond_adj", *CALLS)
_ALLELES = ("effect_allele", "other_allele")
_ESTIMATES = ("se", "ci_low", "ci_high", "effect_adj", "ci_adj_low", "ci_adj_high", "ci_alpha")
_LD = ("p_ld", "p_ld_adj", "cond_ld")
_DEPARTURE = ("correlation_shift", "correlation_caution")
COLUMNS = {
    "selected": (
        *("gene", "variant", "n_tissues", "statistic", "p_global", "neg_log10_p_global"),
        *("is_lead", "n_selected_in_gene", "p_global_adj", *_ALLELES),
    ),
    "tissue_calls": (
        *("gene", "variant", "tissue", "is_lead", *_CELL, *_ALLELES, "alignment"),
        *_LD,
    ),
    "genes": (
        *("gene", "variant", "n_tissues", "p_global", "neg_log10_p_global", "n_selected_in_gene"),
        *("n_calls", "tissues", "directions", "n_tissues_at_least", *_ALLELES),
        *("n_calls_ld", "tissues_ld", "directions_ld", "n_tissues_at_least_ld"),
        *_DEPARTURE,
        *("gene_name", "effect_pooled", "se_pooled", "i_squared", "p_differ"),
        *("n_effects", "differ_note"),
    ),
    "effects": (
        *("gene", "variant", "tissue", *_CELL, *_ESTIMATES, *_ALLELES, "se_reported"),
        *(*_LD, "ci_ld_low", "ci_ld_high", "ci_ld_alpha"),
        *("best_variant", "p_best", "p_smaller_adj", "smaller"),
    ),
}

_SHOWN = (Alignment.FLIPPED, Alignment.STRAND, Alignment.ASSUMED)
_ALIGNMENTS = [
    "+".join(str(flag.name).lower() for flag in _SHOWN if code & flag) or "unchanged"
    for code in range(8)
]


def row_tables(rows: Table, tissues: list[str], by_cell: bool = True) -> Parts:
    if not by_cell:
        return _tables(rows, tissues, ("selected", {}))
    stated, tested = rows["alignment"], ~np.isnan(rows["log_p"])
    codes = stated[tested] & 7 if stated.size else np.zeros(tested.sum(), np.intp)
    worded = {"alignment": repeated(_ALIGNMENTS, codes)}
    return _tables(rows, tissues, ("selected", {}), ("tissue_calls", worded))


def lead_tables(leads: Table, tissues: list[str]) -> Parts:
    reason = np.select([leads["n_effects"] > 0, leads["n_tissues"] == 1], [0, 1], 2)
    worded = {"differ_note": repeated([None, "one_tissue", "no_effect_sizes"], reason)}
    worded |= _called(leads["cond_mt"], leads["effect"], tissues)
    by_ld = _called(leads["cond_ld"], leads["effect"], tissues)
    by_ld["n_tissues_at_least"] = pa.array(leads["n_tissues_at_least_ld"])
    has_ld = ~np.isnan(leads["log_p_ld"]).all(axis=1)
    worded |= {f"{name}_ld": pc.if_else(has_ld, column, None) for name, column in by_ld.items()}
    return _tables(leads, tissues, ("genes", worded), ("effects", {}))


def _tables(table: Table, tissues: list[str], *wanted: tuple[str, Table]) -> Parts:
    """Each names a table and gives its columns that are ready: that of rows, then that of cells."""
    tested = ~np.isnan(table["log_p"])
    row, tissue = np.nonzero(tested)
    table = table | {"neg_log10_p_global": -table["log_p_global"] / LN10}
    table["effect"] = shown_effects(table["effect"])
    no_call = {
        "cond_mt": ~(table["is_lead"][:, None] & tested),
        "cond_ld": np.isnan(table["log_p_ld"]),
        "smaller": np.isnan(table.get("log_p_smaller_adj", np.nan)),
    }

    def column(name: str, by_cell: bool) -> pa.Array:
        if name == "tissue":
            return repeated(tissues, tissue)
        values = table[name] if name in table else table[f"log_{name}"]
        if by_cell and getattr(values, "ndim", 1) == 1:
            return repeated(column(name, False), row)
        values = values[tested] if by_cell else values
        if isinstance(values, pa.Array) or values.dtype == object:
            return pa.array(values, pa.string())
        if name not in table:
            return p_column(values)
        return pa.array(values, mask=no_call[name][tested] if name in no_call else None)

    parts: Parts = {}
    for (name, ready), owners in zip(wanted, (np.arange(len(tested)), row), strict=False):
        columns = {c: ready[c] if c in ready else column(c, owners is row) for c in COLUMNS[name]}
        parts[name] = pa.table(columns), owners
    return parts


def _called(calls: Flags, effect: Floats, tissues: list[str]) -> dict[str, pa.Array]:
    """Each lead's called tissues, and their directions."""
    sign = np.nan_to_num(np.sign(effect[calls])).astype(int)
    return {
        "n_calls": pa.array(calls.sum(axis=1)),
        "tissues": called_tissues(calls, tissues),
        "directions": _listed(calls, pa.array(["down", "unknown", "up"]).take(sign + 1)),
    }


def called_tissues(calls: Flags, tissues: list[str]) -> pa.Array:
    labels = pa.array([name.replace(";", r"\;") for name in tissues])
    return _listed(calls, labels.take(np.nonzero(calls)[1]))


def _listed(calls: Flags, items: pa.Array) -> pa.Array:
    """From an item for each call, each row's, separated by semicolons. Null if it has none."""
    offsets = np.concatenate([[0], np.cumsum(calls.sum(axis=1))]).astype(np.int32)
    lists = pa.ListArray.from_arrays(offsets, items, mask=pa.array(~calls.any(axis=1)))
    return pc.binary_join(lists, ";")

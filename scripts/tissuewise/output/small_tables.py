"""The tables with a line for each tissue, pair of tissues or count, and the totals behind them."""

import math

import numpy as np
import pyarrow as pa

from tissuewise.base.typedefs import Array, Floats, Table
from tissuewise.jobs.settings import Told
from tissuewise.output.tables import as_text, square
from tissuewise.stats.additions.answer import Answer
from tissuewise.stats.additions.sharing import sharing_of
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.calls import ALL_CALLS

Totals = dict[str, Array]
_COUNTED = (*ALL_CALLS, "cond_gene")  # and then the answer
OF_ANSWER = (
    "n_genes",
    "n_calls",
    "n_other",
    "n_under_half",
    "n_genes_of_several_variants",
    "n_genes_listed",
    "n_genes_unselected",
)


def no_totals(n_tissues: int, n_contrasts: int) -> Totals:
    shapes = dict.fromkeys(("cells", "genes", "named", "compared", "differ", "smaller"), ())
    arrays = {"calls": (len(ALL_CALLS),), "by_calls": (len(_COUNTED) + 1, n_tissues + 1)}
    arrays |= {"answer": (len(OF_ANSWER),), "contrasts": (n_contrasts,)}
    arrays |= {"sharing": (n_tissues, n_tissues), "effects": (2, 6, math.comb(n_tissues, 2))}
    return {name: np.zeros(shape, np.int64) for name, shape in {**shapes, **arrays}.items()}


def add_to(sums: Totals, more: Table) -> Totals:
    for name, counts in more.items():
        sums[name] += counts
    return sums


def totals_of_rows(rows: Table) -> Table:
    calls = [rows[name].sum() for name in ALL_CALLS]
    return {"cells": rows["n_tissues"].sum(), "calls": calls}


def totals_of_leads(leads: Table, answer: Answer, unselected: list[Answer], alpha: float) -> Table:
    """`by_calls` counts, for each call, the leads with 0, 1, 2... tissues called."""
    called, log_p_differ = leads["cond_mt"].astype(float), leads["log_p_differ"]
    calls, answers = [*(leads[name] for name in _COUNTED), answer.called], [answer, *unselected]
    by_calls = [np.bincount(own.sum(axis=1), minlength=len(called.T) + 1) for own in calls]
    return {
        "genes": len(called),
        "named": len(leads["gene_name"].drop_null()),
        "compared": (~np.isnan(log_p_differ)).sum(),
        "differ": at_most(log_p_differ, math.log(alpha)).sum(),
        "smaller": leads["smaller"].sum(),
        "by_calls": by_calls,
        "answer": [
            sum(own.called.any(axis=1).sum() for own in answers),
            sum(own.called.sum() for own in answers),
            sum(own.other_signal.sum() for own in answers),
            answer.under_half.sum(),
            (leads["n_variants"] > 1).any(axis=1).sum(),
            sum(len(own.keys) for own in answers),
            sum(own.called.any(axis=1).sum() for own in unselected),
        ],
        "sharing": (called.T @ called).astype(np.int64),
    }


def small_tables(
    told: Told, qc: pa.Table, matrices: dict[str, Floats], sums: Totals
) -> dict[str, pa.Table]:
    tissues = told.tissues
    at_least = np.cumsum(sums["by_calls"][:, ::-1], axis=1)[:, ::-1]
    counts = dict(zip(_COUNTED, at_least[:-1], strict=True))
    if told.layered:
        counts[told.call] = at_least[-1]
    if any(told.p_thresholds):
        counts["cond_ld"] = counts["cond_gene"] = np.full(len(tissues) + 1, np.nan)
    first, second = np.triu_indices(len(tissues), 1)
    names = pa.array(tissues)
    pairs = {"tissue_a": names.take(first), "tissue_b": names.take(second)}
    correlations = {name: matrix[first, second] for name, matrix in matrices.items()}
    correlations["shared_donors"] = pa.array(
        correlations["shared_donors"], pa.int64(), from_pandas=True
    )
    return {
        "discovery_counts": pa.table({"min_discoveries": np.arange(len(tissues) + 1)} | counts),
        "sharing": square(tissues, sums["sharing"]),
        "correlation": square(tissues, matrices["correlation"]),
        "correlation_pairs": pa.table(pairs | correlations),
        "sharing_effects": pa.table(pairs | vars(sharing_of(sums["effects"]))),
        "qc": qc,
    }


def small_text(name: str, table: pa.Table) -> bytes:
    """The correlation matrix has four decimal places, and the other tables four digits."""
    if name == "correlation":
        return as_text(
            square(table.column_names[1:], np.column_stack(table.columns[1:]).round(4)), 4
        )
    return as_text(table, 4)

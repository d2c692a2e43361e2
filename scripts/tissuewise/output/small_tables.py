"""The tables with a line for each tissue, pair of tissues or count, and the totals behind them."""

import math
from collections.abc import Iterable

import numpy as np

from tissuewise.base.typedefs import Array, Json, Table
from tissuewise.output import text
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


def no_totals(n_tissues: int) -> Totals:
    shapes = dict.fromkeys(("cells", "genes", "named", "compared", "differ", "smaller"), ())
    arrays = {"calls": (len(ALL_CALLS),), "by_calls": (len(_COUNTED) + 1, n_tissues + 1)}
    arrays |= {"answer": (len(OF_ANSWER),)}
    arrays |= {"sharing": (n_tissues, n_tissues), "effects": (2, 6, math.comb(n_tissues, 2))}
    return {name: np.zeros(shape, np.int64) for name, shape in {**shapes, **arrays}.items()}


def added(parts: Iterable[Json]) -> Totals:
    sums: Totals = {}
    for part in parts:
        sums |= {key: np.add(sums.get(key, 0), value) for key, value in part.items()}
    return sums


def totals_of_rows(rows: Table) -> Json:
    calls = [rows[name].sum() for name in ALL_CALLS]
    return {"cells": rows["n_tissues"].sum(), "calls": calls}


def totals_of_leads(leads: Table, answer: Answer, unselected: list[Answer], alpha: float) -> Json:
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


def small_tables(diagnosed: Json, sums: Totals, has_ld: bool, call: str) -> dict[str, bytes]:
    tissues, qc = diagnosed["qc"]["tissue"], diagnosed["qc"]
    at_least = np.cumsum(sums["by_calls"][:, ::-1], axis=1)[:, ::-1]
    counts = dict(zip(_COUNTED, at_least[:-1], strict=True))
    if call == "layered":
        counts[call] = at_least[-1]
    if not has_ld:
        counts["cond_ld"] = counts["cond_gene"] = np.full(len(tissues) + 1, np.nan)
    matrices = {
        name: np.array(values, dtype=float)
        for name, values in diagnosed["correlation"]["matrices"].items()
    }
    first, second = np.triu_indices(len(tissues), 1)
    pairs = {
        "tissue_a": text.names(tissues).take(first),
        "tissue_b": text.names(tissues).take(second),
    }
    correlations = {
        name: text.numbers(matrix[first, second], 15 if name == "shared_donors" else 4)
        for name, matrix in matrices.items()
    }
    shares = vars(sharing_of(sums["effects"].astype(np.int64)))
    return {
        "discovery_counts": text.table(
            {"min_discoveries": text.numbers(np.arange(len(tissues) + 1))}
            | {name: text.numbers(values) for name, values in counts.items()}
        ),
        "sharing": text.square(tissues, sums["sharing"]),
        "correlation": text.square(tissues, matrices["correlation"], 4),
        "correlation_pairs": text.table(pairs | correlations),
        "sharing_effects": text.table(pairs | {k: text.numbers(v, 4) for k, v in shares.items()}),
        "qc": text.table(
            {
                name: text.names(values)
                if isinstance(values[0], str)
                else text.numbers(np.array([np.nan if v is None else v for v in values]), 4)
                for name, values in qc.items()
            }
        ),
    }

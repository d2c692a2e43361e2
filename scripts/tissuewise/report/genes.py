"""The genes of the answer, packed small enough for one page."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, single, to_numpy
from tissuewise.base.typedefs import Array, Floats, Ints, Json
from tissuewise.output.reading import text_parts, typed
from tissuewise.report.answers import KIND_KEYS, Answers, Is, keys_of, tissue_numbers
from tissuewise.report.contrasts import Listed, among
from tissuewise.report.packing import Blocks, as_many_as_fit, block
from tissuewise.report.terms import NOT_COMPARED, VERDICTS, how_to_name
from tissuewise.report.wording import key_to_answer
from tissuewise.stats.numerics.distributions import normal_quantile
from tissuewise.stats.paper.calls import ALL_CALLS, CALLS

MOST_GENES = 50_000
MOST_CELLS = 1_200_000
MOST_BYTES = 18_700_000

_MOST_LISTED_CELLS = 5_000_000
_OF_GENES = ["gene", "gene_name", "variant", "effect_allele", "n_selected_in_gene", "n_effects"]
_OF_GENES += ["effect_pooled", "se_pooled", "i_squared", "differ_note"]
_NUMBERS = ("effect", "ci_low", "ci_high", "effect_shrunk", "sd_shrunk")
_OF_PAPER = ("p", "p_cond", "p_cond_adj")
_DIFFERS_FROM = {"p_cond": "p"}  # data.js undoes this. It is mostly zero, and so compresses well
_MISSING, _ZERO, _INFINITE, _FIRST_CODE = 0, 1, 2, 3
_LOWEST_EXPONENT = -1_000_000


@dataclass(frozen=True)
class Genes:
    """The strongest genes, strongest first, and the selected before the rest. The arrays are
    the first genes by tissues.

    `cells` has codes, and the bits of the leads' `calls`. `others` names each signal that is not
    the lead's.
    """

    table: pa.Table
    answers: Answers
    cells: dict[str, Ints]
    others: Array
    effect: Floats
    lead_effect: Floats

    def by_call(self, call: str) -> Answers:
        """One of the calls at the lead, in place of the answer."""
        called = self.cells["calls"] >> ALL_CALLS.index(call) & 1
        return Answers(Is.TESTED.value * (self.cells["p"] > 0) + Is.CALLED.value * called)


def read_genes(folder: Path, tissues: list[str], answers: Answers, leads: pa.Table) -> Genes:
    """`answers` and `leads` are from `read_answers`."""
    most = min(MOST_GENES, _MOST_LISTED_CELLS // len(tissues))
    table = _strongest(folder / "genes.tsv", most)
    if len(table) < min(most, len(leads)):
        others = leads.filter(pc.invert(pc.is_in(leads["key"], single(table["key"]))))
        others = others.sort_by("q").select([*_OF_GENES[:4], "key"])[: most - len(table)]
        table = pa.concat_tables([table, others], promote_options="default")
    place = to_numpy(pc.index_in(table["key"], single(leads["key"])))
    for name in "neg_log10_q", "neg_log10_q_differ":
        table = table.append_column(name, leads[name].take(place))
    shape = min(len(table), MOST_CELLS // len(tissues)), len(tissues)
    opened = single(table["key"])[: shape[0]]
    names = "p_adj", *_NUMBERS, "effect_adj", "calls", *_OF_PAPER
    cells: dict[str, Ints] = {name: np.zeros(shape, np.int32) for name in names}
    others, (effect, lead_effect) = np.full(shape, None), np.full((2, *shape), np.nan)

    def wanted(name: str, *columns: str) -> Iterator[tuple[pa.Table, tuple[Ints, Ints]]]:
        for part in text_parts(folder / f"{name}.tsv"):
            rank = to_numpy(pc.index_in(keys_of(part), opened).fill_null(-1))
            part = part.select(["tissue", "effect", *columns]).filter(rank >= 0)
            yield typed(part, name), (rank[rank >= 0], tissue_numbers(part, tissues))

    for part, at in wanted("answer", "p_adj", *_NUMBERS[1:], "signal", "variant", "effect_allele"):
        cells["p_adj"][at], effect[at] = _p_codes(part, "p_adj"), to_numpy(part["effect"])
        for name in _NUMBERS:
            cells[name][at] = _number_codes(part, name)
        named = pc.coalesce(
            join(part["variant"], part["effect_allele"], by=", per "), part["variant"]
        )
        others[at] = to_numpy(pc.if_else(pc.equal(part["signal"], "other"), named, None))
    for part, at in wanted("effects", "effect_adj", *_OF_PAPER, *ALL_CALLS):
        cells["effect_adj"][at] = _number_codes(part, "effect_adj")
        lead_effect[at] = to_numpy(part["effect"])
        for name in _OF_PAPER:
            cells[name][at] = _p_codes(part, name)
        for bit, call in enumerate(ALL_CALLS):
            cells["calls"][at] |= to_numpy(part[call].fill_null(False)).astype(np.int32) << bit
    return Genes(table, Answers(answers.flags[place]), cells, others, effect, lead_effect)


def _strongest(path: Path, most: int) -> pa.Table:
    kept: list[pa.Table] = []
    for lines in text_parts(path):
        part = typed(lines.select([*_OF_GENES, "neg_log10_p_global"]), "genes")
        part = part.append_column("key", keys_of(lines))
        kept = [
            pa.concat_tables([*kept, part]).sort_by([("neg_log10_p_global", "descending")])[:most]
        ]
    return kept[0]


def _number_codes(table: pa.Table, name: str) -> Ints:
    with np.errstate(divide="ignore"):
        return codes(np.log10(np.abs(values := to_numpy(table[name]))), values < 0)


def _p_codes(table: pa.Table, name: str) -> Ints:
    return codes(-to_numpy(table[f"neg_log10_{name}"]))


def codes(log10: Floats, negative: Array | bool = False) -> Ints:
    """Number all values of three significant digits in order, keeping any exponent."""
    finite = np.clip(np.nan_to_num(log10, posinf=0, neginf=0), _LOWEST_EXPONENT, 400)
    exponent = np.floor(finite)
    code = (
        _FIRST_CODE
        + (exponent - _LOWEST_EXPONENT) * 900
        + np.rint(10 ** (finite - exponent + 2))
        - 100
    )
    special = [np.isnan(log10), log10 == -np.inf, log10 == np.inf]
    return np.asarray(
        2 * np.select(special, [_MISSING, _ZERO, _INFINITE], code) + negative, np.int32
    )


def pack(genes: Genes, summary: Json, contrasts: list[Listed]) -> tuple[Blocks, int]:
    """Return the page's base64 blocks, and how many genes' cells fit into them."""
    tissues, key, alpha = summary["tissues"], key_to_answer(summary), summary["config"]["alpha"]

    def of_cells(n: int) -> Blocks:
        return {
            "cells": block(_cell_bytes(genes.cells, n)),
            "others": block(genes.others[:n].tolist()),
        }

    blocks, detailed = as_many_as_fit(of_cells, len(genes.others), MOST_BYTES)
    columns = genes.table.select(_OF_GENES).to_pydict()
    columns |= {
        name: _p_codes(genes.table, name).tolist() for name in ("p_global", "q", "q_differ")
    }
    index = {"tissues": tissues, "genes": columns, "detailed": detailed, "calls": CALLS, "key": key}
    index |= {"fields": list(genes.cells), "differs_from": _DIFFERS_FROM}
    columns["kind"] = genes.answers.kind.tolist()
    index |= {"kinds": KIND_KEYS, "contrasts": among(contrasts, genes.table)}
    index |= {"no_names": how_to_name(summary)}
    index |= {"verdicts": VERDICTS, "not_compared": NOT_COMPARED}
    index["reach"] = float(normal_quantile(np.log(alpha / 2)))  # of a shrunk interval, in SDs
    return blocks | {"index": block(index), "flags": block(genes.answers.flags.tobytes())}, detailed


def _cell_bytes(cells: dict[str, Ints], genes: int) -> bytes:
    """For each field, the four bytes of its numbers as four planes."""
    planes = []
    for name, values in cells.items():
        values = values[:genes].ravel()
        if name in _DIFFERS_FROM:
            values = values ^ cells[_DIFFERS_FROM[name]][:genes].ravel()
        planes.append(values.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes())
    return b"".join(planes)

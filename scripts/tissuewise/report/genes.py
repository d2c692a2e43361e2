"""The genes of the answer, packed small enough for one page."""

from dataclasses import asdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, single, to_numpy
from tissuewise.base.typedefs import Array, Floats, Ints
from tissuewise.output.finished_run import FinishedRun
from tissuewise.output.reading import typed
from tissuewise.output.summary import Summary
from tissuewise.report.answers import KIND_KEYS, Answers, Is, flags_of, keys_of
from tissuewise.report.contrasts import Listed
from tissuewise.report.packing import Blocks, as_many_as_fit, block
from tissuewise.report.terms import NOT_COMPARED, VERDICTS, how_to_name
from tissuewise.report.wording import key_to_answer
from tissuewise.stats.numerics.distributions import normal_quantile
from tissuewise.stats.paper.calls import ALL_CALLS, CALLS

MOST_GENES = 50_000
MOST_CELLS = 1_200_000
MOST_BYTES = 18_700_000

_MOST_LISTED_CELLS = 5_000_000
_NAMES = ("gene", "gene_name", "variant")
_OF_SELECTED = ["effect_allele", "n_selected_in_gene", "n_effects", "effect_pooled", "se_pooled"]
_OF_SELECTED += ["i_squared", "differ_note"]
_NUMBERS = ("effect", "ci_low", "ci_high", "effect_shrunk", "sd_shrunk")
_OF_PAPER = ("p", "p_cond", "p_cond_adj")
_DIFFERS_FROM = {"p_cond": "p"}  # data.js undoes this. It is mostly zero, and so compresses well
_MISSING, _ZERO, _INFINITE, _FIRST_CODE = 0, 1, 2, 3
_LOWEST_EXPONENT = -1_000_000


class Genes:
    """All genes of the answer, strongest first, and the selected before the rest.

    `table` and `answers` have them all. The page lists the first `n_listed`, and the other arrays
    are the first `n_opened` by tissues. `cells` has codes, and the bits of the leads' `calls`.
    `others` names each signal that is not the lead's.
    """

    def __init__(self, run: FinishedRun) -> None:
        table, n_tissues = _gene_table(run), len(run.tissues)
        strength = to_numpy(table["neg_log10_p_global"])
        order = np.lexsort((np.where(np.isnan(strength), to_numpy(table["q"]), 0), -strength))
        self.table = table.take(order)
        self.n_listed = min(len(table), MOST_GENES, _MOST_LISTED_CELLS // n_tissues)
        self.n_opened = min(self.n_listed, MOST_CELLS // n_tissues)
        self.n_lead_cells = self.n_intervals = 0
        shape, names = (self.n_opened, n_tissues), ("p_adj", *_NUMBERS, "effect_adj", "calls")
        self.cells: dict[str, Ints] = {k: np.zeros(shape, np.int32) for k in (*names, *_OF_PAPER)}
        self.effect, self.lead_effect = np.full((2, *shape), np.nan)
        self.others = np.full(shape, None)
        self.answers = Answers(np.zeros((len(table), n_tissues), np.uint8))
        self.answers.flags[to_numpy(self.table["q_differ"]) <= run.alpha] = Is.DIFFERS.value
        self.alleles = np.array(to_numpy(self.table["effect_allele"]))
        self._read_answer(run, np.argsort(order))
        self._read_effects(run)

    def _read_answer(self, run: FinishedRun, ranks: Ints) -> None:
        """Its genes come in the order of gene_summary.tsv, and `ranks` has their places here."""
        last, done = pa.array([""]), -1
        for part in run.text_parts("answer"):
            keys = pa.concat_arrays([last, keys_of(part)])
            number = done + np.cumsum(to_numpy(pc.not_equal(keys[1:], keys[:-1])))
            last, done, rank = keys[-1:], number.max(initial=done), ranks[number]
            names, flags = typed(part.select(["tissue", "effect_allele"]), "answer"), flags_of(part)
            tissue, at_lead = _tissue_numbers(names, run), flags & Is.OTHER.value == 0
            self.answers.flags[rank, tissue] |= flags.astype(np.uint8)
            # genes.tsv has no allele for a gene that is not selected.
            self.alleles[rank[at_lead]] = to_numpy(names["effect_allele"])[at_lead]

            opened = rank < self.n_opened
            lines = part.select(["p_adj", *_NUMBERS, "variant", "effect_allele"]).filter(opened)
            lines, at = typed(lines, "answer"), (rank[opened], tissue[opened])
            self.effect[at] = to_numpy(lines["effect"])
            self.cells["p_adj"][at] = _p_codes(lines, "p_adj")
            for name in _NUMBERS:
                self.cells[name][at] = _number_codes(lines, name)
            named = join(lines["variant"], lines["effect_allele"], by=", per ")
            named = pc.coalesce(named, lines["variant"])
            self.others[at] = to_numpy(pc.if_else(at_lead[opened], None, named))

    def _read_effects(self, run: FinishedRun) -> None:
        opened = single(self.table["key"][: self.n_opened])
        for part in run.text_parts("effects"):
            self.n_lead_cells += len(part)
            self.n_intervals += int(to_numpy(pc.not_equal(part["ci_adj_low"], "NA")).sum())
            rank = to_numpy(pc.index_in(keys_of(part), opened).fill_null(-1))
            lines = part.select(["tissue", "effect", "effect_adj", *_OF_PAPER, *ALL_CALLS])
            lines = typed(lines.filter(rank >= 0), "effects")
            at = rank[rank >= 0], _tissue_numbers(lines, run)
            self.lead_effect[at] = to_numpy(lines["effect"])
            self.cells["effect_adj"][at] = _number_codes(lines, "effect_adj")
            for name in _OF_PAPER:
                self.cells[name][at] = _p_codes(lines, name)
            for bit, call in enumerate(ALL_CALLS):
                self.cells["calls"][at] |= to_numpy(lines[call].fill_null(False)) << np.int32(bit)

    def by_call(self, call: str) -> Answers:
        """One of the calls at the lead, in place of the answer."""
        called = self.cells["calls"] >> ALL_CALLS.index(call) & 1
        return Answers(Is.TESTED.value * (self.cells["p"] > 0) + Is.CALLED.value * called)

    @property
    def median_selected(self) -> float:
        return float(np.nanmedian(to_numpy(self.table["n_selected_in_gene"])))


def _gene_table(run: FinishedRun) -> pa.Table:
    """gene_summary.tsv, with what genes.tsv adds for those that are selected."""

    def read(name: str, *columns: str) -> pa.Table:
        return pa.concat_tables(
            typed(part.select(columns), name).append_column("key", keys_of(part))
            for part in run.text_parts(name)
        )

    table = read("gene_summary", *_NAMES, "q", "q_differ")
    selected = read("genes", *_OF_SELECTED, "neg_log10_p_global")
    place = pc.index_in(table["key"], single(selected["key"]))
    for name in selected.column_names[:-1]:
        table = table.append_column(name, selected[name].take(place))
    return table


def _tissue_numbers(lines: pa.Table, run: Summary) -> Ints:
    return to_numpy(pc.index_in(lines["tissue"], pa.array(run.tissues)))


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


def pack(genes: Genes, run: Summary, contrasts: list[Listed]) -> tuple[Blocks, int]:
    """Return the page's base64 blocks, and how many genes' cells fit into them."""

    def of_cells(n: int) -> Blocks:
        return {
            "cells": block(_cell_bytes(genes.cells, n)),
            "others": block(genes.others[:n].tolist()),
        }

    blocks, detailed = as_many_as_fit(of_cells, genes.n_opened, MOST_BYTES)
    table, answers = genes.table[: genes.n_listed], Answers(genes.answers.flags[: genes.n_listed])
    columns = table.select([*_NAMES, *_OF_SELECTED]).to_pydict()
    columns |= {name: _p_codes(table, name).tolist() for name in ("p_global", "q", "q_differ")}
    columns |= {
        "effect_allele": genes.alleles[: len(table)].tolist(),
        "kind": answers.kind.tolist(),
    }
    index = {
        "tissues": run.tissues,
        "genes": columns,
        "detailed": detailed,
        "calls": CALLS,
        "key": " ".join(key_to_answer(run)),
        "fields": list(genes.cells),
        "differs_from": _DIFFERS_FROM,
        "kinds": KIND_KEYS,
        "contrasts": [asdict(c.about) | {"genes": c.among(table["key"])} for c in contrasts],
        "no_names": how_to_name(run),
        "verdicts": VERDICTS,
        "not_compared": NOT_COMPARED,
        "reach": float(normal_quantile(np.log(run.alpha / 2))),  # of a shrunk interval, in SDs
    }
    return blocks | {"index": block(index), "flags": block(answers.flags.tobytes())}, detailed


def _cell_bytes(cells: dict[str, Ints], genes: int) -> bytes:
    """For each field, the four bytes of its numbers as four planes."""
    planes = []
    for name, values in cells.items():
        values = values[:genes].ravel()
        if name in _DIFFERS_FROM:
            values = values ^ cells[_DIFFERS_FROM[name]][:genes].ravel()
        planes.append(values.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes())
    return b"".join(planes)

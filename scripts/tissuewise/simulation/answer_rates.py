"""The columns of answer.tsv, under `combined`, in studies made person by person."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tissuewise.base.typedefs import Ints
from tissuewise.simulation.donor_rates import SCALES, Seen, by_gene_bh
from tissuewise.simulation.donors import KINDS, Design, DonorStudy, draw_study
from tissuewise.simulation.ledger import ALPHA, Ledger, false_share
from tissuewise.stats.additions.answer import q_values
from tissuewise.stats.method import Findings, Run, in_which_tissues
from tissuewise.stats.model import Model
from tissuewise.stats.paper.selection import Selection

_WITH_SIGNAL = ("one organ", "weak in all", "most tissues", "half the size in half")
_SEVERAL = ("two unlinked", "two linked", "three")
_MIX = {"no signal": 16, "one tissue": 3} | dict.fromkeys(_WITH_SIGNAL + _SEVERAL, 1)
_USUAL = Design(6500, _MIX, variants=80)
_LOOSE = 0.01  # a threshold that many genes without signal pass
# Each design, and the multiple of its true correlations that is given in place of an estimate.
_SETTINGS = {
    "constant": (_USUAL, None),
    "varies by gene": (replace(_USUAL, scales=SCALES), None),
    "missing cells": (replace(_USUAL, missing=0.15), None),
    "LD differs": (replace(_USUAL, other_ld=4), None),
    "nearly singular": (replace(_USUAL, within=0.97, between=0.6, sizes=[358] * 10), None),
    "given a quarter too low": (_USUAL, 0.75),
    "given a quarter too high": (_USUAL, 1.25),
}
_QUICK = {
    "constant": (Design(5600, {"no signal": 1, "one organ": 1, "three": 1}, variants=4), None)
}


def answers(ledger: Ledger, rng: Generator, quick: bool) -> None:
    for setting, (design, factor) in (_QUICK if quick else _SETTINGS).items():
        for _ in range(1 if quick else 3):
            study, eye = draw_study(rng, design), np.eye(len(design.sizes))
            given = None if factor is None else eye + factor * (study.sigma - eye)
            model, _ = Seen(study, given).model("combined")
            gene, found = by_gene_bh(study.slab, model, "adaptive_bh")
            _calls(ledger, setting, study, gene, found)
            _null_genes(ledger, setting, study, model, 0.7 if quick else _LOOSE)
            _other_columns(ledger, setting, study, gene, found, None if quick else ALPHA)


def _calls(ledger: Ledger, setting: str, study: DonorStudy, gene: Ints, found: Findings) -> None:
    affected = study.affected
    for name in np.unique(study.kind[affected.any(axis=1)]):
        own, chances = study.kind[gene] == name, affected[study.kind == name].sum(axis=1)
        for call in ("cond_gene", "cond_ld"):
            made, truth = found.leads[call][own], affected[gene[own]]
            promise = ALPHA if call == "cond_gene" else None
            ledger.add((setting, 0, call, f"FDR: {name}"), false_share(made, truth), 1, promise)
            hits = np.bincount(gene[own], (made & truth).sum(axis=1), len(affected))
            ledger.add((setting, 0, call, f"power: {name}"), hits[study.kind == name], chances)


def _null_genes(ledger: Ledger, setting: str, study: DonorStudy, model: Model, tau: float) -> None:
    rows = np.flatnonzero((study.kind == "no signal").repeat(study.slopes.shape[1]))
    run = Run(model, Selection("fixed", 1, 1, math.log(tau)), "adaptive_bh", ALPHA)
    called = in_which_tissues([study.slab.take(rows)], run).answer.called
    ledger.add((setting, 0, "cond_gene", "FDR: no signal"), called.any(axis=1), 1, ALPHA)


def _other_columns(
    ledger: Ledger,
    setting: str,
    study: DonorStudy,
    gene: Ints,
    found: Findings,
    promise: float | None,
) -> None:
    answer, affected, kind = found.answer, study.affected[gene], study.kind[gene]
    for j, log_p in enumerate(answer.log_p_valid.T):
        listed, key = q_values(log_p) <= math.log(ALPHA), (setting, 0, f"q_in_tissue {j + 1}")
        ledger.add((*key, "FDR"), listed & ~affected[:, j], listed, promise)
        ledger.add((*key, "power"), listed & affected[:, j], affected[:, j])

    has_lead = ~np.isnan(found.leads["log_p"])
    other, several = answer.other_signal, np.isin(kind, _SEVERAL)
    flagged = (other & has_lead).any(axis=1)
    one_ld = promise if setting != "LD differs" else None  # else the lead need not be a proxy
    ledger.add(
        (setting, 0, "signal", "genes with one signal flagged"), flagged[~several], 1, one_ld
    )
    for name in np.unique(kind[several]):
        ledger.add((setting, 0, "signal", f"genes flagged: {name}"), flagged[kind == name])

    slopes, tissue = study.slopes.reshape(-1, affected.shape[1]), np.arange(affected.shape[1])
    size = np.where(has_lead, np.abs(slopes[found.leads["variant"].cast("int64")]), np.nan)
    under = size < 0.45 * np.fmax.reduce(size, axis=1, keepdims=True)  # the rest count as false
    for name in (name for name in KINDS if name in kind and name != "no signal"):
        shown, truth = answer.under_half[kind == name], under[kind == name]
        key = setting, 0, "under_half"
        ledger.add((*key, f"FDR: {name}"), false_share(shown, truth), 1, promise)
        ledger.add((*key, f"power: {name}"), (shown & truth).sum(axis=1), truth.sum(axis=1))

    truth = slopes[answer.variant.astype(int), tissue]
    missed = (truth < answer.ci_low) | (truth > answer.ci_high)
    for name, among in (("lead", has_lead & ~other), ("other", other)):
        key = setting, 0, "intervals"
        ledger.add(
            (*key, f"miss: {name}"), (missed & among).sum(axis=1), among.sum(axis=1), promise
        )

"""The layered call in studies made person by person, beside each tissue alone.

Genes are drawn once for each setting, and then dealt out into studies of several sizes.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.random import Generator

from tissuewise.base.typedefs import Array, Flags, Floats
from tissuewise.simulation.donor_rates import SCALES, Seen
from tissuewise.simulation.donors import SAMPLE_SIZES, Design, draw_study
from tissuewise.simulation.ledger import ALPHA, Ledger, false_share
from tissuewise.stats.additions.correlated_tests import Combined
from tissuewise.stats.layered.evidence import Evidence, evidence_of
from tissuewise.stats.layered.layers import learn_layers
from tissuewise.stats.model import Model
from tissuewise.stats.paper.within_row import adjust

_MIX = {"no signal": 8, "one tissue": 3} | dict.fromkeys(
    ("one organ", "weak in all", "most tissues", "two unlinked", "three"), 1
)
_USUAL = Design(5000, _MIX, variants=20, missing=0.1)
_SETTINGS = {
    "2 tissues": replace(_USUAL, sizes=(300, 120)),
    "10 tissues": _USUAL,
    "49 tissues": replace(_USUAL, sizes=np.resize(SAMPLE_SIZES, 49).tolist()),
    "estimated, and varies by gene": replace(_USUAL, scales=SCALES, variants=60),
    "lone variants": replace(_USUAL, variants=5),
}
_QUICK = {
    "2 tissues": Design(6000, {"no signal": 1, "one tissue": 2}, variants=4, sizes=(300, 200))
}
_DRAWS, _FEW, _MANY = 9, 20, 20_000


@dataclass(frozen=True)
class _Pool:
    """Each unit's evidence, kind, tissues with signal, and Simes p-values without weights."""

    evidence: Evidence
    kind: Array
    affected: Flags
    log_p_alone: Floats


def layered(ledger: Ledger, rng: Generator, quick: bool) -> None:
    for name, design in (_QUICK if quick else _SETTINGS).items():
        parts = [_draw(rng, design, name) for _ in range(1 if quick else _DRAWS)]
        whole = {key: [vars(part)[key] for part in parts] for key in vars(parts[0])}
        pool = _Pool(Evidence.joined(whole.pop("evidence")), *map(np.concatenate, whole.values()))
        units = np.arange(len(pool.kind))
        size = min(_MANY, len(units))
        _judge(ledger, f"{name}, {size} genes", pool, units, size)
        if not quick:
            _judge(ledger, f"{name}, {_FEW} genes", pool, units, _FEW)
            _judge(ledger, f"{name}, no signal", pool, units[pool.kind == "no signal"], _FEW // 2)


def _draw(rng: Generator, design: Design, name: str) -> _Pool:
    study = draw_study(rng, design)
    slab, model = study.slab, Model(Combined(correlation=study.sigma, weights=study.sizes**0.5))
    if len(design.scales) > 1:
        model = Seen(study).model("combined")[0]
    if name == "lone variants":  # in LD, as the rows of a gene are
        slab = replace(
            slab, keys=slab.keys.set_column(0, "gene", pa.nulls(len(slab.keys), pa.string()))
        )
    log_p = slab.log_p.reshape(
        -1, 1 if name == "lone variants" else design.variants, len(study.sizes)
    )
    ranks, tested = np.arange(1, log_p.shape[1] + 1)[:, None], (log_p <= 0).sum(axis=1)
    alone = np.fmin.reduce(np.sort(log_p, axis=1) - np.log(ranks), axis=1)
    truth = (own.repeat(len(log_p) // design.genes, axis=0) for own in (study.kind, study.affected))
    known = (own[tested.any(axis=1)] for own in (*truth, alone + np.log(np.maximum(tested, 1))))
    return _Pool(evidence_of(slab, model), *known)


def _judge(ledger: Ledger, setting: str, pool: _Pool, units: Array, size: int) -> None:
    """Small studies each give a false share. A large one's is that of its independent genes."""
    studies, n = units[: len(units) // size * size].reshape(-1, size), pool.affected.shape[1]
    found = []
    for own in studies:
        genes = pool.evidence.take(own)
        verdicts = learn_layers([genes].__iter__, n).verdicts(genes, "adaptive_bh")
        found.append([verdicts.log_p_adj, verdicts.log_p_valid, adjust(pool.log_p_alone[own].T).T])
    called, listed, alone = np.moveaxis(np.array(found) <= math.log(ALPHA), 1, 0)
    affected, kind = pool.affected[studies], pool.kind[studies]

    def add_list(method: str, measure: str, made: Any, truth: Any) -> None:
        false, chances = (made & ~truth, made) if size > _FEW else (false_share(made, truth), True)
        ledger.add((setting, 0, method, measure), false, chances, ALPHA)

    add_list("called", "FDR over genes", called.any(axis=2), affected.any(axis=2))
    for method, made in (("called", called), ("q_in_tissue", listed), ("alone", alone)):
        for j in range(n * (method != "alone")):
            add_list(method, f"FDR in tissue {j + 1}", made[..., j], affected[..., j])
        hits = (made & affected).sum(axis=2)
        ledger.add((setting, 0, method, "power"), hits, affected.sum(axis=2))
    for name in np.unique(kind[affected.any(axis=2)]):
        own = (kind == name) & affected.any(axis=2) & called.any(axis=2)
        key = setting, 0, "called", f"FDR within a gene: {name}"
        ledger.add(key, false_share(called[own], affected[own]), 1, ALPHA)

"""The layered call, beside each tissue alone.

A setting's genes are pooled over its draws, and then dealt out into studies of several sizes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.simulation.cases import Case
from tissuewise.simulation.ledger import ALPHA, false_share
from tissuewise.stats.layered.evidence import Evidence, evidence_of
from tissuewise.stats.layered.layers import learn_layers
from tissuewise.stats.paper.within_row import adjust

_FEW, _MANY = 20, 20_000


@dataclass(frozen=True)
class _Pool:
    """Each unit's evidence, kind, tissues with signal, and Simes p-values without weights."""

    evidence: Evidence
    kind: Array
    affected: Flags
    log_p_alone: Floats


def score_pooled(cases: Iterator[Case]) -> None:
    parts = []
    for case in cases:
        parts.append(_units(case))
    evidence, *columns = zip(*parts, strict=True)
    pool = _Pool(Evidence.joined(list(evidence)), *map(np.concatenate, columns))
    units = np.arange(len(pool.kind))
    for size in (min(_MANY, len(units)), _FEW):
        _judge(case, f"{size} genes", pool, units, size)
    _judge(case, "10 genes without signal", pool, units[pool.kind == "no signal"], 10)


def _units(case: Case) -> tuple[Evidence, Array, Flags, Floats]:
    study, design = case.study, case.study.design
    rows = 1 if design.lone else design.variants
    log_p = study.slab.log_p.reshape(-1, rows, len(design.sizes))
    tested = (log_p <= 0).sum(axis=1)
    alone = np.fmin.reduce(np.sort(log_p, axis=1) - np.log(np.arange(rows) + 1)[:, None], axis=1)
    alone, kept = alone + np.log(np.maximum(tested, 1)), np.flatnonzero(tested.any(axis=1))
    gene = kept * rows // design.variants
    return evidence_of(study.slab, case.model), study.kind[gene], study.affected[gene], alone[kept]


def _judge(case: Case, among: str, pool: _Pool, units: Ints, size: int) -> None:
    """Small studies each give a false share. A large one's is that of its independent genes."""
    studies, n = units[: len(units) // size * size].reshape(-1, size), pool.affected.shape[1]
    log_q = []
    for study in studies:
        genes = pool.evidence.take(study)
        verdicts = learn_layers([genes].__iter__, n).verdicts(genes, case.analysis.procedure)
        log_q.append(
            [verdicts.log_p_adj, verdicts.log_p_valid, adjust(pool.log_p_alone[study].T).T]
        )
    called, listed, alone = np.moveaxis(np.array(log_q) <= math.log(ALPHA), 1, 0)
    affected, kind = pool.affected[studies], pool.kind[studies]

    def add_list(measure: str, made: Array, truth: Array, part: str) -> None:
        false, chances = (made & ~truth, made) if size > _FEW else (false_share(made, truth), True)
        case.add(measure, false, chances, ALPHA, part)

    add_list("FDR over genes", called.any(axis=2), np.asarray(affected.any(axis=2)), among)
    for j in range(n):
        for name, made in (("called", called), ("q_in_tissue", listed)):
            add_list(f"FDR of {name}", made[..., j], affected[..., j], f"{among}, tissue {j + 1}")
    for name, made in (("called", called), ("q_in_tissue", listed), ("each tissue alone", alone)):
        case.add(f"power of {name}", (made & affected).sum(2), affected.sum(2), among=among)
    for name in np.unique(kind[affected.any(axis=2)]):
        with_call = (kind == name) & affected.any(axis=2) & called.any(axis=2)
        shares = false_share(called[with_call], affected[with_call])
        case.add("FDR within a gene", shares, 1, ALPHA, f"{among}, {name}")

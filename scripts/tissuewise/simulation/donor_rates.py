"""Shared donors, person by person: what is learned of the correlation, and what that costs."""

import math
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.random import Generator

from tissuewise.base.typedefs import Array, Floats, Ints, Json
from tissuewise.checks.allowance import allowance_notices
from tissuewise.checks.dependence import TrustedEstimate, trusted_estimate
from tissuewise.keys.ld_units import gene_hashes
from tissuewise.simulation.donors import TYPICAL, Design, DonorStudy, draw_study, named_rows
from tissuewise.simulation.ledger import ALPHA, Ledger, false_share
from tissuewise.stats.additions.correlated_tests import CorrelatedTest
from tissuewise.stats.additions.gene_selection import GeneRows, select_genes
from tissuewise.stats.correlation.caution import mean_correlation
from tissuewise.stats.correlation.learning import learn
from tissuewise.stats.correlation.scatter import summarise
from tissuewise.stats.method import Findings, Run, in_which_tissues
from tissuewise.stats.model import Model
from tissuewise.stats.registry import make_test
from tissuewise.stats.slab import Slab
from tissuewise.storage.sample import RowSample

SCALES = (0, 0.3, 0.3, 0.6, 1, 1, 1.4, 1.8)
_TAUS, _ALLOWED = np.array([3e-4, 1e-9]), 1.5
_STRONG = {"no signal": 1, "strong and equal": 4, "strong and unequal": 4}
_DESIGNS = {
    "constant": Design(1500, TYPICAL),
    "varies by gene": Design(4500, TYPICAL, scales=SCALES),
    "varies within organs": Design(1500, TYPICAL, between=0, scales=SCALES),
    "strong shared signal": Design(1500, _STRONG, by_ranks=False),
}


def shared_donors(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """Each test runs with what it learns from the study, and with each gene's true matrix."""
    designs = {"varies by gene": Design(600, TYPICAL, scales=SCALES, variants=60)}
    for setting, design in (designs if quick else _DESIGNS).items():
        for _ in range(1 if quick else 4):
            score(ledger, setting, draw_study(rng, design), not quick)


def score(ledger: Ledger, setting: str, study: DonorStudy, promises: bool) -> None:
    seen = Seen(study)
    error = mean_correlation(seen.found.matrix) - mean_correlation(study.sigma) * study.scale.mean()
    ledger.add((setting, 0, "estimate", "error of the mean correlation"), error)
    hashes = gene_hashes(named_rows(len(study.kind), 1))
    for name in ("wald", "linear", "combined"):
        model, allowance = seen.model(name)
        test = model.test
        assert isinstance(test, CorrelatedTest)
        warned = allowance_notices(allowance, test, seen.estimate, len(study.slab.keys), False)
        ledger.add((setting, 0, name, "runs with a warning"), len(warned))
        _null_rows(ledger, (setting, 0, name), study, test, model.allowances_of(hashes))
        _calls(ledger, (setting, 0, name), study, model, promises)
        exact = Model.learned(replace(test, correlation=study.sigma), _truth(study, hashes))
        _calls(ledger, (setting, 0, f"{name}, true matrices"), study, exact, False)


class Seen:
    """What a run learns from a study, given its matrix or not."""

    def __init__(self, study: DonorStudy, given: Floats | None = None) -> None:
        sample, self._weights = RowSample(len(study.sizes)), np.sqrt(study.sizes)
        self._summary = summarise([sample.offer(study.slab)], len(study.sizes))
        self.estimate = sample.correlation()
        self.found = (
            trusted_estimate(self.estimate) if given is None else TrustedEstimate(given, 0, 0)
        )

    def model(self, name: str) -> tuple[Model, Json]:
        test = make_test(name, correlation=self.found.matrix, weights=self._weights)
        assert isinstance(test, CorrelatedTest)
        learned = learn(
            test,
            lambda: [self._summary],
            self.found.mean_se,
            self.found.pair_se,
            presume=self.found.mean_se > 0,
        )
        return Model.learned(test, learned), learned["allowance"]


def by_gene_bh(slab: Slab, model: Model, procedure: str = "bh") -> tuple[Ints, Findings]:
    """The numbers of the genes that `gene_bh` selects, and what the method finds in them."""
    scored = model.score(slab)
    rows = GeneRows.of(_numbers(slab.keys["gene"])[scored.rows], scored.log_p)
    selection = select_genes(lambda: [rows], len(scored.rows), int(rows.is_best.sum()), ALPHA)
    found = in_which_tissues([slab], Run(model, selection, procedure, ALPHA))
    return _numbers(found.leads["gene"]), found


def _numbers(names: pa.Array) -> Ints:
    return np.asarray(names.cast(pa.int64()))


def _truth(study: DonorStudy, hashes: Array) -> Json:
    shifts = np.append(study.scale[hashes.argsort()] - 1, 0)
    return {"genes": np.sort(hashes), "allowances": np.column_stack([shifts, 1 + 0 * shifts])}


def _null_rows(
    ledger: Ledger, key: tuple[str, int, str], study: DonorStudy, test: CorrelatedTest, used: Floats
) -> None:
    """By integration, for each gene without signal. The parts of a test are added up."""
    null, eye = study.kind == "no signal", np.eye(len(study.sigma))
    cases, case = np.unique(np.c_[study.scale, used][null], axis=0, return_inverse=True)
    tails = [
        sum(
            np.exp(
                replace(part, correlation=part.shifted(shift)).log_tail_if(
                    eye + scale * (study.sigma - eye), caution * np.log(share * _TAUS)
                )
            )
            for part, share, caution in zip(test.sensitive, test.shares, cautions, strict=False)
        )
        + _TAUS * sum(test.shares[len(cautions) :])
        for scale, shift, *cautions in cases
    ]
    for tau, excess in zip(_TAUS, (tails / _TAUS)[case].mean(axis=0), strict=True):
        ledger.add((*key, f"null rows selected, over {tau:g}"), excess, 1, _ALLOWED)


def _calls(
    ledger: Ledger, key: tuple[str, int, str], study: DonorStudy, model: Model, promises: bool
) -> None:
    gene, found = by_gene_bh(study.slab, model)
    leads = found.leads
    promise, affected = ALPHA if promises else None, study.affected
    calls, kind = np.zeros_like(affected), study.kind[gene]
    calls[gene] = leads["cond_ld"]
    ledger.add((*key, "FDR of cond_ld"), false_share(calls, affected)[gene], 1, promise)
    for name in np.unique(study.kind[affected.any(axis=1)]):
        own = study.kind == name
        hits = (calls & affected)[own].sum(axis=1)
        ledger.add((*key, f"power of cond_ld: {name}"), hits, affected[own].sum(axis=1))
        if "equal" in name:
            differs = leads["log_p_differ"][kind == name] <= math.log(ALPHA)
            is_null = "unequal" not in name
            ledger.add(
                (*key, f"p_differ rejects: {name}"), differs, 1, promise if is_null else None
            )
            ledger.add((*key, f"I squared: {name}"), leads["i_squared"][kind == name])

"""The settings of every study that is made person by person.

A study's settings draw from one stream in turn, so a new one goes last.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from tissuewise.simulation import measures
from tissuewise.simulation.cases import Analysis, Experiment, Measure, Setting
from tissuewise.simulation.donors import SAMPLE_SIZES, Design
from tissuewise.simulation.layered_rates import score_pooled
from tissuewise.simulation.models import from_phenotypes, learned, taken_as_exact
from tissuewise.simulation.null_rows import estimate_error, null_rows
from tissuewise.stats.paper.within_row import PROCEDURES
from tissuewise.stats.registry import TESTS

_SCALES = (0, 0.3, 0.3, 0.6, 1, 1, 1.4, 1.8)  # for a correlation that varies by gene
_TYPICAL = {"no signal": 8, "one tissue": 2, "one organ": 2, "weak in all": 3, "most tissues": 3}
_TYPICAL |= {"strong in one organ": 1, "strong in most": 1}


def _one_each(*kinds: str) -> dict[str, int]:
    return dict.fromkeys(kinds, 1)


def _both_routes(measure: Measure) -> list[Analysis]:
    routes = {"phenotypes": from_phenotypes, "estimate": learned}
    return [Analysis(name, [measure], model) for name, model in routes.items()]


def _of_nulls(run: Analysis, tau: float = 0.01) -> Analysis:
    """Too few genes without signal are selected to judge, so they get a run at a loose tau."""
    return replace(run, name=f"{run.name}, loose", tau=tau, only_nulls=True)


_SHARED = _one_each("one organ", "weak in all", "most tissues")
_POOLED = {"no signal": 8, "one tissue": 3} | _SHARED | _one_each("two unlinked", "three")
_POOL = Design(5000, _POOLED, variants=20, missing=0.1, keeps_residuals=False)
_SMALL_POOL = Design(6000, {"no signal": 1, "one tissue": 2}, variants=4, sizes=(300, 200))
_KNOWN = [Analysis("layered", (), procedure="adaptive_bh")]
_LEARNED = [replace(_KNOWN[0], model=learned)]
LAYERED = Experiment(
    {
        "2 tissues": Setting(replace(_POOL, sizes=(300, 120)), 9, _KNOWN),
        "10 tissues": Setting(_POOL, 9, _KNOWN),
        "49 tissues": Setting(replace(_POOL, sizes=[*np.resize(SAMPLE_SIZES, 49)]), 9, _KNOWN),
        "varies by gene": Setting(replace(_POOL, scales=_SCALES, variants=60), 9, _LEARNED),
        "lone variants": Setting(replace(_POOL, variants=5, lone=True), 9, _KNOWN),
    },
    {"2 tissues": Setting(_SMALL_POOL, 1, _KNOWN)},
    score_pooled,
)

_VARIED = Design(2000, _TYPICAL, scales=_SCALES, variants=60, missing=0.05)
_SPARSE = replace(_VARIED, mix=_TYPICAL | {"no signal": 200})
_SHRUNK = _both_routes(measures.shrunk_effects)
SHRINKAGE = Experiment(
    {
        "2,000 genes": Setting(_VARIED, 2, _SHRUNK),
        "30 genes": Setting(replace(_VARIED, genes=30), 60, _SHRUNK),
        "one gene in 17 has signal": Setting(_SPARSE, 4, _SHRUNK),
    },
    {"400 genes": Setting(replace(_VARIED, genes=400), 1, _SHRUNK)},
)

_EQUAL = _one_each("no signal", "equal", "strong and equal")
_PAIR = replace(_VARIED, genes=4000, mix=_EQUAL | {"one tissue": 1}, variants=30)
_SAME = replace(_PAIR, sizes=(358, 358), within=0.4)
_OF_TWO = _both_routes(partial(measures.contrast, sides=[[0], [1]]))
_OF_TEN = _both_routes(partial(measures.contrast, sides=[range(3), range(3, 10)]))
CONTRASTS = Experiment(
    {
        "the same 358 donors": Setting(_SAME, 5, _OF_TWO),
        "200 donors each, half shared": Setting(replace(_SAME, sizes=(200, 200)), 5, _OF_TWO),
        "350 against 25": Setting(replace(_PAIR, sizes=(350, 25), by_ranks=False), 5, _OF_TWO),
        "3 tissues against 7": Setting(replace(_PAIR, mix=_EQUAL | {"one organ": 1}), 5, _OF_TEN),
    },
    {"the same 358 donors": Setting(replace(_SAME, genes=8000, variants=3), 1, _OF_TWO)},
)


def _answers(given: float | None = None, loose: float = 0.01) -> list[Analysis]:
    model = partial(learned, given=given)
    run = Analysis("combined", [measures.calls], model, procedure="adaptive_bh")
    return [replace(run, measures=[measures.calls, measures.answer_columns]), _of_nulls(run, loose)]


_SEVERAL = _one_each("half the size in half", "two unlinked", "two linked", "three")
_GENES = Design(6500, {"no signal": 16, "one tissue": 3} | _SHARED | _SEVERAL, variants=80)
_SINGULAR = replace(_GENES, within=0.97, between=0.6, sizes=[358] * 10)
_THREE_KINDS = Design(5600, _one_each("no signal", "one organ", "three"), variants=4)
ANSWERS = Experiment(
    {
        "constant": Setting(_GENES, 3, _answers()),
        "varies by gene": Setting(replace(_GENES, scales=_SCALES), 3, _answers()),
        "missing cells": Setting(replace(_GENES, missing=0.15), 3, _answers()),
        "LD differs": Setting(replace(_GENES, other_ld=4), 3, _answers()),
        "nearly singular": Setting(_SINGULAR, 3, _answers()),
        "given a quarter too low": Setting(_GENES, 3, _answers(given=0.75)),
        "given a quarter too high": Setting(_GENES, 3, _answers(given=1.25)),
    },
    {"constant": Setting(_THREE_KINDS, 1, _answers(loose=0.7))},
)

_EVERY_CALL = partial(measures.calls, names=("cond_ld", "cond_mt", "cond", "naive"))
_AT_LEADS = _EVERY_CALL, measures.intervals_and_bounds, measures.differences, measures.sharing


def _at_leads(*names: str, tau: float = 1e-6, loose: float = 0.01) -> list[Analysis]:
    """Each name is a test, and may go on to a side or a procedure."""
    runs = []
    for name in names:
        test, _, option = name.partition(", ")
        run = Analysis(name, _AT_LEADS, test=test, tau=tau)
        if option in PROCEDURES:
            run = replace(run, procedure=option)
        elif option:
            run = replace(run, alternative=option)
        runs += [run, _of_nulls(run, loose)]
    return runs


_LEAD_KINDS = {"no signal": 8, "one tissue": 4, "weak and equal": 2, "half the size in one": 1}
_LEAD_KINDS |= _one_each("equal", "most tissues", "mixed signs", "two linked", "two unlinked")
_DONORS = Design(6000, _LEAD_KINDS, variants=60, by_ranks=False, keeps_residuals=False)
_APART = replace(_DONORS, within=0, between=0)
_PEARSON = _at_leads("pearson", "pearson, holm", "pearson, adaptive_bh", tau=6.5e-9)  # the paper's
_BY_GENE = Analysis("pearson, gene_bh", [measures.gene_selection, _EVERY_CALL], test="pearson")
_BY_GENES = [_BY_GENE, replace(_BY_GENE, name="pearson, gene_bh at 0.3", level=0.3)]
_CORRELATED = [name for name, test in TESTS.items() if test.correlated]
_OTHERS = [name for name in TESTS if name not in ("pearson", *_CORRELATED)]
_OTHERS += ["fisher, greater", "stouffer, less"]
_QUICKLY = _at_leads("pearson", "pearson, holm", *_OTHERS, *_CORRELATED, tau=1e-3, loose=0.3)
_FOUR_KINDS = {"no signal": 3, "one tissue": 3, "weak and equal": 3, "two unlinked": 1}
LEADS = Experiment(
    {
        "Pearson's test": Setting(replace(_APART, variants=100), 4, _PEARSON + _BY_GENES),
        "missing cells": Setting(replace(_APART, missing=0.15), 3, _PEARSON[:2]),
        "LD differs": Setting(replace(_APART, other_ld=4), 3, _PEARSON[:2]),
        "other tests": Setting(_APART, 3, _at_leads(*_OTHERS)),
        "shared donors": Setting(_DONORS, 3, _at_leads(*_CORRELATED)),
    },
    {"every test": Setting(replace(_APART, mix=_FOUR_KINDS, variants=4), 2, _QUICKLY + _BY_GENES)},
)

_RATES = null_rows, partial(measures.calls, names=("cond_ld",))
_ESTIMATE = [Analysis(test, (*_RATES, estimate_error), learned, test) for test in _CORRELATED]
_PHENOTYPES = [
    Analysis(f"{test}, phenotypes", _RATES, from_phenotypes, test) for test in _CORRELATED
]
_COMPARED = [*_ESTIMATE, _PHENOTYPES[_CORRELATED.index("combined")]]
_LIMITS = [*_COMPARED, Analysis("combined, no allowance", _RATES, taken_as_exact, promises=False)]
_IGNORED = Analysis("pearson", [null_rows], test="pearson", promises=False)
_STUDY = Design(1500, _TYPICAL)
_STRONG = {"no signal": 1, "strong and equal": 4, "strong and unequal": 4}
_EVEN = Design(1500, _TYPICAL | {"weak and equal": 4}, 0.1, 0.1, variants=30, sizes=[358] * 17)
_SKEWED = replace(_EVEN, scales=scipy.stats.expon.ppf(np.arange(0.0025, 1, 0.005)))  # 0.1 ± 0.1
_TWELVE = replace(_EVEN, genes=12, variants=100)
SHARED_DONORS = Experiment(
    {
        "constant": Setting(_STUDY, 4, _COMPARED),
        "varies by gene": Setting(replace(_STUDY, genes=4500, scales=_SCALES), 4, _COMPARED),
        "varies within organs": Setting(replace(_STUDY, between=0, scales=_SCALES), 4, _COMPARED),
        "strong shared signal": Setting(Design(1500, _STRONG, by_ranks=False), 4, _COMPARED),
        "17 tissues": Setting(_EVEN, 3, [*_LIMITS, _IGNORED]),
        "30 variants": Setting(_SKEWED, 6, _LIMITS),
        "2 variants": Setting(replace(_SKEWED, variants=2), 6, _LIMITS),
        "12 genes": Setting(_TWELVE, 60, _LIMITS),
    },
    {
        "30 variants": Setting(replace(_SKEWED, genes=600), 1, [*_LIMITS, _IGNORED]),
        "12 genes": Setting(_TWELVE, 8, _LIMITS),
    },
)

_OWN = Design(200, _TYPICAL, 0.4, 0.4, scales=np.linspace(0, 2, 21), variants=10)
_SIGNAL = replace(_OWN, mix={"strong and equal": 1}, by_ranks=False)
_HARDEST = replace(_SIGNAL, sizes=(60, 50, 40, 45, 70, 35), covariates=0.3)
_ALIKE = replace(_SIGNAL, within=0.495, between=0.495, sizes=[358] * 4, covariates=0.2)
PHENOTYPES = Experiment(
    {
        "few shared donors": Setting(replace(_OWN, sizes=_HARDEST.sizes), 20, _PHENOTYPES),
        "many covariates": Setting(replace(_OWN, covariates=0.3), 20, _PHENOTYPES),
        "strong signal": Setting(_SIGNAL, 10, _PHENOTYPES),
        "all three": Setting(_HARDEST, 10, _PHENOTYPES),
        "the same donors, nearly alike": Setting(_ALIKE, 10, _PHENOTYPES),
    },
    {
        "all three": Setting(_HARDEST, 3, _PHENOTYPES),
        "the same donors, nearly alike": Setting(_ALIKE, 3, _PHENOTYPES),
    },
)

"""The scorer of studies made person by person: draw each, analyse it, and measure the results."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.simulation.donors import Design, DonorStudy, draw_study
from tissuewise.simulation.ledger import ALPHA, Ledger
from tissuewise.simulation.models import known
from tissuewise.stats.additions.gene_selection import GeneRows, select_genes
from tissuewise.stats.method import Findings, Run, in_which_tissues
from tissuewise.stats.model import Model
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.registry import make_test

Measure = Callable[["Case"], None]


@dataclass(frozen=True)
class Analysis:
    """A run's settings, and what to measure in it. Without a `tau`, it selects by `gene_bh`."""

    name: str
    measures: Sequence[Measure]
    model: Callable[[DonorStudy, GlobalTest], Model] = known
    test: str = "combined"
    alternative: str = "two-sided"
    procedure: str = "bh"
    tau: float | None = None
    level: float = ALPHA  # of `gene_bh`
    only_nulls: bool = False  # whether to leave out the genes with signal
    promises: bool = True  # not if the analysis is there to show what goes wrong


class Case:
    """One analysis of one study. Its rates go to the ledger."""

    def __init__(self, ledger: Ledger, setting: str, study: DonorStudy, analysis: Analysis) -> None:
        self.ledger, self.setting, self.study, self.analysis = ledger, setting, study, analysis
        weights = np.sqrt(study.design.sizes)
        test = make_test(analysis.test, alternative=analysis.alternative, weights=weights)
        self.model, self.slab = analysis.model(study, test), study.slab
        if analysis.only_nulls:
            is_null = (study.kind == "no signal").repeat(study.design.variants)
            self.slab = study.slab.take(np.flatnonzero(is_null))

    def add(
        self,
        measure: str,
        events: ArrayLike,
        chances: ArrayLike = 1,
        promised: float | None = None,
        among: str = "",
    ) -> None:
        setting = f"{self.setting}: {among}" if among else self.setting
        key = setting, 0, self.analysis.name, measure
        self.ledger.add(key, events, chances, promised if self.analysis.promises else None)

    @cached_property
    def scored(self) -> tuple[Ints, GeneRows]:
        """The places of the tested rows in the slab, and their global p-values."""
        scored = self.model.score(self.slab)
        return scored.rows, GeneRows.of(scored.rows // self.study.design.variants, scored.log_p)

    @cached_property
    def selection(self) -> Selection:
        if self.analysis.tau:  # only `bb`, which is not measured, needs the numbers of rows
            return Selection("fixed", 1, 1, math.log(self.analysis.tau))
        places, rows = self.scored
        genes = int(rows.is_best.sum())
        return select_genes(lambda: [rows], len(places), genes, self.analysis.level)

    @cached_property
    def findings(self) -> Findings:
        run = Run(self.model, self.selection, self.analysis.procedure, ALPHA)
        return in_which_tissues([self.slab], run)

    @cached_property
    def lead(self) -> Ints:
        """Each selected gene's lead, as a row of the study."""
        return np.asarray(self.findings.leads["variant"].cast("int64"))

    @property
    def gene(self) -> Ints:
        return self.lead // self.study.design.variants

    @property
    def true_effects(self) -> Floats:
        """Leads by tissues. NaN where the lead was not tested."""
        slopes = self.study.slopes.reshape(self.study.slab.log_p.shape)[self.lead]
        return np.where(np.isnan(self.findings.leads["log_p"]), np.nan, slopes)

    def kinds(self) -> Iterator[tuple[str, Flags]]:
        """Each kind of gene, and its leads. An average would hide a kind that fails."""
        kind = self.study.kind[self.gene]
        for name in ["no signal"] if self.analysis.only_nulls else self.study.design.mix:
            yield name, kind == name


@dataclass(frozen=True)
class Setting:
    design: Design
    draws: int
    analyses: Sequence[Analysis]


def measure_each(cases: Iterator[Case]) -> None:
    for case in cases:
        for measure in case.analysis.measures:
            measure(case)


@dataclass(frozen=True)
class Experiment:
    """Settings by name, at both sizes. `score` is given all the cases of one setting."""

    full: dict[str, Setting]
    quick: dict[str, Setting]
    score: Callable[[Iterator[Case]], None] = measure_each

    def __call__(self, ledger: Ledger, rng: Generator, quick: bool) -> None:
        for name, setting in (self.quick if quick else self.full).items():
            studies = (draw_study(rng, setting.design) for _ in range(setting.draws))
            self.score(
                Case(ledger, name, study, analysis)
                for study in studies
                for analysis in setting.analyses
            )

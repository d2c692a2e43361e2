"""The model of a run, from what its jobs are told and what it has learned."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tissuewise.base.typedefs import Floats
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.phenotypes.study import GeneCorrelations
from tissuewise.stats.correlation.learning import Allowance, Allowances
from tissuewise.stats.model import Model
from tissuewise.stats.registry import make_test
from tissuewise.storage.gene_matrices import GeneMatrices


@dataclass(frozen=True)
class Learned:
    """`varying` gives each gene its allowance, if the genes' correlations differ by an amount that
    is not known. With `phenotypes` it is known, and there is no `allowance`."""

    model: Model
    allowance: Allowance | None = None
    varying: Allowances | None = None
    phenotypes: GeneCorrelations | None = None


def model_of(told: Told, matrix: Floats | None = None, sizes: ArrayLike | None = None) -> Model:
    """`sizes` stand in for sample sizes that the sheet does not give."""
    sizes = told.sample_sizes or sizes
    test = make_test(
        told.global_test,
        alternative=told.alternative,
        log_censored_at=np.log([threshold or 1.0 for threshold in told.p_thresholds]),
        correlation=matrix,
        weights=None if sizes is None else np.sqrt(sizes),
    )
    return Model(test, told.min_tissues)


def read_learned(told: Told, work: Work) -> Learned:
    learned: Learned = work["learned"].load() if told.learns else Learned(model_of(told))
    if not learned.model.matrices:
        return learned
    here = GeneMatrices(str(work.folder / "gene_matrices"), len(told.tissues))  # if outdir moved
    return replace(learned, model=replace(learned.model, matrices=here))

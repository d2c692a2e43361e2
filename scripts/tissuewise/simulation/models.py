"""The ways in which a run may know the correlation of a simulated study's tissues."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from tissuewise.checks.dependence import TrustedEstimate, trusted_estimate
from tissuewise.keys.ld_units import gene_hashes
from tissuewise.native.correlated import OwnMatrices
from tissuewise.simulation.donors import DonorStudy, named_rows
from tissuewise.stats.correlation.learning import learn
from tissuewise.stats.correlation.residuals import correlations, made_definite
from tissuewise.stats.correlation.scatter import Summary, summarise
from tissuewise.stats.model import Donors, Model
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.storage.sample import RowSample


def known(study: DonorStudy, test: GlobalTest) -> Model:
    """The true matrix, for a test that takes one."""
    return Model(replace(test, correlation=study.sigma) if test.correlated else test)


def learned(study: DonorStudy, test: GlobalTest, given: float | None = None) -> Model:
    """As a run learns it: about its estimate, or about a `given` multiple of the truth."""
    (trusted, summary), eye = _sampled(study), np.eye(len(study.sigma))
    if given is not None:
        trusted = TrustedEstimate(eye + given * (study.sigma - eye), 0, 0)
    test, errors = replace(test, correlation=trusted.matrix), (trusted.mean_se, trusted.pair_se)
    return learn(Model(test), lambda: [summary], *errors, presume=given is None)[0]


def taken_as_exact(study: DonorStudy, test: GlobalTest) -> Model:
    """The estimate, without the allowance that a run makes for a wrong matrix."""
    return Model(replace(test, correlation=_sampled(study)[0].matrix))


def from_phenotypes(study: DonorStudy, test: GlobalTest) -> Model:
    gave, n = study.people.gave.astype(np.int64), len(study.sigma)
    shared, df = gave.T @ gave, study.people.df
    matrices = correlations(study.residuals, shared)
    made_definite(matrices, int(df.min()) + 1)
    hashes = gene_hashes(named_rows(len(matrices), 1))
    packed, order = matrices[:, *np.triu_indices(n, 1)], hashes.argsort()
    return Model(
        replace(test, correlation=matrices.mean(axis=0)),
        allowances=np.array([[0.0, 1, 1]]),  # no shift, and no caution
        matrices=lambda genes: OwnMatrices(n, packed, order[hashes[order].searchsorted(genes)]),
        donors=Donors.of(shared, df),
    )


@lru_cache(maxsize=1)  # a study's analyses follow one another
def _sampled(study: DonorStudy) -> tuple[TrustedEstimate, Summary]:
    sample = RowSample(len(study.sigma))
    summary = summarise([sample.offer(study.slab)], len(study.sigma))
    return trusted_estimate(sample.correlation()), summary

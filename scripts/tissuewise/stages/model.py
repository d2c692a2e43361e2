"""The model of a run, from what its jobs are told."""

from collections.abc import Sequence

import numpy as np

from tissuewise.base.files import read_json
from tissuewise.base.typedefs import Json, StrPath
from tissuewise.jobs.settings import ModelSettings
from tissuewise.stats.model import Model
from tissuewise.stats.registry import make_test
from tissuewise.storage.gene_matrices import GeneMatrices


def read_learned(estimated: Sequence[StrPath]) -> Json:
    """`estimated` has the file of `estimate_correlation`, if the test needs one, and then that of
    the genes' own matrices, if there are phenotypes."""
    learned = read_json(estimated[0]) if estimated else {}
    return with_matrices(learned, estimated[1]) if estimated[1:] else learned


def with_matrices(learned: Json, source: StrPath | bytes) -> Json:
    if not learned["phenotypes"]["genes"]:  # each tissue is one trait, and there is one matrix
        return learned
    return learned | {"matrices": GeneMatrices(source, len(learned["matrix"]))}


def model_of(settings: ModelSettings, learned: Json) -> Model:
    sizes = learned.get("sample_sizes", settings.sample_sizes)
    test = make_test(
        settings.global_test,
        alternative=settings.alternative,
        log_censored_at=np.log([threshold or 1.0 for threshold in settings.p_thresholds]),
        correlation=np.array(learned["matrix"]) if "matrix" in learned else None,
        weights=None if sizes is None else np.sqrt(sizes),
    )
    return Model.learned(test, learned, settings.min_tissues)

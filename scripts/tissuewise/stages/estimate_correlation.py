"""What a test must know before it starts: each gene's correlation, and the tissues' weights."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from tissuewise.base.files import ArrayFile, atomic, read_json, write_arrays, write_json
from tissuewise.base.typedefs import Ints, Json, StrPath
from tissuewise.checks.dependence import TrustedEstimate, trusted_estimate
from tissuewise.jobs.settings import Joining, LearningSettings, ModelSettings
from tissuewise.merging.partition import Partition
from tissuewise.stages.model import model_of
from tissuewise.stats.additions.correlated_tests import CorrelatedTest
from tissuewise.stats.additions.weights import sample_sizes
from tissuewise.stats.correlation.learning import learn, with_own_matrices
from tissuewise.stats.correlation.scatter import ARRAYS, Summary, summarise
from tissuewise.storage.gene_matrices import GeneMatrices
from tissuewise.storage.records import read_records
from tissuewise.storage.sample import RowSample

_LIKE_UNKNOWN = 300  # genes, whose matrices stand for that of a gene without phenotypes


def sample_rows(
    settings: Joining,
    *,
    stores: Sequence[StrPath],
    records: Sequence[StrPath],
    sample: StrPath,
    moments: StrPath,
) -> None:
    """`settings` has one partition, so that the sample does not depend on their number."""
    partition = Partition(settings, 0, stores, records)
    sampled = RowSample(len(settings.tissues))
    with atomic(moments) as file:
        for group in partition.sample():
            write_arrays(file, summarise(map(sampled.offer, group), len(settings.tissues)))
    sampled.save(sample)


def estimate_correlation(
    settings: LearningSettings,
    *,
    records: Sequence[StrPath],
    samples: Sequence[StrPath],
    moments: Sequence[StrPath],
    phenotypes: Sequence[StrPath],
    estimated: StrPath,
) -> None:
    """A run has `samples` and `moments`, or the outputs of `read_phenotypes`, or neither."""

    def summaries() -> Iterator[Summary]:
        for path in moments:
            yield from ArrayFile(path).groups(ARRAYS)

    model, tissues = settings.model, settings.tissues
    sums = {
        name: np.sum([file["log_se"][i] for file in record["files"]], axis=0)
        for record in read_records(records, tissues)
        for i, name in enumerate(record["source"]["tissues"])
    }
    learned = learned_weights(model, [sums[name] for name in tissues])
    if samples:
        sample = RowSample.gather(samples, len(tissues))
        learned |= learned_correlation(model, learned, sample, summaries, settings.has_loci)
    if phenotypes:
        learned |= learned_from_phenotypes(model, learned, read_json(phenotypes[0]), phenotypes[1])
    write_json(estimated, learned)


def learned_weights(settings: ModelSettings, log_se: list[Ints]) -> Json:
    sizes = sample_sizes(log_se) if settings.weighs_by_errors else None
    return {} if sizes is None else {"sample_sizes": sizes.tolist()}


def learned_correlation(
    settings: ModelSettings,
    weights: Json,
    sample: RowSample,
    summaries: Callable[[], Iterable[Summary]],
    has_loci: bool,
) -> Json:
    if settings.correlation:
        trusted = TrustedEstimate(np.array(settings.correlation), 0, 0)
    else:
        trusted = trusted_estimate(sample.correlation())
    test = model_of(settings, weights | {"matrix": trusted.matrix}).test
    assert isinstance(test, CorrelatedTest)
    # Loci all have the same traits, and a given matrix is taken at its word.
    presume = not has_loci and not settings.correlation
    return learn(test, summaries, trusted.mean_se, trusted.pair_se, presume=presume)


def learned_from_phenotypes(
    settings: ModelSettings, weights: Json, of_people: Json, source: StrPath | bytes
) -> Json:
    """`of_people` and `source` are what `gene_correlations` returned and wrote."""
    test = model_of(settings, weights | {"matrix": of_people["matrix"]}).test
    assert isinstance(test, CorrelatedTest)
    matrices = GeneMatrices(source, len(test.sigma))
    some = np.setdiff1d(matrices.hashes, np.array(of_people["unknown"], np.uint64))
    unknown = of_people["unknown"] if len(some) else []
    most = min(_LIKE_UNKNOWN, 10_000_000 // test.sigma.size)
    return of_people | with_own_matrices(test, unknown, matrices(some[:most]))

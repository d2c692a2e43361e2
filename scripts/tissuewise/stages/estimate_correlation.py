"""What a test must know before it starts: each gene's correlation, and the tissues' weights."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import numpy as np

from tissuewise.base.typedefs import Floats
from tissuewise.checks.dependence import TrustedEstimate, trusted_estimate
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.merging.partition import Partition
from tissuewise.phenotypes.study import GeneCorrelations
from tissuewise.stages.model import Learned, model_of
from tissuewise.stats.additions.weights import sample_sizes
from tissuewise.stats.correlation.learning import learn, with_own_matrices
from tissuewise.stats.correlation.scatter import Summary, summarise
from tissuewise.stats.model import Donors
from tissuewise.storage.gene_matrices import GeneMatrices
from tissuewise.storage.sample import RowSample
from tissuewise.storage.sources import Tissue, in_sheet_order, read_sources

_LIKE_UNKNOWN = 300  # genes, whose matrices stand for that of a gene without phenotypes


def sample_rows(told: Told, work: Work, half: str) -> None:
    """The study is one partition here, so that the sample does not depend on their number."""
    study = Partition(told, read_sources(work.stores(*told.batches), told.tissues))
    sample, n = RowSample(len(told.tissues)), len(told.tissues)
    work[f"moments{half}"].save(summarise(map(sample.offer, g), n) for g in study.sample(int(half)))
    work[f"sample{half}"].save([sample.compacted()])


def estimate_correlation(told: Told, work: Work) -> None:
    sources = read_sources(work.stores(*told.batches), told.tissues)
    sizes = weights_by_errors(told, in_sheet_order(sources, told.tissues))
    if told.correlation == "phenotypes":
        matrices = str(work.folder / "gene_matrices")
        learned = from_phenotypes(told, sizes, work["phenotypes"].load(), matrices)
    elif told.correlation:
        samples, moments = (work[f"{name}0", f"{name}1"] for name in ("sample", "moments"))
        learned = from_results(told, sizes, reduce(RowSample.add, samples), moments)
    else:
        learned = Learned(model_of(told, None, sizes))
    work["learned"].save([learned])


def weights_by_errors(told: Told, tissues: list[Tissue]) -> Floats | None:
    sums = [np.sum([file.log_se for file in tissue.files], axis=0) for tissue in tissues]
    return sample_sizes(sums) if told.global_test == "combined" else None


def from_results(
    told: Told, sizes: Floats | None, sample: RowSample, summaries: Iterable[Summary]
) -> Learned:
    if told.given_matrix:
        trusted = TrustedEstimate(np.array(told.given_matrix), 0, 0)
    else:
        trusted = trusted_estimate(sample.correlation())
    # Loci all have the same traits, and a given matrix is taken at its word.
    presume = not told.has_loci and not told.given_matrix
    model, errors = model_of(told, trusted.matrix, sizes), (trusted.mean_se, trusted.pair_se)
    return Learned(*learn(model, summaries.__iter__, *errors, presume=presume))


def from_phenotypes(
    told: Told, sizes: Floats | None, known: GeneCorrelations, source: str | bytes
) -> Learned:
    """`known` and `source` are what `gene_correlations` returned and wrote."""
    matrices, people = GeneMatrices(source, len(known.used)), known.people
    some = np.setdiff1d(matrices.hashes, known.unknown)
    model = replace(
        model_of(told, known.used, sizes),
        matrices=matrices if people["genes"] else None,  # else each tissue is one trait
        donors=Donors.of(np.array(people["shared_donors"]), people["df"]),
    )
    unknown = known.unknown if len(some) else some
    others = matrices(some[: min(_LIKE_UNKNOWN, 10_000_000 // known.used.size)])
    return Learned(with_own_matrices(model, unknown, others), phenotypes=known)

"""Judge the merged study: refuse it, or warn of what looks wrong."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pyarrow as pa

from tissuewise.base.errors import Notice
from tissuewise.base.typedefs import Floats, Ints
from tissuewise.checks.checklist import study_notices
from tissuewise.checks.contrasts import check_contrasts
from tissuewise.checks.dependence import correlation_notices
from tissuewise.checks.phenotypes import fit_notices, phenotype_notices
from tissuewise.checks.reading import lost_hits
from tissuewise.checks.scales import other_scales
from tissuewise.checks.study import Study
from tissuewise.formats.reader import LEFT_OUT, NOTES
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.output.summary import Correlation, Input
from tissuewise.stages.model import Learned, read_learned
from tissuewise.stages.scores import MergeTotals
from tissuewise.stats.cells import Cells
from tissuewise.stats.correlation.caution import mean_correlation
from tissuewise.stats.correlation.estimate import CorrelationEstimate
from tissuewise.stats.numerics.distributions import normal_quantile
from tissuewise.stats.numerics.logspace import LN2
from tissuewise.storage.sample import RowSample
from tissuewise.storage.sources import in_sheet_order, read_sources

# In the order of qc.tsv, where a new column goes last.
QC_COUNTS = (
    *("lines", "kept", *LEFT_OUT[:7], "duplicate", "palindromic"),
    *("flipped", "strand_flipped", "allele_assumed", "multi_allelic", *NOTES[:5]),
)
_LAST_COUNTS = (*NOTES[5:7], "split", *LEFT_OUT[7:], *NOTES[7:])


@dataclass(frozen=True)
class Diagnosis:
    """`matrices` are the columns of correlation_pairs.tsv. `other_scale` has the multiples of the
    tissues that are in another unit."""

    warnings: list[Notice]
    lost_hits: list[tuple[float, Notice]]
    qc: pa.Table
    correlation: Correlation
    matrices: dict[str, Floats]
    other_scale: dict[str, float]
    inputs: list[Input]


def diagnose(told: Told, work: Work) -> None:
    sources = read_sources(work.stores(*told.batches), told.tissues)
    totals = reduce(MergeTotals.add, work.of_all("totals", told.partitions))
    sample = reduce(RowSample.add, work.of_all("sample", told.partitions))
    study = Study(in_sheet_order(sources, told.tissues), totals.tally, sources)
    diagnosis = diagnosis_of(told, read_learned(told, work), study, sample, totals.contrasted)
    work["diagnosis"].save([diagnosis])


def diagnosis_of(
    told: Told, learned: Learned, study: Study, sample: RowSample, contrasted: Ints
) -> Diagnosis:
    model, known = learned.model, learned.phenotypes
    notices = study_notices(study, sample, told, model.test.needs_signs)
    estimate = sample.correlation(model.censored)
    if known:
        notices += phenotype_notices(known.people, told.tissues)
        notices += fit_notices(model, sample.sampled(kind=1), estimate, told.tissues)
    else:
        notices += correlation_notices(estimate, model.test, learned.allowance, study, told)
    other_scale, of_scales = other_scales(study)
    check_contrasts(told.contrasts, told.tissues, other_scale, contrasted.tolist())
    return Diagnosis(
        notices + of_scales,
        lost_hits(study.tissues, model.test.needs_signs),
        _qc(study, sample.cells(model.censored)),
        *_correlation(estimate, len(sample.rows().rank), learned),
        other_scale,
        [
            Input(tissue.name, f.path, f.size, f.checksum, f.format, f.columns, dict(f.counts))
            for tissue in study.tissues
            for f in tissue.files
        ],
    )


def _qc(study: Study, sampled: Iterable[Cells]) -> pa.Table:
    def inflation(column: Floats) -> float:
        """The median chi-squared statistic over its value under the null."""
        median = float(np.median(column[column <= 0])) if (column <= 0).any() else np.nan
        return float(normal_quantile(median - LN2) / normal_quantile(-2 * LN2)) ** 2

    tissues = study.tissues
    columns = {
        "tissue": [t.name for t in tissues],
        "format": [", ".join(sorted({file.format for file in t.files})) for t in tissues],
        **{key: [t.counts[key] for t in tissues] for key in QC_COUNTS},
        "largest_p": [t.largest_p for t in tissues],
        "lambda_gc": [inflation(tissue.log_p) for tissue in sampled],
        **{key: [t.counts[key] for t in tissues] for key in _LAST_COUNTS},
    }
    return pa.table(columns)


def _correlation(
    estimate: CorrelationEstimate, rows: int, learned: Learned
) -> tuple[Correlation, dict[str, Floats]]:
    """With phenotypes, their mean takes the place of the estimate, and has no sampling error."""
    known, used = learned.phenotypes, learned.model.test.correlation
    mean = mean_correlation(known.mean) if known else estimate.mean
    nothing = np.full(estimate.low.shape, np.nan)
    return Correlation(
        used=None if used is None else used.tolist(),
        rows_sampled=rows,
        mean=None if math.isnan(mean) else mean,
        mean_se=None if known or math.isnan(estimate.mean_se) else estimate.mean_se,
        allowance=learned.allowance,
        phenotypes=known.people if known else None,
    ), {
        "correlation": known.mean if known else estimate.matrix,
        "se": nothing if known else estimate.se,
        "by_difference": estimate.rows.low,
        "by_ratio": estimate.rows.ratio,
        "by_results": estimate.value,
        "shared_donors": np.array(known.people["shared_donors"], float) if known else nothing,
    }

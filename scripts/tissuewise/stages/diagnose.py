"""Judge the merged study: refuse it, or warn of what looks wrong."""

from collections.abc import Iterable, Sequence

import numpy as np

from tissuewise.base.files import jsonable, read_json, write_json
from tissuewise.base.typedefs import Floats, Json, StrPath
from tissuewise.checks.checklist import study_notices
from tissuewise.checks.contrasts import check_contrasts
from tissuewise.checks.dependence import correlation_notices
from tissuewise.checks.phenotypes import fit_notices, phenotype_notices
from tissuewise.checks.reading import lost_hits
from tissuewise.checks.scales import other_scales
from tissuewise.checks.study import Study, tissues_of
from tissuewise.formats.reader import LEFT_OUT, NOTES
from tissuewise.jobs.settings import DiagnoseSettings
from tissuewise.merging.tally import Tally
from tissuewise.stages.model import model_of, read_learned
from tissuewise.stats.cells import Cells
from tissuewise.stats.correlation.caution import mean_correlation
from tissuewise.stats.correlation.estimate import CorrelationEstimate
from tissuewise.stats.numerics.distributions import normal_quantile
from tissuewise.stats.numerics.logspace import LN2
from tissuewise.storage.records import read_records
from tissuewise.storage.sample import RowSample

# In the order of qc.tsv, where a new column goes last.
QC_COUNTS = (
    *("lines", "kept", *LEFT_OUT[:7], "duplicate", "palindromic"),
    *("flipped", "strand_flipped", "allele_assumed", "multi_allelic", *NOTES[:5]),
)
_LAST_COUNTS = (*NOTES[5:7], "split", *LEFT_OUT[7:], *NOTES[7:])


def diagnose(
    settings: DiagnoseSettings,
    *,
    records: Sequence[StrPath],
    tallies: Sequence[StrPath],
    samples: Sequence[StrPath],
    estimated: Sequence[StrPath],
    diagnosis: StrPath,
) -> None:
    names, sources = settings.tissues, read_records(records, settings.tissues)
    by_name = {tissue.name: tissue for source in sources for tissue in tissues_of(source)}
    tally, contrasted = Tally(len(names)), np.zeros(len(settings.contrasts))
    for of_partition in map(read_json, tallies):
        tally.add_record(of_partition)
        contrasted += of_partition["contrasted"]
    study = Study([by_name[name] for name in names], tally, sources)
    sample = RowSample.gather(samples, len(names))
    diagnosed = diagnosis_of(settings, read_learned(estimated), study, sample)
    check_contrasts(settings.contrasts, names, diagnosed["other_scale"], contrasted)
    write_json(diagnosis, diagnosed)


def diagnosis_of(
    settings: DiagnoseSettings, learned: Json, study: Study, sample: RowSample
) -> Json:
    """Return the warnings, the quality of each tissue, and their correlation."""
    model = model_of(settings.model, learned)
    notices = study_notices(study, sample, settings, model.test.needs_signs)
    estimate = sample.correlation(model.censored)
    if "phenotypes" in learned:
        notices += phenotype_notices(learned["phenotypes"], settings.tissues)
        notices += fit_notices(model, sample.sampled(kind=1), estimate, settings.tissues)
    else:
        allowance = learned.get("allowance")
        notices += correlation_notices(estimate, model.test, allowance, study, settings)
    other_scale, of_scales = other_scales(study)
    qc, rows_sampled = _qc(study, sample.cells(model.censored)), len(sample.rows().rank)
    sample.clear()  # with hundreds of tissues, listing the matrices needs its memory
    return {
        "warnings": notices + of_scales,
        "lost_hits": lost_hits(study.tissues, model.test.needs_signs),
        "qc": qc,
        "correlation": _correlation(estimate, rows_sampled, learned),
        "other_scale": other_scale,
        "inputs": [{"tissue": t.name, **vars(file)} for t in study.tissues for file in t.files],
    }


def _qc(study: Study, sampled: Iterable[Cells]) -> Json:
    def inflation(column: Floats) -> float:
        """The median chi-squared statistic over its value under the null."""
        median = float(np.median(column[column <= 0])) if (column <= 0).any() else np.nan
        return float(normal_quantile(median - LN2) / normal_quantile(-2 * LN2)) ** 2

    tissues = study.tissues
    return {
        "tissue": [t.name for t in tissues],
        "format": [", ".join(sorted({file.format for file in t.files})) for t in tissues],
        **{key: [t.counts[key] for t in tissues] for key in QC_COUNTS},
        "largest_p": [t.largest_p for t in tissues],
        "lambda_gc": jsonable(np.array([inflation(tissue.log_p) for tissue in sampled])),
        **{key: [t.counts[key] for t in tissues] for key in _LAST_COUNTS},
    }


def _correlation(estimate: CorrelationEstimate, rows: int, learned: Json) -> Json:
    """With phenotypes, their mean takes the place of the estimate, and has no sampling error."""
    nothing = np.full(estimate.low.shape, np.nan)
    phenotypes = learned.get("phenotypes")
    matrix = np.array(learned["mean"]) if phenotypes else estimate.matrix
    return {
        "used": learned.get("matrix"),
        "rows_sampled": rows,
        "mean": jsonable(mean_correlation(matrix) if phenotypes else estimate.mean),
        "mean_se": None if phenotypes else jsonable(estimate.mean_se),
        "matrices": {
            "correlation": jsonable(matrix),
            "se": jsonable(nothing if phenotypes else estimate.se),
            "by_difference": jsonable(estimate.rows.low),
            "by_ratio": jsonable(estimate.rows.ratio),
            "by_results": jsonable(estimate.value),
            "shared_donors": phenotypes["shared_donors"] if phenotypes else jsonable(nothing),
        },
        "allowance": learned.get("allowance"),
        "phenotypes": phenotypes,
    }

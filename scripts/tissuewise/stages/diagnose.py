"""Judge the merged study: refuse it, or warn of what looks wrong."""

from collections.abc import Iterable, Sequence

import numpy as np

from tissuewise.base.errors import InputError
from tissuewise.base.files import jsonable, read_json, write_json
from tissuewise.base.typedefs import Floats, Json, StrPath
from tissuewise.checks import agreement, columns, completeness, dependence, reading
from tissuewise.checks.allowance import allowance_notices
from tissuewise.checks.contrasts import check_contrasts
from tissuewise.checks.identities import identity_notices
from tissuewise.checks.phenotypes import fit_notices, phenotype_notices
from tissuewise.checks.scales import other_scales
from tissuewise.checks.study import Study, gather, named
from tissuewise.checks.whole import coverage_notices
from tissuewise.formats.reader import LEFT_OUT, NOTES
from tissuewise.jobs.settings import DiagnoseSettings, ModelSettings
from tissuewise.stages.model import model_of, read_learned
from tissuewise.stats.additions.correlated_tests import CorrelatedTest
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
    learned, read = read_learned(estimated), read_records(records, settings.tissues)
    test = model_of(settings.model, learned).test
    study = gather(settings.tissues, read, map(read_json, tallies))
    sample = RowSample.gather(samples, len(study.tissues))
    notices = completeness.completeness_notices(study, sample, settings.n_tests)
    if test.needs_signs:
        _check_signs(study, settings.model.global_test)
    notices += columns.column_notices(study.tissues, test.needs_signs)
    notices += reading.reading_notices(study.tissues)
    of_genes = reading.gene_notices(read, settings.has_loci)
    said = {notice["code"] for notice in of_genes}
    of_names = identity_notices(study.tissues, settings.has_loci)
    notices += of_genes + [notice for notice in of_names if notice["code"] not in said]
    notices += coverage_notices(study, settings.matching)
    notices += agreement.agreement_notices(study, settings.palindromic, test.alternative)
    found = diagnosis_of(
        settings.model,
        learned,
        study,
        sample,
        settings.n_tests,
        settings.has_loci,
    )
    contrasted = np.sum([read_json(path)["contrasted"] for path in tallies], axis=0)
    check_contrasts(settings.contrasts, settings.tissues, found["other_scale"], contrasted)
    inputs = [{"tissue": t.name, **file} for t in study.tissues for file in t.files]
    write_json(diagnosis, found | {"warnings": notices + found["warnings"], "inputs": inputs})


def diagnosis_of(
    settings: ModelSettings,
    learned: Json,
    study: Study,
    sample: RowSample,
    n_tests: int | None,
    has_loci: bool,
) -> Json:
    """Return the quality of each tissue, their correlation, and the warnings about that."""
    model, notices = model_of(settings, learned), []
    estimate, sigma = sample.correlation(model.censored), model.test.correlation
    tissues, is_estimate = (
        [t.name for t in study.tissues],
        sigma is not None and not settings.correlation,
    )
    if "phenotypes" in learned:
        notices += phenotype_notices(learned["phenotypes"], tissues)
        notices += fit_notices(model, sample.sampled(kind=1), estimate, tissues)
    else:
        if isinstance(model.test, CorrelatedTest) and sigma is not None:
            own, rows = estimate if is_estimate else None, max(n_tests or 0, study.rows)
            notices += allowance_notices(learned["allowance"], model.test, own, rows, has_loci)
        if not is_estimate:
            notices += dependence.dependence_notices(estimate, sigma, study, settings)
        notices += dependence.unchecked_notices(estimate, study, settings, is_estimate)
    other_scale, of_scales = other_scales(study)
    qc, rows_sampled = _qc(study, sample.cells(model.censored)), len(sample.rows().rank)
    sample.clear()  # with hundreds of tissues, listing the matrices needs its memory
    correlation = _correlation(estimate, rows_sampled, learned)
    return {
        "warnings": notices + of_scales,
        "qc": qc,
        "correlation": correlation,
        "other_scale": other_scale,
    }


def _check_signs(study: Study, test: str) -> None:
    if unsigned := [tissue for tissue in study.tissues if not tissue.signed]:
        raise InputError(
            f"the {test} test needs signed effects, and {named(unsigned)} has none.",
            "Name the beta_column in the tissue sheet, or use two-sided fisher, simes or minp.",
            unsigned[0].files[0]["path"],
        )


def _qc(study: Study, sampled: Iterable[Cells]) -> Json:
    def inflation(column: Floats) -> float:
        """The median chi-squared statistic over its value under the null."""
        median = float(np.median(column[column <= 0])) if (column <= 0).any() else np.nan
        return float(normal_quantile(median - LN2) / normal_quantile(-2 * LN2)) ** 2

    tissues = study.tissues
    return {
        "tissue": [t.name for t in tissues],
        "format": [", ".join(sorted({file["format"] for file in t.files})) for t in tissues],
        **{key: [t.counts[key] for t in tissues] for key in QC_COUNTS},
        "largest_p": [max(file["largest_p"] for file in t.files) for t in tissues],
        "lambda_gc": jsonable(np.array([inflation(tissue.log_p) for tissue in sampled])),
        **{key: [t.counts[key] for t in tissues] for key in _LAST_COUNTS},
    }


def _correlation(estimate: CorrelationEstimate, rows: int, learned: Json) -> Json:
    """With phenotypes, their mean takes the place of the estimate, and has no sampling error."""
    found, nothing = estimate.found, np.full(estimate.low.shape, np.nan)
    phenotypes = learned.get("phenotypes")
    matrix = np.array(learned["mean"]) if phenotypes else estimate.matrix
    return {
        "used": learned.get("matrix"),
        "rows_sampled": rows,
        "mean": jsonable(mean_correlation(matrix) if phenotypes else found.mean),
        "mean_se": None if phenotypes else jsonable(found.mean_se),
        "matrices": {
            "correlation": jsonable(matrix),
            "se": jsonable(nothing if phenotypes else found.se),
            "by_difference": jsonable(estimate.rows.low),
            "by_ratio": jsonable(estimate.rows.ratio),
            "by_results": jsonable(found.value),
            "shared_donors": phenotypes["shared_donors"] if phenotypes else jsonable(nothing),
        },
        "allowance": learned.get("allowance"),
        "phenotypes": phenotypes,
    }

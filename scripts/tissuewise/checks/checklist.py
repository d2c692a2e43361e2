"""The checks of a study, in the order of their warnings. The workflow and `analyse` make them all.

`check` makes those of `file_notices` on the first rows of each source.
"""

from tissuewise.base.errors import InputError, Notice
from tissuewise.checks.agreement import agreement_notices
from tissuewise.checks.chosen import chosen_gene_notices
from tissuewise.checks.columns import column_notices
from tissuewise.checks.completeness import completeness_notices
from tissuewise.checks.gaps import gap_notices
from tissuewise.checks.identities import identity_notices
from tissuewise.checks.overlap import overlap_notices
from tissuewise.checks.reading import reading_notices
from tissuewise.checks.study import Study, named
from tissuewise.jobs.settings import Told
from tissuewise.storage.sample import RowSample
from tissuewise.storage.sources import Tissue


def file_notices(tissues: list[Tissue], needs_signs: bool) -> list[Notice]:
    return column_notices(tissues, needs_signs) + reading_notices(tissues)


def study_notices(study: Study, sample: RowSample, told: Told, needs_signs: bool) -> list[Notice]:
    notices = completeness_notices(study, sample, told.n_tests)
    unsigned = [tissue for tissue in study.tissues if tissue.counts["cells"] and not tissue.signed]
    if needs_signs and unsigned:
        raise InputError(
            f"the {told.global_test} test needs signed effects, and {named(unsigned)} has none.",
            "Name the beta_column in the tissue sheet, or use two-sided fisher, simes or minp.",
            unsigned[0].files[0].path,
        )
    notices += file_notices(study.tissues, needs_signs)
    notices += identity_notices(study.tissues, study.sources, told)
    # One fault shows in several ways, so only the most telling is reported.
    chosen = chosen_gene_notices(study)
    notices += chosen
    notices += overlap_notices(study, told.matching) or ([] if chosen else gap_notices(study))
    return notices + agreement_notices(study, told.palindromic, told.alternative)

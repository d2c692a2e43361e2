"""Whether each tissue holds all its tests, or only those with small p-values."""

import math

from tissuewise.base.errors import InputError, Notice, listed, quoted
from tissuewise.checks.chosen import chosen_notices
from tissuewise.checks.study import Study, named
from tissuewise.formats.reader import LEFT_OUT
from tissuewise.storage.sample import RowSample
from tissuewise.storage.sources import Tissue

FEWEST_TO_REFUSE = 100
_ROWS_PER_INDEPENDENT_TEST = 10  # allows for LD
_SMALL = 0.5  # a few rows in LD often stay under 0.8 by chance, and nobody cuts a file there


def looks_cut(n: int, largest: float) -> bool:
    """Whether n p-values that are not all from true signal could hardly have so small a maximum."""
    log_largest = math.log(max(largest, 1e-300))
    if n < FEWEST_TO_REFUSE:
        return largest <= _SMALL and n * log_largest < math.log(1e-3)
    return largest <= 0.9 and n / _ROWS_PER_INDEPENDENT_TEST * log_largest < math.log(1e-6)


def cut_problem(largest: float) -> str:
    return f"its largest p-value is {largest:.3g}, so it looks cut at a p-value threshold."


def cut_error(path: str, largest: float, declared: float | None) -> InputError:
    if declared:
        problem = (
            f"its largest p-value is {largest:.3g}, far below its p_threshold of {declared:g}."
        )
        return InputError(problem, "Give the threshold that the file was written with.", path)
    return InputError(
        f"{cut_problem(largest)} Pooling only the small p-values would select nearly everything.",
        "Write all results (in Matrix eQTL, pvOutputThreshold = 1; in tensorQTL's trans mode, "
        "--pval_threshold 1; in SMR, --query 1). Or give p_threshold in the tissue sheet and "
        "n_tests in the config, and use the fisher, simes or minp test.",
        path,
    )


def check_not_empty(tissue: Tissue) -> None:
    unused = sum(tissue.counts[key] for key in ("other_test", "no_id"))
    if tissue.counts["cells"] or (tissue.p_threshold and not unused):
        return
    reasons = [f"{key} {tissue.counts[key]:,}" for key in LEFT_OUT[1:] if tissue.counts[key]]
    remedy = "Check that its tool finished and wrote all results, or take it out of the sheet."
    if tissue.counts["other_phenotype"]:
        example = tissue.files[0].examples.get("other_phenotype", "")
        remedy = f"List its phenotypes in the first column of its gene_map. One is in {example}."
    elif seen := sorted({value for file in tissue.files for value in file.values_left_out}):
        remedy = (
            f"The file has {listed(map(quoted, seen))}. Put one in the sheet as tissue or test."
        )
    why = f" (left out: {', '.join(reasons)})" if reasons else ""
    problem = f"tissue {quoted(tissue.name)} has no usable rows{why}."
    raise InputError(problem, remedy, tissue.files[0].path)


def completeness_notices(study: Study, sample: RowSample, n_tests: int | None) -> list[Notice]:
    """Files may be refused. The arrays of `analyse` only get the warning."""
    refuse = bool(study.sources)
    chosen_rows = n_tests is not None and all(
        _reports(t) >= study.tally.rows for t in study.tissues
    )
    doubtful = []
    for tissue in study.tissues:
        if refuse:
            check_not_empty(tissue)
        # A strong signal can fill one gene's file.
        files = [(f.path, f.counts["cells"], f.largest_p) for f in tissue.files if not f.one_gene]
        whole = tissue.files[0].path, tissue.counts["cells"], tissue.largest_p
        for path, n, largest in (*files, whole):
            # Among p-values under a declared threshold, true signal may well be most of them.
            share = min(largest * 1.8 / tissue.p_threshold, 1) if tissue.p_threshold else largest
            if looks_cut(n, share):
                if refuse and n >= FEWEST_TO_REFUSE and not chosen_rows:
                    raise cut_error(path, largest, tissue.p_threshold)
                doubtful.append(tissue)
                break
    if not doubtful:
        return [] if chosen_rows else chosen_notices(study, sample, n_tests)
    message = (
        f"All p-values are small in {named(doubtful)}. That is sound if the rows are a chosen set, "
        "reported in every tissue, and n_tests counts all that were tested. If the files were cut "
        "at a threshold, give p_threshold in the tissue sheet."
    )
    return [Notice(code="possibly_thresholded", message=message)]


def _reports(tissue: Tissue) -> int:
    return sum(tissue.counts[key] for key in ("kept", "placeholder", "zero_se", "no_p"))

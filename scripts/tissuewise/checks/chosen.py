"""Results that were chosen for their significance, in ways that a largest p-value cannot show."""

import math
from itertools import compress

import numpy as np

from tissuewise.base.errors import Notice
from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.checks.study import Study, named
from tissuewise.storage.sample import RowSample

_FEWEST_UNITS = 20  # genes, or stretches of 1 Mb: one strong signal can fill a few
_FEWEST_GENES = 10
_CUTS = np.log(2) * np.arange(-30, 0)
_FEWEST_BELOW, _DROP = 30, 2.5


def chosen_notices(study: Study, sample: RowSample, n_tests: int | None) -> list[Notice]:
    """For files that `completeness` passes. Each gene counts once, whatever its variants."""
    units, log_p = sample.rows().unit, sample.rows().log_p
    unit = np.unique(units, return_inverse=True)[1]
    complete = np.array([not tissue.p_threshold for tissue in study.tissues])
    if complete.all() and _rows_were_chosen(log_p, unit):
        message = (
            "Nearly every row has a small p-value in some tissue, as when each gene's best variant "
            "is kept. Pooling such rows selects them for what they were picked for. Give all "
            "results. Or set n_tests to the number that these were chosen from, and selection to "
            "bonferroni."
        )
        return [] if n_tests else [Notice(code="possibly_thresholded", message=message)]
    kept = np.array([tissue.counts["kept"] for tissue in study.tissues])
    per_gene = kept / np.maximum(study.tally.coverage.genes, 1)
    thin = (study.tally.coverage.n_genes > 0) & (5 * per_gene < per_gene.max())
    cut = [
        tissue
        for j, tissue in enumerate(study.tissues)
        if complete[j] and _was_cut(log_p[:, j].copy(), unit, thin[j])
    ]
    message = (
        f"Too few p-values are large in {named(cut)}, as when weak results are left out or "
        "thinned. That selects rows for what they were picked for. Give all results. Or cut the "
        "files at one threshold, and give it as p_threshold in the tissue sheet, with n_tests in "
        "the config."
    )
    return [Notice(code="possibly_thresholded", message=message)] if cut else []


def chosen_gene_notices(study: Study) -> list[Notice]:
    """A large study finds signal in nearly all its genes too, but does not lack the rest."""
    if any("significant_traits_only" in f.format_warnings for t in study.tissues for f in t.files):
        return []  # the files' names have given it away
    coverage = study.tally.coverage
    chosen = (coverage.genes >= _FEWEST_GENES) & (coverage.genes <= 0.8 * coverage.n_genes)
    chosen &= coverage.genes_with_signal >= 0.95 * coverage.genes
    tissues = [t for t in compress(study.tissues, chosen) if not t.p_threshold]
    message = (
        f"Nearly every gene of {named(tissues)} has signal there, and many of the others' genes "
        "are absent, as when only significant genes are kept. Error rates are then not controlled, "
        "and a gene looks untested where it has no signal. Give the results of all genes."
    )
    return [Notice(code="significant_traits_only", message=message)] if tissues else []


def _rows_were_chosen(log_p: Floats, unit: Ints) -> bool:
    """Without signal, a row's least p-value is above its 20th percentile four times in five."""
    n = np.maximum((log_p <= 0).sum(axis=1), 1)
    quiet = np.fmin.reduce(log_p, axis=1) > np.log(1 - 0.8 ** (1 / n))
    return _share(quiet, unit) < 0.1


def _was_cut(log_p: Floats, unit: Ints, few_variants: bool) -> bool:
    log_p, unit = log_p[log_p <= 0], unit[log_p <= 0]
    if _share(log_p > math.log(0.5), unit) < (0.25 if few_variants else 0.1):
        return True
    # Complete results have more from t to 2t than from t / 2 to t. The least p may be a floor.
    above_floor = log_p > log_p.min(initial=0)
    band = np.searchsorted(_CUTS, log_p[above_floor])
    rows = np.bincount(band, minlength=len(_CUTS) + 1)
    seen = np.zeros((unit.max(initial=0) + 1, len(rows)), bool)
    seen[unit[above_floor], band] = True
    units = seen.sum(axis=0)
    drops = (rows[:-1] > _DROP * rows[1:]) & (units[:-1] >= _FEWEST_UNITS)
    return bool((drops & (rows[:-1] >= _FEWEST_BELOW) & (units[:-1] > 1.5 * units[1:]))[1:].any())


def _share(rows: Flags, unit: Ints) -> float:
    """The mean over units of their share of such rows, or NaN if units are few."""
    n = np.bincount(unit)
    if np.count_nonzero(n) < _FEWEST_UNITS:
        return math.nan
    return float(np.mean(np.bincount(unit, rows)[n > 0] / n[n > 0]))

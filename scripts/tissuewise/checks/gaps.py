"""Chromosomes, and stretches of them, that a tissue lacks though the others have them."""

import math
from itertools import groupby

import numpy as np

from tissuewise.base.errors import Notice, listed, quoted
from tissuewise.base.typedefs import Floats
from tissuewise.checks.study import Study
from tissuewise.merging.coverage import ENOUGH_PLACES, STRETCH

_OFTEN_LACKING = ("Y", "MT", "M", "XY")
_LEAST_SHARE = 0.005  # of the study, so that scaffolds do not count
_NEXT_TO_NONE = 0.01
_ROWS_PER_CHANCE = 10  # without genes: how many rows tend to be missing together
_LOG_UNLIKELY = math.log(1e-6)


def gap_notices(study: Study) -> list[Notice]:
    coverage = study.tally.coverage
    complete = [j for j, tissue in enumerate(study.tissues) if not tissue.p_threshold]
    stretches = [
        (name, k)
        for name in sorted(coverage.rows, key=lambda name: (len(name), name))
        for k in sorted(coverage.rows[name])
        if name not in _OFTEN_LACKING and len(coverage.places[name]) >= ENOUGH_PLACES
    ]
    if len(complete) < 2 or not stretches:
        return []
    rows = np.array([coverage.rows[name][k][complete] for name, k in stretches], float)
    together = max(study.tally.rows / coverage.n_genes if coverage.n_genes else 0, _ROWS_PER_CHANCE)
    gapped = [
        f"{quoted(study.tissues[j].name)} has no results for {listed(gaps)}"
        for i, j in enumerate(complete)
        if (gaps := _gaps(stretches, rows[:, i], np.delete(rows, i, axis=1), together))
    ]
    message = (
        f"{listed(gapped, 4)}, which other tissues have. Genes there look untested, and not without"
        " signal. Check that the path in the tissue sheet finds all files, and that each is whole."
    )
    return [Notice(code="region_missing", message=message)] if gapped else []


def _gaps(
    stretches: list[tuple[str, int]], rows: Floats, others: Floats, together: float
) -> list[str]:
    """A gap counts if chance could hardly leave it, at the tissue's coverage of the rest."""
    if not (has := rows > 0).any():
        return []
    usual, most, gaps = np.median(others, axis=1), others.max(axis=1), []

    def log_chance(expected: Floats, span: list[int], best_coverage: float) -> float:
        coverage = min(rows.sum() / max(expected[has].sum(), 1), best_coverage)
        return float(expected[span].sum() / together * math.log1p(-coverage))

    for name, places in groupby(range(len(rows)), lambda i: stretches[i][0]):
        at = list(places)
        if rows[at].sum() <= _NEXT_TO_NONE * most[at].sum():
            large = most[at].sum() > _LEAST_SHARE * most.sum()
            if large and log_chance(most, at, 1 - 1e-12) < _LOG_UNLIKELY:
                gaps.append(f"chromosome {name}")
            continue
        for lacks, run in groupby(at, lambda i: rows[i] <= _NEXT_TO_NONE * usual[i]):
            span = list(run)
            large = lacks and 2 * usual[span].sum() >= np.median(usual[has])
            if large and log_chance(usual, span, 0.9) < _LOG_UNLIKELY:
                start, end = stretches[span[0]][1], stretches[span[-1]][1] + 1
                gaps.append(f"{name}:{start * STRETCH // 10**6}-{end * STRETCH // 10**6} Mb")
    return gaps

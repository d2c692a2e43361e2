"""The verdict on the correlation between tissues: is it what the test assumes?"""

from dataclasses import dataclass

import numpy as np

from tissuewise.base.errors import InputError, Notice, Settings, as_option, listed, quoted
from tissuewise.base.typedefs import Flags, Floats
from tissuewise.checks.false_selections import excess_selections
from tissuewise.checks.study import Study
from tissuewise.jobs.settings import Told
from tissuewise.stats.additions.correlated_tests import CorrelatedTest
from tissuewise.stats.correlation.definite import SAFE_EIGENVALUE, repaired
from tissuewise.stats.correlation.estimate import CorrelationEstimate
from tissuewise.stats.correlation.jackknife import FEWEST_BLOCKS, mean_of_pairs
from tissuewise.stats.correlation.learning import Allowance
from tissuewise.stats.correlation.sampled import FEWEST_ROWS
from tissuewise.stats.correlation.shrinkage import widened
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.registry import TESTS

_LARGEST_FLOOR = 0.5
_WORTH_A_WARNING = 1000  # rows
_HARMFUL = 3  # times as many null rows as promised
_COSTLY = 1.25  # a caution that takes a p-value of 1e-10 to 1e-8
_NEEDS = f"{FEWEST_ROWS} shared rows, in {FEWEST_BLOCKS} genes or 100 kb stretches"
_LARGER_RUN = "the path of the correlation.tsv of a larger run on the same tissues"
_GIVE_PHENOTYPES = (
    "The phenotypes would give it exactly: list each tissue's file under phenotypes in the tissue "
    "sheet, and set correlation to phenotypes"
)
_ROBUST: Settings = {"global_test": "simes", "correlation": None, "call": "bb"}
_SIMES = (
    f"use {as_option(_ROBUST)}. Those calls hold under positive "
    "dependence, but only on average over the selected rows, with no guarantee for any one gene."
)


@dataclass(frozen=True)
class TrustedEstimate:
    """The matrix to use, the error of its mean, and a typical pair's error about that mean."""

    matrix: Floats
    mean_se: float
    pair_se: float


def trusted_estimate(estimate: CorrelationEstimate) -> TrustedEstimate:
    """Return the matrix for `correlation: estimate`. Refuse only if there is no estimate."""
    n = len(estimate.matrix)
    if n == 1:
        return TrustedEstimate(np.ones((1, 1)), 0.0, 0.0)
    if np.isnan(estimate.mean_se):
        raise InputError(
            f"the correlation between tissues cannot be estimated: that needs {_NEEDS}.",
            f"{_GIVE_PHENOTYPES}. Or set it to {_LARGER_RUN}. Or {_SIMES}",
            settings=_ROBUST,
        )
    matrix, pair_se = estimate.shrunk()
    mean_se = float(np.hypot(widened(estimate.mean_se, estimate.n_blocks - 1), estimate.bias))
    # Errors in the pairs move the eigenvalues by about sqrt(n) times as much. One that is too
    # small by chance would blow up the test, so none may be within its error of 0.
    floor = min(1.5 * pair_se * np.sqrt(n) + 2 * mean_se, _LARGEST_FLOOR)
    if np.linalg.eigvalsh(matrix)[0] >= max(floor, SAFE_EIGENVALUE):
        return TrustedEstimate(matrix, mean_se, pair_se)
    valid = repaired(matrix, floor)
    moved = (valid - matrix)[np.triu_indices(n, 1)]
    return TrustedEstimate(
        valid, float(np.hypot(mean_se, moved.mean())), float(np.hypot(pair_se, moved.std()))
    )


def correlation_notices(
    estimate: CorrelationEstimate,
    test: GlobalTest,
    allowance: Allowance | None,
    study: Study,
    told: Told,
) -> list[Notice]:
    """The test has an `allowance` if it has a matrix, which is the `estimate` unless given."""
    notices = []
    estimated = bool(allowance) and not told.given_matrix
    if allowance and isinstance(test, CorrelatedTest):
        used, rows = estimate if estimated else None, max(told.n_tests or 0, study.tally.rows)
        notices += _largest_doubt(allowance, test, used, rows, told.has_loci)
    if not estimated:
        notices += _departure(estimate, test.correlation, study, told)
    return notices + _unchecked(estimate, study, told, estimated)


def _largest_doubt(
    allowance: Allowance,
    test: CorrelatedTest,
    estimate: CorrelationEstimate | None,
    n_tests: int,
    has_loci: bool,
) -> list[Notice]:
    # A study's windows have the same traits, and so the same correlation.
    blurred, varying = excess_selections(allowance, test, estimate, n_tests, by_genes=not has_loci)
    remedy = f"{_GIVE_PHENOTYPES}. Without them, set correlation to {_LARGER_RUN}."
    if estimate and blurred > max(varying, _HARMFUL):
        low, high = mean_of_pairs(estimate.low), mean_of_pairs(estimate.high)
        message = (
            f"Signal or inflation blurs the correlation between tissues: its mean is from "
            f"{low:z.2f} to {high:z.2f}. {_harm(blurred)} {remedy}"
        )
        return [Notice(code="correlation_uncertain", message=message)]
    paid_for = allowance["mean_se"] + allowance["pair_se"]
    if estimate and any(np.any(off) for off in estimate.departs_from(test.sigma, paid_for)):
        message = (
            "The estimates for the pairs of tissues do not fit together, and the matrix used is "
            f"far from some. Error rates may be exceeded. {remedy}"
        )
        return [Notice(code="correlation_uncertain", message=message)]
    if varying > _HARMFUL:
        message = (
            "The correlation between tissues may vary from gene to gene, as that of expression "
            f"does, and too few genes are without signal to show it. {_harm(varying)} "
            f"{_GIVE_PHENOTYPES}. Without them, give more genes, with all their variants."
        )
        return [Notice(code="correlation_varies", message=message)]
    if allowance["caution_for_errors"] > _COSTLY:
        message = (
            f"The correlation between tissues is estimated roughly (standard error "
            f"{allowance['mean_se']:.2g}). The test allows for that, at a cost in power. {remedy}"
        )
        return [Notice(code="correlation_costs_power", message=message)]
    return []


def _harm(excess: float) -> str:
    return (
        f"Rows with no signal could then be selected about {float(f'{excess:.1g}'):,.0f} times too "
        "often, so mistrust those that are only just selected."
    )


def _unchecked(
    estimate: CorrelationEstimate, study: Study, told: Told, estimated: bool
) -> list[Notice]:
    """Name every tissue that shares rows with another, but has no estimate with it."""
    checked = ~np.isnan(estimate.value) & ~np.isnan(estimate.mean_se)
    unchecked = ~checked & (study.tally.overlap > 0) & ~np.eye(len(checked), dtype=bool)
    if not unchecked.any() or (not checked.any() and study.tally.rows < _WORTH_A_WARNING):
        return []
    unsigned, cut = _unusable(study)
    usable = ~unsigned & ~cut
    sparse = usable & unchecked[:, usable].any(axis=1)
    alone = sparse & ~checked.any(axis=1)
    reasons = {
        "no signed effects": unsigned,
        "cut at a p_threshold": cut & ~unsigned,
        f"too few shared rows: the check needs {_NEEDS}": alone,
        "too few rows shared with some of each other": (
            sparse & ~alone & unchecked[:, sparse & ~alone].any(axis=1)
        ),
    }
    names = np.array([quoted(tissue.name) for tissue in study.tissues])
    which = "; ".join(f"{', '.join(names[of])} ({why})" for why, of in reasons.items() if of.any())
    if estimated:
        harm = "Those pairs were given the mean of the others. If that may be wrong"
    elif told.given_matrix:
        harm = "The calls rely on the given matrix. If it may be wrong"
    else:
        harm = "The test assumes that they are independent. If they share donors"
    remedy = _SIMES
    if usable.all() and not told.given_matrix:
        remedy = f"set global_test to combined, and correlation to {_LARGER_RUN}. Or {remedy}"
    message = f"The correlation between tissues could not be checked for {which}. {harm}, {remedy}"
    if estimated:
        message += f" {_GIVE_PHENOTYPES}."
    return [Notice(code="correlation_unknown", message=message, settings=_ROBUST)]


def _departure(
    estimate: CorrelationEstimate, assumed: Floats | None, study: Study, told: Told
) -> list[Notice]:
    """`assumed` is the matrix that the test was given, or None if it assumes independence."""
    tissues, test = [tissue.name for tissue in study.tissues], told.global_test
    on_average, pairs = estimate.departs_from(np.eye(len(tissues)) if assumed is None else assumed)
    if not on_average and not pairs.any():
        return []
    matrix = estimate.matrix
    worst = sorted(np.argwhere(np.triu(pairs)).tolist(), key=lambda ij: -abs(matrix[tuple(ij)]))
    examples = (
        f"{quoted(tissues[i])} with {quoted(tissues[j])} {matrix[i, j]:.2f}" for i, j in worst
    )
    seen = f"mean {estimate.mean:.2f}, standard error {estimate.mean_se:.3f}"
    seen += f"; {listed(examples, 3)}" if worst else ""
    settings: Settings = {"correlation": "estimate"}
    if assumed is None:
        harm = "no call but bb and layered is valid" if TESTS[test].robust else "no call is valid"
        sides = {} if told.alternative == "two-sided" else {"alternative": "two-sided"}
        settings = {"global_test": "combined", **sides, **settings}
        remedy = f"Run again with {as_option(settings)}."
        if np.any(_unusable(study)):
            settings = _ROBUST
            remedy = f"Allowing for that needs complete, signed results, so {_SIMES}"
        message = (
            f"The tissues are correlated under the null ({seen}), as when they share donors. "
            f"This run assumed that they are not, so {harm}. {remedy}"
        )
    else:
        message = (
            f"The correlation in the data ({seen}) is not that of the given matrix, so error "
            "rates may be exceeded. Check the matrix against correlation.tsv, or run again "
            f"with {as_option(settings)}."
        )
    return [Notice(code="correlated_tissues", message=message, settings=settings)]


def _unusable(study: Study) -> tuple[Flags, Flags]:
    """Which tissues have no signs, and which are cut at a threshold."""
    unsigned = [not tissue.signed for tissue in study.tissues]
    return np.array(unsigned), np.array([bool(tissue.p_threshold) for tissue in study.tissues])

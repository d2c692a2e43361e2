"""How the other tissues weigh a gene's variants for one tissue: steps 1 and 2 of docs/method.md.

Step 1 is the test's own `without_each`. All that is used here is independent of the tissue's noise.
"""

import numpy as np

from tissuewise.base.typedefs import Floats
from tissuewise.native.curves import Curve
from tissuewise.stats.additions.correlated_tests import CorrelatedTest, Linear
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.logspace import LN2, log_complement
from tissuewise.stats.paper.global_tests import GlobalTest

MOST_EXACT_CELLS = 1_000_000
"""A gene with more cells has its p-values rounded up by 0.1% at most, which bounds memory."""

CELLS_IN_CACHE = 50_000
_MOST_LEANING = 0.48  # leaves a fiftieth of the weight to an effect against the other tissues

Sides = dict[int, Floats]  # those that the test uses: 0 is right, and 1 left

_LOG_SHARE = Curve(lambda z: np.log(0.5 + _MOST_LEANING * np.tanh(z / 2)))


def has_two_tails(test: GlobalTest) -> bool:
    return test.directional and test.alternative == "two-sided"


def sides_of(cells: Cells, test: GlobalTest) -> Sides:
    """The one-sided log p. Without signs both sides weigh alike, so either may be the right one."""
    if not test.needs_signs:
        return {0: cells.log_p - LN2, 1: log_complement(cells.log_p - LN2)}
    used = (test.alternative != other for other in ("less", "greater"))
    return {side: cells.sides[side] for side, is_used in enumerate(used) if is_used}


def log_shares_of_sides(cells: Cells, test: GlobalTest) -> tuple[Floats, Floats]:
    """Step 2: a cell's weight leans to the side that the other tissues' effects are on."""
    if not has_two_tails(test):
        half = np.full_like(cells.log_p, -LN2)
        return half, half
    linear = test if isinstance(test, CorrelatedTest) else Linear(weights=test.weights)
    z = linear.sum(cells).of_others()
    return _LOG_SHARE(z), _LOG_SHARE(-z)

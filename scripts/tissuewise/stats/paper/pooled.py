"""The strategies that Peterson et al. (2016) compare, which test cells without conditioning."""

import math

import numpy as np

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.stats.numerics.distributions import normal_quantile
from tissuewise.stats.numerics.logspace import LN2, at_most
from tissuewise.stats.paper.selection import Selection

STRATEGIES = (
    "pooled_bh",
    "pooled_bonferroni",
    "per_family_bh",
    "hierarchical_bh",
    "hierarchical_bonferroni",
)


def discoveries(
    log_p: Floats, within_row: Floats, selections: dict[str, Selection], alpha: float
) -> dict[str, Flags]:
    """Return the cells that each strategy discovers. A family is a row.

    `within_row` is BH-adjusted within each row, so that a row's smallest value is its Simes p.
    `selections` holds the pooled strategies' outcomes over all cells, and the hierarchical ones'
    over all rows.
    """
    cells = {name: selections[name].selects(log_p) for name in STRATEGIES[:2]}
    cells["per_family_bh"] = at_most(within_row, math.log(alpha))
    simes = np.fmin.reduce(within_row, axis=1)
    for name in STRATEGIES[3:]:
        level = math.log(alpha * selections[name].share)
        cells[name] = at_most(within_row, level) & selections[name].selects(simes)[:, None]
    return cells


def fcr_half_width(selection: Selection, level: float) -> float:
    """Return, in standard errors, the reach of intervals with a false coverage rate of `level`.

    Benjamini and Yekutieli (2005): R discoveries among m get intervals that miss at R level / m.
    """
    return float(normal_quantile(math.log(level * selection.share) - LN2))

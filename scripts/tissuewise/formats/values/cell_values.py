"""From a batch's numbers to each cell's log p and effect."""

import math
from dataclasses import dataclass, field

import numpy as np

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.formats.batches.columns import Batch
from tissuewise.formats.catalogue import P_FIELDS
from tissuewise.formats.values.concordance import z_of
from tissuewise.formats.values.fit_flags import FLAG_FIELDS, failed_fits
from tissuewise.formats.values.raw_numbers import Written, read_written
from tissuewise.stats.cells import is_placeholder
from tissuewise.stats.numerics.distributions import log_p_from_t, log_p_from_z
from tissuewise.stats.numerics.effect_sizes import LOG_P_OF_A_REAL_EFFECT, SIGN_ONLY

LOG_FLOOR = math.log(2.2250738585072014e-308)
"""Of the smallest normal double, at which many tools stop."""

FLOOR_STEP = 1e-7
"""Too small to print, this step lets the larger statistic lead where p-values tie at the floor."""

_Z_AT_FLOOR = 37.5


@dataclass
class Values:
    """`untested` gives, in order, the reasons to leave cells out. `notes` marks other cases.

    `se` is negated if the effect is a z or t statistic, which it is not the standard error of.
    """

    written: Written
    log_p: Floats
    effect: Floats
    se: Floats | None
    untested: dict[str, Flags] = field(default_factory=dict)
    notes: dict[str, Flags] = field(default_factory=dict)


def read_values(batch: Batch, df: Floats | float, log_floor: float | None = None) -> Values:
    """`df` is the degrees of freedom of each row's t statistic, or NaN if the sheet has none.

    `log_floor` is a floor of the file's own, if it is known to have one.
    """
    layout, written = batch.layout, read_written(batch, log_floor)
    values, se = Values(written, written.log_p, written.effect, written.se), written.se
    at_own_floor = np.equal(written.log_p, np.nan if log_floor is None else log_floor)
    if (at_own_floor | (written.log_p == -np.inf)).any():
        _from_statistic(batch, values, at_own_floor, np.broadcast_to(df, at_own_floor.shape))
        written.log_p = np.where(at_own_floor, -np.inf, written.log_p)

    by_f = "f" in layout.columns and (values.log_p == 0).any()
    size = batch.numbers("f") if by_f else values.effect
    values.untested["placeholder"] = is_placeholder(values.log_p, size)
    no_p = np.isnan(values.log_p)
    if se is not None and not layout.entry.habits.rounds_se_to_zero:
        values.untested["zero_se"] = (se == 0) & ~no_p
    values.untested["no_p"] = no_p
    if layout.columns.keys() & FLAG_FIELDS:
        values.untested["failed_fit"] = failed_fits(batch)
    if layout.signed:
        _restore_effects(values)
    if se is not None and not written.has_effects:
        values.se = -se
    return values


def _from_statistic(batch: Batch, values: Values, at_own_floor: Flags, df: Floats) -> None:
    """Fill in the p-values that are absent or off scale."""
    written, absent = values.written, batch.layout.first_of(P_FIELDS) is None
    with np.errstate(all="ignore"):
        ratio = written.effect / (np.nan if written.se is None else written.se)
    size = np.abs(ratio if written.statistic is None else written.statistic)
    rows, log_p = at_own_floor | (written.log_p == -np.inf), written.log_p.copy()
    finite = rows & (size < 1e150)
    as_t = finite & ~np.isnan(df) & ("z" not in batch.layout.columns)
    # A p of 0 beside a modest statistic was rounded, not floored: the floor would overstate it.
    as_z = finite & ~as_t & ~at_own_floor & (absent | (size < _Z_AT_FLOOR))
    for degrees in np.unique(df[as_t]):
        alike = as_t & (df == degrees)
        log_p[alike] = log_p_from_t(size[alike], float(degrees))
    log_p[as_z] = log_p_from_z(size[as_z])
    floored = rows & ~as_t & ~as_z
    if absent:
        log_p[np.isnan(size)] = np.nan
        floored &= ~np.isnan(size)
    floor = np.where(at_own_floor, log_p, LOG_FLOOR)[floored]
    z_at_floor = np.where(at_own_floor[floored], z_of(floor), _Z_AT_FLOOR)
    log_p[floored] = floor - FLOOR_STEP * (1 - z_at_floor / np.fmax(size[floored], z_at_floor))
    values.log_p = log_p
    values.notes |= {"p_from_t": as_t, "p_from_z": as_z, "p_at_floor": floored}
    values.notes["infinite_statistic"] = floored & (size >= 1e150)


def _restore_effects(values: Values) -> None:
    """Recover effects that were rounded to 0, or would be in single precision, or else the sign."""
    lost = (np.abs(values.effect) < SIGN_ONLY) & (values.log_p < 0)
    if lost.any():
        restored = np.sign(values.effect) * SIGN_ONLY
        if (statistic := values.written.statistic) is not None:
            with np.errstate(all="ignore"):
                size = np.abs(statistic) * (np.nan if values.se is None else values.se)
            size = np.where(np.isfinite(size) & (size > SIGN_ONLY), size, SIGN_ONLY)
            restored = np.where(restored == 0, np.nan_to_num(np.sign(statistic)) * size, restored)
        values.effect = np.where(lost, restored, values.effect)
        values.notes["zero_effect"] = (values.effect == 0) & (values.log_p < LOG_P_OF_A_REAL_EFFECT)
    values.notes["no_effect"] = np.isnan(values.effect)

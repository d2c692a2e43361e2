"""A batch's numbers as its file gives them, before any is filled in from another."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import matches
from tissuewise.base.errors import quoted
from tissuewise.base.typedefs import Floats
from tissuewise.formats.batches.columns import Batch
from tissuewise.formats.batches.numbers import log_of_text, standardise
from tissuewise.formats.catalogue import EFFECT_FIELDS, LOG_FACTORS, P_FIELDS, STATISTIC_FIELDS
from tissuewise.formats.values.concordance import z_of

_WRONG_COLUMN = "Correct the file or, if this is the wrong column, name the right one in the sheet."
_NEAR_THE_LAST_DOUBLE = math.log(1e-300)  # tools stop at various multiples of it
_STEPS = 10.0 ** -np.arange(7)


@dataclass
class Written:
    """`log_p` is -inf where p is off scale or has no column. Without an effect's column, `effect`
    is the z or t `statistic`. `step` is the last decimal place of the effects, or 0."""

    log_p: Floats
    effect: Floats
    se: Floats | None
    statistic: Floats | None
    has_effects: bool
    step: float

    @cached_property
    def implied(self) -> Floats | None:
        """effect / se, or else the statistic: as near to what p says as their rounding allows."""
        if not self.has_effects or self.se is None:
            return self.statistic
        with np.errstate(all="ignore"):
            ratio = self.effect / self.se
            if len(rows := np.flatnonzero(self.se < 20 * self.step)):
                size, se = np.abs(self.effect[rows]), self.se[rows]
                slack, se_slack = self.step / 2, min(self.step, _last_place(se)) / 2
                low = np.maximum(size - slack, 0) / (se + se_slack)
                high = (size + slack) / np.maximum(se - se_slack, 0)
                ratio[rows] = np.copysign(np.clip(z_of(self.log_p[rows]), low, high), ratio[rows])
        return ratio


def read_written(batch: Batch, log_floor: float | None = None) -> Written:
    columns, n = batch.layout.columns, len(batch.lines)
    se = batch.numbers("se") if "se" in columns else None
    if se is not None:
        batch.refuse(se < 0, "se", "but a standard error is never negative", _WRONG_COLUMN)
    statistic = batch.numbers(name) if (name := batch.layout.first_of(STATISTIC_FIELDS)) else None

    # A second column of the same thing fills the gaps of the first.
    effect, step = None, 0.0
    for name in (names := [name for name in EFFECT_FIELDS if name in columns]):
        if effect is None or np.isnan(effect).any():
            values = batch.numbers(name)
            step = max(step, _last_place(values))
            values = values if name == "beta" else _log_ratios(batch, values)
            effect = values if effect is None else np.where(np.isnan(effect), values, effect)
    if effect is None:
        effect = np.full(n, np.nan) if statistic is None else statistic
    if batch.layout.entry.habits.zero_is_tiny:
        effect = np.where(np.abs(effect) < 1e-307, 0, effect)

    if "hm_code" in columns:
        _refuse_swapped(batch)

    main, *spares = [name for name in P_FIELDS if name in columns] or [""]
    log_p = _log_p(batch, main) if main else np.full(n, -np.inf)
    for name in spares:
        if (gaps := ~(log_p > _NEAR_THE_LAST_DOUBLE) | (log_p == log_floor)).any():
            spare = -np.abs(batch.numbers(name) * LOG_FACTORS[name])
            log_p = np.where(gaps & np.isfinite(spare), spare, log_p)
    return Written(log_p, effect, se, statistic, bool(names), step)


def _refuse_swapped(batch: Batch) -> None:
    layout, harmoniser = batch.layout, batch.layout.entry.harmoniser
    effect = layout.names[layout.columns[layout.first_of(EFFECT_FIELDS + STATISTIC_FIELDS) or "p"]]
    codes = [*map(str, harmoniser.swapped)]
    remedy = (
        f"The GWAS Catalog's harmoniser then turns {' and '.join(harmoniser.turns)}, but may leave "
        f"{quoted(effect)} as it was. Use the authors' own file. Or compare with it, turn the "
        f"effects where hm_code is {', '.join(codes[:-1])} or {codes[-1]} if they need it, and set "
        "hm_code_column to none in the tissue sheet."
    )
    swapped = matches(batch.text("hm_code"), rf"^({'|'.join(codes)})(\.0*)?$")
    batch.refuse(swapped, "hm_code", "so its alleles were swapped", remedy)


def _last_place(values: Floats) -> float:
    some = values[:200][np.isfinite(values[:200])] / _STEPS[:, None]
    whole = (np.abs(some - np.rint(some)) < 1e-6).all(axis=1)
    return float(_STEPS[whole.argmax()]) if whole.any() and some.size else 0.0


def _log_ratios(batch: Batch, ratios: Floats) -> Floats:
    remedy = "If the column holds log odds ratios, name it in the tissue sheet as beta_column."
    batch.refuse(ratios < 0, "odds_ratio", "but a ratio is never negative", remedy)
    with np.errstate(divide="ignore"):
        return np.log(ratios)


def _log_p(batch: Batch, name: str) -> Floats:
    values = batch.numbers(name)
    if name != "p":
        log_p = values * LOG_FACTORS[name]
        other = name.removeprefix("neg_") if name.startswith("neg_") else f"neg_{name}"
        remedy = f"If the column holds {other}, name it in the tissue sheet as {other}_column."
        batch.refuse(log_p > 0, name, "which makes the p-value more than 1", remedy)
        return log_p + 0.0
    for bad, sign, prefix in ((values > 1, "-", "neg_"), (values < 0, "", "")):
        remedy = (
            f"If the column holds {sign}log10(p), name it in the tissue sheet as "
            f"{prefix}log10_p_column; if {sign}ln(p), as {prefix}ln_p_column. Make sure of the "
            "base: R's log() and log.p = TRUE give natural logarithms."
        )
        batch.refuse(bad, name, "a p-value outside 0..1", remedy)
    with np.errstate(divide="ignore"):
        log_p = np.log(values)
    if len(tiny := np.flatnonzero(values < 1e-300)):
        written = batch.fetch(name)
        if written.type == pa.string():
            texts = standardise(written.take(tiny), batch.decimal_comma).to_pylist()
            log_p[tiny] = [log_of_text(text) for text in texts]
            negative = np.isnan(log_p) & ~np.isnan(values)
            batch.refuse(negative, name, "a p-value outside 0..1", "Correct the file.")
        floored = (values[tiny] >= 2.2e-308) & (values[tiny] <= 2.23e-308)
        log_p[tiny[floored]] = -np.inf
    return log_p

"""Whether the tissues give their effects on one scale."""

import numpy as np

from tissuewise.base.errors import Notice, listed, quoted
from tissuewise.base.typedefs import Floats
from tissuewise.checks.study import Study
from tissuewise.formats.catalogue import EFFECT_FIELDS

_FEWEST_GENES = 5
_OF_EFFECTS, _OF_MOST_EFFECTS, _OF_ERRORS = np.log([4, 2.5, 2])


def other_scales(study: Study) -> tuple[dict[str, float], list[Notice]]:
    """Return the multiples of the tissues that cannot be compared with the rest, and the warning.

    A smaller sample has larger errors, and a weaker eQTL a smaller effect. Only another unit
    moves both, in nearly every gene that is strong in the two tissues.
    """
    has_effects = [any(map(tissue.has, EFFECT_FIELDS)) for tissue in study.tissues]
    logs = np.log(np.where(has_effects, study.tally.strong.sizes, np.nan))
    ratios = np.array([_log_ratios(logs, j) for j in range(len(has_effects))])
    usual = (2 * (ratios == 0).sum(axis=1) - (np.abs(ratios) > 0).sum(axis=1)).argmax()
    off = {
        study.tissues[j].name: ratios[usual, j] for j in np.flatnonzero(np.abs(ratios[usual]) > 0)
    }
    factors = listed(f"{float(f'{np.exp(x):.2g}'):g} in {quoted(name)}" for name, x in off.items())
    message = (
        f"Effects and errors are multiples of those of {quoted(study.tissues[usual].name)}, gene "
        f"after gene: about {factors}. That looks like another unit, so those effects are not "
        "compared with the rest. The calls hold. To compare them, write all effects and errors in "
        "one unit, such as the trait's standard deviation."
    )
    multiples = {name: float(np.exp(log_ratio)) for name, log_ratio in off.items()}
    return multiples, [Notice(code="effect_scales_differ", message=message)] if off else []


def _log_ratios(logs: Floats, j: int) -> Floats:
    """Of each tissue's scale to that of j: 0 if they seem alike, and NaN if nothing shows."""
    gaps, ratios = logs - logs[:, :, [j]], np.full(logs.shape[2], np.nan)
    known = np.isfinite(gaps[:, 0]).sum(axis=0) >= _FEWEST_GENES
    if known.any():
        # Sorting puts NaN last, and is far quicker than nanquantile over hundreds of tissues.
        ordered, n = np.sort(gaps[:, :, known], axis=0), np.isfinite(gaps[:, :, known]).sum(axis=0)
        low, middle, high = np.take_along_axis(
            ordered, np.array([n // 5, n // 2, n - 1 - n // 5]), 0
        )
        side = np.sign(middle[0])
        apart = (side * middle[0] > _OF_EFFECTS) & (side * middle[1] > _OF_ERRORS)
        apart &= np.minimum(side * low[0], side * high[0]) > _OF_MOST_EFFECTS
        ratios[known] = np.where(apart, middle[0], 0)
    return ratios

"""Each cell's effect and error as other tools need them, from whatever its file gives."""

from dataclasses import dataclass

import numpy as np

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.typedefs import Flags, Floats
from tissuewise.cli.merged import Merged
from tissuewise.formats.values.cell_values import FLOOR_STEP, LOG_FLOOR
from tissuewise.keys.frequencies import frequencies_of
from tissuewise.stats.numerics.effect_sizes import known_sizes
from tissuewise.stats.slab import Slab


@dataclass(frozen=True)
class FileEstimates:
    """Rows by tissues. `beta` and `se` are both known or both NaN, and `z` may be known alone.

    A cell is `at_floor` if its file's p-value is only a bound, from which nothing is derived.
    `frequency` is that of the effect allele.
    """

    tested: Flags
    log_p: Floats
    at_floor: Flags
    beta: Floats
    se: Floats
    z: Floats
    frequency: Floats
    maf: Floats

    @classmethod
    def of(cls, slab: Slab, study: Merged) -> "FileEstimates":
        def carried(name: str) -> Floats:
            return to_numpy(single(slab.keys[name]).flatten()).reshape(slab.log_p.shape)

        cells, reported = study.model.cells(slab), slab.reported_se.astype(float)
        effect = np.where(cells.tested, known_sizes(cells.effect, cells.log_p), np.nan)
        floor = np.array([tissue.files[0].log_floor or LOG_FLOOR for tissue in study.tissues])
        has_effects = np.array([tissue.has_effects for tissue in study.tissues])
        at_floor = (cells.log_p <= floor) & (cells.log_p >= floor - 2 * FLOOR_STEP)
        of_p = np.where(at_floor | ~cells.tested, np.nan, cells.z)
        stated = np.sign(cells.effect) * carried("statistic")
        is_sign = (np.abs(effect) == 1) & np.isnan(reported) & np.isnan(stated)
        with np.errstate(divide="ignore", invalid="ignore"):
            z = np.where(has_effects | is_sign, _first(effect / reported, stated, of_p), effect)
            # Without a column of effects, `effect` is the statistic, and an error is negated.
            beta = np.where(is_sign, np.nan, effect * np.where(has_effects, 1, -reported))
            se = _first(np.abs(reported), beta / z)
        usable = np.isfinite(beta) & (se > 0)
        frequency = frequencies_of(carried("frequency").astype(np.int64))
        either = _first(frequency, frequencies_of(carried("maf").astype(np.int64)))
        return cls(
            cells.tested,
            cells.log_p,
            at_floor,
            np.where(usable, beta, np.nan),
            np.where(usable, se, np.nan),
            _first(z),
            frequency,
            np.minimum(either, 1 - either),
        )


def _first(*choices: Floats) -> Floats:
    """For each cell, the first that is finite."""
    return np.select([*map(np.isfinite, choices)], choices, np.nan)

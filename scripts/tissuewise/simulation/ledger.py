"""Monte Carlo estimates with their errors, and whether promised error rates held."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.output.tables import as_text

ALPHA = 0.05
_TOLERANCE = 4  # standard errors: thousands of rates are checked


@dataclass(frozen=True)
class Rate:
    """`n` counts the independent units that bear on the rate.

    `tolerance` is how far chance may carry the value above a promise that holds.
    """

    setting: str
    x: float
    method: str
    measure: str
    value: float
    mc_error: float
    n: int
    promised: float | None
    tolerance: float

    @property
    def held(self) -> bool:
        return self.promised is None or bool(self.value <= self.promised + self.tolerance)


class Ledger:
    """A rate is a sum of events over a sum of chances, across independent units."""

    def __init__(self) -> None:
        self._sums: dict[tuple[str, float, str, str], Floats] = {}
        self._promises: dict[tuple[str, float, str, str], float | None] = {}

    def add(
        self,
        key: tuple[str, float, str, str],
        events: ArrayLike,
        chances: ArrayLike = 1,
        promised: float | None = None,
    ) -> None:
        """`key` is the setting, x, method and measure. The arrays have one entry per unit."""
        x, y = np.broadcast_arrays(np.asarray(events, float), np.asarray(chances, float))
        sums = np.array([part.sum() for part in (x, y, x * x, x * y, y * y, y > 0)])
        self._sums[key] = self._sums.get(key, 0) + sums
        self._promises[key] = promised

    def rates(self) -> list[Rate]:
        rates = []
        for key, (x, y, xx, xy, yy, n) in self._sums.items():
            if n == 0:
                continue
            value, promised = x / y, self._promises[key]
            spread = max(xx - 2 * value * xy + value**2 * yy, 0) * n / max(n - 1, 1)
            error = math.sqrt(spread) / y
            # With few events the estimated error is itself too small, so it has a floor.
            floor = math.sqrt(promised * max(1 - promised, 0) / y) if promised else 0
            rates.append(Rate(*key, value, error, int(n), promised, _TOLERANCE * max(error, floor)))
        return rates


def false_share(calls: Flags, signal: Flags) -> Floats:
    """Each row's false discovery proportion."""
    return np.asarray((calls & ~signal).sum(axis=-1) / np.maximum(calls.sum(axis=-1), 1))


def row_error(calls: Flags, signal: Flags, procedure: str) -> Floats:
    """What the procedure controls in a row: any false call for Holm, else their share."""
    share = false_share(calls, signal)
    return np.ceil(share) if procedure == "holm" else share


def rates_table(rates: list[Rate]) -> bytes:
    rows = [vars(rate) | {"held": rate.held if rate.promised else None} for rate in rates]
    return as_text(pa.Table.from_pylist(rows).drop_columns("tolerance"), 4)

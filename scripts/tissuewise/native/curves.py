"""Smooth functions from polynomials, which is several times as fast as SciPy or NumPy."""

from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tissuewise.base.typedefs import Floats, Ints
from tissuewise.native.library import call

_REACH, _STEPS, _TERMS = 40, 16, 8  # as in curves.c
_NODES = (1 - np.cos(np.linspace(0, np.pi, _TERMS))) / 2  # Chebyshev's, with both ends


class Curve:
    """A smooth function that is never positive. It may take a whole number as well.

    From -40 to 40 each sixteenth has a polynomial, good to about 1e-14 of the larger of 1 and the
    value, and exact at its start. Beyond that the function itself is asked.

    >>> Curve(lambda x: -(x**2))([0.5, 100, np.nan])
    array([-2.5e-01, -1.0e+04,      nan])
    """

    def __init__(self, function: Callable[..., Floats], by_root: bool = False) -> None:
        """With `by_root`, the sign of x is ignored, and the steps are of its square root."""
        self._function, self._by_root, self._table = function, by_root, cache(self._fit)

    def __call__(self, x: ArrayLike, number: Ints | None = None) -> Floats:
        x = np.asarray(x, np.float64)
        order = _order_in_memory(x)
        flat, kinds = x.ravel(order), None
        if number is None:
            tables = np.array([self._table().ctypes.data])
        else:
            tables = np.zeros(number.max(initial=0) + 1, np.int64)
            for kind in np.flatnonzero(np.bincount(number.ravel())).tolist():
                tables[kind] = self._table(kind).ctypes.data
            kinds = np.broadcast_to(number.astype(np.int32), x.shape).ravel(order)
        values = np.empty(len(flat))
        if call("look_up", len(flat), flat, self._by_root, kinds, tables, values):
            far = np.flatnonzero(np.abs(flat) > _REACH ** (1 + self._by_root))
            values[far] = self._function(flat[far], *([] if kinds is None else [kinds[far]]))
        return values.reshape(x.shape, order=order)

    def _fit(self, *number: int) -> Floats:
        steps = np.arange(0 if self._by_root else -_REACH * _STEPS, _REACH * _STEPS + 1)
        x = (steps + _NODES[:, None]) / _STEPS
        values = self._function(x * x if self._by_root else x, *number)
        terms = np.linalg.solve(_NODES[1:, None] ** np.arange(1, _TERMS), values[1:] - values[0])
        table = np.empty((2 * _REACH * _STEPS + 1, _TERMS))
        table[-len(steps) :] = np.vstack([values[0], terms]).T
        return table


def elementwise(loop: str, *arguments: ArrayLike, results: int = 1) -> list[Floats]:
    """Apply one of the loops of curves.c that makes values from each value of its arguments."""
    given = np.broadcast_arrays(*(np.asarray(x, np.float64) for x in arguments))
    order, values = _order_in_memory(given[0]), np.empty((results, given[0].size))
    call(loop, given[0].size, *(x.ravel(order) for x in given), values)
    return [own.reshape(given[0].shape, order=order) for own in values]


def _order_in_memory(x: Floats) -> Literal["C", "F"]:
    return "F" if x.ndim > 1 and x.strides[0] < x.strides[-1] else "C"

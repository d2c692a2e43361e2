"""The rows from which the correlation is estimated, and how much each counts."""

from dataclasses import dataclass

import numpy as np

from tissuewise.base.typedefs import Array, Floats, Ints

QUIET_Z = 3.5
"""A gene whose largest |z| is under this shows no signal, and counts in full."""

FEWEST_ROWS = 60  # that two tissues must share
_HALF_WEIGHT_Z = 4.5  # about the largest null |z| among the cells of a human gene
_FEWEST_IN_FULL = 20


@dataclass(frozen=True)
class Sampled:
    """Rows by tissues of z, with NaN if untested. Rows in LD share a `block`.

    `gene`, `variant` and `chromosome` are hashes, and `position` is 0 where it is not known.
    """

    z: Floats
    weight: Floats
    block: Ints
    gene: Array
    variant: Array
    chromosome: Array
    position: Ints


def quietness(unit: Array, largest: Floats) -> Floats:
    """Each row's weight, from the `largest` |z| in its gene or stretch of the genome.

    Signal reaches most variants of a gene, often too weakly to show in any one of them. The weight
    looks at one tissue at a time, and so favours no correlation. The quietest 20 units, or half of
    fewer than 40, count alike, so that no estimate rests on one or two.
    """
    largest = np.maximum(largest, QUIET_Z)
    of_units = np.sort(largest[np.unique(unit, return_index=True)[1]])
    if len(of_units):
        largest = np.maximum(largest, of_units[min(_FEWEST_IN_FULL - 1, len(of_units) // 2)])
    weight = 1 / (1 + (largest / _HALF_WEIGHT_Z) ** 8)
    return np.asarray(weight / weight.max(initial=0))

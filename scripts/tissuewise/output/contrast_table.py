"""contrasts.tsv."""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.typedefs import Ints
from tissuewise.keys.gene_names import names_of
from tissuewise.native.writing import lines
from tissuewise.output import text
from tissuewise.output.large_tables import Lines
from tissuewise.stats.effects.contrast_lists import ContrastGenes
from tissuewise.stats.layered.layers import Layers
from tissuewise.stats.numerics.logspace import at_most

CONTRAST_COLUMNS = (
    *("contrast", "gene", "gene_name", "variant", "effect_allele", "difference", "se", "p", "q"),
    *("called", "effect_of", "effect_against", "n_of", "n_against"),
)


def contrast_lines(
    genes: ContrastGenes, layers: Layers, names: Sequence[str], known: pa.Table | None, alpha: float
) -> tuple[Lines, Ints]:
    """`known` has the genes' names. Also returns each contrast's number of calls."""
    (log_p, log_q), table = genes.listed(layers), genes.lines
    called, number = at_most(log_q, math.log(alpha)), to_numpy(table["contrast"])
    fields = [
        text.names(list(names)).take(number),
        *map(text.names, (table["gene"], names_of(single(table["gene"]), known))),
        *(text.names(table[name]) for name in ("variant", "effect_allele")),
        *(text.numbers(to_numpy(table[name]), 6) for name in ("difference", "se")),
        *map(text.p_values, (log_p, log_q)),
        text.flags(called),
        *(text.numbers(to_numpy(table[name]), 6) for name in CONTRAST_COLUMNS[-4:]),
    ]
    counts = np.bincount(number[called], minlength=len(names))
    return {"contrasts": (lines(fields), np.arange(len(table)))}, counts

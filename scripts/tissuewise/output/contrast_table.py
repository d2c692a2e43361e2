"""contrasts.tsv."""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.typedefs import Ints
from tissuewise.keys.gene_names import names_of
from tissuewise.output.tables import Parts, p_column, repeated
from tissuewise.stats.effects.contrast_lists import ContrastGenes
from tissuewise.stats.layered.layers import Layers
from tissuewise.stats.numerics.logspace import at_most

CONTRAST_COLUMNS = (
    *("contrast", "gene", "gene_name", "variant", "effect_allele", "difference", "se", "p", "q"),
    *("called", "effect_of", "effect_against", "n_of", "n_against"),
)


def contrast_table(
    genes: ContrastGenes, layers: Layers, names: Sequence[str], known: pa.Table | None, alpha: float
) -> tuple[Parts, Ints]:
    """`known` has the genes' names. Also returns each contrast's number of calls."""
    (log_p, log_q), table = genes.listed(layers), genes.lines
    called, number = at_most(log_q, math.log(alpha)), to_numpy(table["contrast"])
    made = {"contrast": repeated(list(names), number), "called": called}
    made |= {"gene_name": names_of(single(table["gene"]), known)}
    made |= {"p": p_column(log_p), "q": p_column(log_q)}
    columns = {name: made[name] if name in made else table[name] for name in CONTRAST_COLUMNS}
    counts = np.bincount(number[called], minlength=len(names))
    return {"contrasts": (pa.table(columns), np.arange(len(table)))}, counts

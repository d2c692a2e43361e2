"""A few rows of z as a slab, for tests that check `stats` against its formulas."""

import numpy as np
import pyarrow as pa
from scipy import special

from tissuewise.stats.slab import Slab


def slab_of(z, se=1, genes=None, reported=None):
    """The effects are z times `se`, and the files' errors are `reported`. Rows without `genes`
    stand alone. Variants are named in the order of the rows."""
    n = len(z)
    keys = {
        "gene": pa.array([None] * n if genes is None else genes, "string"),
        "variant": pa.array([f"v{i:05d}" for i in range(n)], "string"),
        "chromosome": pa.nulls(n, "string"),
        "position": np.zeros(n, int),
    }
    return Slab.of(pa.table(keys), np.log(2) + special.log_ndtr(-abs(z)), z * se, reported)

"""Which rows are in LD, and so count as one observation."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.typedefs import Array
from tissuewise.native.groups import hash_strings, mix

MEGABASE = 1_000_000


def gene_hashes(keys: pa.Table) -> Array:
    return hash_strings(pc.fill_null(single(keys["gene"]), ""))


def gene_ids(keys: pa.Table) -> Array:
    """Hash each row's gene. A row without one is a gene of its own."""
    genes, has_gene = gene_hashes(keys), to_numpy(keys["gene"].is_valid())
    if has_gene.all():
        return genes
    named = "row" not in keys.column_names  # the rows that `analyse` is given need have no names
    alone = hash_strings(single(keys["variant"])) if named else to_numpy(keys["row"]) + 1
    return np.where(has_gene, genes, mix(alone))


def row_hashes(keys: pa.Table) -> Array:
    """By gene and variant, or by `rank` where the variants have no names."""
    if "rank" in keys.column_names:
        return mix(mix(to_numpy(keys["rank"]) + 1))
    return mix(mix(gene_hashes(keys)) + hash_strings(single(keys["variant"])))


def unit_hashes(keys: pa.Table) -> Array:
    """Hash each row's gene or, without one, its 1 Mb stretch or, without a position, its ID."""
    genes, position = gene_hashes(keys), to_numpy(keys["position"])
    stretch = mix(position // MEGABASE) ^ hash_strings(keys["chromosome"].combine_chunks())
    alone = mix(genes) ^ hash_strings(keys["variant"].combine_chunks())
    without_gene = np.where(position > 0, stretch, alone)
    return mix(np.where(to_numpy(keys["gene"].is_valid()), genes, without_gene))

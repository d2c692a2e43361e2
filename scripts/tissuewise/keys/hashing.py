"""Buckets: what must be merged together has one bucket, on every machine and in every run."""

import numpy as np
import pyarrow as pa

from tissuewise.native.groups import hash_strings
from tissuewise.typedefs import Array, Ints

BUCKETS = 4096
"""Ingest sorts cells into this many buckets, and a partition is a range of them."""

NEIGHBOURS = 4096
"""Without genes, sites share a bucket this many numbers at a time, which packs them tighter."""


def mix(values: Array) -> Array:
    """Scramble 64-bit integers with the finaliser of SplitMix64."""
    x = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x ^= x >> np.uint64(shift)
        x *= np.uint64(factor)
    return np.asarray(x ^ (x >> np.uint64(31)))


def buckets_of(hashes: Array) -> Ints:
    return hashes.astype(np.uint16) % np.uint16(BUCKETS)


def gene_buckets(keys: pa.Array) -> Ints:
    return buckets_of(hash_strings(keys))


def partition_buckets(index: int, partitions: int) -> range:
    return range(index * BUCKETS // partitions, (index + 1) * BUCKETS // partitions)

"""Merge one partition, and give each of its rows a global p-value."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.files import atomic, write_json
from tissuewise.base.progress import log
from tissuewise.base.typedefs import StrPath
from tissuewise.jobs.settings import MergeSettings
from tissuewise.merging.partition import Partition
from tissuewise.native.groups import hash_strings
from tissuewise.output.global_table import global_table
from tissuewise.stages.model import model_of, read_learned
from tissuewise.stats.additions.gene_selection import GeneRows
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.storage.matrix import write_slab
from tissuewise.storage.scores import write_scores


def merge(
    settings: MergeSettings,
    index: int,
    *,
    stores: Sequence[StrPath],
    records: Sequence[StrPath],
    estimated: Sequence[StrPath],
    matrix: StrPath,
    scores: StrPath,
    table: StrPath,
    sample: Sequence[StrPath],
    tally: StrPath,
) -> None:
    """`scores` gets the rows that a rule could select, and `matrix` the cells of the lone ones.

    `sample` is empty if `sample_rows` has taken it.
    """
    partition = Partition(settings.joining, index, stores, records)
    model, sampled = model_of(settings.model, read_learned(estimated)), partition.empty_sample()
    counts = {"tested": 0, "genes": 0}

    def log_bound() -> float:
        return math.log(settings.level / (max(counts["tested"], 1) if settings.bonferroni else 1))

    with atomic(matrix) as cell_file, atomic(scores) as score_file, global_table(table) as add_rows:
        for _, group in groupby(partition, lambda slab: slab.group):
            genes, log_p = [], []
            for slab in group:
                partition.tally.add_slab(slab)
                if sample:
                    sampled.offer(slab)
                scored = model.score(slab)
                slab = slab.take(scored.rows)
                add_rows(slab.keys, scored)
                counts["tested"] += len(scored.rows)
                lone = to_numpy(slab.keys["gene"].is_null()) & at_most(scored.log_p, log_bound())
                write_slab(cell_file, slab.take(np.flatnonzero(lone | settings.keep_all)))
                genes.append(single(slab.keys["gene"]).dictionary_encode())
                log_p.append(scored.log_p)
            coded = single(pa.chunked_array(genes).unify_dictionaries())
            gene = to_numpy(coded.indices.fill_null(-1))
            by_gene = GeneRows.of(gene, np.concatenate(log_p))
            hashes = np.append(hash_strings(coded.dictionary), np.uint64(0))[gene]
            write_scores(score_file, by_gene, hashes, at_most(by_gene.log_p, log_bound()))
            counts["genes"] += int(by_gene.is_best.sum())
    for path in sample:
        sampled.save(path)
    write_json(tally, partition.tally.record() | counts)
    log.debug("%d rows, %d of them in enough tissues", partition.tally.rows, counts["tested"])

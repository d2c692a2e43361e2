"""Merge one partition, and score each of its genes by itself."""

import math
from collections.abc import Sequence
from dataclasses import replace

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
from tissuewise.stats.correlation.learning import allowances_for
from tissuewise.stats.correlation.scatter import summarise
from tissuewise.stats.effects.contrast_lists import ContrastScoring
from tissuewise.stats.effects.sample import EffectSample
from tissuewise.stats.layered.evidence import Weighing
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.storage.scores import (
    write_allowances,
    write_contrasts,
    write_evidence,
    write_scores,
)
from tissuewise.storage.slabs import write_slab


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
    sample: StrPath,
    tally: StrPath,
    evidence: StrPath,
    allowances: StrPath,
    effects: StrPath,
    contrasts: StrPath,
) -> None:
    """`scores` gets the rows that a rule could select, and `matrix` the cells of the lone ones.

    `evidence` is for the layered call, and `allowances` for a correlation that varies by gene.
    `effects` is the sample for their prior, and `contrasts` the genes' scores for those.
    """
    partition = Partition(settings.joining, index, stores, records)
    learned = read_learned(estimated)
    model, sampled = model_of(settings.model, learned), partition.empty_sample()
    varying, counts = allowances_for(model.test, learned), {"tested": 0, "genes": 0}
    has_genes = False
    n_tissues, sides = len(model.censored), list(settings.contrasts.values())
    for_prior, contrasted = EffectSample(n_tissues), np.zeros(len(sides), np.int64)

    def log_bound() -> float:
        return math.log(settings.level / (max(counts["tested"], 1) if settings.bonferroni else 1))

    with (
        atomic(matrix) as cell_file,
        atomic(scores) as score_file,
        atomic(evidence) as evidence_file,
        atomic(allowances) as allowance_file,
        atomic(contrasts) as contrast_file,
        global_table(table) as add_rows,
    ):
        for group in partition.groups():
            if varying:
                hashes, own = varying.of([summarise(group, n_tissues)])
                model = replace(model, genes=hashes, allowances=own)
                write_allowances(allowance_file, model)
            genes, log_p, weighing = [], [], Weighing(n_tissues)
            scoring = ContrastScoring(model, sides, partition.has_effects, settings.has_loci)
            for slab in group:
                partition.tally.add_slab(sampled.offer(slab))
                scored = model.score(slab)
                slab = scored.slab
                add_rows(slab.keys, scored)
                counts["tested"] += len(scored.rows)
                for_prior.offer(slab, scored.log_p)
                if sides:
                    scoring.add(slab, scored.log_p)
                lone = to_numpy(slab.keys["gene"].is_null())
                if settings.layered:
                    weighing.add(model.test, scored)
                else:
                    lone = lone & at_most(scored.log_p, log_bound())
                write_slab(cell_file, slab.take(np.flatnonzero(lone | settings.keep_all)))
                genes.append(single(slab.keys["gene"]).dictionary_encode())
                log_p.append(scored.log_p)
            if not genes:  # all were left out as palindromic
                continue
            coded = single(pa.chunked_array(genes).unify_dictionaries())
            gene = to_numpy(coded.indices.fill_null(-1))
            by_gene = GeneRows.of(gene, np.concatenate(log_p))
            hashes = np.append(hash_strings(coded.dictionary), np.uint64(0))[gene]
            write_scores(score_file, by_gene, hashes, at_most(by_gene.log_p, log_bound()))
            counts["genes"] += int(by_gene.is_best.sum())
            has_genes |= bool(len(coded.dictionary))
            for_prior.settle(by_gene, gene)
            if settings.layered:
                write_evidence(evidence_file, weighing.evidence())
            if sides:
                write_contrasts(contrast_file, of_contrasts := scoring.genes())
                contrasted += of_contrasts.tested
    with atomic(effects) as file:
        for slab in for_prior.rows:
            write_slab(file, slab)
    sampled.save(sample)
    more = {"contrasted": contrasted.tolist(), "has_effects": partition.has_effects.tolist()}
    write_json(tally, partition.tally.record() | counts | more | {"has_genes": has_genes})
    log.debug("%d rows, %d of them in enough tissues", partition.tally.rows, counts["tested"])

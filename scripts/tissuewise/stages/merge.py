"""Merge one partition, and score each of its genes by itself."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.progress import log
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.merging.partition import Partition
from tissuewise.native.groups import hash_strings
from tissuewise.output.global_table import global_table
from tissuewise.stages.model import Learned, read_learned
from tissuewise.stages.scores import Candidates, MergeTotals
from tissuewise.stats.additions.gene_selection import GeneRows
from tissuewise.stats.correlation.scatter import summarise
from tissuewise.stats.effects.contrast_lists import ContrastGenes, ContrastScoring
from tissuewise.stats.layered.evidence import Evidence, Weighing
from tissuewise.stats.model import Model, Scored
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.slab import Slab
from tissuewise.storage.sample import RowSample
from tissuewise.storage.sources import read_sources


@dataclass(frozen=True)
class ScoredGenes:
    """`model` has their allowances. There is `evidence` only for the layered call."""

    model: Model
    candidates: Candidates
    evidence: Evidence | None
    contrasts: ContrastGenes | None


def merge(told: Told, work: Work, label: str) -> None:
    """`cells` gets the rows without a gene that may be described or, to `compare`, all rows."""
    partition = Partition(told, read_sources(work.stores(*told.batches), told.tissues), label)
    learned, here, allowances = read_learned(told, work), work.part(label), []
    totals = MergeTotals.empty(partition.tally, partition.has_effects, len(told.contrasts))
    sample = RowSample(len(told.tissues), max(t.counts["cells"] for t in partition.tissues))

    def keep(slab: Slab, scored: Scored) -> None:
        partition.tally.add_slab(sample.offer(slab))
        add_rows(scored)
        lone = to_numpy(scored.slab.keys["gene"].is_null())
        lone = lone & (told.layered | at_most(scored.log_p, _log_bound(told, totals)))
        add_cells(scored.slab.take(np.flatnonzero(lone | told.compare)))

    with (
        global_table(here.folder / "global.parquet") as add_rows,
        here["cells"].writer() as add_cells,
        here["candidates"].writer() as add_candidates,
        here["evidence"].writer() as add_evidence,
        here["contrasts"].writer() as add_contrasts,
    ):
        for group in partition.groups():
            if genes := score_genes(group, told, learned, totals, keep):
                add_candidates(genes.candidates)
                if genes.evidence:
                    add_evidence(genes.evidence)
                if genes.contrasts:
                    add_contrasts(genes.contrasts)
                if learned.varying:
                    allowances.append((genes.model.genes, genes.model.allowances))
    here["allowances"].save(allowances)
    here["sample"].save([sample.compacted()])
    here["totals"].save([totals])
    log.debug("%d rows, %d of them in enough tissues", partition.tally.rows, totals.tested)


def score_genes(
    group: Iterable[Slab],
    told: Told,
    learned: Learned,
    totals: MergeTotals,
    keep: Callable[[Slab, Scored], None],
) -> ScoredGenes | None:
    """`group` is whole genes. It has no slab if all were left out as palindromic."""
    model, n_tissues = learned.model, len(told.tissues)
    if learned.varying:
        hashes, allowances = learned.varying.of([summarise(group, n_tissues)])
        model = replace(model, genes=hashes, allowances=allowances)
    names, log_p, weighing = [], [], Weighing(n_tissues)
    scoring = ContrastScoring(model, [*told.contrasts.values()], totals.has_effects, told.has_loci)
    for slab in group:
        scored = model.score(slab)
        totals.tested += len(scored.rows)
        keep(slab, scored)
        totals.for_prior.offer(scored.slab, scored.log_p)
        if told.contrasts:
            scoring.add(scored.slab, scored.log_p)
        if told.layered:
            weighing.add(model.test, scored)
        names.append(single(scored.slab.keys["gene"]).dictionary_encode())
        log_p.append(scored.log_p)
    if not names:
        return None
    coded = single(pa.chunked_array(names).unify_dictionaries())
    gene = to_numpy(coded.indices.fill_null(-1))
    rows = GeneRows.of(gene, np.concatenate(log_p))
    totals.for_prior.settle(rows, gene)
    totals.genes += int(rows.is_best.sum())
    totals.has_genes |= bool(len(coded.dictionary))
    if contrasts := scoring.genes() if told.contrasts else None:
        totals.contrasted += contrasts.tested
    kept = at_most(rows.log_p, _log_bound(told, totals))
    hashes = np.append(hash_strings(coded.dictionary), np.uint64(0))[gene[kept & rows.is_best]]
    candidates = Candidates(GeneRows(*(own[kept] for own in vars(rows).values())), hashes)
    return ScoredGenes(model, candidates, weighing.evidence() if told.layered else None, contrasts)


def _log_bound(told: Told, totals: MergeTotals) -> float:
    """No row is selected above the level or, with `bonferroni`, above that over the rows so far."""
    return math.log(told.selection_level / (max(totals.tested, 1) if told.bonferroni else 1))

"""Describe one partition's genes that are selected or called, as lines of their tables."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.files import read_parquet
from tissuewise.base.typedefs import Table
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.keys.gene_names import names_of
from tissuewise.keys.ld_units import gene_ids
from tissuewise.merging.partition import LargeBucket, Partition
from tissuewise.output.answer_table import DRAFTS, answer_tables, draft_lines
from tissuewise.output.blocks import Blocks, block_writer
from tissuewise.output.contrast_table import contrast_table
from tissuewise.output.large_tables import COLUMNS, lead_tables, row_tables
from tissuewise.output.regions import Regions
from tissuewise.output.small_tables import (
    Totals,
    add_to,
    no_totals,
    totals_of_leads,
    totals_of_rows,
)
from tissuewise.output.tables import Parts, as_lines
from tissuewise.stages.decide import Decided, read_decided
from tissuewise.stages.diagnose import Diagnosis
from tissuewise.stages.model import read_learned
from tissuewise.stats.effects.contrast_lists import ContrastGenes
from tissuewise.stats.layered.evidence import Evidence
from tissuewise.stats.layered.layers import Layered
from tissuewise.stats.method import CHUNK_CELLS, Findings, Run, in_which_tissues
from tissuewise.stats.model import Model
from tissuewise.stats.slab import Slab
from tissuewise.storage.sources import read_sources

CELLS_AT_ONCE = 2_000_000  # the method has a fixed cost, which small batches would pay too often


def infer(told: Told, work: Work, label: str) -> None:
    here, decided = work.part(label), read_decided(work)
    names = read_parquet(work.folder / "gene_names.parquet") if told.gene_names else None
    run, batches = _genes_to_describe(told, work, label, decided)
    sums, points = no_totals(len(told.tissues), len(told.contrasts)), Regions(run.model)
    with block_writer(here.folder / "lines", [*COLUMNS, *DRAFTS, "contrasts"]) as add:
        for keys, parts in contrast_parts(here["contrasts"], told, decided, names, sums):
            add(keys, as_lines(parts))
        for slabs in batches:
            findings = in_which_tissues(slabs, run)
            points.add(findings.leads, slabs)
            for keys, parts in parts_of(findings, told, names, sums):
                add(keys, draft_lines(parts))
    here["regions"].save(points.genes())
    here["sums"].save([sums])


def tissue_calls(told: Told, work: Work) -> None:
    """For a target that asks for the table that `row_tables` left out."""
    with tempfile.TemporaryDirectory(dir=work.folder) as folder:
        with block_writer(lines := Path(folder, "lines"), ["tissue_calls"]) as add:
            for label in told.partitions:
                run, batches = _genes_to_describe(told, work, label, read_decided(work))
                for rows in (own for slabs in batches for own in in_which_tissues(slabs, run).rows):
                    add(rows, as_lines(row_tables(rows, told.tissues)))
        Blocks([lines]).write("tissue_calls", COLUMNS["tissue_calls"], work.outdir)


def run_of(
    told: Told, model: Model, decided: Decided, diagnosis: Diagnosis, evidence: Iterable[Evidence]
) -> Run:
    """`evidence` is that of the genes at hand."""
    chosen, layers, prior = decided.selection, decided.layers, decided.prior
    has_effects = np.array(decided.shrinkage["has_effects"])
    comparable = has_effects & ~np.isin(told.tissues, list(diagnosis.other_scale))
    layered = layers.apply(evidence, chosen, told.procedure, told.alpha) if layers else None
    shrink = partial(prior.shrink, model, has_sizes=has_effects) if prior else None
    return Run(model, chosen, told.procedure, told.alpha, comparable, told.call, layered, shrink)


def parts_of(
    findings: Findings, told: Told, names: pa.Table | None, sums: Totals
) -> Iterator[tuple[Table, Parts]]:
    """Yield some rows' keys with their parts of the tables, and add their counts to `sums`."""
    leads = findings.leads | {"gene_name": names_of(findings.leads["gene"], names)}
    add_to(sums, totals_of_leads(leads, findings.answer, findings.unselected, told.alpha))
    add_to(sums, {"effects": findings.sharing})
    of_answer = answer_tables(findings.answer, names, told.tissues, leads["log_p_differ"])
    yield leads, lead_tables(leads, told.tissues) | of_answer
    for others in findings.unselected:
        yield others.keys, answer_tables(others, names, told.tissues)
    for rows in findings.rows:
        add_to(sums, totals_of_rows(rows))
        yield rows, row_tables(rows, told.tissues, told.row_tables)


def contrast_parts(
    genes: Iterable[ContrastGenes],
    told: Told,
    decided: Decided,
    names: pa.Table | None,
    sums: Totals,
) -> Iterator[tuple[Table, Parts]]:
    for own in genes:
        assert decided.contrast_layers
        parts, called = contrast_table(
            own, decided.contrast_layers, [*told.contrasts], names, told.alpha
        )
        add_to(sums, {"contrasts": called})
        yield own.lines, parts


def _genes_to_describe(
    told: Told, work: Work, label: str, decided: Decided
) -> tuple[Run, Iterator[Iterable[Slab]]]:
    """Genes are merged again, which is cheaper than storing them. Lone rows are in `cells`."""
    here, model = work.part(label), read_learned(told, work).model
    if parts := [*here["allowances"]]:  # the last of each part's is that of all other genes
        genes = np.concatenate([genes for genes, _ in parts])
        own = np.concatenate([*(own[:-1] for _, own in parts), parts[0][1][-1:]])
        model = replace(model, genes=np.sort(genes), allowances=own[np.append(genes.argsort(), -1)])
    run = run_of(told, model, decided, work["diagnosis"].load(), here["evidence"])
    selected = (own.selected_genes(run.selection) for own in here["candidates"])
    hashes = run.layered.ids if run.layered else np.concatenate([np.empty(0, np.uint64), *selected])
    partition = Partition(told, read_sources(work.stores(*told.batches), told.tissues), label)
    lone = ([_lone_rows(slab, run.layered)] for slab in here["cells"])
    return run, _in_batches(chain(lone, partition.of_genes(hashes)))


def _lone_rows(slab: Slab, layered: Layered | None) -> Slab:
    wanted = to_numpy(slab.keys["gene"].is_null())
    if layered and wanted.any():
        wanted = wanted & np.isin(gene_ids(slab.keys), layered.ids)
    return slab.take(np.flatnonzero(wanted))


def _in_batches(groups: Iterable[Iterable[Slab]]) -> Iterator[Iterable[Slab]]:
    """Join groups of whole genes, as far as their cells and those of their leads allow."""
    batch: list[Slab] = []
    cells = leads = 0
    for group in groups:
        if isinstance(group, LargeBucket):
            yield group
            continue
        if cells > CELLS_AT_ONCE or leads > CHUNK_CELLS:
            yield batch
            batch, cells, leads = [], 0, 0
        for slab in group:
            genes = single(slab.keys["gene"])
            leads += (pc.count_distinct(genes).as_py() + genes.null_count) * slab.log_p.shape[1]
            cells += slab.log_p.size
            batch.append(slab)
    if batch:
        yield batch

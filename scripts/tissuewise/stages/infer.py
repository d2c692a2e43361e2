"""Describe one partition's genes that are selected or called, as lines of their tables."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np
import pyarrow.compute as pc

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.files import ArrayFile, read_json, read_parquet, write_json
from tissuewise.base.typedefs import StrPath
from tissuewise.jobs.settings import InferSettings
from tissuewise.keys.gene_names import names_of
from tissuewise.keys.ld_units import gene_ids
from tissuewise.merging.partition import LargeBucket, Partition
from tissuewise.output.answer_table import DRAFTS, answer_tables, draft_lines
from tissuewise.output.contrast_table import contrast_table
from tissuewise.output.large_tables import COLUMNS, lead_tables, row_tables
from tissuewise.output.regions import Regions
from tissuewise.output.small_tables import added, no_totals, totals_of_leads, totals_of_rows
from tissuewise.output.tables import as_lines
from tissuewise.stages.decide import load_selection
from tissuewise.stages.model import model_of, read_learned
from tissuewise.stats.effects.prior import Prior
from tissuewise.stats.layered.layers import Layered, Layers
from tissuewise.stats.method import CHUNK_CELLS, Run, in_which_tissues
from tissuewise.stats.slab import Slab
from tissuewise.storage.blocks import block_writer
from tissuewise.storage.scores import read_contrasts, read_evidence, selected_genes, with_allowances
from tissuewise.storage.slabs import read_slabs

CELLS_AT_ONCE = 2_000_000  # the method has a fixed cost, which small batches would pay too often


def infer(
    settings: InferSettings,
    number: int,
    *,
    stores: Sequence[StrPath],
    records: Sequence[StrPath],
    matrix: StrPath,
    scores: StrPath,
    evidence: StrPath,
    allowances: StrPath,
    estimated: Sequence[StrPath],
    diagnosis: StrPath,
    selection: StrPath,
    ranks: StrPath,
    layers: StrPath,
    contrasts: StrPath,
    contrast_layers: StrPath,
    prior: StrPath,
    names: Sequence[StrPath],
    text: StrPath,
    index: StrPath,
    totals: StrPath,
    regions: StrPath,
) -> None:
    """Genes are merged again, which is cheaper than storing them. Lone rows are in `matrix`."""
    tissues = settings.joining.tissues
    partition = Partition(settings.joining, number, stores, records)
    model = with_allowances(model_of(settings.model, read_learned(estimated)), allowances)
    chosen, layered = load_selection(selection, ranks), None
    if settings.call == "layered":
        decided, scored = Layers.from_arrays(*ArrayFile(layers)), read_evidence(evidence)
        layered = decided.apply(scored, chosen, settings.procedure, settings.alpha)
    comparable = partition.has_effects & ~np.isin(
        tissues, list(read_json(diagnosis)["other_scale"])
    )
    shrink = None
    if learned := list(ArrayFile(prior)):
        shrink = partial(Prior(*learned).shrink, model, has_sizes=partition.has_effects)
    how = settings.procedure, settings.alpha, comparable, settings.call
    run = Run(model, chosen, *how, layered, shrink)
    known = read_parquet(names[0]) if names else None
    lone = ([_lone_rows(slab, layered)] for slab in read_slabs(matrix))
    genes = partition.of_genes(layered.ids if layered else selected_genes(scores, chosen))
    sums, points = no_totals(len(tissues)), Regions(model)
    with block_writer(text, index, [*COLUMNS, *DRAFTS, "contrasts"]) as writer:
        sums["contrasts"] = np.zeros(len(settings.contrasts), np.int64)
        if settings.contrasts:
            lists = Layers.from_arrays(*ArrayFile(contrast_layers))
            for own in read_contrasts(contrasts):
                part, n_called = contrast_table(own, lists, settings.contrasts, known, run.alpha)
                writer.add(
                    {name: single(own.lines[name]) for name in ("gene", "variant")}, as_lines(part)
                )
                sums["contrasts"] += n_called
        for slabs in _in_batches(chain(lone, genes)):
            found = in_which_tissues(slabs, run)
            leads = found.leads | {"gene_name": names_of(found.leads["gene"], known)}
            drafts = draft_lines(answer_tables(found.answer, known, tissues, leads["log_p_differ"]))
            writer.add(leads, as_lines(lead_tables(leads, tissues)) | drafts)
            for others in found.unselected:
                keys = {name: single(others.keys[name]) for name in ("gene", "variant")}
                writer.add(keys, draft_lines(answer_tables(others, known, tissues)))
            points.add(leads, slabs)
            of_leads = totals_of_leads(leads, found.answer, found.unselected, run.alpha)
            sums = added([sums, of_leads, {"effects": found.sharing}])
            for rows in found.rows:
                writer.add(rows, as_lines(row_tables(rows, tissues)))
                sums = added([sums, totals_of_rows(rows)])
    points.save(regions)
    write_json(totals, {name: value.tolist() for name, value in sums.items()})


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

"""What scoring a partition leaves for the later steps.

That is the global p-values of its candidate rows, with their genes' sizes and hashes; each gene's
evidence for the layered call and for the contrasts; and how its test departs from the correlation
of all genes.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import BinaryIO

import numpy as np

from tissuewise.base.files import ArrayFile, write_arrays
from tissuewise.base.typedefs import Array, Flags, StrPath
from tissuewise.stats.additions.gene_selection import GeneRows
from tissuewise.stats.effects.contrast_lists import ContrastGenes
from tissuewise.stats.layered.evidence import Evidence
from tissuewise.stats.model import Model
from tissuewise.stats.paper.selection import Selection
from tissuewise.storage.slabs import packed, unpacked


def write_scores(file: BinaryIO, scores: GeneRows, hashes: Array, kept: Flags) -> None:
    write_arrays(file, [column[kept] for column in vars(scores).values()])
    write_arrays(file, [hashes[kept & scores.is_best]])


def read_scores(*paths: StrPath) -> Iterator[GeneRows]:
    for path in paths:
        for *columns, _ in ArrayFile(path).groups(4):
            yield GeneRows(*columns)


def selected_genes(path: StrPath, selection: Selection) -> Array:
    """The hashes of the genes whose best row is selected."""
    found = [np.empty(0, np.uint64)]
    for log_p, size, is_best, hashes in ArrayFile(path).groups(4):
        found.append(np.unique(hashes[selection.selects(log_p[is_best], size[is_best])]))
    return np.concatenate(found)


def write_evidence(file: BinaryIO, evidence: Evidence) -> None:
    write_arrays(file, vars(evidence).values())


def read_evidence(*paths: StrPath) -> Iterator[Evidence]:
    for path in paths:
        for columns in ArrayFile(path).groups(len(fields(Evidence))):
            yield Evidence(*columns)


def write_contrasts(file: BinaryIO, genes: ContrastGenes) -> None:
    write_arrays(file, [*vars(genes.evidence).values(), packed(genes.lines)])


def read_contrasts(*paths: StrPath) -> Iterator[ContrastGenes]:
    for path in paths:
        for *columns, lines in ArrayFile(path).groups(len(fields(Evidence)) + 1):
            yield ContrastGenes(Evidence(*columns), unpacked(lines))


def write_allowances(file: BinaryIO, model: Model) -> None:
    assert model.allowances is not None
    write_arrays(file, [model.genes, model.allowances])


def with_allowances(model: Model, path: StrPath) -> Model:
    """The last of each part's is that of all other genes."""
    if not (parts := list(ArrayFile(path).groups(2))):
        return model
    genes = np.concatenate([genes for genes, _ in parts])
    allowances = np.concatenate([*(own[:-1] for _, own in parts), parts[0][1][-1:]])
    return replace(
        model, genes=np.sort(genes), allowances=allowances[np.append(genes.argsort(), -1)]
    )

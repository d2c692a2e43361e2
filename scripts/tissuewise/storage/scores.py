"""The global p-values of a partition's candidate rows, slab by slab, with their genes' sizes."""

from collections.abc import Iterator
from typing import BinaryIO

from tissuewise.files import ArrayFile, write_arrays
from tissuewise.stats.gene_selection import GeneRows
from tissuewise.typedefs import Ints, StrPath


def write_scores(file: BinaryIO, scores: GeneRows, rows: Ints) -> None:
    write_arrays(file, [scores.log_p[rows], scores.gene_size[rows], scores.is_best[rows]])


def read_scores(*paths: StrPath) -> Iterator[GeneRows]:
    for path in paths:
        for columns in ArrayFile(path).groups(3):
            yield GeneRows(*columns)

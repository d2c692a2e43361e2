"""A file of phenotypes, with a line for each phenotype or for each donor."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Floats, Ints
from tissuewise.formats.catalogue import plain
from tissuewise.phenotypes.donors import DonorLines, distinct_keys, first_label
from tissuewise.phenotypes.grid import Grid

Finder = Callable[[list[str]], Ints]
"""Gives each name of a phenotype its number, or -1 if it is not needed."""

_CHROMOSOME = re.compile(r"chr(om(osome)?)?|seqnames|x_chr")
_ANNOTATION = re.compile(
    r"chr(om(osome)?)?|start|end|stop|strand|length|description|info|tss|[gp]id"
    r"|(gene|group|grp|pheno(type)?)_?(id|name|type|symbol)?"
)
_QTLTOOLS_COLUMNS = 6


class Phenotypes:
    """Iterate once for the numbers of some phenotypes, and their values by `donors`.

    `only` is the number that a table's sole phenotype gets, whatever its name.
    """

    def __init__(self, grid: Grid, find: Finder, only: int = -1) -> None:
        self.grid, self._find = grid, find
        by_donor, start = DonorLines(grid), _start_of_bed(grid)
        self._label = first_label(grid) if start is None else start + 3
        across = find([grid.header[column] for column in by_donor.columns])
        if len(across) == 1 and across[0] < 0:
            across = np.array([only])
        down = find(grid.first.text(self._label))
        self.is_plink, self._whole = by_donor.is_plink, None
        if start is None and (self.is_plink or (across >= 0).sum() > (down >= 0).sum()):
            self._whole = self._by_donor(by_donor, across)
        else:
            self._columns = _donor_columns(grid, self._label, start)
            self.ids = [grid.header[column] for column in self._columns]
            self.donors = distinct_keys(self.ids, grid.path, "column", self._columns + 1)

    def __iter__(self) -> Iterator[tuple[Ints, Floats]]:
        if self._whole is not None:
            numbers, values = self._whole
            step = 500_000 // max(len(self.donors), 1) + 1
            for start in range(0, len(numbers), step):
                yield numbers[start : start + step], values[start : start + step].astype(float)
            return
        seen: dict[int, int] = {}
        for block in self.grid:
            numbers = self._find(names := block.text(self._label))
            rows = np.flatnonzero(numbers >= 0)
            for row in rows.tolist():
                if (line := seen.setdefault(numbers[row], block.lines[row])) != block.lines[row]:
                    raise self._twice(names[row], f"lines {line} and {block.lines[row]}")
            if len(rows):
                yield numbers[rows], block.only_numbers(rows, self._columns)

    def _by_donor(self, table: DonorLines, numbers: Ints) -> tuple[Ints, Floats]:
        columns, numbers = table.columns[numbers >= 0], numbers[numbers >= 0]
        for twice in np.flatnonzero(np.bincount(numbers) > 1)[:1]:
            first, second = columns[numbers == twice][:2]
            raise self._twice(self.grid.header[second], f"columns {first + 1} and {second + 1}")
        self.ids, lines, parts = [], [], []
        for block in self.grid:
            rows, ids = table.ids(block)
            self.ids += ids
            lines += block.lines[rows].tolist()
            parts.append(block.only_numbers(rows, columns))
        self.donors = distinct_keys(self.ids, self.grid.path, "line", lines)
        return numbers, np.concatenate(parts).T

    def _twice(self, name: str, where: str) -> InputError:
        remedy = "Keep the one that was tested."
        return InputError(f"{quoted(name)} is listed twice.", remedy, self.grid.path, where)


def _start_of_bed(grid: Grid) -> int | None:
    """The column of the chromosome, if the start, the end and the phenotype's ID follow it."""
    for start in (0, 1):
        names = [plain(name) for name in grid.header[start : start + 5]]
        if len(names) == 5 and _CHROMOSOME.fullmatch(names[0]):
            return start
    return None


def _donor_columns(grid: Grid, label: int, bed: int | None) -> Ints:
    """Those after the ID and what describes it, such as QTLtools' group and strand."""
    column, last = label + 1, (bed or 0) + _QTLTOOLS_COLUMNS - 1
    if bed is not None and last < len(grid.header) and set(grid.first.text(last)) <= {*"+-."}:
        column = last + 1
    rows = np.arange(len(grid.first.lines))
    while column < len(grid.header) and (
        _ANNOTATION.fullmatch(plain(grid.header[column]))
        or np.isinf(grid.first.numbers(rows, np.array([column]))).all()
    ):
        column += 1
    return np.array([i for i in range(column, len(grid.header)) if grid.header[i]], np.intp)

"""A file of covariates, with a line for each covariate or for each donor."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Array, Floats, Ints
from tissuewise.phenotypes.donors import DonorLines, distinct_keys, donor_key, first_label
from tissuewise.phenotypes.grid import Block, Grid, not_a_number

_MOST_LEVELS = 20  # of a category whose names are mostly numbers. With more, the rest are slips
_MOST_LEVELS_OF_ANY = 1000


@dataclass(frozen=True)
class Covariates:
    """Donors by covariates, with NaN if missing, and a column for each level of a category."""

    donors: list[str]
    values: Floats
    is_plink: bool


def read_covariates(grid: Grid, known: Collection[str]) -> Covariates:
    """`known` are the keys of the phenotypes' donors, by which their edge is recognised."""
    by_donor = DonorLines(grid)
    across = sum(donor_key(name) in known for name in grid.header)
    down = sum(donor_key(id) in known for id in by_donor.ids(grid.first)[1])
    blocks = list(grid)
    if across > down:
        return _by_covariate(grid, blocks)
    rows, ids = zip(*map(by_donor.ids, blocks), strict=True)
    both = list(zip(blocks, rows, strict=True))
    lines = np.concatenate([block.lines[own] for block, own in both])
    if not any(donor_key(id) in known for own in ids for id in own):
        return Covariates([], np.empty((0, 0)), by_donor.is_plink)
    donors = distinct_keys([id for own in ids for id in own], grid.path, "line", lines)
    values = np.concatenate([block.numbers(own, by_donor.columns) for block, own in both])
    columns = []
    for column, own in zip(by_donor.columns, values.T, strict=True):
        if np.isinf(own).any():
            words = np.concatenate([np.array(block.text(column))[at] for block, at in both])
            own = _levels(own, words, grid.header[column], grid.path, lines, column)
        columns.append(own)
    return Covariates(donors, np.column_stack([values[:, :0], *columns]), by_donor.is_plink)


def _by_covariate(grid: Grid, blocks: list[Block]) -> Covariates:
    label = first_label(grid)
    at = np.array([i for i in range(label + 1, len(grid.header)) if grid.header[i]], np.intp)
    donors = distinct_keys([grid.header[i] for i in at], grid.path, "column", at + 1)
    columns: list[Floats] = [np.empty((len(at), 0))]
    for block in blocks:
        values, names = block.numbers(np.arange(len(block.lines)), at), block.text(label)
        has_text = np.isinf(values).any(axis=1)
        words = np.array([block.text(i) for i in at] if has_text.any() else [])
        columns.append(values[~has_text].T)
        for row in np.flatnonzero(has_text):
            lines = block.lines[row]
            columns.append(_levels(values[row], words[:, row], names[row], grid.path, lines, at))
    return Covariates(donors, np.column_stack(columns), False)


def _levels(
    values: Floats, words: Array, name: str, path: str, lines: Ints | int, columns: Ints | int
) -> Floats:
    """Any text, where `values` is infinite, makes a covariate a category, as in QTLtools."""
    given = ~np.isnan(values)
    levels = np.unique(words[given])
    if len(levels) > _MOST_LEVELS and np.isfinite(values[given]).mean() > 0.5:
        first = np.isinf(values).argmax()
        raise not_a_number(path, *(at[first] for at in np.broadcast_arrays(lines, columns)))
    if len(levels) > min(given.sum() - 2, _MOST_LEVELS_OF_ANY) > 2:
        problem = f"covariate {quoted(name)} is text with {len(levels):,} values, like an ID."
        raise InputError(problem, "Give only the covariates that the association tool used.", path)
    return np.where(given[:, None], words[:, None] == levels, np.nan)

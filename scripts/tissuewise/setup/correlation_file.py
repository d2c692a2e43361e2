"""A correlation matrix given by the user."""

import statistics
from collections.abc import Sequence

import numpy as np

from tissuewise.base.errors import InputError, Notice, listed, quoted
from tissuewise.base.typedefs import Floats
from tissuewise.output.reading import unguarded
from tissuewise.setup.small_table import read_rows
from tissuewise.stats.correlation.definite import (
    completed,
    floored,
    is_correlation_matrix,
    repaired,
)

_ROUNDING = 1.5e-4  # one step in the fourth digit
_LARGEST_REPAIR = 0.1
_MISSING = ("na", "nan", "")
_NAMES = "Put the sheet's tissue names, each once, along the top and down the first column."


def read_correlation(path: str, tissues: list[str]) -> tuple[list[list[float]], list[Notice]]:
    """Return the matrix in the order of `tissues`. A warning says what was changed."""
    table = read_rows(path, lambda names: len({unguarded(name) for name in names} & {*tissues}))
    if not table:
        raise InputError(f"no line names the tissues, such as {quoted(tissues[0])}.", _NAMES, path)
    (_, top), *rows = table
    width = statistics.mode([len(row) - 1 for _, row in rows if row[1:]] or [len(top)])
    across = [unguarded(name) for name in top[-width:]]
    down = [unguarded(row[0]) for _, row in rows]
    for edge, names in (("top", across), ("left", down)):
        for tissue in tissues:
            if (times := names.count(tissue)) != 1:
                problem = f"tissue {quoted(tissue)} is on the {edge} edge {times} times."
                raise InputError(problem, _NAMES, path)
    rows = [rows[down.index(tissue)] for tissue in tissues]
    matrix = np.array(
        [[_entry(row, across.index(t), width, path) for t in tissues] for row in rows]
    )
    lines = [f"line {line}" for line, _ in rows]
    return made_valid(matrix, tissues, path, lines, [name for name in down if name not in tissues])


def made_valid(
    matrix: Floats,
    tissues: list[str],
    path: str,
    lines: Sequence[str] = (),
    extra: Sequence[str] = (),
) -> tuple[list[list[float]], list[Notice]]:
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    expected = np.where(np.eye(len(matrix)), 1, np.clip(matrix.T, -1, 1))
    for i, j in np.argwhere(np.abs(matrix - expected) > _ROUNDING):
        pair = f"{quoted(tissues[i])} with {quoted(tissues[j])}"
        problem = f"the correlation of {pair} is {matrix[i, j]:g}, not {expected[i, j]:g}."
        remedy = "Give a symmetric matrix with 1 on its diagonal."
        raise InputError(problem, remedy, path, lines[i] if lines else None)
    matrix, repairs = _repaired(matrix, tissues, path)
    if left_out := listed(map(quoted, extra)):
        repairs.append(f"Tissues that are not in the sheet were left out ({left_out}).")
    message = (
        f"The matrix in {path} was adapted. {' '.join(repairs)} summary.json has the one used."
    )
    notices = [Notice(code="correlation_repaired", message=message)] if repairs else []
    return matrix.tolist(), notices


def _repaired(given: Floats, tissues: list[str], path: str) -> tuple[Floats, list[str]]:
    matrix: Floats = (given + given.T) / 2
    repairs = []
    np.fill_diagonal(matrix, 1)
    if (np.abs(matrix - given) > 1e-6).any():
        repairs.append("Rounding errors were evened out.")
    if (missing := np.isnan(matrix)).any():
        if (missing | np.eye(len(matrix), dtype=bool)).all():
            raise InputError(
                "every correlation between the sheet's tissues is missing.",
                "Give the correlation.tsv of a larger run, on signed results without a threshold.",
                path,
            )
        matrix = completed(matrix, missing)
        pairs = listed(
            f"{quoted(tissues[i])} with {quoted(tissues[j])} {matrix[i, j]:.2f}"
            for i, j in np.argwhere(np.triu(missing))
        )
        repairs.append(f"Missing pairs were filled in from the others ({pairs}).")
    if is_correlation_matrix(matrix):
        return matrix, repairs
    if np.abs(floored(matrix, 0) - matrix).max() > _LARGEST_REPAIR:
        raise InputError(
            "the matrix is not positive definite, and too far from it to repair: its smallest "
            f"eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.2g}.",
            "Check its entries, give the correlation.tsv of a larger run, or set "
            "correlation=estimate.",
            path,
        )
    valid = repaired(matrix)
    moved = np.abs(valid - matrix).max()
    return valid, [*repairs, f"To make it positive definite, pairs moved by up to {moved:.2g}."]


def _entry(row: tuple[int, list[str]], column: int, width: int, path: str) -> float:
    line, cells = row
    if len(cells) != width + 1:
        problem = f"{len(cells)} fields where {width + 1} are expected."
        raise InputError(problem, "Give the whole square matrix.", path, f"line {line}")
    if cells[column + 1].strip().lower() in _MISSING:
        return np.nan
    try:
        value = float(cells[column + 1].replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = np.nan
    if not abs(value) <= 1 + _ROUNDING:
        problem = f"{quoted(cells[column + 1])} is not a correlation."
        raise InputError(problem, "Give a number from -1 to 1.", path, f"line {line}")
    return value

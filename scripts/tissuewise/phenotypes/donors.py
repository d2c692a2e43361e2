"""Donors' IDs: where a table has them, and which are the same."""

import re
from collections.abc import Sequence

import numpy as np

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Ints
from tissuewise.formats.catalogue import plain
from tissuewise.phenotypes.grid import Block, Grid

_ID_NAME = re.compile(
    r"(donor|subject|subj|individual|participant|person|sample|e)?_?id|donor|sample"
)
_A_VALUE = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?")
_OF_PEDIGREES = ("fid", "iid", "sid", "pat", "mat")
_CHANGED_BY_R = re.compile(r"^X(?=\d)|[^\w]")


def donor_key(id: str) -> str:
    """R changes the names of columns, and an ID matches what R makes of it.

    >>> donor_key("GTEX-1117F") == donor_key("GTEX.1117F"), donor_key("X101") == donor_key("101")
    (True, True)
    """
    whole = id[:-2] if id.endswith(".0") and id[:-2].isdecimal() else id  # as pandas writes 101
    return _CHANGED_BY_R.sub(lambda match: "" if match[0] == "X" else ".", whole)


class DonorLines:
    """A table with a line for each donor. `columns` are those that are not IDs."""

    def __init__(self, grid: Grid) -> None:
        names = [plain(name) for name in grid.header]
        self.is_plink = "iid" in names
        self._family = names.index("fid") if self.is_plink and "fid" in names else None
        named = (column for column, name in enumerate(names) if _ID_NAME.fullmatch(name))
        self._id = names.index("iid") if self.is_plink else next(named, first_label(grid))
        others = _OF_PEDIGREES if self.is_plink else ()
        named_columns = (i for i, name in enumerate(names) if grid.header[i] and name not in others)
        self.columns = np.array([i for i in named_columns if i != self._id], np.intp)

    def ids(self, block: Block) -> tuple[Ints, list[str]]:
        """The rows that have an ID, and those. A family's is part of it, as in REGENIE."""
        ids = block.text(self._id)
        if self._family is not None:
            pairs = zip(block.text(self._family), ids, strict=True)
            ids = [own if family in ("0", "", own) else f"{family}_{own}" for family, own in pairs]
        return np.flatnonzero([*map(bool, ids)]), [*filter(None, ids)]


def first_label(grid: Grid) -> int:
    """The column that names the lines: the first, unless R or pandas put line numbers there."""
    numbers = grid.first.text(0)[:3]
    counts = numbers in (["1", "2", "3"][: len(numbers)], ["0", "1", "2"][: len(numbers)])
    if grid.header[0] or not counts:
        return 0
    return int(np.isinf(grid.first.numbers(np.array([0]), np.array([1]))).all())


def distinct_keys(
    ids: Sequence[str], path: str, place: str, numbers: Sequence[int] | Ints
) -> list[str]:
    """`numbers` has each ID's `place` in the file: its line or its column."""
    if 2 * sum(bool(_A_VALUE.fullmatch(id)) for id in ids[:100]) > min(len(ids), 100):
        remedy = "Put the donors' IDs in the header, or in the first column."
        raise InputError("there are numbers where the donors' IDs should be.", remedy, path)
    first: dict[str, int] = {}
    for id, number in zip(ids, numbers, strict=True):
        if (earlier := first.setdefault(donor_key(id), number)) != number:
            remedy = "Give each donor once, as the association tool was given them."
            where = f"{place}s {earlier} and {number}"
            raise InputError(f"donor {quoted(id)} is listed twice.", remedy, path, where)
    return list(first)


def count_shared(donors: Sequence[Sequence[str]], examples: Sequence[tuple[str, str]]) -> Ints:
    """Tissues by tissues of donors in common. Refuses IDs that cannot be those of donors.

    Each tissue's example is the path of its phenotypes, and an ID from there.
    """
    everyone, number = np.unique(np.concatenate(donors), return_inverse=True)
    has = np.zeros((len(donors), len(everyone)), np.float32)
    has[np.arange(len(donors)).repeat([*map(len, donors)]), number] = 1
    shared = np.asarray(has @ has.T, np.int64)
    alone = np.count_nonzero(shared, axis=1) == 1
    for j in np.flatnonzero(alone).tolist() if len(donors) > 1 else ():
        # Such as GTEX-1117F-0226-SM-5GZZ7, gtex_1117f or 007, where others have GTEX-1117F or 7.
        others = {_loosely(id) for id in everyone[~has[j].astype(bool)]}
        stems = ([id[: cut.start()] for cut in re.finditer(r"[._]|$", id)] for id in donors[j])
        alike = sum(not others.isdisjoint(map(_loosely, own)) for own in stems)
        if alone.all() or 2 * alike > len(donors[j]):
            raise InputError(
                f"none of its donors, such as {quoted(examples[j][1])}, is in another tissue.",
                "Name each person alike in all files: by the donor's ID, and not the sample's. If "
                "the tissues really have nobody in common, leave correlation out of the config.",
                examples[j][0],
            )
    return shared


def _loosely(id: str) -> str:
    return re.sub(r"[._]", "", id).lower().lstrip("0")

"""What each entry of a batch claims about its variant, given what else is at its site."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import byte_ranks, encode, run_starts, to_numpy
from tissuewise.base.typedefs import Flags, Ints
from tissuewise.keys.alleles import Claim, may_be_indel
from tissuewise.keys.spellings import PROVISIONAL
from tissuewise.keys.variants import Variants
from tissuewise.native.groups import distinct


@dataclass(frozen=True)
class Entries:
    """The distinct (gene, spelling) pairs of a batch, and the cells that have them."""

    gene: Ints
    variants: Variants
    of_cell: Ints
    tissue_of_cell: Ints


def claims_of(entries: Entries, group: Ints) -> tuple[list[Claim], Ints]:
    """Return the distinct claims and each entry's. `group` numbers the entries' genes and sites."""
    variants, ids = entries.variants, entries.variants.ids
    columns = [*variants.alleles, ids.first, ids.second, pa.array(ids.positional)]
    code, first = distinct(*columns[:-1], ids.positional)
    claims = [*map(_claim, *(column.take(first).to_pylist() for column in columns))]
    code = code.take(variants.pattern)
    indel = np.array([*map(may_be_indel, claims)], dtype=bool)[code]
    rival_indels = _side_by_side(entries, group, code, indel)
    name: Ints = np.zeros(len(group), np.int64)
    rival_names = np.zeros(len(group), bool)
    if variants.matching.by_position:
        rank = np.where(variants.positional, 0, byte_ranks(variants.spellings.ids()) + 1)
        name = _number_within(group, rank)
        rival_names = _side_by_side(entries, group, name, np.ones(len(group), bool))
    elif not rival_indels.any():
        return claims, code
    shape = len(claims), int(name.max()) + 1, 2, 2
    code, kinds = encode(np.ravel_multi_index((code, name, rival_names, rival_indels), shape))
    return [
        claims[i]._replace(name=int(n), rival_names=bool(names), rival_indels=bool(indels))
        for i, n, names, indels in zip(*np.unravel_index(to_numpy(kinds), shape), strict=True)
    ], code


def _claim(
    effect: str, other: str, marked: str, first: str, second: str, positional: bool
) -> Claim:
    ref = marked.removesuffix(PROVISIONAL)
    return Claim(effect, other, ref, first, second, positional, bool(ref) and ref != marked)


def _number_within(group: Ints, rank: Ints) -> Ints:
    """Number each group's distinct ranks from 1. A rank of 0 stays 0.

    >>> _number_within(np.array([0, 0, 0, 1]), np.array([9, 0, 4, 7])).tolist()
    [2, 0, 1, 1]
    """
    named, number = rank > 0, np.zeros(len(group), np.int64)
    width = rank.max() + 1
    pairs, pair = np.unique(group[named] * width + rank[named], return_inverse=True)
    number[named] = pair - np.searchsorted(pairs, group[named] * width) + 1
    return number


def _side_by_side(entries: Entries, group: Ints, value: Ints, among: Flags) -> Flags:
    """Flag all entries of groups in which one tissue has two values `among` the chosen entries."""
    if not among.any():
        return among
    is_flagged = np.zeros(group.max() + 1, dtype=bool)
    among = among & (np.bincount(group[among], minlength=len(is_flagged))[group] > 1)
    if among.any():
        cells = np.flatnonzero(among[entries.of_cell])
        entry = entries.of_cell[cells]
        place = group[entry].astype(np.int64) << 16 | entries.tissue_of_cell[cells]
        order = np.argsort(place)
        starts, entry = run_starts(place[order]), entry[order]
        least, most = (f.reduceat(value[entry], starts) for f in (np.minimum, np.maximum))
        is_flagged[group[entry[starts[least < most]]]] = True
    return np.asarray(is_flagged[group])

"""From the entries of a batch of cells to its rows.

Of one gene's entries, chr1_1355_G_A and 1:1355 with the alleles T and C are one variant on two
strands, and make one row. chr1_1355_G_C is another variant at that site, and makes a second row.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import (
    byte_ranks,
    join,
    least_of_each,
    run_starts,
    stable_order,
    to_numpy,
)
from tissuewise.base.typedefs import Ints
from tissuewise.keys.alleles import Alignment, Claim, Placement, follow_first_tissue, place
from tissuewise.keys.claims import Entries, claims_of
from tissuewise.native.groups import distinct


@dataclass(frozen=True)
class Rows:
    """Rows in order of gene number and of their ID's number, and where each entry went."""

    row_of_entry: Ints
    alignment_of_entry: Ints
    gene: Ints
    named_by: Ints  # an entry
    site: Ints  # equal for a gene's rows at one site
    keys: dict[str, pa.Array]  # variant, effect_allele, other_allele, chromosome, position


def match_rows(entries: Entries, drop_palindromic: bool, one_sided: bool) -> Rows:
    """Match entries by site and alleles. A row's ID and position are those of its first tissue."""
    variants = entries.variants
    tissue = least_of_each(entries.of_cell, entries.tissue_of_cell).astype(np.int64)
    site, _ = distinct(entries.gene, variants.site_codes(), variants.site_number)
    claims, claim = claims_of(entries, site)
    placements, placed = _place_entries(
        site, claim, claims, drop_palindromic, tissue if one_sided else None
    )
    variant_at_site, alignment, effect, other = zip(*placements, strict=True)
    row = distinct(site, np.array(variant_at_site)[placed])[0] if any(variant_at_site) else site

    named_by = _best_of_each(row, tissue, lambda tied: byte_ranks(variants.id_text(tied)))
    position, located_by = variants.position, named_by
    if position.any():
        located_by = _best_of_each(row, tissue + (position == 0) * 2**16, position.take)
    gene, number = entries.gene[named_by], variants.spellings.number[named_by]
    any_apart = any(flags & Alignment.APART for flags in set(alignment))

    def names_of(rows: Ints) -> dict[str, pa.Array]:
        names = {"variant": variants.id_text(named_by[rows])}
        for name, alleles in ("effect_allele", effect), ("other_allele", other):
            names[name] = pa.array(alleles).take(placed[named_by[rows]])
        return names | {"variant": _tell_apart(gene[rows], names)} if any_apart else names

    order = _row_order(gene, number, lambda tied: names_of(tied)["variant"])
    keys = names_of(order) | {
        "chromosome": variants.chromosomes.take(variants.pattern[located_by[order]]),
        "position": pa.array(position[located_by[order]]),
    }
    new_row = np.empty_like(order)
    new_row[order] = np.arange(len(order))
    flags, first = np.array(alignment, dtype=np.uint8)[placed], named_by[order]
    return Rows(new_row[row], flags, gene[order], first, site[first], keys)


def _place_entries(
    site: Ints, claim: Ints, claims: list[Claim], drop_palindromic: bool, tissue: Ints | None
) -> tuple[list[Placement], Ints]:
    """Return the distinct placements and each entry's. Alike sites are worked out only once.

    `tissue` is each entry's first tissue, if the order of tissues is to decide the effect allele.
    """
    # A member is one of a site's distinct claims. They are put in order of site and claim.
    key = site * len(claims) + claim
    order, member = stable_order(key), np.empty_like(key)
    is_first = np.diff(key[order], prepend=-1) > 0
    member[order], members = np.cumsum(is_first) - 1, order[is_first]
    site_of_member, claim_of_member = site[members], claim[members]
    first_tissue: Ints = np.zeros(len(members), np.int64)
    if tissue is not None:
        first_tissue = least_of_each(member, tissue)
    edges = np.append(run_starts(site_of_member), len(members))
    kind, examples = _distinct_lists(first_tissue * len(claims) + claim_of_member, edges)

    placements: list[Placement] = []
    first_placement = []
    for example in examples:
        own = slice(edges[example], edges[example + 1])
        at_site = [claims[i] for i in claim_of_member[own]]
        of_claims = place(frozenset(at_site), drop_palindromic)
        if tissue is not None:
            of_claims = follow_first_tissue(
                of_claims, dict(zip(at_site, first_tissue[own], strict=True))
            )
        first_placement.append(len(placements))
        placements += [of_claims[one] for one in at_site]
    return placements, member + (np.array(first_placement)[kind] - edges[:-1])[site]


def _distinct_lists(values: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """`distinct`, for the lists of values between the edges."""
    offsets = pa.py_buffer((edges * values.itemsize).astype(np.int32))
    buffers = [None, offsets, pa.py_buffer(values)]
    return distinct(pa.Array.from_buffers(pa.binary(), len(edges) - 1, buffers))


def _tell_apart(gene: Ints, keys: dict[str, pa.Array]) -> pa.Array:
    """Append the alleles to an ID that several variants share."""
    same_id, _ = distinct(gene, keys["variant"])
    shared = (np.bincount(same_id)[same_id] > 1) & to_numpy(pc.not_equal(keys["effect_allele"], ""))
    parts = (keys[name].filter(shared) for name in ("variant", "other_allele", "effect_allele"))
    return pc.replace_with_mask(keys["variant"], shared, join(*parts, by=":"))


def _row_order(gene: Ints, number: Ints, ids: Callable[[Ints], pa.Array]) -> Ints:
    """By gene and number, and by text only where those tie. The order of lines plays no part."""
    key = gene.astype(np.int64) * (int(number.max()) + 1) + number
    order = stable_order(key)
    as_before = np.diff(key[order], prepend=-1) == 0
    tied = np.flatnonzero(as_before | np.roll(as_before, -1))
    if len(rows := order[tied]):
        order[tied] = rows[np.lexsort((byte_ranks(ids(rows)), key[rows]))]
    return order


def _best_of_each(row: Ints, rank: Ints, tie_break: Callable[[Ints], Ints]) -> Ints:
    """Each row's entry of least rank. `tie_break` is asked only about entries that tie."""
    least = least_of_each(row, rank)
    chosen, best = np.flatnonzero(rank == least[row]), np.empty(len(least), np.int64)
    best[row[chosen]] = chosen
    if len(chosen) > len(best):
        tied = chosen[np.bincount(row[chosen])[row[chosen]] > 1]
        tied = tied[np.lexsort((tie_break(tied), row[tied]))]
        winners = tied[run_starts(row[tied])]
        best[row[winners]] = winners
    return best

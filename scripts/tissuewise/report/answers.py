"""answer.tsv as genes by tissues, and what kind of gene each is."""

from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import run_starts, single, to_numpy
from tissuewise.base.typedefs import Flags, Ints
from tissuewise.output.reading import text_parts, typed

KINDS = ("shown to be specific", "shared", "one tissue, the rest undecided")


class Is(IntFlag):
    """What is known of a gene in a tissue. data.js reads the same bits."""

    TESTED = 1
    CALLED = 2
    UNDER_HALF = 4
    OTHER = 8


@dataclass(frozen=True)
class Answers:
    """The genes of answer.tsv, in its order, at a byte for each tissue."""

    flags: Ints

    def where(self, flag: Is) -> Flags:
        return (self.flags & flag.value) > 0

    @cached_property
    def n_called(self) -> Ints:
        return np.asarray(self.where(Is.CALLED).sum(axis=1))

    @cached_property
    def kind(self) -> Ints:
        """A place in KINDS, or -1 without a call.

        A gene is specific if most of its other tissues are under half, with no signal of their own.
        """
        weak = (self.where(Is.UNDER_HALF) & ~self.where(Is.OTHER)).sum(axis=1)
        specific = 2 * weak > self.where(Is.TESTED).sum(axis=1) - 1
        return np.select([self.n_called == 0, specific, self.n_called > 1], [-1, 0, 1], 2)

    def by_tissue(self) -> Ints:
        """Kinds by tissues of called genes. Where it is itself under half, a gene is shared."""
        kind = np.where(
            self.where(Is.UNDER_HALF) & (self.kind == 0)[:, None], 1, self.kind[:, None]
        )
        return np.array(
            [((kind == k) & self.where(Is.CALLED)).sum(axis=0) for k in range(len(KINDS))]
        )

    def by_count(self) -> Ints:
        """Kinds by the number of tissues called, from 1."""
        n = self.flags.shape[1] + 1
        return np.array(
            [np.bincount(self.n_called[self.kind == k], minlength=n)[1:] for k in range(len(KINDS))]
        )

    def combinations(self, most: int) -> tuple[Flags, Ints]:
        """The commonest sets of called tissues, and the number of genes with each."""
        packed = np.packbits(self.where(Is.CALLED)[self.n_called > 0], axis=1)
        sets, counts = np.unique(packed, axis=0, return_counts=True)
        order = np.argsort(-counts, kind="stable")[:most]
        return np.unpackbits(sets[order], axis=1, count=self.flags.shape[1]) > 0, counts[order]


def read_answers(folder: Path, tissues: list[str], n_genes: int) -> tuple[Answers, pa.Table]:
    """Also returns a line for each gene, with its `key`, its lead, and its least `p_adj`."""
    flags, lines, last, count = np.zeros((n_genes, len(tissues)), np.uint8), [], pa.array([""]), -1
    for part in text_parts(folder / "answer.tsv"):
        keys = pa.concat_arrays([last, keys_of(part)])
        gene = count + np.cumsum(to_numpy(pc.not_equal(keys[1:], keys[:-1])))
        last, count = keys[-1:], gene.max(initial=count)
        facts = {Is.CALLED: "called", Is.UNDER_HALF: "under_half", Is.OTHER: "signal"}
        bits = (
            flag.value * to_numpy(pc.is_in(part[name], pa.array(["true", "other"])))
            for flag, name in facts.items()
        )
        flags[gene, tissue_numbers(part, tissues)] = Is.TESTED.value + sum(bits)
        own = typed(
            part.select(["gene", "gene_name", "variant", "effect_allele", "p_adj"]), "answer"
        )
        own = own.append_column("key", keys[1:]).append_column("place", pa.array(gene))
        lines.append(_of_leads(own.append_column("other", pc.equal(part["signal"], "other"))))
    return Answers(flags), _of_leads(pa.concat_tables(lines))


def _of_leads(lines: pa.Table) -> pa.Table:
    """Each gene's first line at its lead, if it has one, but with the gene's least p_adj."""
    lines = lines.sort_by([("place", "ascending"), ("other", "ascending")])
    starts = run_starts(to_numpy(lines["place"]))
    least = np.minimum.reduceat(to_numpy(lines["p_adj"]), starts)
    return lines.take(starts).drop_columns("p_adj").append_column("p_adj", pa.array(least))


def keys_of(part: pa.Table) -> pa.Array:
    """What tells genes apart in a table as text: the gene or, without one, the variant."""
    alone = pc.binary_join_element_wise("", part["variant"], "\t")
    return single(pc.if_else(pc.equal(part["gene"], "NA"), alone, part["gene"]))


def tissue_numbers(part: pa.Table, tissues: list[str]) -> Ints:
    return to_numpy(
        pc.index_in(typed(part.select(["tissue"]), "answer")["tissue"], pa.array(tissues))
    )

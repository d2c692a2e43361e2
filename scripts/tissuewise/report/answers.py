"""answer.tsv as genes by tissues, and what kind of gene each is."""

from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.typedefs import Flags, Ints
from tissuewise.output.reading import text_parts, typed

KINDS = ("shown to be specific", "shared", "one tissue, the rest undecided")
KIND_KEYS = ("specific", "shared", "single")  # in the page's URL


class Is(IntFlag):
    """What is known of a gene in a tissue. data.js reads the same bits."""

    TESTED = 1
    CALLED = 2
    UNDER_HALF = 4
    OTHER = 8
    DIFFERS = 16  # the gene's effects, at the run's FDR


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

        A gene is specific if it is called in one tissue or at most a quarter, if its effects
        differ, and if most of its other tissues are under half.
        """
        weak = (self.where(Is.UNDER_HALF) & self.where(Is.DIFFERS)).sum(axis=1)
        tested = self.where(Is.TESTED).sum(axis=1)
        specific = (2 * weak > tested - 1) & (self.n_called <= np.maximum(tested // 4, 1))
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


def read_answers(
    folder: Path, tissues: list[str], n_genes: int, alpha: float
) -> tuple[Answers, pa.Table]:
    """Also returns gene_summary.tsv, with each gene's `key` and its lead's effect allele."""
    flags, last, count = np.zeros((n_genes, len(tissues)), np.uint8), pa.array([""]), -1
    alleles = np.full(n_genes, None)
    for part in text_parts(folder / "answer.tsv"):
        keys = pa.concat_arrays([last, keys_of(part)])
        gene = count + np.cumsum(to_numpy(pc.not_equal(keys[1:], keys[:-1])))
        last, count = keys[-1:], gene.max(initial=count)
        called, under_half, other = (
            to_numpy(pc.is_in(part[name], pa.array(["true", "other"])))
            for name in ("called", "under_half", "signal")
        )
        # under_half is about the lead, and a line with another signal shows another variant.
        facts = {Is.CALLED: called, Is.UNDER_HALF: under_half & ~other, Is.OTHER: other}
        bits = sum(flag.value * own for flag, own in facts.items())
        flags[gene, tissue_numbers(part, tissues)] = Is.TESTED.value + bits
        named = typed(part.select(["effect_allele"]), "answer")["effect_allele"]
        alleles[gene[~other]] = to_numpy(named)[~other]
    genes = pa.concat_tables(
        typed(part, "gene_summary").append_column("key", keys_of(part))
        for part in text_parts(folder / "gene_summary.tsv")
    )
    flags[to_numpy(genes["q_differ"]) <= alpha] |= Is.DIFFERS.value
    return Answers(flags), genes.append_column("effect_allele", pa.array(alleles, pa.string()))


def keys_of(part: pa.Table) -> pa.Array:
    """What tells genes apart in a table as text: the gene or, without one, the variant."""
    alone = pc.binary_join_element_wise("", part["variant"], "\t")
    return single(pc.if_else(pc.equal(part["gene"], "NA"), alone, part["gene"]))


def tissue_numbers(part: pa.Table, tissues: list[str]) -> Ints:
    return to_numpy(
        pc.index_in(typed(part.select(["tissue"]), "answer")["tissue"], pa.array(tissues))
    )

"""answer.tsv as genes by tissues, and what kind of gene each is."""

from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, single, to_numpy
from tissuewise.base.typedefs import Flags, Ints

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
    """The genes of answer.tsv, at a byte for each tissue."""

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


def flags_of(lines: pa.Table) -> Ints:
    """Of lines of answer.tsv, as text. Whether a gene's effects differ is not in them."""
    called, under_half, other = (
        to_numpy(pc.is_in(lines[name], pa.array(["true", "other"])))
        for name in ("called", "under_half", "signal")
    )
    # under_half is about the lead, and a line with another signal shows another variant.
    known = {Is.CALLED: called, Is.UNDER_HALF: under_half & ~other, Is.OTHER: other}
    return np.asarray(Is.TESTED.value + sum(flag.value * holds for flag, holds in known.items()))


def keys_of(lines: pa.Table) -> pa.Array:
    """What tells genes apart in a table as text: the gene or, without one, the variant."""
    return single(
        pc.if_else(pc.equal(lines["gene"], "NA"), join("\t", lines["variant"]), lines["gene"])
    )

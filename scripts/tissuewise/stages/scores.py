"""What scoring a partition leaves for the later steps, beside its genes' evidence."""

from dataclasses import dataclass

import numpy as np

from tissuewise.base.typedefs import Array, Flags, Ints
from tissuewise.merging.tally import Tally
from tissuewise.stats.additions.gene_selection import GeneRows
from tissuewise.stats.effects.sample import EffectSample
from tissuewise.stats.paper.selection import Selection


@dataclass(frozen=True)
class Candidates:
    """The rows that a rule could select. `hashes` are those of the genes whose best row is one."""

    rows: GeneRows
    hashes: Array

    def selected_genes(self, selection: Selection) -> Array:
        log_p, size, is_best = vars(self.rows).values()
        return np.unique(self.hashes[selection.selects(log_p[is_best], size[is_best])])


@dataclass
class MergeTotals:
    """All adds up over partitions. `contrasted` counts the genes that each contrast tests."""

    tally: Tally
    has_effects: Flags
    contrasted: Ints
    for_prior: EffectSample
    tested: int = 0
    genes: int = 0
    has_genes: bool = False

    @classmethod
    def empty(cls, tally: Tally, has_effects: Flags, n_contrasts: int) -> "MergeTotals":
        return cls(tally, has_effects, np.zeros(n_contrasts, int), EffectSample(len(has_effects)))

    def add(self, other: "MergeTotals") -> "MergeTotals":
        self.tally.add(other.tally)
        self.for_prior.gather(other.for_prior.rows)
        self.contrasted += other.contrasted
        self.tested += other.tested
        self.genes += other.genes
        self.has_genes |= other.has_genes
        return self

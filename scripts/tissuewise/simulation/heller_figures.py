"""Figures 1 and 2 of Heller et al. (2016): one-sided p-values and Fisher's test."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.simulation.ledger import ALPHA, Ledger, row_error
from tissuewise.simulation.normal_rows import in_ld, ld_profile
from tissuewise.stats.cells import Cells
from tissuewise.stats.paper.calls import Ranks, call_tissues, condition
from tissuewise.stats.paper.selection import select
from tissuewise.stats.registry import make_test

_TEST = make_test("fisher", alternative="greater")
_AT_ONCE = 200
_RULES = {"Bonferroni": ("bonferroni", 0.05), "BH at 0.2": ("bh", 0.2), "p ≤ 0.02": ("fixed", 0.02)}

# Bonferroni selects a null row in one data set of 20, too few for a quick study to judge their
# error rate. So it has fewer rows, and a threshold that selects about one in each.
_QUICK_BLOCKS, _QUICK_RULE, _QUICK_DATASETS = 6, "p ≤ 0.02", 2400
_STRENGTHS = np.arange(0.5, 7.1, 0.5).tolist()


@dataclass(frozen=True)
class Design:
    """`blocks` blocks of `size` rows. The first block has signal in `with_signal` tissues."""

    tissues: int
    with_signal: int
    blocks: int
    size: int
    rho: float
    rules: tuple[str, ...]

    def mean(self, mu: float) -> Floats:
        profile = ld_profile(self.size, self.rho) if self.rho else np.ones(self.size)
        return np.outer(profile, mu * (np.arange(self.tissues) < self.with_signal))


def figure_1(ledger: Ledger, rng: Generator, quick: bool) -> None:
    if quick:
        design = Design(10, 2, _QUICK_BLOCKS, size=10, rho=0, rules=(_QUICK_RULE,))
        simulate_design(ledger, rng, design, _QUICK_DATASETS, [3.0])
        return
    for n, n1 in (21, 7), (15, 5), (10, 4), (10, 2):
        design = Design(n, n1, blocks=100, size=10, rho=0, rules=("Bonferroni",))
        simulate_design(ledger, rng, design, 20_000, _STRENGTHS)


def figure_2(ledger: Ledger, rng: Generator, quick: bool) -> None:
    if quick:
        design = Design(10, 2, _QUICK_BLOCKS, size=11, rho=0.7, rules=(_QUICK_RULE, "BH at 0.2"))
        simulate_design(ledger, rng, design, _QUICK_DATASETS, [3.0])
        return
    for n, n1 in (21, 7), (10, 2):
        design = Design(n, n1, blocks=100, size=11, rho=0.7, rules=("Bonferroni", "BH at 0.2"))
        simulate_design(ledger, rng, design, 20_000, _STRENGTHS)


def simulate_design(
    ledger: Ledger, rng: Generator, design: Design, datasets: int, strengths: list[float]
) -> None:
    n, size = design.tissues, design.size
    for _ in range(datasets // _AT_ONCE):
        # The null rows, which are most of the work, serve every signal strength.
        z = in_ld(rng, _AT_ONCE * design.blocks, size, n, design.rho).reshape(_AT_ONCE, -1, n)
        noise, log_p = z[:, :size].copy(), _global(z)
        for mu in strengths:
            z[:, :size] = noise + design.mean(mu)
            log_p[:, :size] = _global(z[:, :size])
            for rule in design.rules:
                setting = f"n = {n}, n1 = {design.with_signal}, {rule}"
                _analyse(ledger, (setting, mu), design, z, log_p, *_RULES[rule])


def _global(z: Floats) -> Floats:
    return _TEST.combine(Cells.from_z(z.reshape(-1, z.shape[2])))[1].reshape(z.shape[:2])


def _analyse(
    ledger: Ledger,
    where: tuple[str, float],
    design: Design,
    z: Floats,
    log_p: Floats,
    rule: str,
    level: float,
) -> None:
    chosen = [select(values, len(values), rule, level) for values in log_p]
    dataset, row = np.nonzero([s.selects(values) for s, values in zip(chosen, log_p, strict=True)])
    log_tau, share = np.array([(s.log_threshold, s.share) for s in chosen])[dataset].T
    rows = condition(Cells.from_z(z[dataset, row]), _TEST, log_tau)
    non_null = row < design.size
    signal = non_null[:, None] & (np.arange(design.tissues) < design.with_signal)

    def per_dataset(values: Floats | Flags | Ints) -> Floats:
        return np.bincount(dataset, values, minlength=len(z)).astype(float)

    for procedure, label in (("bh", "BH"), ("holm", "Holm")):
        calls = vars(call_tissues(rows, Ranks.alone(share), procedure, ALPHA))
        for call in ("naive", "cond", "bb"):
            key, error = (*where, f"{label}-{call}"), row_error(calls[call], signal, procedure)
            proved = rule != "bh" or not design.rho
            conditional = ALPHA if call == "cond" and proved else None
            hits = per_dataset((calls[call] & signal).sum(axis=1))
            ledger.add((*key, "power"), hits, design.size * design.with_signal)
            for kind, among in (("null row", ~non_null), ("non-null row", non_null)):
                events = per_dataset(error * among)
                ledger.add((*key, f"error, {kind}"), events, per_dataset(among), conditional)
            average = per_dataset(error) / np.maximum(per_dataset(row >= 0), 1)
            ledger.add((*key, "average error"), average, 1, None if call == "naive" else ALPHA)

"""Figures 1, 3 and 4 of Peterson et al. (2016), with the error rates of their Table 2."""

import math
from collections import defaultdict

import numpy as np
from numpy.random import Generator

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.simulation.ledger import ALPHA, Ledger, false_share
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.distributions import log_p_from_z
from tissuewise.stats.paper.pooled import discoveries
from tissuewise.stats.paper.selection import select
from tissuewise.stats.paper.within_row import adjust
from tissuewise.stats.registry import make_test

_TRAITS = 100
_SIGMAS = np.arange(0.3, 1.01, 0.1).round(1).tolist()
_PROMISES = {
    "pooled_bh": ("gFDR",),
    "pooled_bonferroni": ("gFDR", "aFDR", "sFDR", "vFDR", "gFWER", "vFWER"),
    "per_family_bh": ("aFDR",),
    "hierarchical_bh": ("sFDR", "vFDR"),
    "hierarchical_bonferroni": ("sFDR", "vFDR", "vFWER"),
}


def figures_1_and_3(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """Figure 3A has the data of Figure 1."""
    if quick:
        _simulate_quickly(ledger, rng, "2 variants x 15", [15] * 2)
        return
    for setting, traits in (("60 variants x 25", [25] * 60), ("1,500 variants x 5", [5] * 1500)):
        _simulate(ledger, rng, setting, (3000, _TRAITS), traits, 250, _SIGMAS)


def figure_4(ledger: Ledger, rng: Generator, quick: bool) -> None:
    if quick:
        _simulate_quickly(ledger, rng, "10 variants x 5, 5 x 1", [5] * 10 + [1] * 5)
        return
    setting, traits = "1,000 variants x 25, 500 x 1", [25] * 1000 + [1] * 500
    _simulate(ledger, rng, setting, (100_000, _TRAITS), traits, 250, _SIGMAS)


def _simulate_quickly(ledger: Ledger, rng: Generator, setting: str, traits: list[int]) -> None:
    """A run gives each rate one value, so a quick study needs many small runs, not a few large."""
    _simulate(ledger, rng, setting, (40, 20), traits, 1800, [0.6])


def _simulate(
    ledger: Ledger,
    rng: Generator,
    setting: str,
    shape: tuple[int, int],
    traits: list[int],
    runs: int,
    sigmas: list[float],
) -> None:
    """`shape` is variants by traits. `traits` gives how many each variant with signal affects."""
    m, n = shape
    active = np.arange(n) < np.array(traits)[:, None]
    values: dict[tuple[float, str, str], list[float]] = defaultdict(list)
    for _ in range(runs):
        # Null rows that no strategy could discover count only through m.
        null = -rng.standard_exponential((m - len(traits), n))
        simes = make_test("simes").combine(Cells(null, null))[1]
        reach = math.log(ALPHA * (2 * sum(traits) + 100) / (m * n))
        null = null[(simes <= math.log(ALPHA)) | (null.min(axis=1) <= reach)]
        null_adjusted, noise = adjust(null), rng.standard_normal(active.shape)
        signal = np.concatenate([active, np.zeros(null.shape, dtype=bool)])
        for sigma in sigmas:
            log_p = log_p_from_z(noise + active * 2 / sigma)
            within_row = np.concatenate([adjust(log_p), null_adjusted])
            for method, calls in _discover(np.concatenate([log_p, null]), within_row, m).items():
                for measure, value in _measures(calls, signal, m).items():
                    values[sigma, method, measure].append(value)
    for (sigma, method, measure), of_runs in values.items():
        promised = ALPHA if measure in _PROMISES[method] else None
        ledger.add((setting, sigma, method, measure), of_runs, 1, promised)


def _discover(log_p: Floats, within_row: Floats, m: int) -> dict[str, Flags]:
    cells = m * log_p.shape[1]
    units = {"pooled": (log_p.ravel(), cells), "hierarchical": (within_row.min(axis=1), m)}
    selections = {
        f"{kind}_{rule}": select(values, size, rule, ALPHA)
        for kind, (values, size) in units.items()
        for rule in ("bh", "bonferroni")
    }
    return discoveries(log_p, within_row, selections, ALPHA)


def _measures(calls: Flags, signal: Flags, m: int) -> dict[str, float]:
    variants, traits = np.asarray(calls.any(axis=1)), signal.sum(axis=1)
    shares = false_share(calls[variants], signal[variants]).sum()
    overall = false_share(calls[variants].ravel(), signal[variants].ravel())
    of_variants = false_share(variants, traits > 0)
    measures = {
        "gFDR": overall,
        "aFDR": shares / m,
        "sFDR": shares / max(variants.sum(), 1),
        "vFDR": of_variants,
        "gFWER": overall > 0,
        "vFWER": of_variants > 0,
        "gPower": calls[signal].mean(),
        "vPower": variants[traits > 0].mean(),
    }
    if (traits == 1).any():
        measures["SingletonPower"] = variants[traits == 1].mean()
    return {name: float(value) for name, value in measures.items()}

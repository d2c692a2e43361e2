"""Single rows of normal z: calls, adjusted effects, and the bound on the number of tissues."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.simulation.ledger import ALPHA, Ledger, false_share, row_error
from tissuewise.simulation.normal_rows import called, equicorrelation, pick, sharing_donors
from tissuewise.stats.additions.adjusted_effects import adjusted_shift
from tissuewise.stats.cells import Cells
from tissuewise.stats.numerics.distributions import normal_quantile
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.paper.within_row import adjust, tissues_at_least
from tissuewise.stats.registry import TESTS, make_test


def _tests(
    tissues: int, correlations: tuple[float, ...]
) -> Iterator[tuple[str, GlobalTest, float]]:
    for name, test in TESTS.items():
        for rho in correlations if test.correlated else (0,):
            label = f"{name}, correlation {rho}" if rho else name
            yield label, test(correlation=equicorrelation(tissues, rho)), rho
    yield "fisher, greater", make_test("fisher", alternative="greater"), 0


def mixed_signs(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """Pearson's test, which Heller et al. recommend without proof, in ten tissues."""
    tau, rows, most = (0.02, 100_000, 2000) if quick else (0.002, 700_000, 30_000)
    strong_rows = 20_000 if quick else 70_000  # more of these are selected
    for up, down in ((1, 1), (2, 2), (4, 1), (4, 4)):
        signs = np.array([1] * up + [-1] * down + [0] * (10 - up - down))
        for mu in (0, 2) if quick else (0, 1, 2, 3, 4, 5):
            z = rng.standard_normal((rows if mu < 2 else strong_rows, 10)) + mu * signs
            _, given = pick(Cells.from_z(z), make_test("pearson"), tau, most)
            signal = (signs != 0) & (mu > 0)
            for procedure, label in (("bh", "BH"), ("holm", "Holm")):
                for call, log_p in (("naive", given.log_p), ("cond", given.log_p_cond)):
                    key = f"{up} up, {down} down, of 10", mu, f"{label}-{call}"
                    calls = called(log_p, procedure)
                    error = row_error(calls, signal, procedure)
                    ledger.add((*key, "error"), error, 1, ALPHA if call == "cond" else None)
                    hits = (calls & signal).sum(axis=1)
                    ledger.add((*key, "power once selected"), hits, signal.sum())


def coverage(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """The first of five tissues has mean x, the second 2, and the rest none."""
    tau, rows, most = (0.01, 45_000, 2000) if quick else (0.001, 500_000, 10_000)
    reach = float(normal_quantile(math.log(ALPHA / 2)))
    for setting, test, rho in _tests(5, (0.3,)):
        for mu in (1,) if quick else (0, 1, 2, 3, 4, 5, 6):
            z = sharing_donors(rng, rows, 5, rho) + np.array([mu, 2, 0, 0, 0])
            cells, given = pick(Cells.from_z(z), test, tau, most)
            seen, naive = cells.z, (-reach, 0, reach)
            shifts = [adjusted_shift(seen, given.tails, shift)[:, 0] for shift in naive]
            for method, (low, middle, high) in (("naive", naive), ("adjusted", shifts)):
                key, offset = (setting, mu, method), mu - seen[:, 0]
                promised = ALPHA if method == "adjusted" else None
                ledger.add(
                    (*key, "intervals that miss"), (offset < low) | (offset > high), 1, promised
                )
                ledger.add((*key, "estimates above the truth"), middle > offset)


def _storey(log_p: Floats) -> Flags:
    """BH with Storey's estimate of the share of nulls: the adaptive rule that is not shipped."""
    null_share = (1 + (log_p > math.log(0.5)).sum(axis=1, keepdims=True)) / (0.5 * log_p.shape[1])
    return at_most(adjust(log_p), np.log(ALPHA / null_share)) & at_most(log_p, math.log(0.5))


def counting(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """Calls and bounds when x tissues have signal."""
    _ten_tissues(ledger, rng, quick)
    _forty_nine_tissues(ledger, rng, quick)


def _forty_nine_tissues(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """x tissues have mean 5. So many true calls keep the FDR low even if every null is called."""
    rows = 2000 if quick else 20_000
    for name, rho in (("pearson", 0), ("wald", 0.3)):
        test = make_test(name, correlation=equicorrelation(49, rho))
        setting = f"49 tissues, {name}, correlation {rho}" if rho else f"49 tissues, {name}"
        for with_signal in (25, 47) if quick else (5, 25, 40, 45, 47, 48):
            signal = np.arange(49) < with_signal
            z = sharing_donors(rng, rows, 49, rho) + 5 * signal
            log_p = pick(Cells.from_z(z), test, 1e-6)[1].log_p_cond
            for method in ("bh", "adaptive_bh"):
                calls = called(log_p, method)
                key, false = (setting, with_signal, method), (calls & ~signal).sum(axis=1)
                ledger.add((*key, "FDR"), false_share(calls, signal), 1, ALPHA)
                ledger.add((*key, "null tissues called"), false / (49 - with_signal), 1, ALPHA)
                ledger.add((*key, "power once selected"), (calls & signal).sum(axis=1), with_signal)


def _ten_tissues(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """x tissues have mean 2.5."""
    tau, rows, most = (0.1, 50_000, 2000) if quick else (0.002, 800_000, 20_000)
    for setting, test, rho in _tests(10, (0.3,) if quick else (0.3, 0.6)):
        for with_signal in (0, 3) if quick else (0, 1, 3, 6, 9):
            signal = np.arange(10) < with_signal
            z = sharing_donors(rng, rows // (1 + 3 * with_signal), 10, rho) + 2.5 * signal
            log_p = pick(Cells.from_z(z), test, tau, most)[1].log_p_cond
            shipped = {p: called(log_p, p) for p in ("bh", "adaptive_bh")}
            for method, calls in (shipped | {"Storey (not shipped)": _storey(log_p)}).items():
                key = setting, with_signal, method
                promised = ALPHA if method in shipped else None
                ledger.add((*key, "FDR"), false_share(calls, signal), 1, promised)
                ledger.add((*key, "power once selected"), (calls & signal).sum(axis=1), with_signal)
            for method in ("bh", "holm"):
                too_high = tissues_at_least(log_p, math.log(ALPHA), method) > with_signal
                ledger.add((setting, with_signal, method, "bounds too high"), too_high, 1, ALPHA)

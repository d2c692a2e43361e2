"""The quick version of every simulation study."""

from collections import defaultdict
from functools import cache

import numpy as np
import pytest

from tissuewise.simulation.heller_figures import Design, simulate_design
from tissuewise.simulation.ledger import Ledger
from tissuewise.simulation.studies import STUDIES, run_study
from tissuewise.stats.paper import calls

pytestmark = pytest.mark.slow

# The quick versions have too few genes for these. `leads` and `answers` judge the calls.
BLUNT = {"contrasts": "p under 0.01", "phenotypes": "cond", "shared_donors": "cond"}


@cache
def rates(study):
    return run_study(study, seed=1, quick=True)


def values(study, method, measure, setting="", x=None):
    found = [
        rate.value
        for rate in rates(study)
        if (rate.method, rate.measure) == (method, measure)
        if setting in rate.setting and x in (None, rate.x)
    ]
    assert found
    return np.array(found)


@pytest.mark.parametrize("study", STUDIES)
def test_promised_error_rates_hold(study):
    assert any(rate.promised for rate in rates(study))
    assert [rate for rate in rates(study) if not rate.held] == []


@pytest.mark.parametrize("study", STUDIES)
def test_twice_a_promised_rate_would_not_hold(study):
    """A doubled rate has up to √2 times the error, and so √2 times the tolerance of four errors.

    It must lie two more errors beyond that, so that it fails 98 times in 100.
    """
    is_sharp = defaultdict(bool)  # in some setting, or kind of gene
    for rate in rates(study):
        if rate.promised and BLUNT.get(study, "?") not in rate.measure:
            key = rate.method.removesuffix(", loose"), rate.measure
            is_sharp[key] |= 6 / 4 * np.sqrt(2) * rate.tolerance <= rate.promised
    assert is_sharp and [key for key, sharp in is_sharp.items() if not sharp] == []


@pytest.mark.parametrize("study", ["heller_figure_1", "heller_figure_2", "mixed_signs"])
def test_a_study_fails_if_conditional_p_values_are_half_their_size(study, monkeypatch):
    right = calls.conditional_log_p
    monkeypatch.setattr(calls, "conditional_log_p", lambda *given: right(*given) - np.log(2))
    assert not all(rate.held for rate in run_study(study, seed=1, quick=True))


def test_the_ledger_notices_a_broken_promise():
    ledger = Ledger()
    for x, rate in enumerate((0.05, 0.08)):
        ledger.add(("", x, "", ""), np.arange(10_000) < 10_000 * rate, promised=0.05)
    assert [rate.held for rate in ledger.rates()] == [True, False]
    assert ledger.rates()[0].mc_error == pytest.approx(np.sqrt(0.05 * 0.95 / 10_000), rel=1e-3)


def test_naive_calls_fail_where_conditional_ones_hold():
    assert values("mixed_signs", "BH-naive", "error", x=0).min() > 0.3
    assert values("heller_figure_1", "BH-naive", "error, null row").min() > 0.3
    assert values("leads", "pearson, loose", "error of naive") > 0.1
    assert values("coverage", "naive", "intervals that miss").mean() > 0.1


@pytest.mark.parametrize(
    ("with_signal", "expected"), [(4, [0.72, 0.57, 0.20]), (2, [0.17, 0.05, 0.07])]
)
def test_power_in_the_papers_design_matches_a_separate_implementation(with_signal, expected):
    ledger = Ledger()
    design = Design(10, with_signal, blocks=100, size=10, rho=0, rules=("Bonferroni",))
    simulate_design(ledger, np.random.default_rng(1), design, 400, [3.0])
    found = {(rate.method, rate.measure): rate.value for rate in ledger.rates()}
    power = [found[f"BH-{call}", "power"] for call in ("naive", "cond", "bb")]
    assert power == pytest.approx(expected, abs=0.025)
    assert found["BH-naive", "error, null row"] > 0.7


def test_the_plain_test_of_equal_effects_fails_after_selection():
    assert values("leads", "pearson, loose", "plain Q rejects") > 0.1


def test_equal_effects_are_shared_in_small_samples_too():
    assert values("leads", "pearson", "estimates agree in size", "equal").min() < 0.6
    for measure in ("shared by sign", "shared by size"):
        assert values("leads", "pearson", measure, "equal").min() > 0.93
    assert values("leads", "pearson", "shared by size", "in one of the two").max() < 0.1


def test_pooled_bh_does_not_control_the_discovery_of_variants():
    assert values("peterson_figures_1_and_3", "pooled_bh", "vFDR") > 0.2


def test_correlation_breaks_pearsons_test():
    assert values("shared_donors", "pearson", "null rows selected, over 1e-09") > 1000


def test_a_matrix_taken_as_exact_selects_too_many_null_rows():
    rows = "null rows selected, over 1e-09"
    assert values("shared_donors", "combined, no allowance", rows, "30 variants") > 30


def test_allowing_for_each_genes_correlation_leaves_most_of_the_power():
    allowed, exact = (
        values("shared_donors", method, "power of cond_ld", "30 variants").mean()
        for method in ("combined", "combined, phenotypes")
    )
    assert allowed > 0.8 * exact


def test_adjusted_estimates_are_median_unbiased():
    above = values("coverage", "adjusted", "estimates above the truth")
    assert np.abs(above - 0.5).max() < 0.08

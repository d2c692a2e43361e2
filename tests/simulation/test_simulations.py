"""The quick version of every simulation study."""

from functools import cache

import numpy as np
import pytest

from tissuewise.simulation.heller_figures import Design, simulate_design
from tissuewise.simulation.ledger import Ledger
from tissuewise.simulation.studies import STUDIES, run_study
from tissuewise.stats.paper import calls

pytestmark = pytest.mark.slow

PROMISING = [name for name in STUDIES if name not in ("correlation_estimators", "sharing")]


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


@pytest.mark.parametrize("study", PROMISING)
def test_promised_error_rates_hold(study):
    assert any(rate.promised for rate in rates(study))
    assert [rate for rate in rates(study) if not rate.held] == []


@pytest.mark.parametrize("study", PROMISING)
def test_twice_a_promised_rate_would_not_hold(study):
    """A doubled rate has up to √2 times the error, and so √2 times the tolerance of four errors.

    It must lie two more errors beyond that, so that it fails 98 times in 100.
    """
    promised = [rate for rate in rates(study) if rate.promised]
    assert [r for r in promised if 6 / 4 * np.sqrt(2) * r.tolerance > r.promised] == []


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
    assert values("strong_ld", "BH-naive", "FDR at the lead", "in 0 of") > 0.3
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
    assert values("differences", "plain Q", "rejections").min() > 0.07


def test_equal_effects_are_shared_in_small_samples_too():
    assert values("sharing", "as estimated", "similar size", "equal").min() < 0.6
    for measure in ("same sign", "similar size"):
        assert values("sharing", "tissuewise", measure, "equal").min() > 0.95
    assert values("sharing", "tissuewise", "similar size", "none").max() < 0.3


def test_pooled_bh_does_not_control_the_discovery_of_variants():
    assert values("peterson_figures_1_and_3", "pooled_bh", "vFDR") > 0.2


def test_correlation_breaks_pearsons_test():
    assert values("correlated_tissues", "pearson", "null rows selected", x=0.3) > 0.2


@pytest.mark.parametrize(
    ("study", "method"),
    [("correlation_by_gene", "one matrix"), ("correlation_small_studies", "as estimated")],
)
def test_a_matrix_taken_as_exact_selects_too_many_null_rows(study, method):
    assert values(study, f"linear, {method}", "null rows selected, over 6.5e-09") > 3


def test_allowing_for_each_genes_correlation_leaves_wald_most_of_its_power():
    by_gene, one_matrix = (
        values("correlation_by_gene", f"wald, {method}", "genes with signal selected")
        for method in ("by gene", "one matrix")
    )
    assert 0.7 * one_matrix < by_gene < one_matrix


def test_the_matrix_used_keeps_structure_and_loses_noise():
    study = "correlation_structure"
    assert values(study, "tissuewise", "largest error").max() < 0.12
    used, raw = (values(study, m, "absolute error", "equal") for m in ("tissuewise", "unshrunk"))
    assert used[0] < raw[0] / 2


def test_adjusted_estimates_are_median_unbiased():
    above = values("coverage", "adjusted", "estimates above the truth")
    assert np.abs(above - 0.5).max() < 0.08


def test_the_shipped_estimator_has_the_smallest_worst_error():
    study = "correlation_estimators"
    worst = {
        rate.method: values(study, rate.method, "absolute error").max() for rate in rates(study)
    }
    assert min(worst, key=worst.get) == "tissuewise"

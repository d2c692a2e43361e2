"""What a gene's variants say of its own correlation, against dense matrices and known truths."""

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats

from support.studies import random_study
from tissuewise.keys.ld_units import gene_hashes
from tissuewise.simulation.normal_rows import equicorrelation
from tissuewise.stats.additions.correlated_tests import Combined, Linear, Wald
from tissuewise.stats.cells import Cells
from tissuewise.stats.correlation import by_gene, scatter
from tissuewise.stats.correlation.learning import learn
from tissuewise.stats.correlation.scatter import scatters, summarise
from tissuewise.stats.model import Model
from tissuewise.stats.slab import Slab

ORGANS = linalg.block_diag(equicorrelation(3, 0.4), equicorrelation(3, 0.2))


def slab_of(genes, z):
    return Slab.of(pa.table({"gene": pa.array(genes, pa.string())}), Cells.from_z(z).log_p, z)


def summary_of(z):
    """`z` is genes by variants by tissues."""
    genes = np.arange(len(z)).repeat(z.shape[1]).astype(str)
    return summarise([slab_of(genes, z.reshape(-1, z.shape[2]))], z.shape[2])


def hashes(names):
    return gene_hashes(pa.table({"gene": list(map(str, names))}))


def drawn(scales, variants, sigma=ORGANS, seed=0):
    eye = np.eye(len(sigma))
    roots = np.linalg.cholesky(eye + np.multiply.outer(scales, sigma - eye))
    return np.random.default_rng(seed).normal(size=(len(scales), variants, len(eye))) @ roots.mT


@pytest.mark.parametrize("cuts", [[], [1], [3, 9, 30], list(range(1, 50))])
def test_products_are_the_same_in_any_pieces(cuts, monkeypatch):
    monkeypatch.setattr(scatter, "_ENTRIES_AT_ONCE", 9)
    rng = np.random.default_rng(0)
    genes = rng.permutation([*"a" * 20, *"b" * 12, *"c" * 10, *"ddeeff", None, None])
    z = rng.normal(size=(50, 3))
    z[np.flatnonzero(genes == "a")[:3], 0] = np.nan
    z[np.flatnonzero(genes == "b")[:6], 1] = np.nan  # half is too little
    z[np.flatnonzero(genes == "c")[0], 2] = 0  # a placeholder
    pieces = (slab_of(genes[at], z[at]) for at in np.split(np.arange(50), cuts))
    summary = summarise(pieces, 3)
    assert (len(summary[0]), len(summary[-1])) == (3, 6)
    found = [part[[i]] for part in scatters([summary]) for i in range(len(part.genes))]
    assert sorted(own.genes[0] for own in found) == sorted(hashes("abcdef"))
    for own in found:
        name = "abcdef"[list(hashes("abcdef")).index(own.genes[0])]
        rows = np.where(z == 0, np.nan, z)[genes == name]
        has = np.array([True, name != "b", True])
        products = np.nanmean(rows[:, None] * rows[:, :, None], axis=0) * np.outer(has, has)
        strongest = np.nan_to_num(rows[np.nansum(rows**2, axis=1).argmax()]) * has
        assert own.rows == len(rows)
        assert_allclose(own.products[0], products, rtol=1e-5)
        assert_allclose(own.strongest[0], strongest)


def by_definition(z, sigma, shifts):
    """docs/correlation.md, in a basis of what the strongest row leaves, by integration."""
    lead, products, eye = z[(z**2).sum(axis=1).argmax()], z.T @ z / len(z), np.eye(len(sigma))
    basis, df, is_strong = linalg.null_space(lead[None]), len(sigma) - 1, abs(lead).max() > 6.5
    fits = []
    for shift in shifts:
        own = eye + (1 + shift) * (sigma - eye)
        weights = np.linalg.solve(own, lead)
        q = lead @ weights
        left = np.clip(1 - (weights @ products @ weights / q - 1) / (q - 1), 0.05, 1)
        null = left * basis.T @ own @ basis
        values = linalg.eigvalsh(basis.T @ products @ basis, null)
        fits.append((values, np.linalg.slogdet(null)[1]))

    def deviance(fit, factor):
        return fit[1] + df * np.log(factor) + fit[0].sum() / factor

    best = min(fits, key=lambda fit: deviance(fit, max(fit[0].mean(), not is_strong)))[0]
    q = (best**2).sum() / best.sum() ** 2
    unlinked = 1 / (max(q * df - 1, 0) / max(df + 1 - 2 * q, 1) + 0.2 / df**2) if df > 1 else 1
    rows, logs = 0.8 * min(unlinked, len(z) - 1), np.linspace(-30 * is_strong, 30, 60_001)
    found = []
    for fit in fits:
        each = np.exp(-rows * (deviance(fit, np.exp(logs)) - df) / 2 - logs * (not is_strong))
        mixed = 0.8 * each[0] + 0.2 * integrate.trapezoid(each, logs)
        found.append(np.log(integrate.trapezoid(each, logs) if is_strong else mixed))
    return np.array(found)


@pytest.mark.parametrize("tissues", [[0, 1, 2, 3, 4, 5], [0, 1, 4, 5], [0, 1, 2], [0, 1]])
@pytest.mark.parametrize(
    ("signal", "inflation", "proxies"),
    [(0, 1, 1), (0, 0.7, 1), (3, 0.9, 3), (4, 1.5, 4), (12, 0.6, 2), (9, 1, 12)],
)
def test_the_likelihood_follows_its_definition(tissues, signal, inflation, proxies):
    z = (
        drawn([1.5], 12 // proxies)[0].repeat(proxies, axis=0) * inflation
        + drawn([1], 12, seed=1)[0] / 9
    )
    z[:5] += signal * np.array([1, 0.5, 0, 0, 0.3, 0])
    z[:, np.setdiff1d(range(6), tissues)] = np.nan
    shifts = np.array([-1, -0.3, 0, 0.5, 1.2])
    (found,) = by_gene.log_likelihood(next(scatters([summary_of(z[None])])), ORGANS, shifts)
    expected = by_definition(z[:, tissues], ORGANS[tissues][:, tissues], shifts)
    assert_allclose(found - found[0], expected - expected[0], atol=2e-3)


@pytest.mark.parametrize("signal", [[0] * 6, [5] * 6, [9, 0, 0, 0, 0, 0]])
def test_a_gene_gets_its_own_correlation_whatever_its_signal(signal):
    scales = np.tile([0.2, 1, 2], 20)
    z = drawn(scales, 300)
    z[:, :40] += np.linspace(0, 1, 40)[:, None] * signal
    test = Wald(correlation=ORGANS)
    model, allowance, _ = learn(Model(test), lambda: [summary_of(z)], spread=by_gene.Spread(0.7))
    shift, caution = model.allowances_of(hashes(range(61))).T
    assert_allclose(1 + shift[:60].reshape(-1, 3).mean(axis=0), scales[:3], atol=0.2)
    assert np.median(caution) == allowance["typical_caution"] < caution[-1]


def test_what_is_learned_is_reported():
    z = drawn(np.tile([0.2, 1.8], 200), 10)
    few = summarise([slab_of([f"x{i // 9}" for i in range(4500)], drawn([1], 4500)[0] + 9)], 6)
    (exact, *_), (model, allowance, _) = (
        learn(Model(Wald(correlation=ORGANS)), lambda: [summary_of(z), few], se) for se in (0, 0.03)
    )
    spread = by_gene.spread_between_genes(scatters([summary_of(z)]), ORGANS)
    (shift, caution), for_errors = model.allowances[-1], allowance["caution_for_errors"]
    assert for_errors > 1 and spread.sd and model.pair_error == 0.03
    assert_allclose(model.allowances, exact.allowances * [1, for_errors])
    assert allowance == pytest.approx(
        {
            **{"mean_se": 0.03, "pair_se": 0, "genes": 900, "genes_with_own_estimate": 400},
            **{"sd_between_genes": 0.12 * spread.sd, "sd_at_most": 0.12 * spread.at_most},
            **{"shift_sd": spread.sd, "shift_sd_at_most": spread.at_most, "shift": shift},
            **{"caution": caution, "typical_caution": caution, "caution_for_errors": for_errors},
        }
    )
    unknown = learn(Model(Wald(correlation=ORGANS)), list)[1]
    assert (unknown["sd_at_most"], unknown["shift_sd_at_most"], unknown["shift_sd"]) == (1, None, 0)


@pytest.mark.parametrize(("sd", "signal"), [(0, 0), (0.05, 0), (0.12, 0), (0, 0.6), (0.12, 0.6)])
def test_the_spread_is_found_where_it_is_real(sd, signal):
    rho = 0.25 + sd * np.random.default_rng(1).choice([-1, 1], 1500)
    study = random_study(genes=1500, variants=20, tissues=10, rho=rho, signal=signal)
    summary = summarise([slab_of(study.genes, study.z)], 10)
    found = by_gene.spread_between_genes(scatters([summary]), equicorrelation(10, 0.25))
    assert 0.85 * sd <= found.sd * 0.25 <= 1.6 * sd
    assert found.sd < found.at_most < 6.4 * sd + 0.25


def test_the_spread_follows_its_definition():
    rng, sigma, parts, rows = np.random.default_rng(0), equicorrelation(4, 0.3), [], []
    for variants, n in (2, 4), (30, 4), (5, 3), (5, 1):
        z = drawn(rng.choice([0.1, 2.6], 300), variants, sigma, variants) * rng.uniform(
            1, 1.3, (300, 1, 1)
        )
        z[:, :, n:] = np.nan
        parts.append(summary_of(z))
        for own in z[:, :, :n] if n > 1 else ():
            lead, along = own[(own**2).sum(axis=1).argmax()], 1 + (n - 1) * 0.3
            loudest = max(*abs(lead), abs(lead.sum()) / np.sqrt(n * along))
            if loudest < max(3.5, stats.norm.isf(0.05 / own.size)):
                rising = (np.mean(own.sum(axis=1) ** 2) / n - along) / (along - 1)
                falling = (0.7 - own.var(axis=1, ddof=1).mean()) / 0.3
                errors = np.array([along / (along - 1), 0.7 / 0.3 / np.sqrt(n - 1)])
                clipped = np.clip([rising, falling], -3 * errors, 3 * errors)
                rows.append([*clipped, min(variants, 10) / errors.prod()])
    x, y, w = np.transpose(rows)
    means = np.average([x, y], 1, w)
    whole = np.average((np.maximum(y, np.quantile(y, 0.05)) - means[1]) ** 2, weights=w)
    x, y, w = np.transpose(rows)[:, y >= np.quantile(y, 0.2)]
    variance = np.polyfit(y, x, 1, w=np.sqrt(w))[0] * whole
    x, y = x - np.average(x, weights=w), y - np.average(y, weights=w)
    se = np.linalg.norm((x * y * whole / np.average(y * y, weights=w) - variance) * w / w.sum())
    found = by_gene.spread_between_genes(scatters(parts), sigma)
    expected = np.sqrt(variance), means.mean(), np.sqrt(variance + 2 * se)
    assert_allclose([found.sd, found.mean, found.at_most], expected, rtol=1e-4)


@pytest.mark.parametrize("genes", [29, 30])
def test_a_few_genes_set_no_limit_on_the_spread(genes):
    found = by_gene.spread_between_genes(scatters([summary_of(drawn([1] * genes, 5) / 2)]), ORGANS)
    assert (found.sd, found.mean, found.at_most < 1) == (0, 0, genes == 30)


@pytest.mark.parametrize(
    ("rho", "top"), [(0.1, 9.5), (0.96, 0.98 / 0.96), (0.01, 31), (-0.1, 0.95 / 0.4)]
)
def test_the_shifts_run_in_small_steps_from_independence_to_nearly_singular(rho, top):
    scales = 1 + by_gene.possible_shifts(equicorrelation(5, rho))
    assert scales[0] == 0 and 1 in scales and scales[-1] == pytest.approx(top, abs=1e-4)
    steps = np.abs(np.diff(np.log((1 + 4 * rho * scales) / (1 - rho * scales))))
    assert 0.06 < steps.max() < 0.08
    assert by_gene.possible_shifts(np.eye(5)).tolist() == [0]


@pytest.mark.parametrize(("sd", "mean"), [(0.3, 0), (0.8, -0.2)])
def test_the_prior_has_the_mean_and_spread_asked_for(sd, mean):
    shifts = np.linspace(-1, 4, 201)
    chance = by_gene.prior(shifts, sd, mean)
    found = chance.sum(), chance @ shifts, np.sqrt(chance @ (shifts - mean) ** 2)
    assert_allclose(found, [1, mean, sd], atol=2e-3)
    assert by_gene.prior(shifts, 0).tolist() == (shifts == 0).tolist()
    assert by_gene.prior(np.zeros(1), sd).tolist() == [1]


def test_a_prior_that_the_shifts_cannot_hold_is_the_nearest_that_they_can():
    shifts = np.linspace(-1, 4, 201)
    for sd, mean, expected in (9, 0, (0.1, 0.4)), (9, -3, (0.05, 0.45)), (9, 9, (0.495, 0.005)):
        below = stats.beta(*expected).cdf((shifts[:-1] + 1.0125) / 5)
        assert_allclose(by_gene.prior(shifts, sd, mean).cumsum()[:-1], below)


def test_genes_of_one_size_stay_apart_and_a_tie_goes_to_the_first_row():
    z = np.arange(1.0, 23).reshape(11, 2)
    z[4] = z[3, ::-1]
    genes = [*"a" * 5, *"b" * 5, "c"]
    summary = summarise([slab_of(genes[:4], z[:4]), slab_of(genes[4:], z[4:])], 2)
    whole = summarise([slab_of(genes, z)], 2)
    assert sorted(summary[3].tolist()) == sorted(whole[3].tolist())
    assert_allclose(sorted(whole[3].tolist()), z[[3, 9]])
    assert_allclose([*scatters([summary])][-1].products[0], np.outer(z[10], z[10]), rtol=1e-5)


@pytest.mark.parametrize(("rows", "tissues"), [(2, 2), (5000, 1), (5000, 2)])
def test_a_gene_is_quiet_up_to_bonferronis_bound_in_a_cell_and_in_the_sum(rows, tissues):
    loud, sigma = max(stats.norm.isf(0.05 / rows / tissues), 3.5), equicorrelation(2, -0.8)
    shapes = [[1, 0]] if tissues == 1 else [[1, -1], [0.4**0.5 / 2] * 2]
    for shape in shapes:
        z = np.outer([0.99, 1.01], shape) * loud
        genes = scatter.Scatter(np.arange(2), np.full(2, rows), np.zeros(2), z)
        assert by_gene._is_quiet(genes, sigma).tolist() == [True, False]


def test_the_shifts_are_the_fewest_whose_steps_are_small_enough():
    scales = 1 + by_gene.possible_shifts(equicorrelation(5, 0.1))
    spans = np.diff(np.log([1, 1.4 / 0.9, 4.8 / 0.05]))
    assert [(scales < 1).sum(), (scales > 1).sum()] == (np.ceil(spans / 0.08) + 1).tolist()
    assert (np.round(scales - 1, 4) == by_gene.possible_shifts(equicorrelation(5, 0.1))).all()
    assert (
        not np.signbit(by_gene.possible_shifts(ORGANS)).sum()
        > (by_gene.possible_shifts(ORGANS) < 0).sum()
    )


def test_a_prior_is_centred_on_no_shift_and_sums_to_one():
    chance = by_gene.prior(np.array([-1, 0, 1]), 0.7)
    assert_allclose([chance.sum(), chance[0]], [1, chance[2]])


def test_the_shifts_end_where_the_smallest_eigenvalue_does():
    top = 1 + by_gene.possible_shifts(ORGANS)[-1]
    least = np.linalg.eigvalsh(np.eye(6) + top * (ORGANS - np.eye(6)))[0]
    assert least == pytest.approx(0.05, abs=1e-4)
    sigma = linalg.block_diag(equicorrelation(2, 0.5), equicorrelation(2, 0.1))
    assert by_gene.possible_shifts(sigma)[-1] == pytest.approx(0.9)


def test_a_shift_of_nothing_has_no_sign():
    for rho in np.arange(1, 30) / 31:
        shifts = by_gene.possible_shifts(equicorrelation(5, rho))
        assert np.signbit(shifts[shifts == 0]).tolist() == [False]


def test_a_weak_strongest_row_is_projected_out_as_a_strong_one_is():
    products, z = np.cov(drawn([1], 8)[0].T)[None], drawn([1], 1, seed=1)[0]
    found = [by_gene._unlinked_rows(products, z * size, np.array([5])) for size in (0.01, 10)]
    assert_allclose(*found)


def test_combined_reports_the_allowance_of_each_part():
    wald, linear, both = (
        learn(Model(kind(correlation=ORGANS)), list, 0.05)[1] for kind in (Wald, Linear, Combined)
    )
    assert both.pop("linear_part").items() <= linear.items()
    assert both == wald != linear


def test_large_genes_of_one_size_are_each_summed_over_their_pieces():
    z, genes = drawn([1], 40)[0, :, :2], [*"ab" * 20]
    summary = summarise([slab_of(genes[:20], z[:20]), slab_of(genes[20:], z[20:])], 2)
    summary_of_one = summarise([slab_of(genes[:30], z[:30]), slab_of(["b"] * 5, z[31::2])], 2)
    for found in summary, summary_of_one:
        own = found[2][found[0] == hashes("b")][0]
        assert_allclose(own, z[1::2].T @ z[1::2] / 20, rtol=1e-5)
    assert sorted(summary_of_one[1]) == [15, 20]


@pytest.mark.parametrize(
    ("sd", "at_most", "used"),
    [(0, 0.49, 0), (0, 1, 0.65), (0, 3, 0.75), (0, np.inf, 0), (0.2, 1, 0.2)],
)
def test_a_spread_that_the_genes_cannot_rule_out_is_presumed(sd, at_most, used):
    assert by_gene.Spread(sd, 0, at_most).presumed() == by_gene.Spread(used, 0, at_most)

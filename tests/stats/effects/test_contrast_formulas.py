"""The errors of effects, and contrasts between them, row by row with dense matrices."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support.small_slabs import slab_of
from tissuewise.keys.ld_units import gene_hashes, gene_ids
from tissuewise.stats.correlation.definite import floored
from tissuewise.stats.effects import contrast_lists
from tissuewise.stats.effects.contrast_lists import ContrastScoring
from tissuewise.stats.effects.contrasts import contrast
from tissuewise.stats.effects.noise import Noise
from tissuewise.stats.layered.layers import learn_layers
from tissuewise.stats.model import Donors, Model
from tissuewise.stats.registry import make_test

SIGMA = np.array([[1, 0.6, 0.3, -0.2], [0.6, 1, 0.1, 0], [0.3, 0.1, 1, 0.4], [-0.2, 0, 0.4, 1]])
DONORS = Donors(
    np.array([20.0, 40, 25, 60]),
    np.array([[1, 0.9, 0.5, 0.3], [0.9, 1, 0.2, 0], [0.5, 0.2, 1, 0.7], [0.3, 0, 0.7, 1]]),
)
WALD, INDEPENDENT = make_test("wald", correlation=SIGMA), Model(make_test("fisher"))
UNKNOWN = gene_hashes(pa.table({"gene": ["without phenotypes"]}))
MODELS = {
    "independent": INDEPENDENT,
    "unknown": Model(make_test("simes")),
    "estimated": Model(WALD, pair_error=0.03),
    "phenotypes": Model(
        WALD, 1, UNKNOWN, np.array([[0, 1.2], [0, 1]]), donors=DONORS, pair_error=0.01
    ),
}
CONTRASTS = [[[2], [0]], [[0, 3], [2, 1]], [[1], [0, 2, 3]]]


def t_tests():
    """Twelve rows with some cells missing, of which every third has no phenotypes."""
    rng = np.random.default_rng(0)
    t, se = rng.normal(0, 4, (12, 4)), rng.uniform(0.1, 0.5, (12, 4))
    t[0], t[5] = (30, -30, 30, 30), (0.3, 0.2, -0.4, 0.1)
    t[1, 0] = t[2, 1:3] = t[3, [1, 3]] = t[4, 1:] = np.nan
    z = np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), DONORS.df))
    return slab_of(z, t * se / z, ["A", "B", "without phenotypes"] * 4, se)


T_TESTS = t_tests()


def error_correlation(noise, i):
    """Each phenotype is a x + e, with a variance of 1 + a^2 if that of e is 1."""
    model = noise.model
    if model.test.correlation is None:
        return np.eye(4)
    a = np.nan_to_num(noise.effect[i] / noise.se[i]) * np.sqrt(noise.inverse_df[i])
    sd, overlap = np.hypot(1, a), model.donors.overlap if model.donors else 1
    left = SIGMA * np.outer(sd, sd) - overlap * np.outer(a, a)
    if model.donors and i % 3 < 2:
        return np.clip(left, -1, 1)
    return np.median([0 * SIGMA, left, SIGMA], axis=0)


def test_only_effects_with_a_size_and_an_error_count():
    z = np.array([[2, 2, 2, 2, 0.5, np.nan, 2, 2, 0, 3, 2]]).T
    effect = np.array([[0.5, -1, 1, 2, 0.2, 1, 1e-38, 0.5, 0, 0, np.inf]]).T
    reported = np.array([[0.24, np.nan, 0.5, 0, 0.3, 1, 1, -1, 1, 1, np.nan]]).T
    slab = replace(slab_of(z, reported=reported), effect=effect)
    noise, nan = Noise.of(INDEPENDENT, slab), np.nan
    assert_allclose(noise.effect[:, 0], [0.5, nan, 1, 2, 0.2, nan, nan, 0.5, nan, nan, nan])
    assert_allclose(noise.se[:, 0], [0.24, nan, 0.5, 1, 0.3, nan, nan, 0.25, nan, nan, nan])
    assert_allclose(noise.se_of_z[:, 0], [0.25, nan, 0.5, 1, 0.3, nan, nan, 0.25, nan, nan, nan])
    assert np.isnan(Noise.of(INDEPENDENT, slab, np.array([False])).effect).all()
    sign = replace(slab.take(np.array([2])), se=np.zeros((1, 1)))
    assert np.isnan(Noise.of(INDEPENDENT, sign).effect)


def test_a_p_of_zero_gives_no_error_of_zero():
    slab = replace(slab_of(np.array([[np.inf]])), effect=np.array([[0.5]]))
    model = replace(INDEPENDENT, donors=Donors(np.array([20.0]), np.eye(1)))
    assert np.isnan(Noise.of(model, slab).effect)


@pytest.mark.parametrize(
    ("t", "df", "seen"),
    [(3, 400, 400), (-0.1, 400, 400), (1, 200, 200), (0.04, 20, np.inf), (3, 2, 5)],
)
def test_a_t_and_its_p_value_show_their_degrees_of_freedom(t, df, seen):
    z = np.sign(t) * stats.norm.isf(stats.t.sf([[abs(t)]], df))
    noise = Noise.of(INDEPENDENT, slab_of(z, t / z, reported=np.ones((1, 1))))
    assert noise.inverse_df == pytest.approx(1 / seen, rel=0.01)


def test_a_t_that_is_below_its_z_or_missing_is_taken_as_normal():
    slab = slab_of(np.array([[3, np.nan]]), 0.95, reported=np.ones((1, 2)))
    assert Noise.of(INDEPENDENT, slab).inverse_df.tolist() == [[0, 0]]


@pytest.mark.parametrize("name", MODELS)
def test_errors_correlate_by_what_the_variant_leaves(name):
    noise = Noise.of(MODELS[name], T_TESTS)
    for i, matrix in enumerate(noise.matrices()):
        has = ~np.isnan(noise.effect[i])
        expected = np.where(np.eye(4), 1, error_correlation(noise, i) * np.outer(has, has))
        assert_allclose(
            matrix, floored(expected, 0.1 if name == "phenotypes" else 0.02), atol=1e-12
        )
    assert (noise.inverse_df == 1 / DONORS.df).all() == (name == "phenotypes")


def test_errors_that_are_nearly_one_are_kept_apart():
    model = Model(make_test("wald", correlation=np.array([[1, 0.999], [0.999, 1]])))
    matrix = Noise.of(model, slab_of(np.full((1, 2), 2.0))).matrices()[0]
    assert matrix[0, 1] == pytest.approx((1.999 - 0.02) / (1.999 + 0.02))


def by_definition(noise, i, of, against, same_traits):
    model, effect, z = noise.model, noise.effect[i], noise.cells.z[i]
    of, against = ([j for j in side if effect[j] == effect[j]] for side in (of, against))
    if not of or not against:
        return [np.nan] * 3 + [len(of), len(against)] + [np.nan] * 3
    c = np.zeros(4)
    c[of], c[against] = 1 / len(of), -1 / len(against)
    e, difference = c * np.nan_to_num(noise.se[i]), c @ np.nan_to_num(effect)
    off = 1 - np.eye(4)
    shared, doubt = e @ (off * error_correlation(noise, i)) @ e, 2 * model.pair_error
    if model.donors:
        a, overlap = np.nan_to_num(abs(effect / noise.se[i])) / DONORS.df**0.5, DONORS.overlap
        variance = 3 * overlap * (1 - overlap) / np.minimum.outer(DONORS.df, DONORS.df)
        doubt += np.sqrt(variance) * np.outer(a, a)
    if not same_traits and not (model.donors and i % 3 < 2):
        shared = max(0, 2 * shared)
    variance = max(e @ e + shared + abs(e) @ (off * doubt) @ abs(e), 0.02 * e @ e)
    if model.test.robust:
        variance = e[of].sum() ** 2 + e[against].sum() ** 2
    df = 1 / max(np.average(noise.inverse_df[i], weights=e**2), 1e-12)
    wallace = (8 * df + 1) / (8 * df + 3) * np.sqrt(df * np.log1p(difference**2 / variance / df))

    has, sigma = z == z, np.eye(4) if model.test.correlation is None else SIGMA
    along = c * np.nan_to_num(noise.se_of_z[i])
    wald = z[has] @ np.linalg.solve(sigma[has][:, has], z[has])
    rest = 0 if model.test.robust else wald - difference**2 / (along @ sigma @ along)
    sides = effect[of].mean(), effect[against].mean(), len(of), len(against)
    log_p = np.log(2) + stats.norm.logsf(wallace)
    return [difference, *sides, variance**0.5, log_p, -stats.chi2.logsf(rest, has.sum() - 1)]


@pytest.mark.parametrize(
    ("name", "same_traits"), [*((name, False) for name in MODELS), ("estimated", True)]
)
def test_a_contrast_follows_its_definition(name, same_traits):
    noise = Noise.of(MODELS[name], T_TESTS)
    expected = [[by_definition(noise, i, *c, same_traits) for c in CONTRASTS] for i in range(12)]
    ours = np.dstack([*vars(contrast(noise, CONTRASTS, same_traits)).values()])
    assert_allclose(ours, expected, rtol=1e-6, atol=1e-9)


def test_a_difference_keeps_some_error_however_alike_its_sides():
    model = Model(make_test("wald", correlation=np.array([[1, 0.999], [0.999, 1]])))
    noise = Noise.of(model, slab_of(np.array([[2, 3.0]]), 0.3))
    assert contrast(noise, [[[0], [1]]], True).se == pytest.approx(np.sqrt(0.02 * 2 * 0.3**2))


def scored_in(pieces, slab, contrasts=CONTRASTS):
    scoring = ContrastScoring(INDEPENDENT, contrasts, True, False)
    for rows in pieces:
        scoring.add(slab.take(rows), slab.log_p[rows, 0])
    return scoring.genes()


@pytest.mark.parametrize(("cuts", "cells"), [([], 1000), ([0, 30, 30, 47], 1000), ([], 25)])
def test_a_gene_has_simess_p_and_the_variant_with_the_least_p_over_its_weight(
    cuts, cells, monkeypatch
):
    monkeypatch.setattr(contrast_lists, "CELLS_IN_CACHE", cells)
    z, genes = np.random.default_rng(0).normal(0, 0.8, (100, 4)), np.repeat([*"JIHGFEDCBA"], 10)
    z[20:30, 2] = z[40:50, 1:] = z[55, 2] = np.nan
    z[60:62] = 1, 3, 4, 3  # a tie goes to the first variant
    slab = slab_of(z, 0.1, genes)
    rows = contrast(Noise.of(INDEPENDENT, slab), CONTRASTS, False)
    expected = []
    for gene in sorted(set(genes)):
        for k in range(3):
            if len(at := np.flatnonzero((genes == gene) & ~np.isnan(rows.log_p[:, k]))):
                p, weight = np.exp(rows.log_p[at, k]), np.exp(rows.log_weight[at, k])
                weight /= weight.sum()
                best, order = at[np.argmin(p / (weight + 1 / 10))], np.argsort(p)
                simes = min(p[order] / np.cumsum((weight + 1 / len(at))[order] / 2))
                expected.append((f"v{best:05d}", k, rows.difference[best, k], simes))
    variants, numbers, differences, simes = map(list, zip(*expected, strict=True))

    scored = scored_in(np.split(np.arange(100), cuts), slab)
    lines = scored.lines.to_pydict()
    assert (lines["variant"], lines["contrast"]) == (variants, numbers)
    assert lines["difference"] == differences
    assert (scored.evidence.ids[lines["place"]] == gene_ids(scored.lines)).all()
    assert scored.tested.tolist() == [8, 9, 9] and len(scored.evidence.ids) == 9
    assert_allclose(np.exp(scored.evidence.log_p[0][lines["place"], numbers]), simes, rtol=1e-5)

    layers = learn_layers(lambda: [scored.evidence], 3)
    listed = (
        layers.weights.log_p(scored.evidence),
        layers.verdicts(scored.evidence, "holm").log_p_valid,
    )
    assert_allclose(scored.listed(layers), np.array(listed)[:, lines["place"], numbers])


def test_no_rows_give_no_lines_and_no_difference_is_still_a_test():
    slab = slab_of(np.full((1, 4), 2.0), genes=["A"])
    assert not len(scored_in([np.arange(0)], slab).lines)
    assert scored_in([np.arange(1)], slab).tested.tolist() == [1, 1, 1]


@pytest.mark.parametrize("cuts", [[], [1], [2]])
def test_the_best_variant_may_lead_neither_by_p_nor_by_p_over_its_weight(cuts):
    differences, sums = np.array([[3, 2.8, 2.5, 0, 0, 0], [0, 1.9, 2.3, 0, 0, 0]]) / 2**0.5
    slab = slab_of(np.c_[sums + differences, sums - differences], 0.1, ["A"] * 6)
    p, weight = stats.norm.sf(differences * 2**0.5), 1 / stats.norm.sf(sums * 2**0.5)
    weight /= weight.sum()
    assert [np.argmin(p / w) for w in (1, weight + 1 / 6, weight)] == [0, 1, 2]
    scored = scored_in(np.split(np.arange(6), cuts), slab, [[[0], [1]]])
    assert scored.lines["variant"].to_pylist() == ["v00001"]


def two_tissues(differences, sums):
    """One gene with these z for the difference and the sum; and its variants' p and weights."""
    z = np.c_[np.add(sums, differences), np.subtract(sums, differences)] / 2**0.5
    weight = 1 / stats.norm.sf(sums)
    return slab_of(z, 0.1, ["A"] * len(z)), 2 * stats.norm.sf(differences), weight / weight.sum()


@pytest.mark.parametrize(("excess", "best"), [(0.999, 0), (1.001, 1)])
@pytest.mark.parametrize("other_sum", [1, 8])
def test_a_variant_without_support_is_the_best_if_its_p_makes_up_for_that(excess, best, other_sum):
    _, p, weight = two_tissues([0, 3], [0.1, other_sum])
    even = p[1] * (weight[0] + 0.5) / (weight[1] + 0.5)
    slab = two_tissues([stats.norm.isf(excess * even / 2), 3], [0.1, other_sum])[0]
    scored = scored_in([np.arange(2)], slab, [[[0], [1]]])
    assert scored.lines["variant"].to_pylist() == [f"v{best:05d}"]


def test_a_gene_holds_one_total_and_only_the_variants_that_may_be_its_best():
    slab, p, weight = two_tissues(*abs(np.random.default_rng(0).normal(size=(2, 50))))
    scoring = ContrastScoring(INDEPENDENT, [[[0], [1]]], True, False)
    for _ in range(3):
        scoring.add(slab, slab.log_p[:, 0])
    shares = p.min() / p + (p / weight).min() / (p / weight)
    assert [len(lines) for lines in scoring._candidates] == [(shares >= 1).sum()] * 3
    assert len(scoring._log_total) == 1

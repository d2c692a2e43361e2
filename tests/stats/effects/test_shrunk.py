"""Shrunk effects, against the definition of a posterior and against the truth."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from support.serial import run
from support.small_slabs import slab_of
from support.studies import Study
from tissuewise import analyse
from tissuewise.stats.additions.correlated_tests import Combined
from tissuewise.stats.additions.gene_selection import GeneRows
from tissuewise.stats.effects.prior import Prior
from tissuewise.stats.effects.sample import EffectSample
from tissuewise.stats.layered.evidence import FOLDS
from tissuewise.stats.model import Donors, Model

SHRUNK = ["effect_shrunk", "sd_shrunk", "lfsr"]
SIGMA = np.array([[1, 0.4, 0.1], [0.4, 1, -0.2], [0.1, -0.2, 1]])


def posterior(effect, noise, priors, weights):
    """Components by tissues of chance, mean and SD, by conditioning a joint normal."""
    likelihood = [stats.multivariate_normal(cov=own + noise).pdf(effect) for own in priors]
    none = stats.multivariate_normal(cov=noise).pdf(effect) * (1 - np.sum(weights))
    joint = np.ravel(weights) * likelihood
    gains = [own @ np.linalg.inv(own + noise) for own in priors]
    sd = np.sqrt([np.diag(own - gain @ own) for own, gain in zip(priors, gains, strict=True)])
    return joint[:, None] / (joint.sum() + none), np.array(gains) @ effect, sd


def summaries(chance, mean, sd):
    with np.errstate(invalid="ignore"):
        signs = stats.norm.sf(0, mean, sd), stats.norm.cdf(0, mean, sd)
    return np.nansum(chance * np.array([mean, mean**2 + sd**2, *signs]), axis=1)


@pytest.mark.parametrize(
    ("power", "sigma", "donors", "doubt"),
    [
        (0, SIGMA, None, 0.4),
        (1, SIGMA, Donors(np.full(3, 1e15), np.ones((3, 3))), 0.25),
        (1, None, None, 0.25),
    ],
)
def test_the_posterior_is_that_of_the_mixture_whatever_is_missing(power, sigma, donors, doubt):
    rng, units, scales = np.random.default_rng(1), np.array([0.1, 0.2, 3]), np.array([0.5, 4, 30])
    z, se = rng.normal(0, 2.5, (8, 3)), units * rng.uniform(0.7, 1.5, (8, 3))
    z[0, 1] = z[1, :2] = np.nan
    root = np.linalg.cholesky([[1, 0.9, -0.3], [0.9, 1.5, 0], [-0.3, 0, 0.5]])
    weights, own_weights = rng.uniform(0, 0.1, (3, 5)), rng.uniform(0, 0.3, (3, 3))
    roots = np.tile(root, (1, FOLDS, 1, 1))
    prior = Prior(units, roots, np.array([power]), scales, weights, own_weights)
    found = prior.shrink(Model(Combined(correlation=sigma), donors=donors), slab_of(z, se))

    shapes = [root @ root.T * np.outer(units, units), *map(np.diag, 3 * np.diag(units**2))]
    shapes.append(np.ones((3, 3)) / np.mean(units**-2))
    for i, has in enumerate(z == z):
        effect, errors, both = (z * se)[i, has], se[i, has], np.ix_(has, has)
        sizes = scales * stats.gmean(errors / units[has]) ** (2 * power)
        priors = [size * shape[both] for size in sizes for shape in shapes]
        noise = (np.eye(3) if sigma is None else sigma)[both] * np.outer(errors, errors)
        together = summaries(*posterior(effect, noise, priors, weights))
        alone = np.hstack(
            [
                summaries(*posterior(effect[[k]], noise[[k]][:, [k]], own, own_weights[:, j]))
                for k, j in enumerate(np.flatnonzero(has))
                for own in [sizes[:, None, None] * units[j] ** 2]
            ]
        )
        estimate = 0.9 * together[0] + 0.1 * alone[0]
        mean, square, above, below = (1 - doubt) * together + doubt * alone
        assert_allclose(found.effect_shrunk[i, has], estimate, rtol=1e-5)
        variance = square - mean**2 + (mean - estimate) ** 2
        assert_allclose(found.sd_shrunk[i, has] ** 2, variance, rtol=1e-5)
        assert_allclose(found.lfsr[i, has], 1 - np.where(estimate > 0, above, below), atol=1e-6)
        assert np.isnan([own[i, ~has] for own in vars(found).values()]).all()


def test_a_sure_sign_has_an_lfsr_of_zero_and_no_rounding_error():
    shapes = np.tile(np.eye(3), (1, FOLDS, 1, 1)), np.array([0]), np.array([4, 30, 100])
    prior = Prior(np.ones(3), *shapes, np.full((3, 5), 0.05), np.full((3, 3), 0.2))
    z = np.linspace(5, 12, 150).reshape(50, 3)
    lfsr = prior.shrink(Model(Combined()), slab_of(z)).lfsr
    assert lfsr[0].all() and not lfsr[-1].any() and not np.signbit(lfsr).any()
    assert (lfsr == lfsr.round(10)).all()


def test_the_sample_is_rich_in_strong_rows_and_still_stands_for_all():
    rng = np.random.default_rng(2)
    z = rng.normal(size=(60_000, 1)) * rng.choice([1, 5], (60_000, 1), p=[0.98, 0.02])
    slab, sample = slab_of(z), EffectSample(1)
    for rows in np.array_split(np.arange(len(z)), 3):
        part, none = slab.take(rows), np.full(len(rows), -1)
        sample.offer(part, part.log_p[:, 0])
        sample.settle(GeneRows.of(none, part.log_p[:, 0]), none)
    weight, squares = sample.weights(), sample.rows[0].effect[:, 0] ** 2
    assert len(weight) < 5000 and squares.mean() > 3 * (z**2).mean()
    assert weight.sum() == pytest.approx(len(z), rel=0.08)
    assert weight @ squares == pytest.approx((z**2).sum(), rel=0.04)


def with_truth(genes=400, seed=3):
    """A gene's first variant acts in a third of genes, nearly alike in four tissues of five."""
    rng = np.random.default_rng(seed)
    truth = np.zeros((genes, 3, 5))
    truth[::3, 0, :4] = rng.normal(0, 3, (len(truth[::3]), 1)) * rng.normal(1, 0.1, (1, 4))
    truth[0] = [[9, 9, 9, 9, 0], [0, 0, 0, 0, -12], [0, 0, 0, 0, 0]]
    z = (truth + rng.normal(size=truth.shape)).reshape(-1, 5)
    z[3:][rng.random(z[3:].shape) < 0.05] = np.nan
    names = np.array([[f"G{i // 3:03d}", f"rs{i + 10_000}"] for i in range(len(z))]).T
    return Study(*names, z, [*"ABCDE"]), truth.reshape(-1, 5) / 8


STUDY, TRUTH = with_truth()
LAYERED = {"global_test": "combined", "selection": "gene_bh", "call": "layered"}


def analysed(study=STUDY, units=1, **config):
    effect = pd.DataFrame(study.z / 8 * units, columns=study.tissues)
    names = {"genes": study.genes, "variants": study.variants}
    with warnings.catch_warnings(action="ignore"):
        return analyse(effect=effect, se=0 * effect + units / 8, **names, **LAYERED | config)


def errors_of(answer, units=1):
    tissue = pd.Index(STUDY.tissues).get_indexer(answer.tissue)
    found = answer[["effect", *SHRUNK[:2]]].div((np.ones(5) * units)[tissue], axis=0)
    truth = TRUTH[pd.Index(STUDY.variants).get_indexer(answer.variant), tissue]
    return (found.effect - truth) ** 2, (found.effect_shrunk - truth) ** 2, found.sd_shrunk**2


@pytest.mark.parametrize("units", [1, np.array([1, 1000, 1, 1, 0.01])])
def test_shrunk_effects_are_nearer_the_truth_and_their_intervals_cover(units):
    answer = analysed(units=units).answer
    assert answer[SHRUNK].isna().eq(answer.effect.isna(), axis=0).all(axis=None)
    of_files, shrunk, variance = errors_of(answer, units)
    assert shrunk.mean() < 0.45 * of_files.mean()
    assert (shrunk < 3.84 * variance).sum() / shrunk.count() > 0.93
    assert variance.mean() < 0.85 / 64  # a file has 1 / 64


def test_a_line_with_another_signal_has_that_variants_posterior():
    lines = analysed().answer.query("gene == 'G000'")
    assert lines.signal.tolist() == ["lead"] * 4 + ["other"]
    assert lines.effect_shrunk.tolist() == pytest.approx([9 / 8] * 4 + [-12 / 8], abs=0.35)
    assert lines.lfsr.max() < 1e-6


def test_the_unit_of_all_effects_is_that_of_the_estimates():
    usual, large = analysed().answer, analysed(units=1e4).answer
    assert_allclose(large[SHRUNK] / [1e4, 1e4, 1], usual[SHRUNK], rtol=1e-3, atol=1e-6)


def test_neither_partitions_nor_the_order_of_lines_nor_the_route_matters(tmp_path):
    study = with_truth(genes=3500)[0]  # more rows than the sample holds
    first = run(study.write(tmp_path / "a"), **LAYERED)
    shuffled = study.write(tmp_path / "b", lambda frame: frame.sample(frac=1, random_state=0))
    assert first.answer.effect_shrunk.count() > 3000 and first.why_not_shrunk is None
    assert_frame_equal(
        run(shuffled, partitions=5, **LAYERED).answer, first.answer, check_exact=True
    )
    names = {"genes": study.genes, "variants": study.variants}
    in_memory = analyse(
        pd.DataFrame(study.p, columns=study.tissues), study.z / 8, **names, **LAYERED
    )
    assert_frame_equal(in_memory.answer[SHRUNK], first.answer[SHRUNK], rtol=1e-4)


@pytest.mark.parametrize(
    ("genes", "change", "config", "reason"),
    [
        (20, {}, {}, "under 10 selected genes"),
        (200, {"beta": lambda f: np.sign(f.beta)}, {}, "no effect sizes"),
        (200, {"z": lambda f: f.pop("beta") * 8}, {}, "no effect sizes"),
        (200, {}, {"n_tests": 5000}, "only some of the tests"),
        (200, {}, {"global_test": "simes"}, "correlation unknown"),
    ],
)
def test_what_cannot_be_shrunk_is_missing_with_a_reason(tmp_path, genes, change, config, reason):
    results = run(with_truth(genes)[0].write(tmp_path, lambda f: f.assign(**change)), **config)
    assert results.answer.called.any() and results.answer[SHRUNK].isna().all(axis=None)
    assert reason in results.why_not_shrunk


def test_a_tissue_with_only_statistics_is_left_out_and_the_rest_are_shrunk(tmp_path):
    sheet = STUDY.write(tmp_path)
    STUDY.frame(1).assign(z=lambda f: f.pop("beta") * 8).to_csv(tmp_path / "t1.tsv", index=False)
    results = run(sheet, **LAYERED)
    counts = results.answer.groupby("tissue").effect_shrunk.count()
    assert counts.B == 0 and counts.drop("B").min() > 50
    assert results.summary["shrinkage"]["has_effects"] == [True, False, True, True, True]


def test_the_calls_do_not_come_from_the_prior(monkeypatch):
    usual, right = analysed().answer, Prior.shrink
    monkeypatch.setattr(
        Prior, "shrink", lambda p, *a, **k: right(replace(p, scales=p.scales / 99), *a, **k)
    )
    changed = analysed().answer
    assert (changed.lfsr != usual.lfsr).any()
    assert_frame_equal(changed.drop(columns=SHRUNK), usual.drop(columns=SHRUNK))

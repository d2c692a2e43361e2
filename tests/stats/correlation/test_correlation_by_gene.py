"""Runs in which the correlation between tissues varies by gene, or is known poorly."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support.serial import run, tables, warnings_of
from support.studies import random_study
from tissuewise import analyse
from tissuewise.merging import join
from tissuewise.output.finished_run import open_run
from tissuewise.report.methods import methods
from tissuewise.report.wording import guarantee
from tissuewise.setup.messages import success_message
from tissuewise.simulation.normal_rows import equicorrelation

SIGMA, VARYING = equicorrelation(8, 0.2), np.tile([0.05, 0.05, 0.05, 0.65], 50)


def prepared(folder, rho, genes=200, variants=30, signal=0.2):
    study = random_study(genes=genes, variants=variants, tissues=8, rho=rho, signal=signal)
    sheet = study.write(folder)
    matrix = pd.DataFrame(SIGMA, pd.Index(study.tissues, name="tissue"), study.tissues)
    matrix.to_csv(folder / "sigma.tsv", sep="\t")
    return study, sheet, {"global_test": "wald", "correlation": str(folder / "sigma.tsv")}


def wald(z, sigma):
    tested = ~np.isnan(z)
    statistic = z[tested] @ np.linalg.solve(sigma[tested][:, tested], z[tested])
    return stats.chi2.sf(statistic, tested.sum())


def said(results):
    finished = open_run(results.folder)
    return " ".join([*guarantee(finished), *methods(finished, 0, 0)])


def test_each_genes_p_follows_from_its_published_shift_and_caution(tmp_path, monkeypatch):
    study, sheet, config = prepared(tmp_path, VARYING)
    results = run(sheet, **config)
    genes = results.genes
    assert genes.correlation_shift.nunique() > 3
    for gene in genes.itertuples():
        (z,) = study.z[(study.genes == gene.gene) & (study.variants == gene.variant)]
        shift = gene.correlation_shift
        sigma = equicorrelation(8, 0.2 * (1 + shift))
        assert_allclose(gene.p_global, wald(z, sigma) ** (1 / gene.correlation_caution), 2e-3)
    assert "variation between genes (SD 0." in said(results)
    assert "no signal at all may exceed it" in said(results)
    assert "between genes) is allowed for. The cost" in said(results)
    assert not [code for code in warnings_of(results) if code.startswith("correlation")]

    given = {"genes": study.genes, "global_test": "wald", "correlation": SIGMA}
    found = analyse(study.p, study.z, **given)
    assert_allclose(results.selected.p_global, found.p_global[found.selected], 1e-4)
    p_ld = found.p_ld[found.is_lead]
    assert_allclose(results.effects.p_ld, p_ld[~np.isnan(p_ld)], 1e-3)

    monkeypatch.setattr(join, "SLAB_CELLS", 4000)
    assert tables(run(sheet, tmp_path / "parts", partitions=3, **config).folder) == tables(
        results.folder
    )


def test_a_constant_correlation_costs_nothing(tmp_path):
    study, sheet, config = prepared(tmp_path, 0.2)
    results = run(sheet, **config)
    p = np.array([wald(z, SIGMA) for z in study.z])
    assert_allclose(results.selected.p_global, p[p <= 0.05 / len(p)], 1e-4)
    assert not {"correlation_varies", "correlation_costs_power"} & set(warnings_of(results))
    assert "stricter" not in said(results)
    assert "(mean 0.20) is allowed for. Doubt" in " ".join(
        success_message(results.folder, 0).split()
    )


def test_genes_with_few_variants_weaken_the_guarantee(tmp_path):
    _, sheet, config = prepared(tmp_path, np.tile(VARYING, 10), genes=2000, variants=3)
    results = run(sheet, **config)
    assert results.summary["correlation"]["allowance"]["genes_with_own_estimate"] == 0
    assert "only on average over them" in said(results)


def test_linear_keeps_its_power_for_shared_signal(tmp_path):
    study, _, _ = prepared(tmp_path, VARYING, variants=100, signal=0)
    study.z[: 40 * 100 : 100] += 4
    found = analyse(study.p, study.z, genes=study.genes, global_test="linear", correlation=SIGMA)
    assert found.selected[: 40 * 100 : 100][VARYING[:40] < 0.5].mean() > 0.8
    assert not found.selected[40 * 100 :].any()


def test_a_rough_estimate_that_holds_says_what_it_costs(tmp_path):
    study = random_study(genes=1, variants=80, tissues=20, rho=0.7, signal=0, missing=0)
    results = run(study.write(tmp_path), global_test="wald", correlation="estimate")
    assert "correlation.tsv of a larger run" in warnings_of(results)["correlation_costs_power"]


def test_a_few_genes_pay_for_their_estimate_until_a_larger_run_is_given(tmp_path):
    larger = run(prepared(tmp_path / "larger", 0.2)[1])
    _, sheet, config = prepared(tmp_path, 0.2, genes=16, variants=20, signal=0.5)
    small = run(sheet, **config | {"correlation": "estimate"})
    assert "The cost: a global p of" in said(small)
    assert (small.genes.correlation_caution > 1.05).all() and len(small.genes)
    assert "stricter for the error" in said(small)

    config["correlation"] = str(larger.folder / "correlation.tsv")
    followed = run(sheet, tmp_path / "again", n_tests=10**8, **config)
    assert "too few genes" in warnings_of(followed)["correlation_varies"]
    assert "for that gene (which could not be checked). " in said(followed)
    assert "is allowed for" not in said(followed)
    assert followed.genes.correlation_caution.tolist() == pytest.approx([1] * len(followed.genes))

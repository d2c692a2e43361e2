"""Contrasts, against tests on each person's values, and as users ask for them."""

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from support.commands import snakemake
from support.people import People
from support.serial import run
from support.studies import random_study, typed
from tissuewise import analyse, load_results
from tissuewise.base.errors import InputError

STUDY = random_study(4, genes=200, variants=6, tissues=4, signal=0.9)
TWO_SIDES = {"=mean": {"of": ["T0", "T1"], "against": ["T2", "T3"]}}
HEADER = "gene variant beta se"


def same_donors(rho, n=60, genes=40):
    """Returns two conditions' study, and each gene's regression of a person's difference."""
    rng, ids = np.random.default_rng(5), [f"P{i}" for i in range(n)]
    names, x = [f"G{g:02d}" for g in range(genes)], rng.binomial(2, 0.4, (genes, n))
    common = rho**0.5 * rng.normal(size=(genes, n)) + rng.uniform(0, 2, (genes, 1)) * x
    y = common + (1 - rho) ** 0.5 * rng.normal(size=(2, genes, n))
    y[1, ::2] += 0.5 * x[::2]
    study = People({}, {}, {})
    for tissue, own in zip(("rest", "treated"), y, strict=True):
        fit = stats.linregress(x, own, axis=1)
        study.phenotypes[tissue] = pd.DataFrame(own, names, ids)
        study.covariates[tissue] = pd.DataFrame({"same": np.ones(n)}, ids)
        numbers = {"beta": fit.slope, "se": fit.stderr, "p": fit.pvalue}
        study.results[tissue] = pd.DataFrame({"gene": names, "variant": "rs1"} | numbers)
    return study, stats.linregress(x, y[1] - y[0], axis=1)


@pytest.mark.parametrize("rho", [0, 0.7])
def test_with_the_phenotypes_it_is_the_paired_test(tmp_path, rho):
    study, paired = same_donors(rho)
    config = {"global_test": "combined", "correlation": "phenotypes", "baseline": "rest"}
    found = run(study.write(tmp_path), **config).contrasts
    assert set(found.contrast) == {"treated"}
    assert_allclose(found.difference, paired.slope, rtol=1e-4)
    assert_allclose(found.se, paired.stderr, rtol=1e-3)
    assert_allclose(np.log(found.p), np.log(paired.pvalue), rtol=0.005, atol=0.002)


def test_one_matrix_for_all_genes_takes_no_credit_for_a_correlation_that_a_gene_may_lack():
    effect, se = pd.DataFrame({"A": [0.5], "B": [0.1]}), [[0.1, 0.1]]

    def error(rho):
        test = {"global_test": "wald", "correlation": [[1, rho], [rho, 1]]}
        return analyse(effect=effect, se=se, genes=["G"], baseline="B", **test).contrasts.se[0]

    assert [error(0.6), error(-0.2)] == pytest.approx([0.02**0.5, 0.028**0.5], rel=1e-3)


def test_a_side_is_the_mean_of_the_tissues_that_tested_the_variant(tmp_path):
    sheet = typed(
        tmp_path,
        T0=f"{HEADER} | G rs1 0.9 0.1 | H rs1 0.6 0.1 | K rs1 0.5 0.1",
        T1=f"{HEADER} | G rs1 0.5 0.2 | K rs1 0.5 0.1",
        T2=f"{HEADER} | G rs1 0.1 0.1 | H rs1 0.3 0.2",
        T3=f"{HEADER} | G rs1 -0.1 0.3 | H rs1 0.1 0.2",
    )
    results = run(sheet, contrasts=TWO_SIDES)
    found, se = results.contrasts, np.sqrt([0.15 / 4, 0.03])
    assert found[["gene", "n_of", "n_against"]].to_numpy().tolist() == [["G", 2, 2], ["H", 1, 2]]
    assert_allclose(found[["effect_of", "effect_against"]], [[0.7, 0], [0.6, 0.2]], atol=1e-6)
    assert_allclose(found.se, se, rtol=1e-5)
    assert_allclose(found.p, 2 * stats.norm.sf([0.7, 0.4] / se), rtol=1e-4)
    assert results.summary["contrasts"][0]["n_untested"] == 1
    assert "\n'=mean\t" in (results.folder / "contrasts.tsv").read_text()
    assert set(found.contrast) == {"=mean"}


def test_a_difference_needs_no_main_effect_and_equal_strong_effects_are_none():
    z = np.random.default_rng(6).normal(size=(600, 2))
    z[:20] += [2.9, -2.9]
    z[20:300] += 12
    names = [f"G{g:03d}" for g in range(len(z))]
    effect = pd.DataFrame(z, columns=["A", "B"])
    found = analyse(effect=effect, se=0 * z + 1, genes=names, global_test="stouffer", baseline="B")
    called = found.contrasts.called
    assert called[:20].sum() >= 14 and called[20:].sum() <= 2
    assert not found.answer.gene.isin(names[:20]).any()
    assert called.tolist() == (found.contrasts.q <= 0.05).tolist()


def test_neither_partitions_nor_the_order_of_lines_nor_the_route_matters(tmp_path):
    asked = {"contrasts": TWO_SIDES, "baseline": "T2"}
    first = run(STUDY.write(tmp_path / "a"), **asked)
    shuffled = STUDY.write(tmp_path / "b", lambda frame: frame.sample(frac=1, random_state=0))
    second = run(shuffled, partitions=5, **asked)
    assert_frame_equal(second.contrasts, first.contrasts, check_exact=True)
    p, names = pd.DataFrame(STUDY.p, columns=STUDY.tissues), (STUDY.genes, STUDY.variants)
    in_memory = analyse(p, STUDY.z / 8, genes=names[0], variants=names[1], **asked)
    assert_frame_equal(in_memory.contrasts, first.contrasts, rtol=1e-4)
    counts = first.contrasts.groupby("contrast", sort=False).called.sum()
    assert {c["name"]: c["n_called"] for c in first.summary["contrasts"]} == counts.to_dict()
    assert counts.index.tolist() == ["T0", "T1", "T3", "=mean"] and counts.min() > 3


@pytest.mark.parametrize(
    ("config", "said"),
    [
        ({"baseline": "t0"}, "'t0', which is no tissue.*Use one of: 'T0'"),
        ({"contrasts": {"c": {"of": ["T0"], "against": ["T9"]}}}, "'c' names 'T9'"),
        ({"contrasts": {"c": {"of": ["T0", "T1"], "against": ["T1"]}}}, "has 'T1' 2 times"),
        ({"contrasts": {"c": {"of": ["T0"], "against": []}}}, "a side without tissues"),
        ({"contrasts": {"c": {"of": ["T0"], "versus": ["T1"]}}}, "needs the keys of and against"),
        ({"contrasts": {"a\tb": TWO_SIDES["=mean"]}}, "cannot have that name"),
        ({"contrasts": {"T1": TWO_SIDES["=mean"]}, "baseline": "T0"}, "cannot have that name"),
        ({"baseline": "T0", "n_tests": 10**6}, "contrasts need every test"),
    ],
)
def test_a_contrast_that_cannot_be_meant_is_refused_before_any_job(tmp_path, config, said):
    with pytest.raises(InputError, match=f"(?s){said}"):
        run(STUDY.write(tmp_path), **config)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("change", "said", "is_early"),
    [
        ({"z": lambda f: f.pop("beta") * 8}, "needs effect sizes, and 'T1' has none", True),
        ({"beta": lambda f: np.sign(f.beta)}, "no variant with an effect size", False),
        ({"beta": lambda f: f.beta * 100}, "needs one scale.*'T1' are about 1.0 times", False),
    ],
)
def test_effects_that_cannot_be_subtracted_are_refused(tmp_path, change, said, is_early):
    sheet = STUDY.write(tmp_path)
    STUDY.frame(1).assign(**change).to_csv(tmp_path / "t1.tsv", sep="\t", index=False)
    with pytest.raises(InputError, match=said):
        run(sheet, baseline="T0")
    assert (tmp_path / "results").exists() != is_early
    without = {"c": {"of": ["T2"], "against": ["T0"]}}
    assert run(sheet, tmp_path / "again", contrasts=without).contrasts.called.any()


def test_init_and_explain_know_of_a_baseline(cli, tmp_path):
    STUDY.write(tmp_path / "files")
    files = [tmp_path / "files" / f"t{j}.tsv" for j in range(4)]
    assert "Use one of: 't2'" in cli("init", *files, "--baseline", "T2", status=1)
    assert not (tmp_path / "config.yaml").exists()
    cli("init", *files, "--baseline", "t2")
    baseline = yaml.safe_load((tmp_path / "config.yaml").read_text())["baseline"]
    line = run(tmp_path / "tissues.tsv", baseline=baseline).contrasts.query("called").iloc[0]
    said = cli("explain", line.gene).partition("Does the effect differ")[2].split()
    at = said.index(line.contrast)
    assert float(said[at + 3]) == pytest.approx(line.difference, rel=0.005)


@pytest.mark.slow
def test_names_stay_text_and_the_table_follows_the_config(tmp_path):
    rows = f"{HEADER} | G rs1 {{}} 0.1 | H rs1 0.1 0.1"
    typed(tmp_path, **{"none": rows.format(0.1), "010": rows.format(0.9), "no": rows.format(0.2)})
    config = "tissues: tissues.tsv\nbaseline: none\ncontrasts:\n  1e3: {of: [010], against: [no]}\n"
    (tmp_path / "config.yaml").write_text(config)
    table = tmp_path / "results" / "contrasts.tsv"
    table.parent.mkdir()
    table.write_text("mine")
    asked = "tables", "--configfile", "config.yaml"
    assert "contrasts.tsv" in snakemake(tmp_path, *asked, succeeds=False)
    assert table.read_text() == "mine"
    table.unlink()
    assert "1 of 2 for 010" in " ".join(snakemake(tmp_path, *asked).split())
    found = load_results(table.parent).contrasts.query("gene == 'G'")
    assert found.set_index("contrast").difference.to_dict() == {"010": 0.8, "no": 0.1, "1e3": 0.7}
    snakemake(tmp_path, "tables", tissues="tissues.tsv")
    assert not table.exists()

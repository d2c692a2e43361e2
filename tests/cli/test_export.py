"""tissuewise export, against the numbers that the files were written from."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from support.serial import run
from support.studies import random_study, typed


def test_a_gene_is_written_whole_aligned_and_in_order_of_position(cli, tmp_path):
    header = "gene variant effect_allele other_allele"
    sheet = typed(
        tmp_path,
        {"sample_size": 120},
        A=f"{header} beta se | =G 1:900 A G 0.5 0.1 | =G 1:1000 A C 0.02 0.2 | H 1:5 A C 1 1",
        B=f"{header} beta p | =G 1:900 G A 0.392 0.05 | =G 1:7 C T NA 0.9",
    )
    run(sheet, global_test="fisher")
    assert "Wrote _G.tsv" in cli("export", "gene", "=G")
    found = pd.read_csv("_G.tsv", sep="\t")
    assert set(found.gene) == {"'=G"} and set(found.N) == {120}
    assert found.snp.tolist() == ["1:900", "1:1000", "1:7", "1:900"]
    assert (found.tissue + found.effect_allele).tolist() == ["AA", "AA", "BC", "BA"]
    expected = [
        [0.5, 0.1, 0.01, 5],
        [0.02, 0.2, 0.04, 0.1],
        [np.nan] * 4,
        [-0.392, 0.2, 0.04, -1.96],
    ]
    assert_allclose(found[["beta", "se", "varbeta", "z"]], expected, rtol=1e-4)
    assert found.pvalues[2:].tolist() == [0.9, 0.05] and found.position[0] == 900
    assert "no tested gene" in cli("export", "gene", "X", status=1)


@pytest.mark.parametrize(
    ("rho", "config"),
    [(0, {}), (0.4, {}), (0.4, {"global_test": "wald", "correlation": "estimate"})],
)
def test_mashr_gets_the_leads_random_rows_and_the_null_correlation(cli, tmp_path, rho, config):
    study = random_study(genes=100, rho=rho, signal=0.2)
    results = run(study.write(tmp_path, lambda frame: frame.assign(se=0.125)), **config)
    cli("export", "mashr", "--random", 400, "-o", "out")
    found = {p.stem: pd.read_csv(p, sep="\t", index_col=0) for p in (tmp_path / "out").iterdir()}
    z = pd.DataFrame(study.z, np.char.add(study.genes, "|" + study.variants), study.tissues)
    assert (
        found["strong_Bhat"].index.tolist()
        == (results.genes.gene + "|" + results.genes.variant).tolist()
    )
    random = found["random_Bhat"].index
    assert random.nunique() == 400 and random.str[:6].nunique() > 90
    for kind in ("strong", "random"):
        effect, se = found[f"{kind}_Bhat"], found[f"{kind}_Shat"]
        assert_allclose(8 * effect, z.loc[effect.index], rtol=1e-6)
        assert_allclose(se, effect * 0 + 0.125)
    assert_allclose(found["null_correlation"], rho + (1 - rho) * np.eye(4), atol=0.1 * bool(rho))


def test_what_other_tools_cannot_use_is_refused(cli, tmp_path):
    run(typed(tmp_path, A="variant p | a 1e-9 | b 0.9"), global_test="fisher")
    assert "has no effect" in cli("export", "mashr", status=1)
    run(
        typed(tmp_path, {"p_threshold": 1e-3}, A="variant p | a 1e-9"),
        global_test="minp",
        n_tests=9,
    )
    assert "cut at a p_threshold" in cli("export", "mashr", status=1)
    assert not (tmp_path / "mashr").exists()


def exported(cli, folder, sheet=None, **files):
    run(typed(folder, sheet, **files), global_test="fisher")
    said = " ".join(cli("export", "gene", "G").split())
    return pd.read_csv("G.tsv", sep="\t"), said


def test_a_statistic_is_no_effect_unless_its_scale_can_be_worked_out(cli, tmp_path):
    rows = "gene variant z f | G a -6 0.8 | G b 0.5 0.01"
    found, said = exported(cli, tmp_path, A=rows)
    assert found.z.tolist() == [-6, 0.5] and found[["beta", "varbeta"]].isna().all(axis=None)
    assert "In 'A': The files give no effect sizes" in said
    found, said = exported(cli, tmp_path, {"sample_size": 364, "maf_column": "f"}, A=rows)
    assert found.MAF.tolist() == [0.2, 0.01] and "sdY = 1" in said
    # A slope in SDs is the correlation over the genotype's SD.
    assert found.beta[0] == pytest.approx(-6 / 20 / 0.32**0.5, rel=1e-5)
    found, _ = exported(cli, tmp_path, A="gene variant z se | G a -6 0.1 | G b 0.5 0.2")
    assert found[["beta", "se"]].to_numpy().tolist() == [[-0.6, 0.1], [0.1, 0.2]]


def test_a_sign_is_no_effect(cli, tmp_path):
    found, said = exported(cli, tmp_path, A="gene variant p beta | G a 0.05 -1 | G b 0.5 1")
    assert found.beta.isna().all() and "no effect sizes" in said
    assert found.z[0] == pytest.approx(-1.96, abs=1e-4)


@pytest.mark.parametrize("floor", [2.2250738585072e-308, 1e-300, 0])
def test_at_a_floor_the_files_statistic_is_used_or_its_lack_is_said(cli, tmp_path, floor):
    rows = f"| a G 2.2 44 {floor} | b G -2.4 -80 {floor} | c G 0.5 10 1.5e-23"
    found, said = exported(cli, tmp_path, A=f"SNP gene beta t-stat p-value {rows}")
    assert_allclose(found[["z", "se"]], [[44, 0.05], [-80, 0.03], [10, 0.05]], rtol=1e-6)
    assert "and not pvalues" in said
    found, said = exported(cli, tmp_path, A=f"variant gene beta unknown p {rows}")
    assert found[["z", "varbeta"]].isna().all(axis=None) and "no column tells them apart" in said
    cli("export", "mashr")
    assert pd.read_csv("mashr/strong_Shat.tsv", sep="\t").A.isna().all()


def test_alleles_and_frequencies_are_given_where_a_file_or_its_format_states_them(cli, tmp_path):
    gtex = "gene_id variant_id maf pval_nominal slope slope_se | G {} 0.0123 0.05 0.196 0.1"
    found, said = exported(cli, tmp_path, A=gtex.format("chr1_5_C_TA_b38"))
    assert found.loc[0, ["effect_allele", "other_allele", "MAF"]].tolist() == ["TA", "C", 0.0123]
    assert "which allele" not in said
    found, said = exported(cli, tmp_path, A=gtex.format("1:5:C:TA"))
    assert found.effect_allele.isna().all() and "which allele" in said
    named = "gene variant ea oa eaf beta se | G rs1 "
    found, _ = exported(cli, tmp_path, A=f"{named} A G 0.9 1 2", B=f"{named} G A 0.13 1 2")
    assert found.effect_allele_frequency.tolist() == [0.9, 0.87]
    assert found.MAF.tolist() == [0.1, 0.13]


@pytest.mark.parametrize(
    "change", [{"z": lambda f: f.pop("beta") * 8}, {"beta": lambda f: f.beta * 99}]
)
def test_mashr_never_gets_two_scales(cli, tmp_path, change):
    study = random_study(4, genes=200, variants=6, signal=0.9)
    sheet = study.write(tmp_path)
    study.frame(1).assign(**change).to_csv("t1.tsv", sep="\t", index=False)
    run(sheet)
    assert "Bhat is z" in " ".join(cli("export", "mashr").split())
    effect, se = (pd.read_csv(f"mashr/strong_{x}hat.tsv", sep="\t", index_col=0) for x in "BS")
    z = pd.DataFrame(study.z, np.char.add(study.genes, "|" + study.variants), study.tissues)
    assert_allclose(effect, z.loc[effect.index], rtol=1e-5)
    assert_allclose(se, effect * 0 + 1)

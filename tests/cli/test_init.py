"""How tissuewise init finds and names tissues."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from support.serial import run
from tissuewise.cli.tissue_names import tissue_names
from tissuewise.setup.sheet import Sheet

Z = pd.DataFrame(
    {"Liver": [7, -0.1, 0.3], "B_cell": [6.5, 0.2, -0.05]}, index=["rs1", "rs2", "rs3"]
)
GTEX = (
    "/d/GTEx_Analysis_v10_QTLs_GTEx_Analysis_v10_eQTL_all_associations_{}.v10.allpairs.chr*.parquet"
)


def files_per_tissue():
    return {t: len(s.files) for s in Sheet("tissues.tsv").sources() for t in s.tissues}


def called(folder):
    calls = run(folder / "tissues.tsv").tissue_calls
    return dict(zip(calls.tissue, calls.effect, strict=True))


@pytest.mark.parametrize("variant", ["chr{}_100_A_G", "rs{}00"])
def test_bare_numbers_are_chromosomes_if_the_rows_agree(cli, tmp_path, variant):
    for tissue in ("Liver", "Lung"):
        for c in ("1", "2", "X"):
            row = {"phenotype_id": [f"G{c}"], "variant_id": variant.format(c), "pval_nominal": 0.9}
            pd.DataFrame(row).to_parquet(f"{tissue}.cis_qtl_pairs.{c}.parquet")
    given = sorted(tmp_path.glob("*.parquet"))
    (tmp_path / "Liver.cis_qtl_pairs.top.parquet").touch()
    cli("init", *given)
    assert files_per_tissue() == {"Liver": 3, "Lung": 3}


@pytest.mark.parametrize("variant", ["1:100:A:G", "rs1"])
def test_numbered_cohorts_stay_apart(cli, tmp_path, variant):
    for n in (1, 2):
        (tmp_path / f"cohort.{n}.txt").write_text(f"variant p\n{variant} 0.9\n")
    cli("init", "cohort.1.txt", "cohort.2.txt")
    assert files_per_tissue() == {"cohort.1": 1, "cohort.2": 1}


@pytest.mark.parametrize(
    "names",
    [
        ["Liver"],
        ["Liver", "Whole_Blood"],
        ["Brain_Cortex", "Brain_Cerebellum"],
        ["Brain_Cerebellar_Hemisphere", "Brain_Cortex", "Lung"],
    ],
)
def test_gtex_downloads_are_named_by_their_tissue(names):
    assert tissue_names([GTEX.format(name) for name in names]) == names


def test_a_wide_table_gets_a_line_for_each_tissue(cli, tmp_path):
    table = pd.DataFrame({"SNP": Z.index})
    for name, z in Z.assign(meta=1.0).items():
        table[f"beta_{name}"], table[f"se_{name}"] = z.to_numpy() / 2, 0.5
        table[f"neglog10_pval_{name}"] = -np.log10(2 * stats.norm.sf(abs(z)))
    table.to_csv("wide.csv", index=False)
    assert "Left out, as not tissues: 'meta'" in cli("init", "wide.csv")
    assert called(tmp_path) == {"Liver": 3.5, "B_cell": 3.25}


@pytest.mark.parametrize(
    "options",
    [{"quoting": 2}, {"sep": " ", "quoting": 2, "index_label": False}, {"index_label": "SNP"}],
    ids=["write.csv", "write.table", "named IDs"],
)
def test_a_matrix_of_z_scores_gets_a_line_for_each_tissue(cli, tmp_path, options):
    Z.to_csv("z.txt", **options)
    assert "taken to hold z-scores" in cli("init", "z.txt")
    assert called(tmp_path) == {"Liver": 7, "B_cell": 6.5}


def test_a_matrix_without_signs_is_not_taken_for_z_scores(cli):
    (Z.abs() / 10).to_csv("lfsr.csv")
    assert "its own p_column or z_column" in cli("init", "lfsr.csv")
    assert files_per_tissue() == {"lfsr": 1}


def test_a_tissue_called_b_is_not_an_effect(tmp_path):
    Z.set_axis(["A", "B"], axis=1).to_csv(tmp_path / "z.csv")
    (tmp_path / "tissues.tsv").write_text("tissue\tpath\tz_column\nA\tz.csv\tA\nB\tz.csv\tB\n")
    assert called(tmp_path) == {"A": 7, "B": 6.5}


def test_each_sample_of_a_vcf_is_a_tissue(cli, tmp_path):
    lines = ["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT Liver B_cell"]
    for i, (name, z) in enumerate(Z.iterrows(), 1):
        lines += [f"1 {i} {name} C A . . . ES:SE {z.Liver}:1 {z.B_cell}:1"]
    (tmp_path / "a.vcf").write_text("\n".join(lines).replace(" ", "\t") + "\n")
    cli("init", "a.vcf")
    assert called(tmp_path) == {"Liver": 7, "B_cell": 6.5}


@pytest.mark.parametrize(
    ("donors", "row", "expected"),
    [
        ("shared", "gene,variant,z\nG,a,1", "combined estimate gene_bh layered adaptive_bh"),
        ("separate", "gene,variant,z\nG,a,1", "combined gene_bh layered adaptive_bh"),
        ("separate", "variant,z\n1:5:A:G,1", "combined 1Mb gene_bh layered adaptive_bh"),
        ("separate", "variant,chr,pos,p\nrs1,1,5,1", "fisher 1Mb gene_bh layered adaptive_bh"),
        ("separate", "variant,z\nrs1,1", "combined bonferroni layered adaptive_bh"),
        ("shared", "gene,variant,p\nG,a,1", "simes bonferroni layered"),
    ],
)
def test_donors_and_the_files_columns_settle_every_setting(cli, tmp_path, donors, row, expected):
    (tmp_path / "a.csv").write_text(f"{row}\n")
    cli("init", "a.csv", "--donors", donors, "--directory", "new")
    config = yaml.safe_load((tmp_path / "new/config.yaml").read_text())
    assert config.pop("outdir") == str(tmp_path / "new/results")
    assert " ".join(list(config.values())[1:-1]) == expected
    assert run(config.pop("tissues"), **config).summary["n_tests"] == 1


def test_init_writes_nothing_that_run_would_refuse(cli, tmp_path, monkeypatch):
    (tmp_path / "a.txt").write_text("variant p beta\nrs1 0.5 1\n")
    said = cli("init", "a.txt", "--donors", "separate", "--directory", "{x}", status=1)
    assert "go into that folder" in said and not (tmp_path / "{x}").exists()
    (tmp_path / "{x}").mkdir()
    monkeypatch.chdir("{x}")
    cli("init", "../a.txt", "--donors", "separate")
    assert yaml.safe_load((tmp_path / "{x}/config.yaml").read_text())["outdir"] == "results"
    cli("check")
    monkeypatch.setattr("tissuewise.cli.init.MAX_TISSUES", 1)
    (tmp_path / "b.txt").write_text("variant p beta\nrs1 0.4 1\n")
    assert "of 2 tissues" in cli("init", "../a.txt", "../b.txt", "--directory", "many", status=1)
    assert not (tmp_path / "{x}/many").exists()

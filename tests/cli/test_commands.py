"""tissuewise init, check, explain and fdr."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support import SAMPLES
from support.serial import run
from support.studies import random_study, typed
from tissuewise.cli.run import snakemake_command
from tissuewise.setup.sheet import Sheet


def test_init_groups_chromosomes_and_its_sheet_runs(cli, tmp_path):
    study = random_study(tissues=2)
    for j, name in enumerate(("Liver", "Whole Blood")):
        for chromosome, rows in (("1", slice(200)), ("X", slice(200, None))):
            study.frame(j)[rows].to_csv(
                tmp_path / f"{name}.v10.chr{chromosome}.txt.gz", index=False
            )
    cli("init", *sorted(tmp_path.glob("*.gz")))
    assert [(*s.tissues, len(s.files)) for s in Sheet("tissues.tsv").sources()] == [
        ("Liver", 2),
        ("Whole Blood", 2),
    ]
    assert "0 errors, 0 warnings" in cli("check")
    assert run(tmp_path / "tissues.tsv").summary["n_tests"] == len(study.z)
    assert "--force" in cli("init", "x", status=1)


def test_init_lists_a_long_files_tissues_and_picks_an_unsigned_test(cli, tmp_path):
    (tmp_path / "long.csv").write_text("organ,variant,p\n=a,v,0.5\nb,v,0.7\n")
    cli("init", "long.csv", "--tissue-column", "organ", "--directory", "new")
    assert [row["tissue"] for row in Sheet("new/tissues.tsv").rows] == ["=a", "b"]
    assert "global_test: fisher" in Path("new/config.yaml").read_text()
    assert "0 errors" in cli("check", "--configfile", "new/config.yaml")


def test_check_shows_the_reading_and_every_fault(cli, tmp_path):
    sheet = typed(
        tmp_path,
        A="SNP gene beta t-stat p-value | rs1 G 0.5 1 0.3",
        B="gene variant p beta | G 1:5 0.5 1",
        C="gene variant p beta | G rs1 7 1",
        D="gene variant beta | G rs1 1",
    )
    printed = cli("check", sheet, status=1)
    for words in (
        "matrix_eqtl",
        "p = p-value",
        "G rs1, p 0.3, effect 0.5",
        "low_overlap",
        "2 errors",
    ):
        assert words in printed


@pytest.mark.parametrize(("largest", "status"), [(1, 0), (0.05, 1)])
def test_check_looks_at_the_end_of_a_sorted_file(cli, tmp_path, largest, status):
    p = np.linspace(0, largest, 400_001)[1:]
    pd.DataFrame({"variant": "v", "p": p, "z": 1}).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "tissues.tsv").write_text("tissue\tpath\nA\ta.csv\n")
    assert ("looks cut" in cli("check", status=status)) == bool(status)


def test_run_respells_an_odd_config_and_finds_shipped_names(cli, tmp_path):
    (tmp_path / "my.yaml").write_text("alpha: 0.1\r\noutdir: résultats\r\n", "utf-16")
    *_, profile, _, own, shipped = snakemake_command(
        ["--profile", "slurm", "--configfile", "my.yaml", "hierarchical_bh"]
    )
    assert json.loads(Path(own).read_text()) == {"alpha": 0.1, "outdir": "résultats"}
    assert (
        "slurm" in Path(profile, "config.yaml").read_text() and "simes" in Path(shipped).read_text()
    )
    joined = snakemake_command(["--profile=slurm", "--configfile=hierarchical_bh", "tables"])
    assert joined[-3:] == [f"--profile={profile}", f"--configfile={shipped}", "tables"]
    (tmp_path / "my.yaml").write_text("alpha: 0.1\nalpha: 0.2\n")
    assert "'alpha' is set 2 times" in cli("run", "--configfile", "my.yaml", status=1)


def test_explain(cli, example):
    def explain(*names, status=0):
        return cli("explain", *names, "--outdir", example.folder, status=status)

    lead = explain("ENSG00000100031")
    assert "22_25000229" in lead and "It leads 97 selected variants" in lead
    answer, paper = " ".join(lead.split()).split("The procedure of Heller")
    cell = example.answer.query("gene == 'ENSG00000100031.14'").iloc[0]
    shrunk = " ".join(f"{x:.3g}" for x in cell[["effect_shrunk", "sd_shrunk", "lfsr"]])
    interval = f"{cell.ci_low:.3g} to {cell.ci_high:.3g}"
    assert f"CEU called {cell.p_adj:.3g} -0.538 {interval} {shrunk} FIN" in answer
    assert "cond" not in answer and "naive cond cond_mt bb" in paper
    assert "CEU -0.538 0.00129 0.00129 0.00129 yes yes - yes" in paper
    other = explain("ENSG00000099956.13", "chr22:24129129")
    assert "not the lead, so it has no cond_mt" in " ".join(other.split())
    assert "above the threshold of 2.428e-06" in explain("ENSG00000211683.3", "22_23881417")
    unselected = min(set(example.global_tests.gene) - set(example.genes.gene))
    assert "No variant was selected" in explain(unselected)
    assert "not tested" in explain("ENSG00000100031", "rs0", status=1)
    assert "not tested" in explain("nothing", status=1)


def test_explain_finds_a_variant_without_a_gene(cli, tmp_path):
    run(typed(tmp_path, A="variant p | =a 1e-900 | b 0.9"), global_test="fisher")
    assert "Selected: global p-value 1e-900" in cli("explain", "=a")


@pytest.mark.parametrize(("method", "level"), [("bh", 0.05), ("by", 0.2), ("bh", 1)])
def test_fdr_over_several_files_equals_scipy(cli, tmp_path, method, level):
    p = (np.random.default_rng(0).random(3000) ** 3).round(5) * 0.99 + 1e-9
    np.savetxt(tmp_path / "bare.txt", p[:1000])
    pd.DataFrame({"P.Value": [*p[1000:2000], np.nan]}).to_csv(tmp_path / "one.csv.gz", na_rep="NA")
    pd.DataFrame({"SNP": "v", "pval": p[2000:]}).to_parquet(tmp_path / "two.parquet")
    files = "bare.txt", "one.csv.gz", "two.parquet"
    printed = cli("fdr", *files, "--method", method, "--level", level, "-o", "out.tsv")
    found, q = pd.read_csv("out.tsv", sep="\t"), stats.false_discovery_control(p, method=method)
    assert_allclose(found[["p", "q"]], np.column_stack([p, q])[q <= level], rtol=1e-6)
    assert found.line[0] == np.argmax(q <= level) + 1
    assert "among 3,000 tests" in printed and "1 rows had no test" in printed


def test_fdr_rebuilds_matrix_eqtls_own_column_from_a_cut_file(cli):
    path = SAMPLES / "matrix_eqtl/threshold_0.05.txt"
    printed = cli("fdr", path, "--n-tests", 36, "--level", 0.5)
    found = pd.read_csv(io.StringIO(printed), sep="\t", nrows=3)
    assert_allclose(found.q, pd.read_csv(path, sep="\t").FDR, rtol=1e-6)


def test_fdr_refuses_what_would_mislead(cli, tmp_path):
    np.savetxt(tmp_path / "cut.txt", np.linspace(1e-9, 0.01, 500))
    assert "--n-tests" in cli("fdr", "cut.txt", status=1)
    assert "below the 500" in cli("fdr", "cut.txt", "--n-tests", 10, status=1)
    assert "given twice" in cli("fdr", "cut.txt", "-o", "cut.txt", status=1)


def test_a_sites_own_profile_comes_first_and_a_wrong_path_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert snakemake_command(["--profile", "/no/such/slurm"])[-1] == "/no/such/slurm"
    assert snakemake_command(["--profile", "profiles/slurm"])[-1] != "profiles/slurm"
    for place in "XDG_CONFIG_HOME", "XDG_CONFIG_DIRS":
        (own := tmp_path / place / "snakemake" / "slurm").mkdir(parents=True)
        (own / "config.yaml").touch()
        with monkeypatch.context() as changed:
            changed.setenv(place, str(tmp_path / place))
            assert snakemake_command(["--profile", "slurm"])[-1] == "slurm"


def test_a_name_is_met_with_how_to_give_names(cli, example):
    for command in ("explain",), ("plot",), ("export", "gene"):
        assert "set gene_names" in cli(*command, "SORT1", "--outdir", example.folder, status=1)


@pytest.mark.parametrize(("ending", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml")])
def test_plot_writes_the_kind_of_file_that_is_named(cli, example, ending, start):
    for name in "ab":
        cli(
            "plot",
            "ENSG00000100031",
            "--forest",
            f"--outdir={example.folder}",
            f"-o{name}.{ending}",
        )
    assert (content := Path(f"a.{ending}").read_bytes()).startswith(start)
    assert content == Path(f"b.{ending}").read_bytes()

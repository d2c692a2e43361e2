"""Runs through Snakemake itself, from outside the checkout."""

import re
import sys
import zipfile
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from support import ROOT
from support.commands import call, environment, jobs_in, snakemake
from support.serial import run, tables
from support.studies import paper_tables, random_study, typed, write_sheet
from tissuewise import load_results
from tissuewise.simulation.studies import STUDIES


@pytest.mark.slow
def test_an_installed_wheel_runs_the_example(tmp_path, example):
    call([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    zipfile.ZipFile(wheel).extractall(site)
    shipped = {path.name for path in (site / "tissuewise/workflow/scripts").iterdir()}
    assert shipped == {path.name for path in (ROOT / "scripts").glob("*.py")}

    command = [sys.executable, "-m", "tissuewise", "run", "--cores", "2"]
    installed = environment() | {"PYTHONPATH": str(site)}
    printed = call(command, tmp_path, env=installed)
    assert (
        f"Results are in {tmp_path / 'results'}" in printed
        and str(ROOT / "resources") not in printed
    )
    assert printed.count("\n") < 20 and "Calling tissues\n" in printed and not jobs_in(printed)
    assert tables(tmp_path / "results") == tables(example.folder)
    page = (tmp_path / "results/report.html").read_text()
    assert f"{example.summary['answer']['n_calls']} calls" in page
    assert "Nothing to be done" in call(command, tmp_path, env=installed)
    plot = [*command[:3], "plot", "ENSG00000099977"]  # from the stores, with no reading
    assert call(plot, tmp_path, env=installed) == "Wrote ENSG00000099977.pdf\n"


@pytest.mark.slow
def test_a_failed_run_shows_its_cause_once_and_a_flag_shows_all(tmp_path):
    typed(tmp_path, A="variant p z | a 0.5 1 | b 7.31 1")
    command = [sys.executable, "-m", "tissuewise", "run", "-c1", "--config", "tissues=tissues.tsv"]
    environ = environment() | {"PYTHONPATH": str(ROOT / "scripts")}
    printed = call(command, tmp_path, succeeds=False, env=environ)
    assert printed.count("holds '7.31'") == 1 and printed.count("\n") < 10
    assert "Error in rule ingest" in Path(printed.split("The full log is ")[1].strip()).read_text()
    assert jobs_in(call([*command, "--full-output"], tmp_path, False, env=environ))["ingest"] == 1
    assert jobs_in(call([*command, "-n"], tmp_path, env=environ))["publish"] == 1


def test_the_papers_tables_1_and_2(tmp_path):
    table, _ = paper_tables(tmp_path)
    snakemake(tmp_path, "tables", tissues="tissues.tsv", n_tests=7732750)
    results = load_results(tmp_path / "results")
    cells = results.tissue_calls.merge(
        table, on=["gene", "variant", "tissue"], suffixes=("", "_paper")
    )
    assert len(cells) == len(table)
    assert_allclose(cells.p_cond, cells.p_cond_paper, rtol=1e-3)
    published = cells.dropna(subset="p_cond_adj_paper")
    assert_allclose(published.p_cond_adj, published.p_cond_adj_paper, rtol=1e-2)
    genes = results.genes.set_index("gene")
    assert_allclose(genes.p_global[["CTSW", "ASNSD1"]], [2.7e-9, 2.0e-10], rtol=0.03)
    assert genes.loc["KIAA0141", ["variant", "n_selected_in_gene", "n_calls"]].tolist() == [
        "rs351260",
        4,
        9,
    ]
    cond = cells[cells.is_lead].groupby("gene").cond.sum()
    assert cond[["CTSW", "ASNSD1", "LARS2", "KIAA0141"]].tolist() == [0, 6, 15, 14]


@pytest.mark.slow
def test_optional_rules_odd_names_and_removed_intermediates(tmp_path):
    study = random_study(genes=1200, tissues=2, rho=0.3, signal=0.1)
    study.tissues = ["Brain - {Cortex} (BA9)", "$(x); 'y'"]
    folder = tmp_path / "my {data}"
    study.write(folder, lambda f: f.assign(variant=f.gene + f.variant).drop(columns="gene"))
    loci = pd.DataFrame({"variant": study.genes + study.variants, "locus": study.genes})
    loci.to_csv(tmp_path / "loci.csv", index=False)
    config = {"global_test": "wald", "correlation": "estimate", "compare": True, "partitions": 2}
    config |= {"loci": str(tmp_path / "loci.csv"), "keep_intermediates": False}
    (tmp_path / "names.csv").write_text("G00001,one\n")
    config |= {"gene_names": str(tmp_path / "names.csv")}
    options = config | {"tissues": folder / "tissues.tsv", "outdir": "my results"}
    snakemake(tmp_path, "tables", **options)
    assert tables(tmp_path / "my results") == tables(
        run(folder / "tissues.tsv", tmp_path / "serial", **config).folder
    )
    assert not [
        *tmp_path.glob("my results/work/sources/*.stores"),
        *tmp_path.glob("my results/work/partitions/*/cells"),
    ]
    assert not jobs_in(snakemake(tmp_path, "tables", "--dry-run", **options))


@pytest.mark.slow
def test_released_rules_and_the_papers_steps_are_targets(tmp_path):
    released = "sample_rows estimate select_rows infer compare index_loci ingest merge diagnose"
    released += (
        " publish report_page simulate_study simulate synthesise analyse_synthetic synthetic"
    )
    assert set(released.split()) <= set(snakemake(tmp_path, "--list-rules").split())
    targets = "--dry-run", "merging", "global_test", "selection", "estimate", "synthesise"
    jobs = jobs_in(snakemake(tmp_path, *targets, global_test="wald", correlation="estimate"))
    assert {"decide", "estimate_correlation", "write_synthetic_study"} <= set(jobs)
    assert "infer" not in jobs
    assert jobs_in(snakemake(tmp_path, "--dry-run", "bh_cond_mt", "bb", "table_3"))["publish"] == 1


@pytest.mark.slow
def test_merging_gives_a_line_for_every_tested_pair(tmp_path):
    study = random_study(tissues=3, missing=0.4)
    snakemake(tmp_path, "merging", tissues=study.write(tmp_path), partitions=2, min_tissues=2)
    listed = snakemake(
        tmp_path, "merging", "-nf", tissues="tissues.tsv", partitions=2, min_tissues=2
    )
    (files,) = re.findall(r"rule merging:\s+input: (.*)", listed)
    lines = pd.concat(pd.read_parquet(tmp_path / file) for file in files.split(", "))
    pairs = zip(study.genes, study.variants, (study.p <= 1).sum(axis=1), strict=True)
    tested = [pair for pair in pairs if pair[2] >= 2]
    assert sorted(zip(lines.gene, lines.variant, lines.n_tissues, strict=True)) == sorted(tested)
    assert all(
        fnmatch(file, "results/work/partitions/*/global.parquet") for file in files.split(", ")
    )


@pytest.mark.slow
def test_errors_reach_the_terminal_without_a_traceback(tmp_path):
    typed(tmp_path, A="variant p z | a 0.5 1 | b 7.31 1", B="variant q | a 0.5")
    before_any_job = [
        (snakemake(tmp_path, succeeds=False, alhpa=1), "Did you mean alpha?"),
        (snakemake(tmp_path, succeeds=False, tissues="tissues.tsv"), "B.txt, header: no p column"),
    ]
    for printed, words in before_any_job:
        assert words in printed and "Traceback" not in printed and not jobs_in(printed)
    write_sheet(tmp_path, [{"tissue": "A", "path": "A.txt"}])
    printed = snakemake(tmp_path, succeeds=False, tissues="tissues.tsv")
    assert "A.txt, line 3: column 'p' holds '7.31'" in printed[-900:] and "Traceback" not in printed


@pytest.mark.slow
def test_the_simulation_targets(tmp_path):
    study = "results/simulation/mixed_signs.tsv"
    snakemake(tmp_path, "synthetic", study, simulation_size="quick")
    assert pd.read_csv(tmp_path / study, sep="\t").held.dropna().all()
    found = pd.read_csv(tmp_path / "results/synthetic/evaluation.tsv", sep="\t", index_col=0)
    assert found.fdr["cond_mt"] < 0.05 and found.power["cond_mt"] > 1.5 * found.power["bb"]
    jobs = jobs_in(printed := snakemake(tmp_path, "simulate", "--dry-run"))
    assert (jobs["simulate_study"], jobs["copy_study"]) == (len(STUDIES), 3 * 11)
    assert "results/simulation/real_ld.tsv" in printed

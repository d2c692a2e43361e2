"""Runs with `correlation: phenotypes`."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from benchmarks import replication
from benchmarks.splits import split
from support import oracle
from support.commands import jobs_in, snakemake
from support.people import bed_of, people
from support.serial import assert_as_written, run, tables, warnings_of
from support.studies import write_sheet
from tissuewise import analyse
from tissuewise.base.errors import InputError
from tissuewise.merging import join
from tissuewise.output.finished_run import open_run
from tissuewise.report.validity import validity_of
from tissuewise.setup.messages import success_message
from tissuewise.stats.cells import Cells

CONFIG = {"global_test": "combined", "correlation": "phenotypes", "selection": "gene_bh"}
STUDY, LARGE = people(), people(1, genes=400, variants=12, rho=(0, 0.9))


def wide(study):
    long = pd.concat(study.results, names=["tissue"]).reset_index(0)
    table = long.pivot(index=["gene", "variant"], columns="tissue")
    keys = {f"{name}s": table.index.get_level_values(name) for name in ("gene", "variant")}
    return {"p": table.p, "effect": table.beta, "se": table.se} | keys


def test_every_table_is_that_of_each_gene_alone_with_its_own_matrix(tmp_path):
    study = STUDY.changed("results", "Lung", lambda table: table.drop(index=[1, 2, 27]))
    fixed = {"global_test": "combined", "selection": "fixed", "selection_level": 1e-3}
    sheet = study.write(tmp_path, sample_size=50)
    results, given = run(sheet, **CONFIG | fixed), wide(study)
    assert len(results.genes) >= 4 and results.warnings.empty
    assert_allclose(results.correlation, study.mean, atol=1e-4)
    assert results.table("correlation_pairs").shared_donors.between(20, 55).all()
    for gene in results.genes.gene:
        own = {name: x[given["genes"] == gene] for name, x in given.items()}
        alone = analyse(**own, **fixed, correlation=study.sigma(gene), sample_sizes=50)
        for name in ("genes", "effects", "answer"):
            ours, theirs = (
                x.table(name).query(f"gene == '{gene}'").filter(regex="^(?!bb|.*q_in)")
                for x in (results, alone)
            )
            assert_frame_equal(ours.reset_index(drop=True), theirs, rtol=2e-4, atol=1e-5)


def test_analyse_and_any_partitions_give_the_same(tmp_path, monkeypatch):
    sheet = LARGE.write(tmp_path)
    results = run(sheet, **CONFIG)
    people = {"phenotypes": LARGE.phenotypes, "covariates": LARGE.covariates}
    found = analyse(**wide(LARGE), **people, global_test="combined", selection="gene_bh")
    for name in ("answer", "correlation", "sharing_effects"):
        assert_as_written(found, results, name)
    assert results.warnings.empty and found.warnings.empty
    monkeypatch.setattr(join, "SLAB_CELLS", 2000)
    assert tables(run(sheet, tmp_path / "3", partitions=3, **CONFIG).folder) == tables(
        results.folder
    )
    said = " ".join(success_message(results.folder, 0).split())
    assert "known from the phenotypes. Two tissues share" in said


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"phenotypes": {"Liver": STUDY.phenotypes["Liver"]}}, "none for 'Lung'"),
        ({"phenotypes": STUDY.phenotypes | {"Brain": None}}, "'Brain', which is not a tissue"),
        ({"phenotypes": STUDY.phenotypes["Liver"]}, "for both 'Liver' and 'Lung'"),
        ({"phenotypes": np.eye(3)}, "must be a DataFrame"),
        ({"covariates": STUDY.covariates}, "go with correlation='phenotypes'"),
    ],
)
def test_analyse_refuses_phenotypes_that_it_cannot_use(given, words):
    with pytest.raises(ValueError, match=words):
        analyse(**wide(STUDY), global_test="combined", **given)


def test_a_gene_without_phenotypes_gets_the_mean_and_a_caution(tmp_path):
    lacking, constant = LARGE.genes[0], LARGE.genes[3]
    study = LARGE.changed("phenotypes", "Lung", lambda t: t.drop(lacking))
    study = study.changed("phenotypes", "Skin", lambda t: t.mul(t.index != constant, axis=0))
    results = run(study.write(tmp_path), **CONFIG | {"global_test": "wald"})
    assert "1 in 'Lung', 1 in 'Skin'" in warnings_of(results)["phenotypes_missing"]
    genes = results.genes.set_index("gene")
    assert genes.index[genes.correlation_caution != 1].tolist() == [lacking, constant]
    lead = results.effects.query(f"gene == '{lacking}'")
    z = Cells(np.log(lead.p.to_numpy()[None]), lead.effect.to_numpy()[None]).z
    p = oracle.global_p(z, "wald", "two-sided", results.correlation.to_numpy(), None)
    caution = genes.correlation_caution[lacking]
    assert caution > 1.2 and np.log(genes.p_global[lacking]) == pytest.approx(
        np.log(p[0]) / caution, rel=1e-3
    )


def test_a_gene_that_a_tissue_of_a_long_file_does_not_test_is_not_missed(tmp_path):
    study = STUDY.changed("phenotypes", "Lung", lambda t: t[1:])
    study = study.changed("results", "Lung", lambda t: t[t.gene != STUDY.genes[0]])
    rows = pd.read_csv(study.write(tmp_path), sep="\t").assign(path="all", tissue_column="tissue")
    pd.concat(study.results, names=["tissue"]).reset_index(0).to_csv(tmp_path / "all", index=False)
    results = run(
        write_sheet(tmp_path, rows.to_dict("records"), "long.tsv"), tmp_path / "a", **CONFIG
    )
    assert results.warnings.empty
    assert_frame_equal(results.answer, run(tmp_path / "tissues.tsv", **CONFIG).answer)


def shuffled(axis):
    def change(table):
        return table.set_axis(np.random.default_rng(0).permutation(table.axes[axis]), axis=axis)

    return change


@pytest.mark.parametrize(
    ("axis", "tissues", "words"),
    [
        (1, ["Lung"], "give 'Liver' and 'Lung' a correlation of"),
        (0, LARGE.results, "correlate most"),
    ],
)
def test_phenotypes_with_their_donors_or_genes_mixed_up_are_caught(tmp_path, axis, tissues, words):
    study = LARGE
    for tissue in tissues:
        study = study.changed("phenotypes", tissue, shuffled(axis))
    results = run(study.write(tmp_path), **CONFIG)
    assert (
        words in warnings_of(results)["correlated_tissues"]
        and validity_of(open_run(results.folder)).alarm
    )


def test_forgotten_covariates_are_caught(tmp_path):
    rows = pd.read_csv(LARGE.write(tmp_path), sep="\t").drop(columns="covariates")
    results = run(write_sheet(tmp_path, rows.to_dict("records")), **CONFIG)
    assert "very phenotypes and covariates" in warnings_of(results)["correlated_tissues"]


def test_a_separate_cohort_and_donors_without_covariates_are_reported(tmp_path):
    study = STUDY.changed("phenotypes", "Skin", lambda t: t.set_axis(range(900, 940), axis=1))
    study = study.changed("covariates", "Skin", lambda t: t.set_axis(range(900, 940))[2:])
    found = warnings_of(run(study.write(tmp_path), **CONFIG))
    assert (
        "No donor of 'Skin'" in found["donors_unmatched"]
        and "2 in 'Skin'" in found["covariates_missing"]
    )


def test_the_sheets_columns_are_the_users_own_in_other_runs(tmp_path):
    rows = pd.read_csv(STUDY.write(tmp_path), sep="\t")[["tissue", "path"]]
    sheet = write_sheet(tmp_path, rows.assign(phenotype="RNA", covariates="age").to_dict("records"))
    assert "'phenotype', 'covariates'" in warnings_of(run(sheet))["unused_sheet_columns"]
    with pytest.raises(InputError, match="Did you mean phenotypes"):
        run(sheet, **CONFIG)
    with pytest.raises(
        InputError, match=r"line 2: correlation is phenotypes, and 'Liver' has none"
    ):
        run(write_sheet(tmp_path, rows.to_dict("records")), **CONFIG)


def test_init_matches_the_files_to_tissues_and_check_counts_the_donors(tmp_path, cli):
    STUDY.write(tmp_path / "a")
    names = {"Liver": "IFNg", "Lung": "IFNg_Salmonella", "Skin": "naive"}
    for old, new in names.items():
        shutil.copy(f"a/{old}.tsv", f"{new}.pairs.tsv")
        shutil.copy(f"a/{old}.covariates.txt", f"PCs_{new}_{len(new)}.txt")
        for part, rows in ("1", slice(5)), ("X", slice(5, None)):
            bed_of(STUDY.phenotypes[old][rows]).to_csv(
                f"{new}.chr{part}.bed", sep="\t", index=False
            )
    files, beds, pcs = (sorted(tmp_path.glob(p)) for p in ("*.pairs.tsv", "*.bed", "PCs*"))
    assert "after tissue 'naive'" in cli("init", *files, "--phenotypes", *beds[:4], status=1)
    assert "Leave them out" in cli(
        "init", *files, "--donors", "separate", "--phenotypes", *beds, status=1
    )
    cli("init", *files, "--phenotypes", *beds, "--covariates", *pcs[::-1])
    assert "correlation: phenotypes" in (tmp_path / "config.yaml").read_text()
    assert "40 donors, 4 covariates" in cli("check")
    assert_allclose(run(tmp_path / "tissues.tsv", **CONFIG).correlation, STUDY.mean, atol=1e-4)
    pcs[0].write_text(pcs[0].read_text().replace("GTEX", "X"))
    assert "it has only 0 of" in cli("check", status=1)


@pytest.mark.slow
def test_the_workflow_stores_nobodys_data_and_reads_the_phenotypes_only_when_they_change(tmp_path):
    config = {"tissues": STUDY.write(tmp_path / "in")} | CONFIG
    printed = snakemake(tmp_path, **config)
    assert jobs_in(printed)["read_phenotypes"] == 1 and "sample_rows" not in jobs_in(printed)
    made = (path for path in tmp_path.rglob("*") if path.is_file() and path.parent.name != "in")
    content = b"".join([printed.encode(), *(path.read_bytes() for path in made)])
    assert b"GTEX" not in content and b"computed from the residuals" in content
    for values in STUDY.phenotypes["Lung"].iloc[0], STUDY.residuals("Lung", STUDY.genes[0]):
        stored = [np.array(x, kind).tobytes() for x in values for kind in ("f4", "f8")]
        assert sum(x in content for x in stored) < 2  # four bytes can match by chance
    assert "read_phenotypes" not in jobs_in(
        snakemake(tmp_path, "-n", **config | {"global_test": "wald"})
    )
    (tmp_path / "in/Lung.covariates.txt").touch()
    again = jobs_in(snakemake(tmp_path, "-n", **config))
    assert again["read_phenotypes"] == again["merge"] == 1 and "ingest" not in again


@pytest.mark.parametrize("permute", ["none", pytest.param("all", marks=pytest.mark.slow)])
def test_on_a_real_study_both_routes_know_the_correlation(tmp_path, permute):
    study = split(replication.SMITH, 1, permute)
    files, _ = study.write(tmp_path)
    rows = [{"tissue": f.stem, "path": f, "phenotypes": f"phenotypes/{f.stem}.bed"} for f in files]
    for route, error in ("phenotypes", 1e-3), ("estimate", 0.08):
        results = run(
            write_sheet(tmp_path, rows), **CONFIG | {"correlation": route, "call": "layered"}
        )
        counts = replication.of_product(study, results)
        assert counts["squares"] ** 0.5 < error
        assert set(warnings_of(results)) <= {"unused_sheet_columns"}
        if permute == "all":
            assert 0 < counts["selected"] < 1.3 * counts["promised"]
        else:
            assert counts["calls"] > 1.11 * len(replication.alone(study)[1])
            assert counts["repeated"] > 0.965 * counts["judged"]

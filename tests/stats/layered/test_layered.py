"""`call: layered`, against its definition and through the workflow."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from support import layered_oracle
from support.serial import assert_as_written, run, warnings_of
from support.studies import Study, random_study
from tissuewise import analyse
from tissuewise.keys.ld_units import unit_hashes
from tissuewise.merging import partition
from tissuewise.stats.layered import evidence, layers

LAYERED = {"global_test": "combined", "selection": "gene_bh", "call": "layered"}
STUDY = random_study(3, genes=150, variants=3, tissues=3, signal=0.6)
SIGMA = np.array([[1, 0.4, 0.1], [0.4, 1, 0.2], [0.1, 0.2, 1]])


def analysed(study, **config):
    with warnings.catch_warnings(action="ignore"):
        names = {"genes": study.genes, "variants": study.variants}
        return analyse(
            pd.DataFrame(study.p, columns=study.tissues), study.z / 8, **names, **LAYERED | config
        )


def by_tissue(answer, column, key="gene"):
    return answer.pivot(index=key, columns="tissue", values=column).astype(float)


def folds_of(genes, variants):
    """The hash is the library's: any other would do, but give other numbers."""
    nowhere = {
        "chromosome": pa.nulls(len(genes), "string"),
        "position": np.zeros(len(genes), int),
    }
    return unit_hashes(pa.table({"gene": genes, "variant": variants} | nowhere)) % evidence.FOLDS


@pytest.mark.parametrize(
    ("test", "sides", "sigma"),
    [("pearson", "two-sided", None), ("fisher", "less", None), ("wald", "two-sided", SIGMA)],
)
def test_the_answer_is_that_of_the_definition(test, sides, sigma):
    names = np.unique(STUDY.genes)
    scored = layered_oracle.evidence([STUDY.z[STUDY.genes == g] for g in names], test, sides, sigma)
    p, in_tissue, of_gene = layered_oracle.q_values(*scored, folds_of(names, names))
    found = analysed(STUDY, global_test=test, alternative=sides, correlation=sigma, alpha=0.2)
    listed = names[(in_tissue <= 0.2).any(axis=1)]
    assert set(found.answer.gene) == {*listed, *found.genes.gene} != set(found.genes.gene)
    rows = np.isin(names, found.answer.gene)
    assert_allclose(by_tissue(found.answer, "q_in_tissue"), in_tissue[rows], rtol=1e-4)
    expected = layered_oracle.p_adj(p, in_tissue, of_gene)
    assert_allclose(by_tissue(found.answer, "p_adj"), expected[rows], rtol=1e-4)
    assert found.answer.called.sum() == (expected <= 0.2).sum() > 30


def test_p_adj_is_the_least_alpha_that_calls_a_cell():
    loose = analysed(STUDY, alpha=0.3, procedure="adaptive_bh").answer.set_index(["gene", "tissue"])
    for p in loose.p_adj[loose.p_adj.between(1e-3, 0.3)].iloc[:3]:
        for alpha in p * 0.9999, p * 1.0001:
            found = analysed(STUDY, alpha=alpha, procedure="adaptive_bh").answer
            called = found[found.called].set_index(["gene", "tissue"]).index
            assert set(called) == set(loose.index[loose.p_adj <= alpha])


def test_neither_partitions_nor_the_order_of_lines_nor_the_route_matters(tmp_path, monkeypatch):
    first = run(STUDY.write(tmp_path / "a"), **LAYERED)
    monkeypatch.setattr(layers, "CELLS_AT_ONCE", 200)
    shuffled = STUDY.write(tmp_path / "b", lambda frame: frame.sample(frac=1, random_state=0))
    second = run(shuffled, partitions=7, **LAYERED)
    for name in "answer.tsv", "discovery_counts.tsv":
        assert (first.folder / name).read_bytes() == (second.folder / name).read_bytes()
    assert_as_written(analysed(STUDY), first, "answer", "gene_summary")
    assert first.summary["answer"]["n_calls"] == first.answer.called.sum() > 0


def test_only_the_answer_follows_the_call(tmp_path):
    sheet = STUDY.write(tmp_path)
    ours, old = (
        run(sheet, tmp_path / c, **LAYERED | {"call": c}) for c in ("layered", "cond_gene")
    )
    for name in "genes", "effects", "selected", "tissue_calls", "sharing":
        assert_frame_equal(ours.table(name), old.table(name))
    assert_frame_equal(ours.discovery_counts.drop(columns="layered"), old.discovery_counts)
    assert ours.answer.called.sum() > old.answer.called.sum()


def test_a_gene_that_one_tissue_tests_is_called_without_paying_for_its_selection():
    z = STUDY.z.copy()
    z[STUDY.genes == "G00000"] = [[np.nan, 3.3, np.nan], [np.nan, 0, np.nan], [np.nan, 1, np.nan]]
    answer = analysed(Study(STUDY.genes, STUDY.variants, z, STUDY.tissues)).answer
    line = answer[answer.gene == "G00000"].squeeze()
    assert (line.tissue, line.called, line.signal, line.effect) == ("T1", True, "lead", 3.3 / 8)


def test_lone_variants_are_not_trusted_to_count_the_nulls(tmp_path):
    study = random_study(1, genes=120, variants=1, tissues=3, signal=0.9)
    sheet = study.write(tmp_path, lambda frame: frame.drop(columns="gene"))
    answer = run(sheet, global_test="pearson", call="layered").answer
    folds = folds_of(pa.nulls(len(study.z), "string"), study.variants)
    scored = layered_oracle.evidence(study.z[:, None], "pearson")
    expected = layered_oracle.q_values(*scored, folds, adaptive=False)[1]
    found = by_tissue(answer, "q_in_tissue", "variant")
    assert_allclose(found, expected[np.isin(study.variants, found.index)], rtol=1e-4)
    assert answer.called.any()


@pytest.mark.parametrize("test", ["simes", "minp"])
def test_under_an_unknown_correlation_no_tissue_weighs_another(tmp_path, test):
    """T0's list must not move with the other tissues, which may carry its noise."""
    other = Study(STUDY.genes, STUDY.variants, STUDY.z * [1, 0.5, 2], STUDY.tissues)
    lists = []
    for name, study in ("a", STUDY), ("b", other):
        sheet = study.write(tmp_path / name, lambda frame: frame.drop(columns="beta"))
        answer = run(sheet, global_test=test, call="layered").answer
        lists.append(answer.query("tissue == 'T0' and q_in_tissue <= 0.05"))
    assert len(lists[0]) > 10
    assert_array_equal(lists[0].gene, lists[1].gene)
    assert_allclose(lists[0].q_in_tissue, lists[1].q_in_tissue, rtol=1e-5)


@pytest.mark.parametrize(
    ("sheet", "call"),
    [({"p_threshold": 0.5}, "cond_mt"), ({}, "cond_gene")],
    ids=["cut", "n_tests"],
)
def test_files_without_every_test_get_a_conditional_call(tmp_path, sheet, call):
    path = STUDY.write(tmp_path, lambda f: f[f.p <= sheet.get("p_threshold", 1)], **sheet)
    config = {"global_test": "simes", "n_tests": 1000}
    found = run(path, call="layered", **config)
    assert f"the answer is {call}" in warnings_of(found)["layered_unavailable"]
    assert found.summary["answer"]["call"] == call
    assert_frame_equal(found.answer, run(path, tmp_path / "asked", call=call, **config).answer)


def test_a_study_without_signal_or_without_tested_rows_has_an_empty_answer(tmp_path):
    sheet = random_study(signal=0, tissues=2, missing=0).write(tmp_path / "a")
    assert run(sheet, **LAYERED).answer.empty
    apart = Study(np.array(["A", "B"]), np.array(["rs1", "rs2"]), np.diag([9.0, 9]), ["x", "y"])
    apart.z[apart.z == 0] = np.nan
    with warnings.catch_warnings(action="ignore"):
        found = analyse(pd.DataFrame(apart.p), call="layered", global_test="fisher", min_tissues=2)
    assert found.answer.empty


def test_explain_gives_the_calls_of_a_gene_that_was_not_selected(tmp_path, cli):
    found = run(STUDY.write(tmp_path), **LAYERED)
    called = found.answer[found.answer.called & ~found.answer.gene.isin(found.genes.gene)]
    printed = cli("explain", called.gene.iloc[0])
    assert "The calls do not rest on that" in printed and "Called in" in printed
    assert found.summary["answer"]["n_genes_unselected"] == called.gene.nunique()
    silent = next(gene for gene in STUDY.genes if gene not in set(found.answer.gene))
    assert "calls it in none" in cli("explain", silent)


@pytest.mark.slow
def test_a_large_study_learns_from_a_sample_and_gives_every_gene_its_own_correlation(
    tmp_path, monkeypatch
):
    rho = np.resize([0.0, 0.7], 400)
    sheet = random_study(2, 400, 30, 5, missing=0, rho=rho, signal=0.2).write(tmp_path)
    monkeypatch.setattr(partition, "SAMPLED_CELLS", 1000)
    found = run(sheet, correlation="estimate", selection_level=1, **LAYERED)
    assert 200 <= found.summary["correlation"]["allowance"]["genes"] < 210
    shifts = found.genes.set_index(found.genes.gene.str[1:].astype(int) % 2).correlation_shift
    assert len(shifts) > 300 and (shifts[0] < 0).mean() > 0.9 < (shifts[1] > 0).mean()
    again = run(
        sheet, tmp_path / "b", correlation="estimate", selection_level=1, partitions=3, **LAYERED
    )
    assert_frame_equal(again.answer, found.answer)

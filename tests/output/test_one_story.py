"""Every output says what answer.tsv says."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support.serial import run, warnings_of
from support.studies import random_study, typed
from tissuewise import StudyWarning, analyse
from tissuewise.base.errors import InputError
from tissuewise.output.finished_run import open_run
from tissuewise.report import page
from tissuewise.report.genes import Genes
from tissuewise.setup.messages import success_message

RECOMMENDED = {"global_test": "combined", "selection": "gene_bh", "call": "layered"}
STUDY = random_study(4, genes=150, variants=4, signal=0.7)


@pytest.mark.parametrize("config", [{}, {"call": "bb", "selection": "bh"}, RECOMMENDED])
def test_the_genes_summary_and_the_counts_are_those_of_the_answer(tmp_path, config):
    results = run(STUDY.write(tmp_path), **config)
    genes, answer, summary = results.gene_summary.set_index("gene"), results.answer, results.summary
    assert genes.n_called.to_dict() == answer.groupby("gene").called.sum().to_dict()
    called = answer[answer.called].groupby("gene").tissue.agg(";".join)
    assert genes.tissues.dropna().to_dict() == called.to_dict()
    call = summary["answer"]["call"]  # bb is also counted off the leads
    assert summary["n_calls"][call] == answer.called.sum() or call == "bb"
    selected = results.genes.set_index("gene")
    assert genes.variant[selected.index].equals(selected.variant)
    p = selected.p_differ.dropna()
    assert_allclose(genes.q_differ.dropna(), stats.false_discovery_control(p), rtol=1e-5)
    n = (genes.q_differ <= 0.05).sum()
    assert 0 < n < (p <= 0.05).sum() or config
    said = " ".join(success_message(results.folder, 0).split())
    assert f"differ between tissues in {n} of {len(p)} genes, at a false discovery rate" in said
    if config is RECOMMENDED:
        assert (genes.q <= answer.groupby("gene").p_adj.min()).all()
        assert (genes.q == answer.groupby("gene").p_adj.min()).any()
    else:
        assert_allclose(genes.q, np.minimum(selected.p_global * summary["n_tests"], 1), rtol=1e-5)

    p = pd.DataFrame(STUDY.p, columns=STUDY.tissues)
    with warnings.catch_warnings(action="ignore"):
        found = analyse(p, STUDY.z / 8, genes=STUDY.genes, variants=STUDY.variants, **config)
    pd.testing.assert_frame_equal(found.gene_summary, results.gene_summary, rtol=1e-4)
    calls = pd.Series(found.calls[call].sum(axis=1)).groupby(STUDY.genes)
    assert calls.sum()[genes.index].tolist() == genes.n_called.tolist() or call == "bb"


def test_the_folder_says_what_each_file_is_and_has_a_short_methods_paragraph(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_figures", lambda *_: ())
    folder = run(STUDY.write(tmp_path), compare=True, **RECOMMENDED).folder
    page.report(folder)
    described = re.findall(r"(?m)^  (\S+)", about := (folder / "about_these_files.txt").read_text())
    files = {path.name for path in folder.iterdir()} - {"about_these_files.txt"}
    assert files | {"figures"} == set(described)
    assert about.index("gene_summary.tsv") < about.index("Heller") < about.index("genes.tsv")
    paragraph, *references = (folder / "methods.txt").read_text().split("\n\n")
    assert 100 < len(paragraph.split()) < 260 and "Ignatiadis N" in "".join(references)
    assert not re.search(r"cond_|\bbb\b|layered", paragraph)


@pytest.mark.parametrize("name", ["gene_summary.tsv", "methods.txt", "about_these_files.txt"])
def test_a_users_file_with_a_new_outputs_name_is_kept(tmp_path, name):
    (tmp_path / "results").mkdir()
    (tmp_path / "results" / name).write_text("mine")
    with pytest.raises(InputError, match="no earlier run made it"):
        run(STUDY.write(tmp_path))


def test_under_half_is_not_said_beside_another_variants_effect(cli, tmp_path):
    header = "gene variant beta se"
    files = {"A": "G 1:1 0.9 0.05 | G 1:5 0.1 0.1", "B": "G 1:1 0.01 0.05 | G 1:5 0.8 0.1"}
    results = run(typed(tmp_path, **{t: f"{header} | {rows}" for t, rows in files.items()}))
    assert results.answer.iloc[1][["signal", "under_half"]].tolist() == ["other", True]
    assert "under half" not in next(x for x in cli("explain", "G").splitlines() if "1:5" in x)
    answers = Genes(open_run(results.folder)).answers
    assert answers.flags.tolist() == [[1 + 2 + 16, 1 + 2 + 8 + 16]]


def test_the_recommended_settings_do_not_warn_of_themselves(tmp_path):
    study = random_study(genes=1500, variants=1, signal=0.05)
    for call in ("layered", "cond_gene"):
        assert warnings_of(run(study.write(tmp_path), **RECOMMENDED | {"call": call})) == {}
    unsigned = study.write(tmp_path, lambda frame: frame.drop(columns="beta"))
    results = run(unsigned, global_test="simes", call="layered")
    assert "no reason to doubt" in success_message(results.folder, 0)
    results = run(unsigned, global_test="fisher")
    assert "may not hold, as the correlation" in success_message(results.folder, 0)


def test_analyse_checks_its_columns_and_advises():
    z = np.random.default_rng(0).normal(size=(200, 2))
    p, se = 2 * stats.norm.sf(np.abs(z)), np.ones(z.shape)
    assert analyse(p, z, se=se).warnings.empty
    p[:, 1] = p[::-1, 1]
    with pytest.warns(StudyWarning, match="columns_disagree.*In '1', .* rows have a p-value"):
        assert analyse(p, z, se=se).qc.columns_disagree.astype(bool).tolist() == [False, True]
    p[:100, 0] = p[100:, 1] = np.nan
    with pytest.warns(StudyWarning, match="low_overlap.*Spell the same gene or variant alike"):
        analyse(p, z)


def test_analyse_rounds_nothing():
    log_p, effect = np.array([[-2000 / 3, -7 / 3], [-4000 / 3, -1 / 7]]), [[1 / 3, 1 / 7]] * 2
    result = analyse(log_p=log_p, effect=effect, n_tests=10**6)
    cells = result.tissue_calls
    assert cells.effect.tolist() == [1 / 3, 1 / 7] * 2
    assert_allclose(cells.neg_log10_p, -log_p.ravel() / np.log(10), rtol=1e-13)
    assert_allclose(cells.p_cond, result.p_cond.ravel(), rtol=1e-13)

"""Which cells count as tested, and that the method does not care how its genes are cut up."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from support.studies import random_study
from tissuewise.stats import method
from tissuewise.stats.additions.answer import _log_p_of_another_signal
from tissuewise.stats.additions.best_variants import best_variants
from tissuewise.stats.additions.gene_selection import GeneRows, select_genes
from tissuewise.stats.additions.weights import log_se_sums
from tissuewise.stats.cells import Cells
from tissuewise.stats.method import Run, in_which_tissues
from tissuewise.stats.model import Model
from tissuewise.stats.numerics.effect_sizes import SIGN_ONLY, known_sizes, shown_effects
from tissuewise.stats.paper.calls import Ranks
from tissuewise.stats.paper.selection import Selection, select
from tissuewise.stats.registry import make_test
from tissuewise.stats.selected import SelectedGenes
from tissuewise.stats.slab import Slab

NAN = np.nan


def slab_of(log_p, effect, genes=None):
    names = pa.array([None] * len(log_p) if genes is None else genes, pa.string())
    keys = pa.table({"gene": names, "variant": [f"v{i:04d}" for i in range(len(log_p))]})
    return Slab.of(keys, np.array(log_p, float), np.array(effect, float))


def test_a_signed_test_leaves_out_placeholders_and_cells_without_an_effect():
    cells = Model(make_test("pearson")).cells(slab_of([[0, 0, 0]], [[0, NAN, 1]]))
    assert cells.tested.tolist() == [[False, False, True]]


def test_an_absent_cell_has_a_p_of_one_only_in_a_thresholded_tissue():
    model = Model(make_test("fisher", log_censored_at=np.log([0.01, 0.01, 1])))
    assert_array_equal(model.cells(slab_of([[NAN, -9, NAN]], [[1, 1, 1]])).log_p, [[0, -9, NAN]])


def test_linear_weighs_tissues_by_its_weights():
    linear = Model(make_test("linear", correlation=np.eye(3), weights=np.array([1, 2, 2])))
    scored = linear.score(slab_of(np.log([[0.05] * 3]), [[1, 1, -1]]))
    assert_allclose(scored.statistic, 1.959964 * (1 + 2 - 2) / 3, rtol=1e-6)


def test_rows_without_a_gene_join_no_other_row():
    log_p = -np.arange(20.0, 26)[:, None]
    slab = slab_of(log_p, log_p, [None, None, None, "a", "a", "b"])
    (rows,) = in_which_tissues([slab], Run(Model(make_test("fisher")), select(log_p, 12))).rows
    assert rows["n_selected_in_gene"].tolist() == [2, 2, 1, 1, 1, 1]
    assert rows["is_lead"].tolist() == [False, *[True] * 5]


def test_genes_may_come_in_any_pieces_even_when_their_size_sets_the_threshold(monkeypatch):
    study = random_study(genes=12, variants=30, signal=0.8)
    slab, model = slab_of(np.log(study.p), study.z, study.genes), Model(make_test("pearson"), 3)
    scored = model.score(slab)
    gene = np.unique(study.genes[scored.rows], return_inverse=True)[1]
    run = Run(model, select_genes(lambda: [GeneRows.of(gene, scored.log_p)], len(gene), 12, 0.2))
    whole = in_which_tissues([slab], run)
    (rows,) = whole.rows
    assert len(rows["gene"]) == run.selection.n_selected > 30

    monkeypatch.setattr(method, "CHUNK_CELLS", 40)
    order = np.random.default_rng(0).permutation(len(study.z))
    cut = in_which_tissues([slab.take(part) for part in np.array_split(order, 25)], run)
    chunks = [chunk["log_p_cond_adj"] for chunk in cut.rows]
    assert max(chunk.size for chunk in chunks) <= 40
    assert_array_equal(np.concatenate(chunks), rows["log_p_cond_adj"])
    assert_array_equal(cut.leads["best_variant"], whole.leads["best_variant"])
    for name in ("log_p_ld", "log_p_differ", "ci_adj_low", "log_p_global_adj"):
        assert_allclose(cut.leads[name], whole.leads[name], rtol=1e-10)


@pytest.mark.parametrize("rule", ["bh", "holm"])
@pytest.mark.parametrize("error", [-4e-16, 4e-16])
def test_a_row_is_found_again_though_another_node_rounds_it_otherwise(rule, error):
    log_p = np.log([1e-9, 1e-6, 1e-4])
    chosen = select(log_p, 10, rule)
    assert_array_equal(chosen.adjusted(log_p * (1 + error)), chosen.adjusted(log_p))


def test_a_cell_that_decided_the_selection_has_its_genes_caution_in_calls_and_intervals():
    z, test = np.array([[6, 0.5, 1], [9, 9, 9.0]]), make_test("wald", correlation=np.eye(3))

    def leads(caution, power, alpha):
        model = Model(test, allowances=np.array([[0, caution]]))
        run = Run(model, Selection("fixed", 2, 2, -8.0 * power), alpha=alpha)
        return in_which_tissues([slab_of(Cells.from_z(z).log_p, z, ["a", "b"])], run).leads

    found, plain, strict = leads(1.5, 1, 0.05), leads(1, 1.5, 0.05), leads(1, 1.5, 0.05**1.5)
    for name in ("ci_adj_low", "ci_adj_high"):
        assert_allclose(found[name][0, 0], strict[name][0, 0])
        assert_allclose(found[name][1], plain[name][1])
    assert_allclose(found["log_p_gene"][:, 0], plain["log_p_gene"][:, 0] / [1.5, 1])
    assert found["correlation_caution"].tolist() == [1.5, 1.5]


def test_one_thresholded_tissue_rules_out_the_calls_over_variants_and_its_own_effects():
    z = np.array([[9, 8, 7.0]])
    model = Model(make_test("fisher", log_censored_at=np.log([0.01, 1, 1])))
    run = Run(model, Selection("fixed", 1, 1, -5))
    found = in_which_tissues([slab_of(Cells.from_z(z).log_p, z)], run)
    assert np.isnan(found.leads["log_p_ld"]).all() and found.leads["n_effects"] == 2
    assert found.answer.called.all()


def test_a_tissues_best_variant_comes_with_its_allele_and_pays_for_the_others():
    z = np.array([[9, 0.1], [0.1, 3.2]] + [[0.1, 0.1]] * 80)
    slab = slab_of(Cells.from_z(z).log_p, z, ["a"] * 82)
    slab = replace(slab, keys=slab.keys.append_column("effect_allele", [["A", "C"] * 41]))
    run = Run(Model(make_test("fisher")), Selection("fixed", 1, 1, -20), alpha=0.9)
    found = in_which_tissues([slab], run)
    assert found.leads["best_allele"].tolist() == [["A", "C"]]
    genes = SelectedGenes([slab], run.model, run.selection)
    expected = 82 * 2 * stats.norm.sf(np.sqrt(3.2**2 - 0.1**2))
    assert_allclose(
        np.exp(_log_p_of_another_signal(best_variants(genes), genes.leads)[0, 1]), expected
    )


def test_a_row_in_one_tissue_is_tested_by_default():
    model = Model(make_test("fisher"))
    assert model.score(slab_of([[-3, NAN]], [[1, 1]])).rows.tolist() == [0]


def test_a_row_that_stands_alone_leads():
    assert Ranks.alone(np.ones(2)).is_lead.all()


def test_a_fixed_threshold_is_neither_divided_nor_adjusted():
    log_p = np.log([0.001, 0.04, 0.2])
    chosen = select(log_p, 30, "fixed")
    assert chosen.n_selected == 2 and chosen.adjusted(log_p[:2]).tolist() == log_p[:2].tolist()
    assert select(log_p, 30).n_selected == 1 and select(np.log([0.02] * 3), 3).n_selected == 0


def test_errors_that_are_no_errors_give_no_weight():
    assert log_se_sums(np.array([0, -1, np.inf, NAN, 2])).tolist() == [1, 256]


def test_an_effect_that_is_only_a_sign_is_shown_as_zero_and_has_no_size():
    effect = np.array([SIGN_ONLY, -SIGN_ONLY, 0.5])
    assert shown_effects(effect).tolist() == [0, 0, 0.5]
    assert_array_equal(known_sizes(effect, np.full(3, -9)), [NAN, NAN, 0.5])

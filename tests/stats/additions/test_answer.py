"""The combined test, and the columns of answer.tsv, on genes whose answer is plain."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support import differ_oracle, ld_oracle, oracle
from support.serial import run, tables
from support.studies import random_study, write_sheet
from tissuewise import analyse
from tissuewise.base.errors import InputError
from tissuewise.output import answer_table
from tissuewise.simulation.donors import named_rows
from tissuewise.stats.additions.correlated_tests import Combined, Linear, Wald
from tissuewise.stats.additions.differences import Effects, find_differences
from tissuewise.stats.cells import Cells
from tissuewise.stats.correlation.by_gene import Spread
from tissuewise.stats.correlation.learning import learn
from tissuewise.stats.method import Run, in_which_tissues
from tissuewise.stats.model import Model
from tissuewise.stats.paper.calls import condition
from tissuewise.stats.paper.global_tests import GlobalTest
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.slab import Slab

SIGMA = np.array([[1, 0.8, -0.5, 0], [0.8, 1, -0.3, 0], [-0.5, -0.3, 1, 0], [0, 0, 0, 1]])
WEIGHTS = np.array([1.0, 2, 3, 1.5])
ROWS = np.array([[4.2, 4, -1, 0], [2, 2, 2, 2], [0.3, 0, 0.2, 4.4], [3, -1, 1, 0], [1, 2, -4.3, 1]])


@pytest.mark.parametrize("sigma", [None, SIGMA])
def test_combined_conditions_on_all_three_parts_in_every_tissue(sigma):
    test, cells = Combined(correlation=sigma, weights=WEIGHTS), Cells.from_z(ROWS + 1e-3)
    how = "combined", "two-sided", sigma, WEIGHTS
    p = oracle.global_p(cells.z, *how)
    assert_allclose(test.combine(cells), [-np.log10(p), np.log(p)])
    assert_allclose(test.without_each(cells), GlobalTest.without_each(test, cells), atol=1e-9)
    expected = [
        [oracle.conditional_p(row, j, 3 * own, *how) for j in range(4)]
        for row, own in zip(cells.z, p, strict=True)
    ]
    assert_allclose(np.exp(condition(cells, test, np.log(3 * p)).log_p_cond), expected, rtol=1e-5)


def test_each_part_of_combined_has_the_genes_matrix_and_its_own_caution():
    cells = replace(Cells.from_z(ROWS), allowance=np.tile([-0.5, 1.1, 1.4], (5, 1)))
    test, own = Combined(correlation=SIGMA, weights=WEIGHTS), (SIGMA + np.eye(4)) / 2
    parts = [
        oracle.global_p(ROWS, name, "two-sided", own, WEIGHTS) ** (1 / caution) / share
        for name, caution, share in (("wald", 1.1, 0.25), ("linear", 1.4, 0.5), ("minp", 1, 0.25))
    ]
    assert len(set(np.argmin(parts, axis=0))) > 1
    assert_allclose(test.combine(cells)[1], np.log(np.min(parts, axis=0)))
    assert_allclose(test.without_each(cells), GlobalTest.without_each(test, cells), atol=1e-9)
    wald, linear, combined = (
        learn(Model(kind(correlation=SIGMA, weights=WEIGHTS)), list, 0.02, 0.02, Spread(0.1))
        for kind in (Wald, Linear, Combined)
    )
    assert (combined[0].allowances == np.c_[wald[0].allowances, linear[0].allowances[:, 1:]]).all()
    assert combined[1].pop("linear_part").items() < linear[1].items()
    assert combined[1] == wald[1]


def test_weights_come_from_standard_errors_unless_sample_sizes_are_given(tmp_path):
    study, errors = random_study(signal=1), [0.5, 0.125, 0.25, np.nan]
    rows = [{"tissue": name, "path": f"{name}.tsv"} for name in study.tissues]
    for j, (name, se) in enumerate(zip(study.tissues, errors, strict=True)):
        frame = study.frame(j).assign(beta=lambda f, se=se: 8 * f.beta * np.nan_to_num(se, nan=1))
        frame.assign(se=se).dropna(axis=1).to_csv(tmp_path / f"{name}.tsv", sep="\t", index=False)

    def found(name, *sizes):
        sheet = [row | {"sample_size": n} for row, n in zip(rows, sizes, strict=False)] or rows
        results = run(write_sheet(tmp_path, sheet), tmp_path / name, global_test="combined")
        return results.genes.p_global.tolist()

    assert found("errors") == found("sizes", 40, 640, 160, 160) != found("equal", 9, 9, 9, 9)
    given = {"genes": study.genes, "global_test": "combined"}
    by_errors = analyse(study.p, study.z, se=np.tile(errors, (len(study.z), 1)), **given)
    assert by_errors.genes.p_global.tolist() == pytest.approx(found("errors"), rel=1e-6, abs=0)
    unweighted = analyse(study.p, study.z, **given).genes.p_global.tolist()
    assert unweighted == pytest.approx(found("equal", 9, 9, 9, 9), rel=1e-6, abs=0)


def two_signals(**options):
    """Tissues A and B have the lead's signal, C and D another, and E none. D lacks the lead."""
    z = np.array([[12, 9, 0.2, np.nan, 0.1], [0.5, -0.3, -7, -6, 0.4], *[[0.1] * 5] * 20])
    effect = pd.DataFrame(z / 10, columns=[*"ABCDE"], index=[f"v{i:02d}" for i in range(22)])
    given = {"se": effect * 0 + 0.1, "genes": ["G"] * 22, "global_test": "combined"}
    return analyse(effect=effect, **given, **options).answer.set_index("tissue")


def test_a_second_signal_is_called_at_its_own_variant_even_without_the_lead():
    found = two_signals()
    assert found.called.tolist() == [True] * 4 + [False]
    assert found.signal.fillna("").tolist() == ["lead", "lead", "other", "other", ""]
    assert found.variant.tolist() == ["v00", "v00", "v01", "v01", "v00"]
    assert_allclose(found.effect, [1.2, 0.9, -0.7, -0.6, 0.01])
    assert_allclose(found.ci_high["D"], -0.6 + 0.1 * stats.norm.isf(0.025 / 21), rtol=1e-5)
    assert found.under_half.tolist() == [False, False, True, pd.NA, True]


@pytest.mark.parametrize("call", ["cond_ld", "cond_mt", "bb"])
def test_a_call_about_the_lead_says_nothing_of_a_tissue_without_it(call):
    found = two_signals(call=call)
    assert found.called.tolist() == [True, True, False, False, False]
    assert found.loc["D", ["p_adj", "q_in_tissue", "effect", "ci_low"]].isna().all()
    assert found.q_in_tissue.drop("D").isna().tolist() == [call == "bb"] * 4


def test_an_interval_leaves_out_zero_where_the_other_tissues_direction_makes_the_call():
    found = analyse(effect=[[0.9, 0.8, 0.18], [0.9, 0.8, -0.18]], se=np.full((2, 3), 0.1)).answer
    assert found.called[[2, 5]].tolist() == [True, False]
    assert found.ci_low[2] > 0 and found.ci_high[5] > 0


def test_thresholded_files_get_the_published_call_and_no_signal_from_a_cut_lead():
    p = [[1e-30, 1e-20, np.nan], [1e-3, 1e-25, 1e-4]]
    given = {"genes": [1, 1], "global_test": "simes", "n_tests": 1000, "p_thresholds": [1e-3] * 3}
    found = analyse(p, **given)
    assert_allclose(found.answer.p_adj, np.minimum(2 * found.effects.p_cond_adj, 1), rtol=1e-6)
    assert found.answer.signal.fillna("").tolist() == ["lead", "other", ""]
    assert found.discovery_counts.cond_gene.isna().all()
    with pytest.raises(InputError, match="cond_gene needs all"):
        analyse(p, call="cond_gene", **given)
    with pytest.raises(InputError, match="one of layered, cond_gene, cond_ld, cond_mt, bb"):
        analyse(p, call="naive", **given)


def test_under_half_allows_for_the_genes_matrix_and_caution():
    effect, se = np.array([[1.6, 0.3, -1.5, -0.1]]), np.array([0.3, 0.1, 0.15, 0.2])
    cells = Cells(Cells.from_z(effect / se).log_p, effect, np.array([[-0.5, 1.25]]))
    effects, one = Effects.of(Wald(correlation=SIGMA), cells, se, True), np.zeros(1, int)
    found = find_differences(effects, one, one == 0, np.zeros(1), "bh").log_p_under_half_adj
    p = differ_oracle.p_under_half_of_strongest(effect[0], se, (SIGMA + np.eye(4)) / 2)
    expected = oracle.bh(np.where(p < 1, 6 * (p / 6) ** (1 / 1.25), 1).clip(max=1))
    assert_allclose(np.exp(found[0]), expected)


def test_q_values_span_the_partitions_and_keep_odd_names(tmp_path, monkeypatch):
    study = random_study(genes=60, signal=1)
    study = replace(study, genes=np.char.add('="', study.genes), tissues=["NA", 'a "b"', "-c", "1"])
    sheet = study.write(tmp_path)
    whole = run(sheet)
    monkeypatch.setattr(answer_table, "_BYTES_AT_ONCE", 300)
    assert tables(run(sheet, tmp_path / "parts", partitions=4).folder) == tables(whole.folder)
    assert set(whole.answer.tissue) == set(study.tissues) and set(whole.answer.gene) < {
        *study.genes
    }
    assert whole.answer.q_in_tissue.notna().all()


@pytest.mark.parametrize("call", ["cond_ld", "cond_mt", "bb"])
def test_a_call_about_the_lead_repeats_its_own_columns(call):
    study = random_study(genes=30, signal=1, missing=0)
    found = analyse(study.p, study.z, genes=study.genes, call=call)
    answer, effects, at_lead = found.answer, found.effects, found.answer.signal != "other"
    assert answer.called.tolist() == effects[call].tolist()
    limit = effects.ci_ld_low if call == "cond_ld" else effects.ci_adj_low
    assert answer.ci_low[at_lead].tolist() == limit[at_lead].tolist()
    paid = effects.merge(found.genes[["gene", "n_selected_in_gene"]]).n_selected_in_gene
    p = {"cond_ld": effects.p_ld, "cond_mt": (effects.p_cond * paid).clip(upper=1)}.get(call)
    if p is not None:
        assert_allclose(answer.q_in_tissue, p.groupby(effects.tissue).transform(oracle.bh), 1e-5)


def test_a_lone_variant_is_never_another_signal_unless_it_is_not_the_lead():
    z = np.array([[9, 5, np.nan], [np.nan, np.nan, 4], [9, 5, 3]])
    found = analyse(effect=z, se=z * 0 + 1, genes=[1, 1, 2], alpha=0.9).answer
    assert found.signal.tolist() == ["lead", "lead", "other", "lead", "lead", "lead"]
    assert_allclose(found.ci_low[2], 4 - stats.norm.isf(0.45), rtol=1e-5)


def test_a_genes_caution_widens_the_interval_of_a_cell_that_decided_its_selection():
    z, keys = np.array([[6.0, 0.3]]), named_rows(1, 1)
    model = Model(Wald(correlation=np.eye(2)), allowances=np.array([[0, 1.3]]))
    slab = Slab.of(keys, Cells.from_z(z).log_p, z, z * 0 + 1)
    found = in_which_tissues([slab], Run(model, Selection("fixed", 1, 1, np.log(1e-4))))
    share = 0.05 + 0.9 * ld_oracle.right_share(z[0], 0, "wald", "two-sided")
    stretches = oracle.selecting_stretches(z[0], 0, 1e-4**1.3, "wald", "two-sided", np.eye(2))
    chance = (2 * share * found.leads["ci_ld_alpha"][0, 0]) ** 1.3 / 2
    assert_allclose(found.answer.ci_low[0, 0], oracle.mean_with_chance(6, stretches, chance))


def test_the_lead_wins_a_tie_for_a_tissues_best_variant():
    found = analyse(effect=[[1, 3], [9, 3]], se=np.ones((2, 2)), genes=[1, 1], variants=[*"ab"])
    assert found.effects.best_variant.tolist() == ["b", "b"]

"""The model of a study, its selected rows and their leads, against loops over the rows."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from support import oracle
from support.small_slabs import slab_of
from tissuewise.keys.ld_units import gene_hashes, gene_ids
from tissuewise.stats import model
from tissuewise.stats.layered.evidence import evidence_of
from tissuewise.stats.layered.layers import learn_layers
from tissuewise.stats.method import Run, in_which_tissues
from tissuewise.stats.model import Model
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.registry import make_test
from tissuewise.stats.selected import SelectedGenes

FISHER = make_test("fisher")
GENES = np.array([*"AAAABBBCCCCCDDE", None, None, None])
Z = np.c_[[1, 5, -5, 3.2, 1, 2, -2, 0.5, 3.3, 1, 1, 1, 3.3, 0.1, 0.2, 4, 1, 3]] * [1, 0.1]
SLAB = slab_of(Z, genes=GENES, reported=-abs(Z))
P = oracle.global_p(Z, "fisher")
SIZE = np.array([(gene == GENES).sum() if gene else 1 for gene in GENES])
BY_GENE = SimpleNamespace(
    selects=lambda log_p, size: log_p + np.log(size) < np.log(0.02),
    adjusted=lambda log_p, size: log_p + np.log(size),
    log_tau=lambda log_p, size: np.log(0.02 / size),
    share=0.25,
)


class Rereadable:
    def __init__(self, slabs):
        self.slabs, self.passes = slabs, 0

    def __iter__(self):
        self.passes += 1
        return iter(self.slabs)


def pieces():
    order = np.random.default_rng(0).permutation(len(Z))
    return [SLAB.take(rows) for rows in np.array_split(order, 4)]


def rows_of(slab):
    return [int(name[1:]) for name in slab.keys["variant"].to_pylist()]


@pytest.mark.parametrize("hold", [list, Rereadable])
def test_rows_are_selected_by_the_size_of_their_whole_gene(hold):
    genes = SelectedGenes(hold(pieces()), Model(FISHER), BY_GENE)
    rows, columns = np.flatnonzero(P * SIZE < 0.02), genes.selected.columns()
    assert rows_of(genes.selected.slab) == rows.tolist() == [1, 2, 12, 15, 17]
    assert genes.selected.gene.tolist() == [0, 0, 1, 2, 3]
    assert rows_of(genes.leads.slab) == [1, 12, 15, 17]
    assert_allclose(np.exp(genes.selected.log_tau), 0.02 / SIZE[rows])
    expected = {
        "n_tissues": 2,
        "statistic": stats.chi2.isf(P[rows], 4),
        "log_p_global": np.log(P[rows]),
        "log_p_global_adj": np.log(P * SIZE)[rows],
        "is_lead": rows != 2,
        "n_selected_in_gene": [2, 2, 1, 1, 1],
        "correlation_shift": np.nan,
        "correlation_caution": np.nan,
        "effect": Z[rows],
        "se_reported": abs(Z[rows]),
        "alignment": np.empty((5, 0)),
    }
    assert list(columns) == [*SLAB.keys.column_names, *expected]
    for name, values in expected.items():
        assert_allclose(columns[name], values)

    places = {}
    for variants in genes:
        own = rows_of(variants.slab)
        places |= dict(zip(own, variants.gene, strict=True))
        assert_allclose(np.c_[variants.cells.z, variants.log_p], np.c_[Z[own], np.log(P[own])])
    assert places == {0: 0, 1: 0, 2: 0, 3: 0, 12: 1, 13: 1, 15: 2, 17: 3}


def test_slabs_in_a_list_are_scored_once_and_others_are_not_held(monkeypatch):
    score, scored = Model.score, []
    monkeypatch.setattr(Model, "score", lambda *given: scored.append(1) or score(*given))
    list(SelectedGenes(pieces(), Model(FISHER), BY_GENE))
    assert len(scored) == 4
    list(SelectedGenes(slabs := Rereadable(pieces()), Model(FISHER), BY_GENE))
    assert slabs.passes == 2


def test_a_gene_that_is_listed_but_not_selected_is_led_by_its_first_best_row():
    genes = SelectedGenes(pieces(), Model(FISHER), BY_GENE)
    others = genes.others(gene_ids(SLAB.keys)[[0, 4, 7, 15, 16]])
    assert rows_of(others.leads.slab) == [5, 8, 16] and others.leads.gene.tolist() == [0, 1, 2]
    assert_allclose(others.leads.statistic, stats.chi2.isf(P[[5, 8, 16]], 4))
    assert_allclose(np.exp(others.leads.log_p), P[[5, 8, 16]])
    assert not rows_of(others.selected.slab) and rows_of(genes.leads.slab) == [1, 12, 15, 17]
    assert sorted(row for own in others for row in rows_of(own.slab)) == [*range(4, 12), 16]


def test_the_layered_call_answers_for_selected_genes_and_for_the_others_that_it_lists():
    fisher, selection = Model(FISHER), Selection("fixed", 18, 3, np.log(1e-3))
    parts = [evidence_of(SLAB, fisher)]
    layered = learn_layers(lambda: parts, 2).apply(parts, selection, "bh", 0.02)
    findings = in_which_tissues(pieces(), Run(fisher, selection, "bh", 0.02, layered=layered))
    assert [rows_of(own) for own in (findings.answer, *findings.unselected)] == [
        [1, 15],
        [8, 12, 17],
    ]
    for own in findings.answer, *findings.unselected:
        assert_array_equal(own.log_p_adj, layered.of(own.keys).log_p_adj)


@pytest.mark.parametrize("cells", [4, 100])
def test_only_rows_in_enough_tissues_are_scored(cells, monkeypatch):
    monkeypatch.setattr(model, "_CELLS_AT_ONCE", cells)
    z = Z.copy()
    z[[3, 9], 1] = np.nan
    scored, rows = Model(FISHER, 2).score(slab_of(z)), np.delete(np.arange(18), [3, 9])
    assert scored.rows.tolist() == rows_of(scored.slab) == rows.tolist()
    assert_allclose(np.exp(scored.log_p), P[rows])
    assert (scored.n_tissues == 2).all()


def test_each_row_gets_the_allowance_and_matrix_of_its_gene_or_else_of_all_others():
    hashes = gene_hashes(pa.table({"gene": [*"ABD"]}))
    of_genes = {"A": [0.1, 1.1], "B": [0.2, 1.2], "D": [0.3, 1.3]}
    allowances = np.array([*(of_genes["ABD"[i]] for i in np.argsort(hashes)), [0.4, 1.4]])
    allowing = Model(FISHER, 1, np.sort(hashes), allowances)
    expected = np.array([of_genes.get(gene, [0.4, 1.4]) for gene in GENES])
    assert_array_equal(allowing.cells(SLAB).allowance, expected)
    with_matrices = replace(allowing, matrices=lambda hashes: hashes)
    assert_array_equal(with_matrices.cells(SLAB).matrices, gene_hashes(SLAB.keys))

    columns = SelectedGenes([SLAB], allowing, BY_GENE).leads.columns()
    said = np.c_[columns["correlation_shift"], columns["correlation_caution"]]
    assert_array_equal(said, expected[[1, 12, 15, 17]])

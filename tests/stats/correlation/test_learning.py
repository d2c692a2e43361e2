"""How what a study says of the correlation reaches the model, and the genes that it did not see."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.small_slabs import slab_of
from tissuewise.stats.correlation.by_gene import Spread
from tissuewise.stats.correlation.learning import learn
from tissuewise.stats.correlation.scatter import summarise
from tissuewise.stats.model import Donors, Model
from tissuewise.stats.registry import make_test

SIGMA = np.array([[1, 0.5], [0.5, 1]])
MODEL = Model(make_test("linear", correlation=SIGMA))
Z = np.random.default_rng(0).normal(size=(36, 2)) @ np.linalg.cholesky(SIGMA).T
SUMMARIES = [summarise([slab_of(Z, genes=[*"ABC"] * 12)], 2)]


def test_donors_overlap_by_their_geometric_mean_if_five_are_shared():
    donors = Donors.of(np.array([[9, 5, 4], [5, 16, 10], [4, 10, 25]]), [7, 14, 23])
    assert donors.df.tolist() == [7, 14, 23]
    assert_allclose(donors.overlap, [[1, 5 / 12, 0], [5 / 12, 1, 0.5], [0, 0.5, 1]])


def test_a_spread_is_presumed_only_if_asked_and_without_one_no_gene_has_its_own_estimate():
    unproved = Spread(0, 0, 1)
    model, plain, for_others = learn(MODEL, lambda: SUMMARIES, spread=unproved)
    assert (plain["shift_sd"], len(model.genes), for_others) == (0, 0, None)
    presumed = learn(MODEL, lambda: SUMMARIES, spread=unproved, presume=True)[1]
    assert (presumed["shift_sd"], presumed["genes_with_own_estimate"]) == (0.65, 3)


def test_a_gene_has_one_allowance_whether_or_not_it_was_learned_from():
    known = 0.03, 0.04, Spread(0.5, -0.1)
    model = learn(MODEL, lambda: SUMMARIES, *known)[0]
    genes, allowances = learn(MODEL, list, *known)[2].of(SUMMARIES)
    assert len(genes) == 3 and model.pair_error == pytest.approx(0.05)
    assert_array_equal(genes, model.genes)
    assert_allclose(allowances, model.allowances)

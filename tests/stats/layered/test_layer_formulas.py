"""The evidence, the weights and the three layers, each against the manual on a few numbers."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from support import layered_oracle, oracle
from support.small_slabs import slab_of
from tissuewise.keys.ld_units import gene_ids, unit_hashes
from tissuewise.stats.layered import evidence, layers
from tissuewise.stats.layered.evidence import Evidence, Weighing, evidence_of
from tissuewise.stats.layered.layers import learn_layers
from tissuewise.stats.model import Model
from tissuewise.stats.numerics import simes
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.registry import make_test

SIGMA = np.array([[1, 0.4, 0.1], [0.4, 1, 0.2], [0.1, 0.2, 1]])
WEIGHTS = np.array([1, 3, 2.0])
GENES = [*"CCCAAAADDB", None, None]
ROWS_OF_GENES = np.split(np.arange(12), [3, 7, 9, 10, 11])
Z = np.random.default_rng(0).normal(size=(12, 3)) * np.c_[[1, 2, 1, 4, 1, 1, 2, 1, 2, 3, 0.1, 3]]
Z[0, 1] = Z[4, :2] = Z[7:9, 2] = Z[11, 0] = np.nan
SLAB = slab_of(Z, genes=GENES)


def weighing_of(slab, pieces, model):
    weighing = Weighing(slab.log_p.shape[1])
    for rows in pieces:
        weighing.add(model.test, model.score(slab.take(np.array(rows, int))))
    return weighing


@pytest.mark.parametrize(
    "how",
    [
        ("pearson", "two-sided", None, None),
        ("stouffer", "greater", None, None),
        ("fisher", "less", None, None),
        ("fisher", "two-sided", None, None),
        ("combined", "two-sided", SIGMA, WEIGHTS),
    ],
    ids=lambda how: " ".join(how[:2]),
)
def test_a_genes_evidence_is_that_of_the_definition_in_any_pieces(how, monkeypatch):
    monkeypatch.setattr(evidence, "CELLS_IN_CACHE", 9)
    model = Model(make_test(how[0], alternative=how[1], correlation=how[2], weights=how[3]))
    pieces = [0, 3], [], [4, 1, 5, 7, 6, 2, 8], [9, 10, 11]
    ours = weighing_of(SLAB, pieces, model).evidence()
    p, support = layered_oracle.evidence([Z[rows] for rows in ROWS_OF_GENES], *how)
    assert_allclose(np.exp(ours.log_p), p, rtol=1e-5)
    assert_array_equal(ours.support, support)

    first, log_p = SLAB.keys.take([rows[0] for rows in ROWS_OF_GENES]), model.score(SLAB).log_p
    assert_array_equal(ours.ids, gene_ids(first))
    assert_array_equal(ours.fold, unit_hashes(first) % 5)
    assert ours.is_lone.tolist() == [False] * 4 + [True] * 2
    assert ours.size.tolist() == [3, 4, 2, 1, 1, 1]
    assert_allclose(ours.log_p_best, [log_p[rows].min() for rows in ROWS_OF_GENES])


def test_under_an_unknown_correlation_all_variants_weigh_the_same():
    z = np.array([[2, 9], [-2.1, 0.1], [1e-30, 3]])  # the last has a p of 1
    ours = evidence_of(slab_of(z, genes=["A"] * 3), Model(make_test("simes")))
    p = special.ndtr(np.r_[z[:, 0], -z[:, 0]])
    assert_allclose(np.exp(ours.log_p[:, 0, 0]), oracle.bh(p).min(), rtol=1e-5)
    assert not ours.support.any()


def test_a_variant_that_a_tissue_lacks_adds_nothing_to_its_support():
    z = np.array([[0.1, 1.9]] + [[np.nan, 1.9]] * 9)
    ours = evidence_of(slab_of(z, genes=["A"] * 10), Model(make_test("fisher")))
    assert ours.support.tolist() == layered_oracle.evidence([z], "fisher")[1].tolist() == [[1, 0]]


def test_rounding_takes_no_p_above_one_where_it_would_pass_for_untested():
    weighing, rng = Weighing(1), np.random.default_rng(0)
    keys = slab_of(np.ones((700, 1)), genes=np.arange(100).repeat(7).astype(str)).keys
    gene, log_weight = weighing.numbers(keys, np.zeros(700)), rng.random((700, 1))
    weighing.enter(gene, log_weight, {0: (np.zeros((700, 1)), log_weight)})
    log_p = weighing.evidence().log_p
    assert -1e-12 < log_p.min() <= log_p.max() <= 0


def test_a_weight_beyond_the_range_of_floats_is_the_highest_support():
    ours = evidence_of(slab_of(np.array([[60, 0.1]]), genes=["A"]), Model(make_test("fisher")))
    assert ours.support.tolist() == [[0, 4]]


def test_only_a_gene_of_too_many_cells_is_rounded_up_and_held_in_fewer_entries(monkeypatch):
    z, model = np.resize(Z[1:4], (31, 3)), Model(make_test("pearson"))
    slab, pieces = slab_of(z, genes=["A"] * 15 + ["B"] * 16), np.array_split(np.arange(31), 4)
    exact = weighing_of(slab, pieces, model).evidence().log_p
    monkeypatch.setattr(evidence, "MOST_EXACT_CELLS", 15 * 3)
    rounded = weighing_of(slab, pieces, model).evidence().log_p
    assert_array_equal(rounded[:, 0], exact[:, 0])
    assert 0 <= (rounded - exact).min() < (rounded - exact).max() <= 1e-3
    monkeypatch.setattr(simes, "_FEWEST_TO_COARSEN", 1)
    held = weighing_of(slab, pieces, model)._entries._parts
    assert sum(len(part.log_p) for part in held) == (15 + 3) * 3 * 2


def drawn(n, signal, lone=0, seed=0):
    """The evidence of genes whose chance of `signal` goes by their support. The last tissue tested
    no gene of the first fold, and has only the lowest supports."""
    rng = np.random.default_rng(seed)
    fold, support = rng.integers(5, size=n), rng.integers([5, 5, 2], size=(n, 3))
    acts = rng.random((n, 3)) < np.array(signal)[support]
    log_p = -rng.exponential(size=(3, n, 3)) - acts * rng.uniform(2, 10, (n, 3))
    log_p[log_p > -0.1] = 0
    log_p[:, fold == 0, 2] = log_p[:, ::7, 0] = log_p[:, 1::7, 1] = np.nan
    ids, size = rng.permutation(n).astype(np.uint64), rng.integers(1, 9, n)
    best = -rng.exponential(3, n)
    return Evidence(ids, fold, np.arange(n) < lone, size, best, log_p.astype(np.float32), support)


def in_parts(genes):
    return [genes.take(part) for part in np.array_split(np.arange(len(genes.ids)), 3)]


RISING = 0.1, 0.2, 0.4, 0.6, 0.9


@pytest.mark.parametrize(
    ("genes", "adaptive"),
    [
        (drawn(60, RISING), True),
        (drawn(60, RISING, seed=1), True),
        (drawn(60, RISING, lone=30, seed=2), True),
        (drawn(61, RISING, lone=31, seed=3), False),
        (drawn(200, [0] * 5), True),
        (drawn(1, [1] * 5, lone=1), False),
        (replace(sure := drawn(200, [1] * 5), log_p=sure.log_p - 2), True),
    ],
    ids=["some", "others", "half are lone", "most are lone", "no signal", "one", "all signal"],
)
def test_the_layers_are_those_of_the_definition(genes, adaptive):
    by_even = np.exp(genes.log_p.astype(float))
    p, in_tissue, of_gene = layered_oracle.q_values(by_even, genes.support, genes.fold, adaptive)
    said = learn_layers(lambda: in_parts(genes), 3).verdicts(genes, "bh")
    assert_allclose(np.exp(said.log_p_valid), in_tissue)
    assert_allclose(np.exp(said.log_q), of_gene)
    assert_allclose(np.exp(said.log_p_adj), layered_oracle.p_adj(p, in_tissue, of_gene))


def test_a_genes_p_is_at_most_one():
    genes = replace(drawn(9, RISING), log_p=np.zeros((3, 9, 3)))
    weights = replace(learn_layers(lambda: [genes], 3).weights, of_tissues=np.eye(5, 3) + 0.1)
    assert weights.log_p_of_genes(genes).max() == pytest.approx(0)


@pytest.mark.parametrize(("cells", "passes"), [(1, 4), (100, 3), (150, 2), (250, 1)])
def test_a_study_is_read_once_more_for_each_so_many_cells(cells, passes, monkeypatch):
    genes, scans = drawn(60, RISING), []
    whole = learn_layers(lambda: [genes], 3)
    monkeypatch.setattr(layers, "CELLS_AT_ONCE", cells)
    cut = learn_layers(lambda: scans.append(1) or [genes], 3)
    assert len(scans) == 2 + passes
    assert_array_equal(np.hstack(cut.steps), np.hstack(whole.steps))


@pytest.mark.parametrize("cut", [in_parts, lambda genes: [genes]], ids=["three", "one"])
def test_parts_of_the_evidence_join_to_the_whole(cut):
    genes = drawn(10, RISING)
    for name, values in vars(Evidence.joined(cut(genes))).items():
        assert_array_equal(values, getattr(genes, name))


def test_the_genes_to_describe_are_those_selected_or_in_a_list():
    genes = drawn(60, RISING)
    learned = learn_layers(lambda: [genes], 3)
    selection = SimpleNamespace(selects=lambda log_p, size: log_p + np.log(size) < -2)
    ours, said = (
        learned.apply(in_parts(genes), selection, "holm", 0.01),
        learned.verdicts(genes, "holm"),
    )
    listed = (np.exp(said.log_p_valid) <= 0.01).any(axis=1)
    selected = selection.selects(genes.log_p_best, genes.size)
    assert len(set(zip(listed, selected, strict=True))) == 4
    kept = sorted(np.flatnonzero(listed | selected), key=genes.ids.item)
    assert ours.ids.tolist() == genes.ids[kept].tolist()
    for name in "log_p_adj", "log_p_valid", "log_q":
        assert_array_equal(getattr(ours.verdicts, name), getattr(said, name)[kept])


def test_the_call_finds_each_genes_verdict_by_any_of_its_rows():
    slabs = [SLAB.take(rows) for rows in np.split(np.arange(12), [7])]
    model, every_row = Model(make_test("pearson")), Selection("fixed", 12, 12, 0)
    first = SLAB.keys.take([rows[-1] for rows in ROWS_OF_GENES])
    scored = layered_oracle.evidence([Z[rows] for rows in ROWS_OF_GENES], "pearson")
    expected = layered_oracle.q_values(*scored, unit_hashes(first) % 5)
    parts = [evidence_of(slab, model) for slab in slabs]
    said = learn_layers(lambda: parts, 3).apply(parts, every_row, "bh", 0.05).of(first)
    assert_allclose(np.exp(said.log_p_adj), layered_oracle.p_adj(*expected), rtol=1e-5)
    assert said.anywhere

"""Each figure draws the numbers of its table, under the right labels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.serial import run
from support.studies import random_study
from tissuewise.output.finished_run import FinishedRun, open_run
from tissuewise.report import answer_figures, page
from tissuewise.report.answers import Answers
from tissuewise.report.genes import Genes


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    study = random_study(genes=50, tissues=5, signal=0.9, missing=0, rho=0.05)
    study.z[:, 1] *= np.where(np.arange(750) // 15 % 3, 1, -1)
    study.z[:, 3] = 0.8 * study.z[:, 0] + 0.6 * study.z[::-1, 3].clip(-1, 1)
    results, figures = run(study.write(tmp_path_factory.mktemp("study"))), {}
    real = page.save

    def save(figure, png, pdf):
        figures[png.stem] = figure
        real(figure, png, pdf)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "save", save)
        page.report(results.folder)
    return results, figures


def grid(axes, named_by=None, layer=0):
    """A heat map's values by the labels of their row and column."""
    named_by = named_by or axes
    rows, columns = named_by.get_yticklabels(), axes.get_xticklabels()
    values = axes.collections[layer].get_array().filled(np.nan)
    return {
        (row.get_text(), column.get_text()): values[i, j]
        for i, row in enumerate(rows)
        for j, column in enumerate(columns)
    }


def test_the_panels_of_sign_and_size_draw_their_own_columns(drawn):
    results, figures = drawn
    panels = figures["sharing_effects"].axes[:2]
    table = results.table("sharing_effects")
    assert np.nanmax(abs(table["sign"] - table["size"])) > 0.1
    for axes, column, word in zip(panels, ("sign", "size"), ("sign", "factor"), strict=True):
        assert word in axes.get_title("left")
        found = grid(axes, panels[0])
        pairs = zip(table.iloc[:, 0], table.iloc[:, 1], strict=True)
        assert_allclose([found[pair] for pair in pairs], table[column])


def test_the_correlation_is_drawn_under_its_tissues(drawn):
    results, figures = drawn
    matrix = results.correlation
    found = grid(figures["correlation"].axes[0])
    assert len(found) == 25
    for (a, b), value in found.items():
        assert_allclose(value, np.nan if a == b else matrix.loc[a, b])


@pytest.mark.parametrize("name", ["answer", "calls", "calls_ld"])
def test_each_call_is_drawn_at_its_size_above_its_genes_name(drawn, name):
    results, figures = drawn
    table = results.answer if name == "answer" else results.effects.assign(signal="lead")
    called = table[table[{"answer": "called", "calls": "cond_mt", "calls_ld": "cond_ld"}[name]]]
    found = {
        key: size for key, size in grid(figures[name].axes[0], layer=1).items() if size == size
    }
    assert set(found) == set(zip(called.tissue, called.gene, strict=True)) and len(found) > 30
    for _, own in called.groupby("gene"):
        at_lead = own.effect[own.signal == "lead"]
        side = np.where(
            own.signal == "lead", np.sign(max(at_lead, key=abs, default=0)), np.sign(own.effect)
        )
        sizes = [found[key] for key in zip(own.tissue, own.gene, strict=True)]
        assert_allclose(sizes, own.effect * side / own.effect.abs().max())
    assert min(found.values()) < 0


# Bits: tested 1, called 2, under half 4, another signal 8, and 16 if the gene's effects differ.
FLAGS = [
    [19, 21, 21, 17],
    [19, 23, 21, 21],
    [3, 3, 0, 5],
    [19, 27, 21, 17],
    [5, 3, 5, 5],
    [1, 5, 1, 1],
    [3, 3, 1, 1],
]


def test_genes_are_counted_by_kind_in_each_tissue_and_by_their_number_of_tissues():
    left, right = answer_figures.per_tissue(Answers(np.array(FLAGS)), [*"ABCD"], "genes", "").axes
    assert [label.get_text() for label in left.get_yticklabels()] == [*"ABCD"]
    assert {bars.get_label(): bars.datavalues.tolist() for bars in left.containers} == {
        "shown to be specific": [1, 0, 0, 0],
        "shared": [4, 4, 0, 0],
        "one tissue, the rest undecided": [0, 1, 0, 0],
    }
    counts = [bars.datavalues.tolist() for bars in right.containers]
    assert counts == [[1, 0, 0, 0], [0, 4, 0, 0], [1, 0, 0, 0]]
    assert [bar.get_y() for bar in right.containers[2]] == [1, 4, 0, 0]


def test_combinations_stand_under_their_counts():
    bars, dots = answer_figures.combinations(Answers(np.array(FLAGS)), [*"ABCD"], "genes", "").axes
    assert bars.containers[0].datavalues.tolist() == [4, 1, 1]
    assert dots.collections[1].get_offsets().tolist() == [[0, 0], [0, 1], [1, 1], [2, 0]]


def test_a_cell_without_a_call_is_drawn_as_untested_undecided_or_under_half():
    answers, effect = Answers(np.array([[3, 5, 1, 0]])), np.full((1, 4), np.nan)
    figure = answer_figures.heat_map(answers, effect, ["G"], [*"ABCD"], "genes", "")
    keys = dict(
        zip(
            (t.get_text() for t in figure.legends[0].texts),
            figure.legends[0].legend_handles,
            strict=True,
        )
    )
    mesh = figure.axes[0].collections[0]
    said = "called, size unknown", "no call: under half", "no call: undecided", "not tested"
    assert_allclose(
        mesh.to_rgba(mesh.get_array())[:, 0], [keys[name].get_facecolor() for name in said]
    )


def test_a_gene_that_spans_parts_of_the_table_is_one_gene(example, monkeypatch):
    def read():
        return Genes(open_run(example.folder)).answers.flags

    whole, parts = read(), FinishedRun.text_parts
    monkeypatch.setattr(
        FinishedRun,
        "text_parts",
        lambda *table: (p[i : i + 3] for p in parts(*table) for i in range(0, len(p), 3)),
    )
    assert (read() == whole).all() and (whole & 2).sum() == 2 * example.answer.called.sum()

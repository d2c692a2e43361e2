"""Gene names, the reasons for not comparing effects, best variants and regional plots."""

import gzip
import re
import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from support.serial import run, warnings_of
from support.studies import typed
from tissuewise.base.errors import InputError
from tissuewise.formats.gene_names import read_gene_names
from tissuewise.output import regions
from tissuewise.report import regional
from tissuewise.stats.model import Model
from tissuewise.stats.registry import make_test
from tissuewise.stats.slab import Slab

A, B, C = (f"ENSG0000000000{i}" for i in (1, 2, 3))
FEATURE = "chr1\tHAVANA\t{}\t1\t9\t.\t+\t.\t"
NAMES = {
    "gtf": f'##format: gtf\n{FEATURE.format("gene")}gene_id "{A}.9"; gene_name "=ONE";\n'
    f'{FEATURE.format("exon")}gene_id "{A}.9"; havana_gene "X"; gene_name "=ONE";\n'
    f'{FEATURE.format("exon")}gene_id "{B}"; gene_name "TWO 2";\n'
    f'{FEATURE.format("gene")}gene_id "{C}";\n',
    "gff3": f"{FEATURE.format('gene')}ID=x;gene_id={A}.9;gene_name==ONE\n"
    f"{FEATURE.format('gene')}gene_id={B};gene_name=TWO 2;level=2\n",
    "biomart": f"Gene name,Gene stable ID,Strand\n=ONE,{A}.9,1\nTWO 2,{B},1\n,{C},1\n",
    "bare": f"{A}.9\t=ONE\n{B}\tTWO 2\n",
    "swapped": f"=ONE;{A}.9\r\nTWO 2;{B}\r\n",
    "by R": f'"gene" "symbol"\n"1" "{A}.9" "=ONE"\n"2" "{B}" "TWO 2"\n"3" "{C}" NA\n',
}
HEADER = "gene variant beta se"
LIVER = f"{HEADER} | {A}.1 1:1000 0.9 0.1 | {A}.1 1:5000 0.1 0.1 | {A}.1 1:3000 0.1 0.1"
LIVER += f"| {B}.1 1:1000 0.8 0.1 | {C}.1 1:1000 0.1 0.1 | {C}.1 1:2000 0.1 0.1"
LUNG = f"{HEADER} | {A}.1 1:1000 0.01 0.05 | {A}.1 1:5000 0.2 0.05 | {A}.1 1:3000 0.2 0.05"


@pytest.mark.parametrize("kind", NAMES)
def test_names_are_read_from_any_usual_file(tmp_path, kind):
    (tmp_path / "names").write_bytes(gzip.compress(NAMES[kind].encode()))
    found = read_gene_names(str(tmp_path / "names")).to_pydict()
    assert found == {"gene": [f"{A}.9", B], "gene_name": ["=ONE", "TWO 2"]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{A}\tONE\n{B}\tTWO\n{A}\tUNO\n", "lines 1 and 3: gene .* has two names"),
        (f"gene_id\tgene_name\n{A}\tONE\tmore\n{B}\tTWO\n{C}\tX\tY\n", "line 2: 3 fields"),
        (f"{A}\tONE\n{B}\tTWÖ\n", "line 2: .* is not UTF-8"),
        ("a\tb\tc\n", "no column of IDs beside one of names"),
        ("gene_id\tgene_name\n", "names no gene"),
    ],
)
def test_a_faulty_file_of_names_is_refused(tmp_path, text, words):
    (tmp_path / "names").write_text(text, "cp1252")
    with pytest.raises(InputError, match=words):
        read_gene_names(str(tmp_path / "names"))


@pytest.fixture
def named(tmp_path):
    (tmp_path / "names.tsv").write_text(f"{A}.9\t=ONE\n{C}\tthree\n")
    return run(typed(tmp_path, Liver=LIVER, Lung=LUNG), gene_names=str(tmp_path / "names.tsv"))


def test_names_best_variants_and_verdicts_reach_the_tables_and_explain(cli, named):
    assert named.genes.gene_name.fillna("").tolist() == ["=ONE", ""]
    assert "\t'=ONE\t" in (named.folder / "genes.tsv").read_text()
    assert "no name for 1 of the 2" in warnings_of(named)["genes_unnamed"]
    assert named.genes.differ_note.fillna("").tolist() == ["", "one_tissue"]
    assert named.effects.best_variant.tolist() == ["1:1000", "1:3000", "1:1000"]  # a tie
    printed = cli("explain", "=one")
    assert printed.startswith(f"=ONE ({A}.1) 1:1000")
    assert re.search(r"Lung +called, another signal .* 1:3000\n", printed)
    assert "No variant was selected" in cli("explain", "THREE")
    assert "only one tissue tested the variant" in cli("explain", B)


def test_a_name_of_two_tested_genes_asks_for_the_id(cli, tmp_path):
    (tmp_path / "names.tsv").write_text(f"{A}\tY_RNA\n{B}\tY_RNA\n")
    run(typed(tmp_path, Liver=LIVER), gene_names=str(tmp_path / "names.tsv"))
    assert f"Give one of their IDs: {A}.1, {B}.1." in cli("explain", "Y_RNA", status=1)


def test_statistics_in_place_of_effects_are_not_compared(tmp_path):
    found = run(typed(tmp_path, A="variant z | a 9", B="variant z | a 1"))
    assert found.genes.differ_note.tolist() == ["no_effect_sizes"]
    assert found.genes.p_differ.isna().all() and found.effects.smaller.isna().all()


def test_any_gene_is_plotted_with_or_without_the_stores(cli, named, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(regional.Figure, "suptitle", lambda figure, *_, **__: drawn.append(figure))
    assert "Wrote three.pdf\n" in cli("plot", "three")
    shutil.rmtree(named.folder / "work")
    assert "Reading Liver again" in cli("plot", A, "-o", "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    points, best, lead = (c.get_offsets().tolist() for c in drawn[1].axes[1].collections)
    assert len(points) == 3 and best[0][1] == pytest.approx(4.198, abs=1e-3) and lead[0][0] == 0.001
    assert [len(figure.axes) for figure in drawn] == [1, 2]
    typed(tmp_path, Liver=LIVER, Lung=LUNG.replace("0.01", "0.02"))
    assert "the inputs have changed" in cli("plot", A, status=1)


def test_a_forest_plot_has_one_interval_for_each_tissue(cli, named, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(regional.Figure, "suptitle", lambda figure, *_, **__: drawn.append(figure))
    assert "Wrote _ONE_forest.pdf" in cli("plot", "=ONE", "--forest")
    assert (tmp_path / "_ONE_forest.pdf").read_bytes().startswith(b"%PDF")
    axes, answer = drawn[0].axes[0], named.answer[:2]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["Liver", "Lung"]
    assert (axes.get_ylabel(), axes.get_xlabel()[:18]) == ("Tissue", "Effect, with a 95%")
    for y, cell in enumerate(answer.itertuples()):
        interval, point = (line.get_xydata().tolist() for line in axes.lines[1 + 2 * y :][:2])
        assert (interval, point) == ([[cell.ci_low, y], [cell.ci_high, y]], [[cell.effect, y]])
    assert "was not selected" in cli("plot", "three", "--forest", status=1)
    run(typed(tmp_path, A="variant p beta | a 1e-9 1 | b 1e-9 NA"), global_test="fisher")
    assert "Wrote a_forest.pdf" in cli("plot", "a", "--forest")
    assert "has no interval" in cli("plot", "b", "--forest", status=1)


def test_the_strongest_genes_points_are_kept_whatever_the_partitions(
    example, tmp_path, monkeypatch
):
    monkeypatch.setattr(regions, "_PANELS", 20)
    folder = run(example.summary["config"]["tissues"], tmp_path, partitions=3).folder
    few, every = (pd.read_parquet(f / "regions.parquet") for f in (folder, example.folder))
    by_p = example.genes.sort_values("p_global").gene.tolist()
    assert few.gene.unique().tolist() == by_p[:5] and few.equals(every[: len(few)])
    tops = every.groupby(["gene", "tissue"]).neg_log10_p.max()
    tops = tops[
        [
            (cell.gene, example.summary["tissues"].index(cell.tissue))
            for cell in example.effects.itertuples()
        ]
    ]
    assert tops.tolist() == pytest.approx(example.effects.neg_log10_p_best.tolist(), rel=1e-5)
    assert every.is_lead.sum() == len(example.effects)


def test_thinning_keeps_the_lead_and_the_highest_of_points_that_coincide():
    keys = {"variant": list("abcde"), "chromosome": list("11112"), "position": [1, 2, 3, 9000, 5]}
    lead = {"gene": "G", "variant": "c", "chromosome": "1", "log_p": -9.0}
    log_p = -np.log(10) * np.array([[2.02], [2.01], [2], [30], [5]])
    slab = Slab.of(pa.table(keys | {"gene": ["G"] * 5}), log_p, log_p)
    points = regions.points_of(slab, Model(make_test("fisher")), lead)
    assert points["position"].to_pylist() == [1, 3, 9000]


def test_a_forest_plot_has_the_shrunk_effect_beside_the_files(cli, example, monkeypatch):
    drawn, gene = [], "ENSG00000100031.14"
    monkeypatch.setattr(regional.Figure, "suptitle", lambda figure, *_, **__: drawn.append(figure))
    cli("plot", gene, "--forest", "--outdir", example.folder)
    lines = example.answer[example.answer.gene == gene]
    points, _, (bars,) = drawn[0].axes[0].containers[0]
    assert points.get_xdata().tolist() == lines.effect_shrunk.tolist()
    widths = [bar[1, 0] - bar[0, 0] for bar in bars.get_segments()]
    assert widths == pytest.approx((3.92 * lines.sd_shrunk).tolist(), rel=1e-3)

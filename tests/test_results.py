"""Whole runs against known numbers, the in-memory library and each other."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support.serial import run, tables, warnings_of
from support.studies import random_study, typed
from tissuewise.base.errors import InputError
from tissuewise.base.progress import Progress
from tissuewise.merging import join, partition
from tissuewise.output.answer_table import ANSWER_COLUMNS
from tissuewise.output.large_tables import COLUMNS
from tissuewise.stages import infer, ingest
from tissuewise.stats import method
from tissuewise.storage import store

CALLS = ["naive", "cond", "cond_mt", "bb"]


def test_the_example_gives_the_numbers_of_a_separate_implementation(example):
    summary = example.summary
    assert [summary[key] for key in ("n_tests", "n_selected", "n_genes")] == [20590, 2274, 17]
    assert len(example.tissue_calls) == 9062
    assert example.tissue_calls[CALLS].sum().tolist() == [8257, 7395, 35, 6954]
    assert example.discovery_counts.to_numpy()[:, :5].tolist() == [
        [0, 17, 17, 17, 17],
        [1, 17, 15, 12, 17],
        [2, 17, 15, 11, 16],
        [3, 16, 15, 9, 16],
        [4, 11, 11, 3, 8],
    ]
    assert summary["n_calls"]["cond_ld"] >= 54  # what it makes without the direction of effects
    assert (len(example.global_tests), summary["warnings"]) == (20590, [])


def with_alleles(frame):
    number = frame.variant.str[2:].astype(int)
    ids = "chr" + (number % 3 + 1).astype(str) + ":" + number.astype(str)
    return frame.assign(variant=ids, effect_allele="A", other_allele="G", se=0.125)


@pytest.mark.parametrize(
    ("change", "call"),
    [
        (lambda f: f, "layered"),
        (with_alleles, None),
        (lambda f: f.assign(variant=f.gene + f.variant).drop(columns="gene"), "layered"),
    ],
    ids=["plain", "alleles", "no genes"],
)
@pytest.mark.slow
def test_order_partitions_and_batch_sizes_change_no_byte(tmp_path, monkeypatch, change, call):
    study, config = random_study(genes=60), {"selection": "bh", "compare": True, "call": call}
    first = run(study.write(tmp_path / "a", change), **config)
    shuffled = study.write(tmp_path / "b", lambda f: change(f).sample(frac=1, random_state=1))
    assert tables(run(shuffled, partitions=7, **config).folder) == tables(first.folder)

    # Sizes at which this small study is compacted, split by site and cut into slabs.
    monkeypatch.setattr(ingest.FileReader.__init__, "__defaults__", (None, 2000))
    for module, name, value in [
        (partition, "READ_CELLS", 70),
        (store, "RUN_CELLS", 30),
        (store, "MOST_RUNS", 3),
        (partition, "BATCH_CELLS", 25),
        (partition, "LARGEST_BUCKET", 57),
        (join, "SLAB_CELLS", 24),
        (infer, "CELLS_AT_ONCE", 50),
        (method, "CHUNK_CELLS", 20),
    ]:
        monkeypatch.setattr(module, name, value)
    tiny = run(shuffled, partitions=2, **config)
    expected, found = tables(first.folder), tables(tiny.folder)
    assert sorted(found.pop("pooled_discoveries.tsv").split(b"\n")) == sorted(
        expected.pop("pooled_discoveries.tsv").split(b"\n")
    )
    assert found == expected
    by = ["gene", "variant"]
    pd.testing.assert_frame_equal(
        *(r.global_tests.sort_values(by, ignore_index=True) for r in (first, tiny))
    )


def test_a_tiny_p_keeps_its_exponent_and_decides_the_lead(tmp_path):
    rows = "gene variant p beta | G a 1e-400 1 | G b 1e-900 1 | G c 2.55198E-493 1 | H d 0.9 1"
    results = run(typed(tmp_path, A=rows, B="gene variant p beta | H d 0.8 1"))
    lines = [
        line.split("\t") for line in (results.folder / "tissue_calls.tsv").read_text().splitlines()
    ]
    assert [line[5] for line in lines] == ["p", "1e-400", "1e-900", "2.55198e-493"]
    assert results.genes[["variant", "neg_log10_p_global"]].to_numpy().tolist() == [["b", 900]]
    assert results.tissue_calls.neg_log10_p[1] == pytest.approx(900)


def test_tied_leads_go_to_the_first_id_in_byte_order(tmp_path):
    rows = "gene variant p beta | G rs9 1e-9 1 | G rs10 1e-9 -1 | G Rs99 1e-8 1 | G x 0.9 1"
    results = run(typed(tmp_path, A=rows, B=rows))
    assert results.genes[["variant", "n_selected_in_gene"]].to_numpy().tolist() == [["rs10", 3]]


@pytest.mark.parametrize("test", ["pearson", "fisher", "stouffer", "simes", "minp"])
def test_a_row_in_one_tissue_has_p_over_tau(tmp_path, test):
    results = run(typed(tmp_path, A="variant p beta | a 1e-4 -1 | b 0.9 1"), global_test=test)
    assert results.tissue_calls.p_cond.tolist() == pytest.approx([1e-4 / 0.025])
    assert results.discovery_counts.cond_mt.tolist() == [1, 1]


def test_rows_missing_from_a_tissue_are_kept_unless_min_tissues_says_otherwise(tmp_path):
    sheet = typed(
        tmp_path, A="gene variant p z | G a 1e-9 6 | H b 0.5 1", B="gene variant p z | H b 0.7 1"
    )
    results = run(sheet)
    assert results.selected[["gene", "n_tissues"]].to_numpy().tolist() == [["G", 1]]
    summary = run(sheet, min_tissues=2).summary
    assert [summary[k] for k in ("n_tests", "n_selected", "n_rows_below_min_tissues")] == [1, 0, 1]


def test_without_genes_each_variant_stands_alone(tmp_path):
    rows = "variant p beta | b 1e-9 1 | a 1e-12 1 | c 0.9 1"
    sheet = typed(tmp_path, A=rows, B=rows)
    assert "assumes_independent_rows" in warnings_of(run(sheet, selection="gene_bh"))
    results = run(sheet)
    assert results.genes.gene.isna().all() and results.genes.variant.tolist() == ["a", "b"]
    assert results.tissue_calls.cond_mt.tolist() == results.tissue_calls.cond.tolist() == [True] * 4


def test_nothing_selected_gives_complete_empty_tables(tmp_path):
    results = run(
        random_study(signal=0).write(tmp_path), selection="bh", partitions=2, compare=True
    )
    for name, columns in (COLUMNS | {"answer": ANSWER_COLUMNS}).items():
        assert (results.folder / f"{name}.tsv").read_text() == "\t".join(columns) + "\n"
    assert results.discovery_counts.to_numpy()[:, 1:].tolist() == [[0] * 6] * 5
    assert results.summary["n_genes"] == len(results.genes) == 0


def test_n_tests_below_the_rows_seen_is_an_error(tmp_path):
    with pytest.raises(InputError, match="n_tests is 100, fewer than the 600 rows"):
        run(random_study().write(tmp_path), n_tests=100)


def test_names_stay_text_in_a_spreadsheet_and_come_back_whole(tmp_path):
    study = random_study(genes=6, signal=1, missing=0)
    study.tissues = ["Brain - Cortex (BA9)", "NA", "001", '=é "{x}"']
    study.genes = np.repeat(["=1+1", "@A", "'-b", "007", 'q"q', "nan"], 15)
    results = run(study.write(tmp_path), selection="fixed", selection_level=1)
    assert set(results.tissue_calls.gene) == set(study.genes)
    assert results.tissue_calls.tissue[:4].tolist() == results.qc.tissue.tolist() == study.tissues
    assert results.table("sharing").columns.tolist() == study.tissues
    for path in results.folder.glob("*.tsv"):
        fields = pd.read_csv(path, sep="\t", header=None, dtype=str, na_filter=False).stack()
        assert not fields.str.match(r"[=@+]|-[^\d]").any()


def test_the_comparison_matches_scipy(tmp_path):
    study = random_study(missing=0)
    results = run(
        study.write(tmp_path), compare=True, partitions=3, global_test="simes", selection="bh"
    )
    p, m = study.p, len(study.z)
    q = stats.false_discovery_control(p.ravel()).reshape(p.shape)
    within = stats.false_discovery_control(p, axis=1)
    simes = within.min(axis=1)
    by_bh, by_bonferroni = stats.false_discovery_control(simes) <= 0.05, simes <= 0.05 / m
    expected = [q <= 0.05, p <= 0.05 / p.size, within <= 0.05]
    expected += [s[:, None] & (within <= 0.05 * s.mean()) for s in (by_bh, by_bonferroni)]
    counts = results.table("comparison").set_index("method").to_numpy().tolist()
    assert counts == [[cells.any(axis=1).sum(), cells.sum()] for cells in expected]
    assert results.tissue_calls.bb.sum() == expected[3].sum()

    pooled = results.table("pooled_discoveries")
    reach = stats.norm.isf(0.05 * len(pooled) / p.size / 2)
    assert_allclose(pooled.q, q[expected[0]], rtol=1e-6)
    assert_allclose(pooled.fcr_low, (study.z[expected[0]] - reach) / 8, atol=1e-5)


def test_effects_are_adjusted_on_their_own_scale(tmp_path):
    effects = run(random_study().write(tmp_path)).effects
    assert_allclose(effects.se, 0.125, rtol=1e-4)
    assert_allclose(
        effects.ci_high - effects.effect, stats.norm.isf(effects.ci_alpha / 2) / 8, rtol=1e-4
    )
    free = effects.p == effects.p_cond
    assert free.any() and not free.all()
    assert_allclose(effects.ci_adj_low[free], effects.ci_low[free], atol=1e-4)
    assert (effects.effect_adj.abs() < effects.effect.abs())[effects.p_cond > 10 * effects.p].all()


def test_a_long_job_reports_its_progress(caplog):
    with caplog.at_level("INFO", "tissuewise"):
        Progress("quick", 200).at(50)
        Progress("reading Liver", 200, every=0).at(50)
    assert caplog.messages == ["reading Liver: 25%, about 0 s left"]

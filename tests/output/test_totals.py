"""The counts in summary.json and the small tables, against the large tables."""

import re

import numpy as np
import pytest

from support.serial import run
from support.studies import random_study, typed


@pytest.mark.parametrize("level", [0.2, 1e-99])
def test_the_summary_counts_what_the_tables_hold(tmp_path, level):
    def change(frame):
        """Some genes have one variant, or two. The last tissue lacks a gene."""
        rank, gene = frame.variant.str[2:].astype(int) - 1_000_000, frame.gene.str[1:].astype(int)
        kept = rank - 5 * gene < np.array([1, 2, 99])[gene % 3]
        return frame[kept & ((gene != frame.index.size % 30) | (gene % 2 == 0))].assign(se=0.125)

    study = random_study(genes=45, variants=5, tissues=3, signal=0.9, missing=0.25)
    results = run(study.write(tmp_path, change), selection="fixed", selection_level=level)
    summary, genes, answer, calls = (
        results.summary,
        results.genes,
        results.answer,
        results.tissue_calls,
    )
    frames = [change(study.frame(j)).assign(tissue=t) for j, t in enumerate(study.tissues)]
    sizes = {
        (g, t): n for f in frames for (g, t), n in f.groupby(["gene", "tissue"]).size().items()
    }
    sizes = {key: n for key, n in sizes.items() if key[0] in set(genes.gene)}
    assert sorted(sizes) == list(zip(answer.gene, answer.tissue, strict=True))
    assert (len(genes) > 10 and len(answer) < 3 * len(genes)) == (level > 1e-9)
    assert summary["answer"] == {
        "n_genes_differ": (results.gene_summary.q_differ <= summary["config"]["alpha"]).sum(),
        "call": "cond_gene",
        "n_genes": answer.gene[answer.called].nunique(),
        "n_genes_listed": answer.gene.nunique(),
        "n_genes_unselected": 0,
        "n_calls": answer.called.sum(),
        "n_other": (answer.signal == "other").sum(),
        "n_under_half": answer.under_half.sum(),
        "n_genes_of_several_variants": len({gene for (gene, _), n in sizes.items() if n > 1}),
    }
    assert summary["n_calls"].pop("cond_gene") == answer.called.sum()
    assert summary["n_calls"] == {name: calls[name].sum() for name in summary["n_calls"]}
    names = "n_genes", "n_cells_selected", "n_genes_compared", "n_genes_differ", "n_smaller"
    assert [summary[name] for name in names] == [
        *(len(genes), len(calls), genes.p_differ.count(), (genes.p_differ <= 0.05).sum()),
        results.effects.smaller.sum(),
    ]
    assert results.discovery_counts.cond_mt.tolist() == [
        (genes.n_calls >= k).sum() for k in range(4)
    ]
    assert (results.folder / "answer.tsv").read_text().count("\n") == len(answer) + 1


def test_small_tables_have_four_digits(example):
    for name in ("correlation", "correlation_pairs", "sharing_effects", "qc"):
        decimals = re.findall(r"\t-?(\d+\.\d+)", (example.folder / f"{name}.tsv").read_text())
        digits = [
            len(x) - 2 if name == "correlation" else len(x.replace(".", "").lstrip("0"))
            for x in decimals
        ]
        assert max(digits) == 4


def test_what_thresholded_files_rule_out_is_missing(tmp_path):
    sheet = typed(tmp_path, {"p_threshold": 1e-6}, A="variant p | a 5e-7", B="variant p")
    results = run(sheet, global_test="minp", n_tests=10)
    assert results.discovery_counts[["cond_ld", "cond_gene"]].isna().all(axis=None)
    assert "None" not in (results.folder / "qc.tsv").read_text()


def test_a_study_without_a_row_has_totals_of_zero(tmp_path):
    sheet = typed(tmp_path, {"p_threshold": 1e-6}, A="variant p", B="variant p")
    results = run(sheet, global_test="minp", n_tests=10)
    assert results.summary["n_genes"] == results.summary["answer"]["n_calls"] == 0
    assert results.table("sharing").iloc[:, -2:].to_numpy().tolist() == [[0, 0], [0, 0]]


def test_a_smaller_effect_is_counted_and_a_tissues_name_stays_text(tmp_path):
    files = {"=A": "variant beta se | a 2 0.1", "B": "variant beta se | a 0.01 0.1"}
    results = run(typed(tmp_path, **files))
    assert results.summary["n_smaller"] == 1
    assert "\n'=A\t" in (results.folder / "qc.tsv").read_text()

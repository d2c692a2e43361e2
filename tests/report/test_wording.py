"""The report says what the run did, and not what its config allowed."""

import html
import re

import pytest

from support.serial import run
from support.studies import typed
from tissuewise.output.finished_run import open_run
from tissuewise.report import genes, page
from tissuewise.report.methods import methods
from tissuewise.report.references import REFERENCES
from tissuewise.setup.messages import success_message

GWAS = "variant p beta | rs1 1e-9 1 | rs2 0.9 1"
SIMULATION = "rests on simulation, not on proof"
EQTL = "gene variant p beta | G a 1e-9 1 | G b 1e-8 1 | G c 0.9 1 | H a 0.9 1"


@pytest.fixture
def said(tmp_path, monkeypatch):
    """Run on some files, and return the text of the report's parts by their IDs."""
    monkeypatch.setattr(page, "_figures", lambda *_: ())

    def report(*files, sheet=None, **config):
        tissues = dict(zip("AB", files, strict=False))
        results = run(typed(tmp_path, sheet, **tissues), **{"global_test": "fisher"} | config)
        page.report(results.folder)
        source = (results.folder / "report.html").read_text()
        for name in "report.html", "methods.txt":
            (results.folder / name).unlink()  # no job left a receipt for it
        parts = re.findall(r'(?s)<section id="(\w+)".*?>(.*?)</section>', source)
        return {"terminal": " ".join(success_message(results.folder, 0).split())} | {
            name: " ".join(html.unescape(re.sub("<.*?>", " ", part)).split())
            for name, part in parts
        }

    return report


def test_palindromic_variants_are_said_to_be_left_out_only_if_they_were(said):
    assert "none was dropped" in said(GWAS, palindromic="drop")["methods"]
    named = "variant p beta | 1:1:A:G 1e-9 1 | 1:2:A:T 0.9 1 | 1:3:C:G 0.9 1 | 1:4:A:C 0.9 1"
    assert "left out 4 tests of variants" in said(named, named, palindromic="drop")["methods"]
    assert "A/T" not in said(named)["methods"]


def test_adjusted_effects_are_claimed_only_where_there_are_some(said):
    unsigned = "variant p | rs1 1e-9 | rs2 0.9"
    assert "truncated normal distribution." in said(GWAS)["methods"]
    assert "for the 1 of 2 tests" in said(GWAS, unsigned)["methods"]
    assert "Selection-adjusted" not in said(unsigned)["methods"]
    cut = said("variant p beta | rs1 1e-9 1", sheet={"p_threshold": 1e-8}, n_tests=1000)["methods"]
    assert "Selection-adjusted" not in cut and "may have hidden calls" in cut
    assert "We analysed 1 variant in" in cut and "corrected for 1,000 tested" in cut


def test_nothing_is_said_to_be_called_if_nothing_was_selected(said):
    text = said(GWAS, selection_level=1e-20)["methods"]
    assert "No variant was selected by Bonferroni" in text
    assert not re.search("conditional|were called|adjusted effects|Bogomolov", text)


@pytest.mark.parametrize(
    ("config", "proved"),
    [
        ({}, True),
        ({"global_test": "pearson", "procedure": "holm"}, True),
        ({"global_test": "stouffer", "alternative": "greater"}, True),
        ({"procedure": "adaptive_bh"}, False),
        ({"global_test": "pearson"}, False),
        ({"global_test": "stouffer"}, False),
        ({"global_test": "wald", "correlation": "estimate", "procedure": "holm"}, False),
    ],
)
def test_what_rests_on_simulation_is_said_in_a_gwas_too(said, config, proved):
    parts = said(GWAS, **config)
    assert (SIMULATION in parts["answer"], SIMULATION in parts["methods"]) == (not proved,) * 2


@pytest.mark.parametrize(
    ("config", "years"),
    [
        ({"selection": "bh", "procedure": "holm"}, {"1995", "1979"}),
        ({"selection": "by", "procedure": "adaptive_bh"}, {"2001", "2006"}),
        ({"selection": "holm"}, {"1979", "1995"}),
        ({"procedure": "holm", "compare": True}, {"1979", "1995"}),
        ({"procedure": "holm"}, {"1979"}),
    ],
)
def test_the_references_are_those_of_the_procedures_used(said, config, years):
    listed = re.findall(r"[A-Z] \((\d{4})\)\.", said(GWAS, **config)["methods"])
    assert set(listed) - {"1997", "2014", "2016"} == years


def test_a_gwas_has_no_leads_and_a_threshold_of_one_no_selection(said):
    text = said(GWAS, selection="fixed", selection_level=1)["comparison"]
    assert "lead" not in text and "these very p-values" not in text and "100% of variants" in text


def test_the_median_is_over_all_genes_and_not_those_listed(said, monkeypatch):
    monkeypatch.setattr(genes, "MOST_GENES", 1)
    rows = " | ".join(f"{g} {v} 1e-9 1" for g in "HI" for v in "abc")
    text = said(f"gene variant p beta | G a 1e-20 1 | {rows} | J a 0.9 1")["comparison"]
    assert "(median 3," in text


def test_the_answer_is_in_plain_words_and_is_said_to_be_ours(said):
    # 0.04 passes alpha, but not alpha over the two selected variants.
    parts = said(EQTL, "gene variant p beta | G a 0.04 1 | G b 0.04 1")
    for name in ("terminal", "answer"):
        assert "1 gene has an effect in at least one tissue: 2 calls" in parts[name]
        assert "cond_" not in parts[name]
    assert "cond_gene makes 2: the other tissues say which variants matter" in parts["comparison"]
    for name in ("answer", "methods"):
        assert "is not in Heller et al." in parts[name] and SIMULATION in parts[name]
    assert "Hochberg Y (1997)" in parts["methods"] and "doi:10.1101/058404" in parts["methods"]


def test_with_one_variant_in_a_gene_the_gain_is_put_down_to_direction_alone(said):
    files = (f"gene variant p beta | G a {p} 1 | H a 0.9 1" for p in (1e-20, 0.07))
    parts = said(*files, global_test="pearson")
    assert (
        "cond_gene makes 2: the other tissues say which direction to expect." in parts["comparison"]
    )
    assert not re.search(r"\bLD\b|proxies", " ".join(parts.values()))


def test_the_error_rate_is_that_of_the_chosen_call(said):
    assert "at the lead variant in at least" in said(EQTL, call="cond_mt")["terminal"]
    assert "family-wise error rate of 0.05 within each" in said(EQTL, procedure="holm")["terminal"]
    parts = said(EQTL, call="bb")
    assert "on average over the selected" in parts["terminal"] and "not for each" in parts["answer"]


@pytest.mark.parametrize(
    ("files", "config", "weighed"),
    [
        ((EQTL, EQTL), {"global_test": "pearson"}, ["variants", "direction"]),
        ((EQTL, EQTL), {"global_test": "stouffer", "alternative": "greater"}, ["variants"]),
        ((EQTL, EQTL), {}, ["variants"]),
        ((GWAS, GWAS), {"global_test": "pearson"}, ["direction"]),
        ((EQTL,), {"global_test": "pearson"}, []),
    ],
)
def test_the_other_tissues_are_said_to_weigh_only_what_they_did(said, files, config, weighed):
    clause = "".join(re.findall(r"tissues weighed [^.]*", said(*files, **config)["methods"]))
    assert re.findall("variants|direction", clause) == weighed


def test_with_cut_files_only_a_warning_names_cond_ld(said):
    parts = said("gene variant p beta | G a 1e-9 1", sheet={"p_threshold": 1e-8}, n_tests=1000)
    assert "cond_mt (the answer)" in parts["comparison"]
    for name, text in parts.items():
        before, _, warnings = text.partition("Warning")
        assert "cond_ld" not in before and "1997" not in before, name
        assert ("cond_ld_unavailable" in warnings) == (name in ("answer", "terminal"))


def test_the_subset_test_is_named_and_cited(tmp_path):
    finished = open_run(run(typed(tmp_path, A=GWAS), selection_level=1e-20).folder)
    finished.config["global_test"] = "subset"
    text = " ".join(methods(finished, 0, 0))
    assert "with equal weights" in text
    assert any("90:821-835" in work for words, work in REFERENCES.items() if words in text)


def test_gene_bh_is_described_by_genes(said):
    parts = said(EQTL, selection="gene_bh")
    for name in ("answer", "terminal"):
        assert "in 1 of 2 genes at a gene-level FDR of 0.05" in parts[name]
    assert "genes are independent (LD within a gene is allowed)" in parts["answer"]
    assert "nor over genes" in parts["comparison"]
    assert "Of 2 genes tested" in parts["methods"] and "selected 1 at a gene-" in parts["methods"]
    assert "2 gene-variant pairs (global p ≤ 0.025 divided by the gene's" in parts["methods"]
    parts = said(EQTL, selection="gene_bh", selection_level=1e-20)
    assert (
        "0 were selected, in 0 of 2 genes" in parts["answer"]
        and "selected none" in parts["methods"]
    )


def test_gene_bh_without_loci_is_bh_over_variants(said):
    parts = said(GWAS, selection="gene_bh")
    assert "variants are independent, which variants in LD are not" in parts["answer"]
    assert "1 variant by the Benjamini-Hochberg procedure" in parts["methods"]


def test_a_gwas_is_pointed_to_loci_until_it_has_them(said, tmp_path):
    parts = said(GWAS)
    assert (
        "2 variants tested in 1 tissue, 1 was selected at a family-wise error rate of 0.05."
        in parts["terminal"]
    )
    assert "set loci" in parts["terminal"] and "set loci" in parts["answer"]
    (tmp_path / "loci.tsv").write_text("variant\tlocus\nrs1\tL\nrs2\tL\n")
    parts = said(GWAS, loci=str(tmp_path / "loci.tsv"))
    assert "1 was selected, in 1 locus, at a" in parts["terminal"]
    assert "into loci (loci: loci.tsv)" in parts["methods"]
    assert "set loci" not in parts["terminal"] + parts["answer"]

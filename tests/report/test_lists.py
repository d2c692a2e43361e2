"""Getting a list of genes out of the report, in a browser."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy import stats

from support import ROOT
from support.browser import column, needs_chromium, opened
from support.serial import run
from support.studies import random_study, typed
from tissuewise.output.finished_run import open_run
from tissuewise.report.methods import methods

pytestmark = [needs_chromium, pytest.mark.slow]
TISSUES = ["Whole_Blood", "Brain_Frontal_Cortex_BA9", "Lung & =1", "Liver"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    study, folder = random_study(4, genes=120, variants=1, signal=0.9), tmp_path_factory.mktemp("x")
    study.z[:, 0] *= 1.5
    study.z[:6] = np.eye(4)[[0, 0, 1, 2, 3, 3]] * 14 + 0.1
    study.tissues = TISSUES
    study.genes = [f"ENSG{i:011d}.7" for i in range(len(study.z))]
    study.variants = [f"chr{i % 12 + 1}_{1000 + i}_A_G_b38" for i in range(len(study.z))]
    names = {0: "=SUM(1)", 1: "TP53", 2: "TP53BP1", 3: 'say "a"'}
    (folder / "names.tsv").write_text("".join(f"ENSG{i:011d}\t{n}\n" for i, n in names.items()))
    config = {"gene_names": str(folder / "names.tsv"), "baseline": "Liver", "call": "layered"}
    return run(study.write(folder / "My study"), **config)


@pytest.fixture(scope="module")
def whole_page(browser, results):
    with opened(browser, results, figures=True) as page:
        yield page


@pytest.fixture
def page(whole_page):
    whole_page.set_viewport_size({"width": 1280, "height": 720})
    whole_page.click("#clear")
    return whole_page


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return pd.read_csv(download.value.path(), sep="\t")


def n_shown(page):
    return int("".join(re.findall(r"of (\d+)", page.inner_text("#status"))) or 0)


def test_each_filter_gives_the_genes_of_the_tables(page, results):
    called = results.answer.pivot(index="gene", columns="tissue", values="called").astype(float)
    n, genes = called.sum(axis=1), results.gene_summary.set_index("gene")
    contrasted = results.contrasts.query("called & contrast == 'Whole_Blood'").gene
    for controls, expected in [
        ({"in": TISSUES[2]}, called[TISSUES[2]] == 1),
        ({"in": "Liver", "not": "Whole_Blood"}, (called.Liver == 1) & (called.Whole_Blood == 0)),
        ({"least": "2", "most": "3"}, n.between(2, 3)),
        ({"list": "differ"}, genes.q_differ <= 0.05),
        ({"contrast": "Whole_Blood"}, called.index.isin(contrasted)),
    ]:
        page.click("#clear")
        for name, value in controls.items():
            control = page.locator(f"#filters [name={name}]")
            (control.fill if value.isdigit() else control.select_option)(value)
        assert set(downloaded(page).gene) == set(called.index[expected])
        assert 0 < n_shown(page) < len(called)


def test_the_download_is_the_whole_list_and_safe_for_a_spreadsheet(page, results):
    found = downloaded(page).sort_values("gene", ignore_index=True)
    written = pd.read_csv(results.folder / "gene_summary.tsv", sep="\t")
    pd.testing.assert_frame_equal(found, written, rtol=0.006, atol=0)
    assert len(found) > 20 and found.gene_name[0] == "'=SUM(1)"


def test_every_count_leads_to_a_list_of_that_length(page, results):
    links = page.locator("a.list").all()
    assert len(links) == 5 + len(TISSUES) + 4
    for link in links:
        link.click()
        if "call" not in (text := link.inner_text()):
            n = int(re.findall(r"\b\d+\b", text)[-1])
            expect(page.locator("#status")).to_contain_text(f"of {n} " if n else "No gene")
        expect(page.locator("#filters")).to_be_in_viewport()
    page.select_option("[name=list]", "specific")
    assert n_shown(page) >= 6 and set(column(page, "#gene-table", 5)) == {"1"}
    for link, contrast in zip(page.locator("a.contrast").all(), TISSUES[:3], strict=True):
        link.click()
        rows = page.locator("#contrasts details[open]", has_text=f"{contrast}:").locator("tbody tr")
        expect(rows).to_have_count(int(link.inner_text()))


def test_the_first_screen_names_the_study_its_validity_and_each_tissues_count(page, results):
    page.evaluate("scrollTo(0, 0)")
    expect(page.locator("h1")).to_contain_text("My study")
    expect(page.locator("#validity")).to_contain_text("error rates")
    counts = results.answer.groupby("tissue").called.sum()
    assert page.locator("#called-in li").all_inner_texts() == [f"{t} {counts[t]}" for t in TISSUES]
    for part in "#validity", "#called-in":
        expect(page.locator(part)).to_be_in_viewport(ratio=1)


def test_search_finds_what_people_type(page, results):
    genes = results.gene_summary
    for typed_text, expected in {
        "Whole Blood": genes.tissues.str.contains("Whole_Blood").sum(),
        "tp53": 2,
        "TP53 ENSG00000000004, nothing": 2,
        "ENSG00000000001.12": 1,
        "chr2:1,001": 1,
        "2:1001": 1,
        "chr2:100": 0,
        "chr1": genes.variant.str.startswith("chr1_").sum(),
    }.items():
        page.fill("#search", typed_text)
        assert n_shown(page) == expected, typed_text
    page.fill("#search", "TP53\nnothing")
    expect(page.locator("#list-notes")).to_have_text("Not among the genes of this table: nothing.")


def test_back_reload_and_a_link_give_the_same_view(page):
    everything = n_shown(page)
    page.locator("#search").press_sequentially("Liver")
    page.locator("#gene-table tbody tr").nth(2).click()
    expect(page.locator("#detail h3")).to_be_in_viewport()
    expect(page.locator("#cells")).to_be_in_viewport(ratio=0.9)
    title, n = page.inner_text("#detail h3"), n_shown(page)
    page.reload()
    expect(page.locator("#detail h3")).to_have_text(title)
    assert (n_shown(page), page.input_value("#search")) == (n, "Liver")
    page.go_back()
    expect(page.locator("#detail h3")).not_to_have_text(title)
    page.go_back()
    expect(page.locator("#search")).to_have_value("")
    assert n_shown(page) == everything > n


def test_the_open_gene_is_one_of_the_list_and_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 700})
    page.fill("#search", "TP53")
    page.press("#search", "Enter")
    expect(page.locator("#detail h3")).to_contain_text("TP53 (")
    for number in 1, 4:
        cell = page.locator(f"#cells tbody td:nth-child({number})").nth(1)
        expect(cell).to_be_in_viewport(ratio=0.99)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    expect(page.locator("#differ")).to_contain_text("do not say which allele")
    page.fill("#search", "nothing")
    expect(page.locator("#detail")).to_be_empty()


def test_only_what_is_known_is_said(browser, tmp_path):
    files = {
        f"T{j}": "gene variant ea oa beta se | G rs1 A C 9 1 | H rs2 A C 9 1" for j in range(7)
    }
    files["A"] = f"gene variant ea oa beta se | G rs1 A C {stats.norm.isf(0.05001 / 2)} 1"
    files["B"] = "gene variant ea oa beta se | H rs2 A C 0.1 1"
    results = run(typed(tmp_path, **files), call="cond_mt")
    with opened(browser, results) as page:
        assert column(page, "#gene-table", 6) == ["all 8 tested but A", "all 8 tested but B"]
        assert column(page, "#cells", 3)[-1] == ">0.05"
        expect(page.locator("#differ")).to_contain_text("Effects are per A allele.")
        page.fill("#search", "SORT1")
        expect(page.locator("#list-notes")).to_contain_text("set gene_names")


def test_a_verdict_that_differs_from_its_interval_is_explained_in_a_locus_too(browser, tmp_path):
    effects = {"A": 9, "B": 2.1, "C": 0.1, "D": 0.2}
    files = {t: f"variant beta se | 1:500 {z} 1 | 2:500 0.1 1" for t, z in effects.items()}
    with opened(browser, run(typed(tmp_path, **files), call="cond_mt", loci="1Mb")) as page:
        expect(page.locator(".disagreement")).to_have_text(
            re.compile("In B, the interval excludes 0")
        )
        page.fill("#search", "chr1")
        expect(page.locator("#status")).to_have_text("1–1 of 1 locus")


def test_no_warning_on_validity_is_missing_from_the_methods(results):
    line = re.search(r"\| Validity \|.*\n.*", (ROOT / "docs/outputs.md").read_text())[0]
    codes = set(re.findall(r"`(\w+)`", line)) - {"cond_ld_unavailable"}  # which is not the answer
    finished = open_run(results.folder)
    said = {
        " ".join(methods(replace(finished, warnings=[{"code": code}]), 0, 0))
        for code in (*codes, "none")
    }
    assert len(said) == len(codes) + 1 > 10

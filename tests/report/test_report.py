"""report.html in headless Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from support.browser import column, needs_chromium, numbers, opened
from support.serial import run
from support.studies import random_study, typed
from tissuewise.report import genes, genome
from tissuewise.report.page import report

pytestmark = needs_chromium


def test_the_example_can_be_read_searched_sorted_and_opened(browser, example):
    answer, name = example.answer, "ENSG00000099956.13"
    with opened(browser, example, figures=True) as page:
        n_calls, called = answer.called.sum(), answer[answer.called].groupby("gene").tissue
        expect(page.locator(".answer")).to_contain_text(
            f"{called.ngroups} genes have an effect in at least one tissue: {n_calls} calls"
        )
        expect(page.locator("#answer")).to_contain_text("2,274 were selected, in 17 genes")
        assert not re.search(
            r"cond|\bbb\b|naive|_ld", page.inner_text("main").replace("conditional", "")
        )
        expect(page.locator("#comparison")).to_contain_text("bb finds more than cond_mt")
        assert column(page, "#table-3", 4) == ["17", "12", "11", "9", "3"]
        assert column(page, "#table-3", 6) == [str(n) for n in example.discovery_counts.cond_gene]
        by_p = example.genes.sort_values("p_global").gene
        assert column(page, "#gene-table", 1) == by_p.tolist()
        assert (
            column(page, "#gene-table", 6)
            == called.agg(", ".join).reindex(by_p, fill_value="").tolist()
        )
        assert page.evaluate(
            "[...document.querySelectorAll('td.tissues')].every(e => e.scrollWidth <= "
            "e.clientWidth)"
        )
        page.get_by_role("button", name="called in").click()
        counts = sorted(answer.groupby("gene").called.sum(), reverse=True)
        assert numbers(column(page, "#gene-table", 5)) == counts
        page.fill("#search", "fin")
        assert set(column(page, "#gene-table", 1)) == set(
            answer.query("called & tissue == 'FIN'").gene
        )

        page.fill("#search", name.lower())
        page.locator("#gene-table tbody button").press("Enter")
        own, cells = (table[table.gene == name] for table in (answer, example.effects))
        assert numbers(column(page, "#cells", 3)) == pytest.approx(own.p_adj.tolist(), rel=0.005)
        assert numbers(column(page, "#cells", 4)) == pytest.approx(own.effect.tolist(), rel=0.005)
        limits = numbers(re.findall(r"−?[\d.]+(?:e.\d+)?", " ".join(column(page, "#cells", 5))))
        adjusted = np.column_stack([cells.effect_adj, own.ci_low, own.ci_high])
        assert limits == pytest.approx(adjusted.ravel(), rel=0.005)
        expect(page.locator("#cells circle")).to_have_count(4)
        page.locator("#paper summary").click()
        for number, field in enumerate(("p", "p_cond", "p_cond_adj"), 2):
            shown = numbers(column(page, "#paper-cells", number))
            assert shown == pytest.approx(cells[field].tolist(), rel=0.005)
        for number, call in enumerate(("naive", "cond", "cond_mt", "bb"), 5):
            assert [*map(bool, column(page, "#paper-cells", number))] == cells[call].tolist()
        page.fill("#search", "")
        page.locator("#gene-table tbody tr").first.click()
        expect(page.locator("#paper-cells")).to_be_visible()
        page.fill("#search", "no such gene")
        expect(page.locator("#status")).to_have_text("No gene of the answer matches.")
    names = ("qq", "manhattan", "discovery_counts", "calls", "sharing", "correlation", "qc")
    names += ("calls_ld", "sharing_effects", "answer", "per_tissue", "combinations")
    expected = {f"{name}.{kind}" for name in names for kind in ("png", "pdf")}
    assert {path.name for path in (example.folder / "figures").iterdir()} == expected


def test_names_verdicts_other_signals_and_regions_can_be_found(browser, tmp_path):
    (tmp_path / "names.tsv").write_text("G\t<i id=x>One\nH\tTwo\n")
    header = "gene variant beta se"
    sheet = typed(
        tmp_path,
        A=f"{header} | G 1:1000 0.9 0.1 | G 1:5000 0.1 0.1 | H 1:1000 1.5 0.1",
        B=f"{header} | G 1:1000 0.01 0.05 | G 1:5000 0.2 0.05 | H 1:1000 1.5 0.1",
        C=f"{header} | G 1:1000 0.1 2",
        D=f"{header} | G 1:1000 0.01 0.02",
    )
    results = run(sheet, gene_names=str(tmp_path / "names.tsv"))
    with opened(browser, results) as page:
        expect(page.locator("#answer")).to_contain_text("differ between tissues in 1 of 2 genes")
        expect(page.locator("#table-3")).to_be_hidden()
        expect(page.locator("#differ")).to_contain_text("not shown to differ")
        expect(page.locator("#detail")).to_contain_text("tissuewise plot H")
        page.get_by_role("button", name="effects differ").click()
        assert column(page, "#gene-table", 1) == ["<i id=x>One", "Two"]
        page.locator("#gene-table tbody tr").first.click()
        page.locator("#region summary").click()
        page.locator("#gene-table tbody tr").first.click()
        expect(page.locator("#detail h3")).to_have_text("<i id=x>One (G) at 1:1000")
        verdicts = page.locator(".verdict").all_text_contents()
        assert verdicts == ["called", "called at 1:5000", "undecided", "under half"]
        expect(page.locator("#region svg").first).to_be_hidden()
        expect(page.locator("#region svg .lead")).to_have_count(4)
        rings = [float(ring.get_attribute("cx")) for ring in page.locator(".best").all()]
        assert rings == [30, 245, 30, 30]


def test_long_lists_of_tissues_are_put_in_few_words(browser, tmp_path):
    study = random_study(genes=3, variants=1, tissues=16, missing=0, signal=0)
    study.z[:] = 0.1 + 9 * (np.arange(16) < np.array([[16], [14], [8]]))
    with opened(browser, run(study.write(tmp_path))) as page:
        listed = ["all 16", "all but T14, T15", "T0, T1, T2, T3 and 4 more"]
        assert column(page, "#gene-table", 6) == listed
        page.fill("#search", "t13")
        assert column(page, "#gene-table", 6) == listed[:2]


@pytest.mark.parametrize("level", [1e-6, 1e-99])
def test_a_layered_call_is_shown_whether_its_gene_was_selected_or_not(browser, tmp_path, level):
    rows = "gene variant p beta | G 1:5 1e-9 1 | G 1:9 0.9 1 | H 1:5 0.002 0.7 | I 1:5 0.9 1"
    config = {"call": "layered", "selection": "fixed", "selection_level": level}
    with opened(browser, run(typed(tmp_path, A=rows, B=rows), **config)) as page:
        expect(page.locator("#answer")).to_contain_text("2 genes have an effect")
        page.get_by_role("button", name="H", exact=True).click()
        expect(page.locator("#detail h3")).to_contain_text("H")
        assert column(page, "#cells", 2) == ["called"] * 2
        assert page.get_by_text("not selected", exact=True).count() == 1 + (level < 1e-50)
        assert "Ignatiadis" in page.locator("#methods").text_content()


@pytest.mark.slow
def test_no_threshold_is_drawn_where_each_gene_has_its_own(browser, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(genome.Axes, "axhline", lambda _, y, **style: drawn.append(y))
    sheet = typed(tmp_path, A="gene variant p beta | G 1:5 1e-9 1 | G 1:9 0.9 1 | H 1:5 0.9 1")
    with opened(browser, run(sheet, selection="gene_bh"), figures=True) as page:
        expect(page.locator("#figure-manhattan")).to_contain_text("each gene has its own")
    assert drawn == []
    report(run(sheet, tmp_path / "by_rows").folder)
    assert len(drawn) == 2


@pytest.mark.slow
def test_names_are_text_and_what_is_left_out_is_said(browser, tmp_path, monkeypatch):
    study = random_study(genes=90, tissues=2, signal=1, missing=0)
    study.tissues = ["<b id=x>$\\frac$ {{1}}", "</script>脳&amp;"]
    study.genes = [f"<img src=x id=x>{gene}" for gene in study.genes]
    monkeypatch.setattr(genes, "MOST_GENES", 25)
    monkeypatch.setattr(genes, "MOST_BYTES", 500)
    results = run(study.write(tmp_path), selection="fixed")
    with opened(browser, results, figures=True) as page:
        expect(page.locator("#x")).to_have_count(0)
        expect(page.locator("#detail h3")).to_contain_text("<img src=x id=x>G")
        assert column(page, "#cells", 1) == column(page, "#qc-table", 1) == study.tissues
        expect(page.locator("#left-out")).to_contain_text("25 are listed")
        page.click("#next")
        page.locator("#gene-table tbody tr").last.click()
        expect(page.locator("#detail")).to_contain_text("not in this page")
        last = results.genes.sort_values("neg_log10_p_global", ascending=False, kind="stable")
        called = results.answer.query("called").groupby("gene").tissue.agg(", ".join)
        assert (
            column(page, "#gene-table", 6)
            == called.reindex(last.gene[20:25], fill_value="").tolist()
        )
        page.click("#previous")
        expect(page.locator("#status")).to_contain_text("1–20 of 25")


def test_one_tissue_without_genes_or_signs(browser, tmp_path):
    results = run(typed(tmp_path, A="variant p | rs1 2.55e-900 | rs2 0.9"), global_test="fisher")
    with opened(browser, results) as page:
        expect(page.locator("#answer")).to_contain_text(
            "2 variants tested in 1 tissue, 1 was selected"
        )
        assert column(page, "#paper-cells", 2) == ["2.55e-900"]
        expect(page.locator("#cells svg")).to_have_count(0)
        expect(page.locator("#detail")).to_contain_text("cond_mt is at level 0.05")


@pytest.mark.slow
def test_nothing_selected_and_a_warning(browser, tmp_path):
    study = random_study(genes=200, signal=0, rho=0.4)
    results = run(study.write(tmp_path), selection_level=1e-9, compare=True)
    with opened(browser, results, figures=True) as page:
        expect(page.locator("#answer")).to_contain_text("No gene was selected")
        expect(page.locator("#answer a")).to_have_count(0)
        page.get_by_text("Methods", exact=True).click()
        page.click("#copy")
        expect(page.locator("#copy")).not_to_have_text("Copy this paragraph")
        assert "was found to differ" in page.evaluate("getSelection().toString()")
        expect(page.locator("#answer > p").first).to_contain_text("No call of this run is valid")
        expect(page.locator(".command")).to_contain_text(
            "global_test=combined correlation=estimate"
        )
        page.get_by_text("The global test", exact=True).click()
        expect(page.locator("#figure-qq")).to_be_visible()


@pytest.mark.slow
def test_shrunk_effects_and_contrasts_are_shown(browser, tmp_path):
    name = "<i id=x>$a^$</i>"
    sheet = random_study(4, genes=120, variants=6).write(tmp_path)
    results = run(sheet, contrasts={name: {"of": ["T0", "T1"], "against": ["T2"]}})
    called = results.contrasts.query("called").sort_values("p")
    with opened(browser, results, figures=True) as page:
        expect(page.locator("#contrasts summary")).to_have_text(
            f"{name}: T0, T1 against T2 ({len(called)} genes)"
        )
        assert column(page, "#contrasts", 1) == called.gene.tolist()
        differences = numbers(column(page, "#contrasts", 6))
        assert differences == pytest.approx(called.difference.tolist(), rel=0.005)
        own = results.answer[results.answer.gene == column(page, "#gene-table", 1)[0]]
        own = own[["effect_shrunk", "sd_shrunk"]].dropna()
        shown = re.findall(r"−?[\d.]+(?:e.\d+)?", " ".join(column(page, "#cells", 6)))
        assert numbers(shown) == pytest.approx(own.to_numpy().ravel(), rel=0.005)
        expect(page.locator("#cells .shrunk")).to_have_count(len(own))
    assert len(own) > 1 and (results.folder / "figures" / "contrasts.pdf").exists()

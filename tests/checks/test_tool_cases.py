"""Files as newer eQTL tools and the plant and animal GWAS tools write them. Values are made up."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from support import ROOT
from support.serial import run, warnings_of
from support.studies import random_study, typed, write_sheet
from tissuewise.base.errors import InputError
from tissuewise.cli.main import main

CASES = ROOT / "tests/cases"
FIRST, SECOND = 5.378e-21, 4.798e-10


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Copy a case here. Return what runs one of its sheets, with some columns replaced."""
    monkeypatch.chdir(tmp_path)

    def start(name):
        shutil.copytree(CASES / name, tmp_path, dirs_exist_ok=True)
        return again

    def again(sheet="tissues", columns=None, **config):
        rows = pd.read_csv(f"{sheet}.tsv", sep="\t").assign(**columns or {})
        rows.to_csv("used.tsv", sep="\t", index=False)
        return run(tmp_path / "used.tsv", **config)

    return start


def assert_found(results, *p, rows=16):
    assert sorted(results.genes.p_global) == pytest.approx(p, rel=1e-3, abs=0)
    assert set(results.genes.directions) <= {"up;up"}
    assert results.summary["n_tests"] == rows


@pytest.mark.parametrize(
    "name", ["chicken_z", "rmvp_trait_column", "limma_log_odds", "omiga", "genesis_score"]
)
def test_ordinary_results_are_read_as_they_are(case, name):
    assert_found(results := case(name)(), FIRST, SECOND)
    assert not warnings_of(results) and not results.qc.p_from_z.any()
    assert {0.35, 0.325} <= set(results.effects.effect)


def test_a_failed_fit_is_left_out_and_said_to_be_a_hit(case):
    assert_found(results := case("jaxqtl_failed_fit")(), FIRST)
    assert results.qc[["failed_fit", "kept"]].to_numpy().tolist() == [[0, 16], [1, 15]]
    assert "would have been selected" in warnings_of(results)["failed_fit"]


@pytest.mark.parametrize(
    ("name", "good", "bad", "field"),
    [
        ("glm_converged", "TRUE", "FALSE", None),
        ("Is.SPA.converge", "1", "0", None),
        ("not_converged", "False", "True", None),
        ("convergence", "0", "1", "low_confidence"),
        ("fit_status", "ok", "max_iter", "low_confidence"),
        ("stable", "true", "false", "converged"),
    ],
)
def test_a_flag_is_read_by_its_meaning_or_advised(tmp_path, name, good, bad, field):
    rows = f"variant p beta {name} | v 1e-9 1 {bad}" + "".join(
        f" | v{i} 0.9 {(-1) ** i} {good}" for i in range(5)
    )
    if field:
        said = warnings_of(run(typed(tmp_path, A=rows)))["columns_unread"]
        assert f"name it as {field}_column" in said
        assert not warnings_of(run(typed(tmp_path, {f"{field}_column": "none"}, A=rows)))
    results = run(typed(tmp_path, {f"{field}_column": name} if field else {}, A=rows))
    assert results.qc.failed_fit[0] == 1 and set(warnings_of(results)) == {"failed_fit"}


def test_an_allele_that_is_tested_against_the_rest_keeps_its_sign(case):
    assert_found(results := case("decode_same_alleles")(), FIRST, SECOND)
    lead = results.genes.iloc[0]
    assert lead.effect_allele == "T" != lead.other_allele and not results.qc.flipped.any()
    assert_found(results := case("decode_two_at_site")(), FIRST, SECOND, rows=17)
    assert results.genes.effect_allele[0] == "G"


@pytest.mark.parametrize("loci", [None, "1Mb"])
def test_running_numbers_are_not_pooled(case, loci):
    go = case("running_ids")
    with pytest.raises(InputError, match=r"(?s)'1' is at 1:\d+ there, and at 1:1000003.*to none"):
        go(loci=loci)
    assert_found(
        results := go(columns={"variant_column": "none"}, loci=loci), FIRST, SECOND, rows=17
    )
    assert results.genes.variant.tolist() == ["1:1006188", "1:4006188"]


def test_ids_that_part_late_are_noticed_and_names_of_two_builds_are_only_warned_of(tmp_path):
    def files(prefix):
        i = np.arange(1, 5000)
        for j, tissue in enumerate("AB"):
            ids = {"variant": np.char.add(prefix, i.astype(str)), "chr": 1}
            place = {
                "pos": 100 * (i + j * (i > 4000)) + 7,
                "p": np.random.default_rng(j).random(4999),
            }
            pd.DataFrame(ids | place).to_csv(tmp_path / f"{tissue}.csv", index=False)
        return write_sheet(tmp_path, [{"tissue": t, "path": f"{t}.csv"} for t in "AB"])

    with pytest.raises(InputError, match="running numbers"):
        run(files("SNP_"), global_test="fisher")
    said = warnings_of(run(files("rs"), global_test="fisher"))
    assert "right if only the genome builds differ" in said["positions_differ"]


def test_a_markers_name_is_not_a_position(case, tmp_path):
    go = case("barley_markers")
    results = go(loci="1Mb")
    assert results.genes[["gene", "variant"]].to_numpy().tolist() == [
        ["2:1000001-2000000", "12_20585"],
        ["5:4000001-5000000", "12_20881"],
    ]
    assert not warnings_of(results)
    (tmp_path / "loci.tsv").write_text("variant\tlocus\n12_20585\tL\n12_20881\tM\n")
    assert go(loci="loci.tsv").genes.gene.tolist() == ["L", "M"]


@pytest.mark.parametrize("chromosome", ["W", "2L", "3B", "7H", "IV"])
def test_other_species_chromosomes_match_however_ids_are_spelled(tmp_path, chromosome):
    ids = f"{chromosome}_5000_A_G", f"chr{chromosome}:5000:A:G"
    files = {tissue: f"variant p beta | {own} 0.9 1" for tissue, own in zip("AB", ids, strict=True)}
    assert run(typed(tmp_path, **files)).global_tests.chromosome.tolist() == [chromosome]


def test_a_copy_is_noticed_in_any_order(case):
    go = case("same_file_twice")
    pd.read_csv("C.tsv", sep="\t", dtype=str)[::-1].to_csv("C.tsv", index=False)
    assert "('A' and 'C')" in warnings_of(go())["same_results"]


def test_htps_ref_is_only_the_other_allele(case):
    go = case("regenie_htp_ref")
    found, native = go(outdir="a").genes, go("native", outdir="b").genes
    pd.testing.assert_frame_equal(found, native)
    assert len(found) == 2 and set(found.directions) <= {"up;up", "down;down"}


def test_a_chromosome_that_stands_for_many_is_named(case):
    said = warnings_of(case("genesis_contig_u")(loci="1Mb"))["chromosome_unknown"]
    assert "'U' in 'A', 'B' may be several contigs" in said


def test_a_harmonised_zero_is_zero(case):
    qc = case("harmonised_zero")().qc
    assert (qc.kept[1], qc.placeholder[1]) == (15, 1)


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("interaction_one_term", {"g": [FIRST], "gi": [SECOND]}),
        ("interaction_terms", {"g": [FIRST], "g-sex": [SECOND], "g-age": []}),
    ],
)
def test_a_term_is_the_users_choice(case, cli, name, terms):
    go, offer = case(name), ", ".join(map(repr, terms))
    Path("tissues.tsv").unlink()
    assert offer in cli("init", "Liver.tsv", "Lung.tsv", "--donors", "separate")
    for columns in {}, {"test": "sex"}:
        with pytest.raises(InputError, match=offer):
            go(columns=columns)
    for term, p in terms.items():
        cli("init", "Liver.tsv", "Lung.tsv", "--test", term, "--force")
        assert_found(results := go(), *p)
        assert results.summary["tissues"] == ["Liver", "Lung"]
        assert_found(go(columns={"test": None, "p_column": f"pval_{term}"}), *p)


def test_the_terms_of_an_unknown_tool_are_no_tissues(cli, tmp_path):
    rows = "SNP P_Marginal Z_Marginal P_Interaction Z_Interaction | v 0.05 1.96 0.5 -0.674"
    with pytest.raises(InputError, match="p_column P_Interaction, z_column Z_Interaction"):
        run(typed(tmp_path, A=rows))
    assert "with 1 tissues" in cli("init", "A.txt", "--force")
    named = {"p_column": "P_Interaction", "z_column": "Z_Interaction"}
    assert run(typed(tmp_path, named, A=rows)).summary["n_tests"] == 1


@pytest.mark.parametrize("sheet", ["tissues", "advised"])
def test_top_interactions_are_refused(case, sheet):
    with pytest.raises(InputError, match=r"(?s)pval_emt.*top hits.*all pairs"):
        case("interaction_top_hits")(sheet)


def test_traits_are_tissues(case, cli):
    go = case("regenie_no_split")
    assert_found(go(), FIRST, SECOND)
    cli("init", "step2.regenie", "--force")
    assert_found(results := go(), FIRST, SECOND)
    assert results.summary["tissues"] == ["Y1", "Y2"] and set(results.genes.effect_allele) == {"T"}


@pytest.mark.parametrize("sheet", ["tissues", "plain"])
def test_hits_without_effects_are_said_to_be_lost(case, sheet):
    go = case("farmcpu_hits")
    said = warnings_of(go(sheet))["no_effect"]
    assert all(words in said for words in ("been selected", "M106", "2.56e-12", "fisher"))
    results = go(sheet, global_test="fisher")
    assert results.genes.variant.tolist() == ["M106", "M114"]
    assert "selected" not in warnings_of(results)["no_effect"]


def test_the_format_that_is_offered_fits(case):
    go = case("emmax_ps")
    with pytest.raises(InputError, match=r"tissue sheet: emmax\."):
        go()
    assert_found(go(columns={"format": "emmax"}), FIRST, SECOND)


def test_centimorgans_make_no_windows(case, cli):
    go = case("centimorgans")
    assert "fractions such as 3.25" in cli("check", "tissues.tsv", "--config", "loci=10", status=1)
    with pytest.raises(
        InputError, match=r"(?s)'Pos' holds fractions such as 3.25, as in cM.*table"
    ):
        go(loci="10")
    assert_found(go(), FIRST, SECOND)
    cli("init", "A.csv", "B.csv", "--donors", "separate", "--force")
    assert "loci" not in Path("config.yaml").read_text()


def test_a_score_is_not_advised_as_an_effect(tmp_path):
    def scored(frame):
        return frame.assign(Score=frame.pop("beta") * 160, se=20)

    said = warnings_of(run(random_study().write(tmp_path, scored), global_test="fisher"))
    assert "Score" not in "".join(said.values())


def test_top_hits_are_not_taken_for_two_builds(tmp_path):
    def hits(step):
        rows = (f" | G{i} 1:{1000 * (i + 1) + step * (i > 2)} 0.9 {(-1) ** i}" for i in range(30))
        return "gene variant p beta" + "".join(rows)

    said = warnings_of(run(typed(tmp_path, A=hits(0), B=hits(7))))["low_overlap"]
    assert "top hits" in said and "builds" not in said and "1:1000'" not in said


@pytest.mark.slow
@pytest.mark.parametrize("loci", ["none", "1Mb"])
def test_check_and_run_agree_on_every_case(tmp_path, capfd, loci):
    sheets = [path for path in CASES.glob("*/*.tsv") if path.read_bytes()[:11] == b"tissue\tpath"]
    assert len(sheets) > 70
    for i, sheet in enumerate(sheets):
        status = main(["check", str(sheet), "--config", f"loci={loci}"])
        said = capfd.readouterr().out
        try:
            codes = warnings_of(run(sheet, tmp_path / str(i), loci=loci))
        except InputError:
            assert status == 1, sheet
        else:
            assert status == 0 and all(f"[{code}]" in said for code in codes), sheet
            assert said.count("Warning [") >= len(codes)

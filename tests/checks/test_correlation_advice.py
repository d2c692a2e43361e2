"""Small or partly usable studies with shared donors: what is said, and that its advice works."""

import re

import numpy as np
import pytest

from support.serial import run, settings_in, tables, warnings_of
from support.studies import random_study, write_sheet
from tissuewise.base.errors import InputError
from tissuewise.checks import dependence
from tissuewise.output.finished_run import open_run
from tissuewise.report.validity import validity_of
from tissuewise.setup.correlation_file import read_correlation
from tissuewise.setup.messages import success_message

ESTIMATE = {"global_test": "wald", "correlation": "estimate"}


def one_gene(step, rows=1200):
    """Variants are `step` bases apart, or have no positions."""
    study = random_study(genes=1, variants=rows, tissues=3, missing=0, rho=0.4, signal=0)
    if step:
        study.variants = np.array([f"1:{1 + i * step}" for i in range(rows)])
    return study


def follow(message, sheet, **config):
    """Run again with the message's settings, which `run` holds to those of its notice."""
    return run(sheet, sheet.parent / "again", **config | settings_in(message))


def test_a_notice_carries_the_settings_that_it_advises(tmp_path):
    results = run(one_gene(None).write(tmp_path), global_test="fisher", selection="bh")
    assert {notice["code"]: notice["settings"] for notice in results.summary["warnings"]} == {
        "correlated_tissues": {"global_test": "combined", "correlation": "estimate"},
        "assumes_independent_rows": {"selection": "bonferroni"},
    }


@pytest.mark.parametrize("step", [100_000, 700, None])
def test_one_gene_is_blocked_by_position_or_variant(tmp_path, step):
    sheet = one_gene(step).write(tmp_path)
    first = run(sheet, global_test="fisher", alternative="greater")
    message = warnings_of(first)["correlated_tissues"]
    assert "alternative=two-sided" in message
    again = follow(message, sheet, global_test="fisher", alternative="greater")
    assert "correlated_tissues" not in warnings_of(again)
    estimated = again.summary["correlation"]
    assert estimated["used"][0][1] == pytest.approx(0.4, abs=0.1)
    assert all(0 < estimated["allowance"][error] < 0.1 for error in ("mean_se", "pair_se"))


def test_blocks_by_position_do_not_depend_on_partitions(tmp_path):
    sheet = one_gene(3000).write(tmp_path, lambda frame: frame.drop(columns="gene"))
    one, five = (run(sheet, tmp_path / str(n), partitions=n, **ESTIMATE) for n in (1, 5))
    assert tables(one.folder) == tables(five.folder)


def test_a_tiny_region_is_refused_with_two_ways_on(tmp_path):
    sheet = one_gene(10, rows=100).write(tmp_path)
    with pytest.raises(InputError, match=r"correlation.tsv of a larger run.*any one gene") as error:
        run(sheet, **ESTIMATE)
    assert error.value.settings == settings_in(str(error.value))
    assert follow(str(error.value), sheet, **ESTIMATE).summary["answer"]["call"] == "bb"
    larger = run(one_gene(None).write(tmp_path / "larger")).folder / "correlation.tsv"
    results = run(sheet, global_test="wald", correlation=str(larger))
    assert results.summary["correlation"]["used"][0][1] == pytest.approx(0.4, abs=0.1)


def test_every_unchecked_tissue_is_named_and_wald_is_not_advised(tmp_path):
    study = random_study(genes=100, tissues=5, rho=0.5, signal=0)
    study.z[20:, 4] = np.nan
    study.write(tmp_path)
    study.frame(2).drop(columns="beta").to_csv(tmp_path / "t2.tsv", index=False)
    study.frame(3).query("p < 0.1").to_csv(tmp_path / "t3.tsv", index=False)
    rows = [{"tissue": f"T{j}", "path": f"t{j}.tsv"} for j in range(5)]
    rows[3]["p_threshold"] = 0.1
    sheet = write_sheet(tmp_path, rows)
    found = warnings_of(run(sheet, global_test="fisher", n_tests=1500))
    named = re.findall(r"'(T\d)' \((\w+)", found["correlation_unknown"])
    assert named == [("T2", "no"), ("T3", "cut"), ("T4", "too")]
    for code in ("correlation_unknown", "correlated_tissues"):
        assert re.findall(r"global_test=(\w+)", found[code]) == ["simes"]
    advised = warnings_of(run(sheet, global_test="simes", n_tests=1500))
    followed = follow(advised["correlated_tissues"], sheet, n_tests=1500)
    assert validity_of(open_run(followed.folder)).alarm.startswith("The answer holds on average")


def test_a_pair_that_is_given_the_mean_is_named(tmp_path):
    study = random_study(genes=100, rho=0.3, signal=0, missing=0)
    study.z[760:, 0] = study.z[:750, 1] = np.nan
    message = warnings_of(run(study.write(tmp_path), **ESTIMATE))["correlation_unknown"]
    assert "for 'T0', 'T1' (too few" in message and "given the mean" in message


@pytest.mark.slow
def test_a_blurred_estimate_has_a_way_on_from_summary_statistics(tmp_path):
    study = random_study(genes=400, tissues=8, rho=0.3, signal=0)
    sound = run(study.write(tmp_path / "sound"), **ESTIMATE)
    assert not [code for code in warnings_of(sound) if code.startswith("correlation")]
    study.z *= 1.3
    sheet = study.write(tmp_path)
    assert "times too often" in warnings_of(run(sheet, **ESTIMATE))["correlation_uncertain"]
    larger = str(sound.folder / "correlation.tsv")
    again = run(sheet, tmp_path / "again", global_test="wald", correlation=larger)
    assert "correlation_uncertain" not in warnings_of(again)


def test_the_estimated_matrix_is_checked_against_the_data(tmp_path, monkeypatch):
    monkeypatch.setattr(dependence.CorrelationEstimate, "shrunk", lambda _: (np.eye(3), 0.0))
    results = run(one_gene(None).write(tmp_path), **ESTIMATE)
    assert list(warnings_of(results)) == ["correlation_uncertain"]
    assert "phenotypes" in warnings_of(results)["correlation_uncertain"]
    assert not validity_of(open_run(results.folder)).alarm
    assert "error rates may not hold" in " ".join(success_message(results.folder, 0).split())


@pytest.mark.parametrize("first", ["A", "A\t1", "A\t1\t0\t0\t0"])
def test_a_first_row_of_another_length_is_named(tmp_path, first):
    (tmp_path / "m.tsv").write_text(f"tissue\tA\tB\tC\n{first}\nB\t0\t1\t0\nC\t0\t0\t1\n")
    with pytest.raises(InputError, match=r"line 2: \d fields where 4"):
        read_correlation(str(tmp_path / "m.tsv"), ["A", "B", "C"])

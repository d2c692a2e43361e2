"""What each release wrote still opens and is written again, and what it accepted still works."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

from support.commands import call, snakemake_command
from support.serial import run, summary_of
from tissuewise import analyse, load_results
from tissuewise.base.errors import InputError
from tissuewise.setup.plan import Plan

STUDY = Path(__file__).parent / "study"
STORED = STUDY / "results"
ROW = ["gene", "variant"]
each_release = pytest.mark.parametrize("suffix", ["", "_gene_bh", "_shared", "_given"])


def tables_in(folder):
    return sorted(path.stem for path in folder.glob("*.tsv"))


def as_text(folder, table):
    return pd.read_csv(folder / f"{table}.tsv", sep="\t", dtype=str, na_filter=False)


def global_rows(folder):
    return pd.read_parquet(folder / "global").sort_values(ROW, ignore_index=True)


@pytest.fixture
def study(tmp_path, monkeypatch):
    shutil.copytree(STUDY, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@each_release
def test_every_stored_table_opens_whole(suffix):
    stored = STUDY / f"results{suffix}"
    results, names = load_results(stored), tables_in(stored)
    assert len(names) >= 10 and results.summary == summary_of(stored)
    for name in names:
        written, loaded = pd.read_csv(stored / f"{name}.tsv", sep="\t"), results.table(name)
        written = written.replace({"'=GAMMA": "=GAMMA"})
        loaded = loaded.reset_index() if loaded.index.name else loaded
        assert len(loaded) == len(written) > 0
        for column in written:
            found, known = loaded[column], written[column].notna()
            assert found.notna().tolist() == known.tolist(), (name, column)
            if written[column].dtype == float:
                assert_allclose(found, written[column], rtol=1e-12)
            else:
                assert found[known].tolist() == written[column][known].tolist(), (name, column)
    for name in ("genes", "effects", "selected", "tissue_calls", "discovery_counts", "qc"):
        pd.testing.assert_frame_equal(getattr(results, name), results.table(name))
    pd.testing.assert_frame_equal(results.correlation, results.table("correlation"))
    assert len(results.global_tests) == results.summary["n_tests"]


def test_explain_reads_stored_results(cli):
    selected, cells = as_text(STORED, "selected"), as_text(STORED, "tissue_calls")
    for is_lead, words in (("true", "It leads"), ("false", "not the lead")):
        gene, variant = selected[selected.is_lead == is_lead].iloc[0][ROW]
        printed = cli("explain", gene, variant, "--outdir", STORED)
        assert words in printed
        for cell in cells[(cells.gene == gene) & (cells.variant == variant)].itertuples():
            line = next(
                line for line in printed.splitlines() if line.startswith(f"  {cell.tissue}")
            )
            assert float(line.split()[3]) == pytest.approx(float(cell.p_cond), rel=0.006)
    unselected = min(set(global_rows(STORED).gene) - set(selected.gene))
    assert "No variant was selected" in cli("explain", unselected, "--results", STORED)


def test_explain_finds_a_stored_gene_by_its_name(cli):
    printed = cli("explain", "beta", "--outdir", STUDY / "results_gene_bh")
    assert printed.startswith("BETA (G02)") and "tested variants" in printed


# Corrected since: see "Numbers that have changed" in docs/outputs.md.
CORRECTED = {"i_squared", "p_differ", "p_smaller_adj"}
ESTIMATES = {"correlation", "correlation_pairs"}


def assert_kept(old, new, where="summary"):
    """Keys may be added. Paths, versions and the wording of warnings may change."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{where}.{key}"
            if key == "warnings":
                assert {w["code"] for w in old[key]} <= {w["code"] for w in new[key]}
            elif key not in ("versions", "outdir", "mean", "mean_se"):
                assert_kept(old[key], new[key], f"{where}.{key}")
    elif isinstance(old, list):
        for i, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{where}[{i}]")
    elif isinstance(old, str) and old.startswith("/study/"):
        assert Path(new).name == Path(old).name, where
    else:
        assert new == (pytest.approx(old, rel=1e-9, abs=0) if type(old) is float else old), where


@each_release
@pytest.mark.parametrize("through", ["stages", pytest.param("snakemake", marks=pytest.mark.slow)])
def test_running_again_over_stored_results_changes_no_released_column(study, through, suffix):
    stored, again = STUDY / f"results{suffix}", study / f"results{suffix}"
    (again / "genes.tsv").unlink()  # so that a run which did nothing cannot pass
    if through == "snakemake":
        call(snakemake_command("tables", "--configfile", f"config{suffix}.yaml"), study)
    else:
        config = yaml.safe_load((study / f"config{suffix}.yaml").read_text())
        run(config.pop("tissues"), **config)
    for name in tables_in(stored):
        old, new = as_text(stored, name), as_text(again, name)
        assert list(new)[: old.shape[1]] == list(old)
        if name in ESTIMATES or (suffix == "_shared" and name != "qc"):
            continue
        for column in CORRECTED & set(old) if suffix in ("", "_gene_bh") else ():
            old[column] = new[column]
        pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old, obj=name)
    old, new = global_rows(stored), global_rows(again)
    if suffix == "_shared":  # every number rests on the estimate, and so moves a little with it
        assert_allclose(new.neg_log10_p_global, old.neg_log10_p_global, rtol=0.25, atol=0.3)
        assert summary_of(stored).keys() <= summary_of(again).keys()
        return
    pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old, rtol=1e-11, atol=1e-13)
    for path in stored.glob("*.parquet"):
        pd.testing.assert_frame_equal(pd.read_parquet(again / path.name), pd.read_parquet(path))
    assert_kept(summary_of(stored), summary_of(again))


def test_released_arguments_of_analyse_give_the_stored_answer():
    summary, cells = summary_of(STORED), pd.read_csv(STORED / "tissue_calls.tsv", sep="\t")
    wide = cells.pivot(index=ROW, columns="tissue")
    p, effect, p_cond, adjusted = (
        wide[name].to_numpy(float) for name in ("p", "effect", "p_cond", "p_cond_adj")
    )
    keys = "global_test", "alternative", "selection", "selection_level", "procedure", "alpha"
    options = {key: summary["config"][key] for key in keys}
    options |= {"genes": wide.index.get_level_values("gene"), "n_tests": summary["n_tests"]}
    rows = pd.read_csv(STORED / "selected.tsv", sep="\t")
    for result in (
        analyse(p, effect, **options),
        analyse(p=p, effect=effect, correlation=None, sample_sizes=[9, 9, 9, 9], **options),
        analyse(log_p=np.log(p), effect=effect, **options),
    ):
        assert result.selected.all() and result.n_tests == summary["n_tests"]
        assert result.threshold == pytest.approx(summary["threshold"])
        for name in ("statistic", "p_global", "is_lead", "n_selected_in_gene"):
            assert_allclose(getattr(result, name), rows[name], rtol=1e-5)
        assert_allclose([result.p_cond, result.p_cond_adj], [p_cond, adjusted], rtol=1e-5)
        assert_allclose(
            np.exp([result.log_p_cond, result.log_p_cond_adj]), [p_cond, adjusted], 1e-5
        )
        assert_allclose(np.exp(result.log_p_global), rows.p_global, rtol=1e-5)
        assert {call: result.calls[call].sum() for call in summary["n_calls"]} == summary["n_calls"]


def test_released_config_keys_are_accepted(study):
    config = summary_of(STORED)["config"] | {"tissues": "tissues.tsv"}
    config |= {"keep_intermediates": False, "memory_mb": 900, "simulation_size": "quick", "seed": 2}
    kept = Plan(config).config
    assert [key for key in config if kept[key] != config[key]] in ([], ["tissues"])


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("init Liver.tsv.gz --directory . --format generic --tissue-column organ --force", "Wrote"),
        ("check tissues.tsv --configfile config.yaml --config alpha=0.1 selection=bh", "Brain"),
        ("fdr Skin.tsv.gz --level 0.1 --method by --n-tests 900 --p-column p", "G08"),
        ("fdr Skin.tsv.gz --alpha 0.1 --method BH --format generic", "G08"),
    ],
)
def test_released_flags_are_accepted(study, cli, command, words):
    assert words in cli(*command.split())


@pytest.mark.parametrize("flag", ["--output", "-o"])
def test_fdr_still_writes_its_released_columns(study, cli, flag):
    cli("fdr", "Skin.tsv.gz", flag, "found.tsv")
    assert list(as_text(study, "found"))[:6] == ["file", "line", "gene", "variant", "p", "q"]


def test_the_answer_of_stored_results_asks_for_a_run():
    with pytest.raises(InputError, match="Run the same config again"):
        load_results(STORED).table("answer")


def test_a_users_own_answer_tsv_beside_stored_results_is_spared(study):
    own = study / "results/answer.tsv"
    own.write_text("mine")
    with pytest.raises(InputError, match=r"answer\.tsv: the run would replace this"):
        run("tissues.tsv", "results")
    assert own.read_text() == "mine"

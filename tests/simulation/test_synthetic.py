"""The synthetic example's evaluation."""

import pandas as pd

from support.serial import run
from tissuewise.setup.plan import Plan
from tissuewise.setup.schedule import Schedule


def test_cond_ld_is_scored_on_the_last_line(tmp_path):
    schedule = Schedule(Plan({"simulation_size": "quick"}))
    schedule.job("write_synthetic_study").run(tmp_path)
    results = run(tmp_path / "synthetic/tissues.tsv")
    schedule.job("score_synthetic_calls").run(tmp_path)
    evaluation = tmp_path / "synthetic/evaluation.tsv"
    found = pd.read_csv(evaluation, sep="\t", index_col=0)
    assert found.index.tolist() == ["naive", "cond", "cond_mt", "bb", "cond_ld"]
    assert found.filter(like="at_least").iloc[-1, 1:].sum() == results.summary["n_calls"]["cond_ld"]
    assert found.power["cond_ld"] > found.power["cond_mt"]

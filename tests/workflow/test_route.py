"""The commands that tissuewise prints, pasted into a shell."""

import sys
from pathlib import Path

import pytest

from support.commands import call, environment
from support.studies import random_study
from tissuewise import load_results

pytestmark = pytest.mark.slow


def pasted(text, folder):
    """Run each line of the text that is a command, and return all that they print."""
    lines = [line for line in text.splitlines() if line.strip().startswith("tissuewise ")]
    assert lines
    path = f"{Path(sys.executable).parent}:{environment()['PATH']}"
    return call(["bash", "-ec", "\n".join(lines)], folder, env=environment() | {"PATH": path})


def test_shared_donors_need_no_further_decision(tmp_path):
    random_study(genes=300, rho=0.4).write(tmp_path / "files")
    printed = pasted(
        pasted("tissuewise init files/t?.tsv --donors shared --directory 'a b'", tmp_path), tmp_path
    )
    results = load_results(tmp_path / "a b/results")
    assert "Warning" not in printed and f": {results.answer.called.sum()} calls" in printed


def test_a_second_study_spares_the_first_and_an_invalid_run_gives_its_remedy(tmp_path):
    random_study(genes=20).write(tmp_path)
    random_study(genes=300, rho=0.4).write(tmp_path / "files")
    assert "another sheet" not in pasted(
        "tissuewise run tables --cores 2 --config tissues=tissues.tsv", tmp_path
    )
    invalid = pasted(pasted("tissuewise init files/t?.tsv --directory 2026_01", tmp_path), tmp_path)
    assert (
        invalid.index("No call of this run is valid")
        < invalid.index("Warning")
        < invalid.index("have an effect")
    )
    assert load_results(tmp_path / "results").summary["n_tests"] == 300
    assert "no reason to doubt" in " ".join(pasted(invalid, tmp_path / "files").split())
    assert load_results(tmp_path / "2026_01/results").warnings.empty
    again = pasted(
        "tissuewise run tables --cores 2 --configfile 2026_01/config.yaml --config "
        "tissues=2026_01/tissues.tsv",
        tmp_path,
    )
    assert f"replaces the results of another sheet, {tmp_path / 'tissues.tsv'}" in again

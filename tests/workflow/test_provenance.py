"""Results belong to the config and the data that they name, however Snakemake was started."""

import shlex
import shutil
import sys
from pathlib import Path

import pytest

from support import ROOT
from support.commands import call, jobs_in, snakemake, snakemake_command
from support.serial import run, summary_of, tables
from support.studies import random_study, typed

MODULE = f"""
module tw:
    snakefile: "{ROOT}/Snakefile"
    config: config

use rule * from tw as tw_*
"""


@pytest.mark.slow
def test_a_moved_folder_under_a_new_config_gives_the_bytes_of_a_fresh_run(tmp_path):
    sheet = random_study(tissues=2).write(tmp_path / "study")
    snakemake(tmp_path, "tables", tissues=sheet)
    moved = Path(shutil.move(tmp_path / "results", tmp_path / "study/2026_01_05"))
    changed = {"global_test": "minp", "alpha": 0.001}
    options = {"tissues": sheet, "outdir": moved.name} | changed

    # Asked for one file, from another directory, and with Snakemake's own triggers off.
    only_mtime = f"{moved.name}/genes.tsv", "--rerun-triggers", "mtime"
    refused = snakemake(
        moved.parent, *only_mtime, "--allowed-rules", "infer", "publish", succeeds=False, **options
    )
    assert "not made from the present config" in refused
    assert summary_of(moved)["config"]["global_test"] == "pearson"
    printed = snakemake(moved.parent, *only_mtime, **options)
    assert (jobs_in(printed)["ingest"], jobs_in(printed)["merge"]) == (0, 1)
    assert tables(moved) == tables(run(sheet, tmp_path / "fresh", **changed).folder)
    assert summary_of(moved)["config"]["outdir"] == "2026_01_05"

    shutil.rmtree(moved.parent / ".snakemake")
    assert not jobs_in(snakemake(moved.parent, *only_mtime, "--dry-run", **options))
    again = jobs_in(snakemake(moved.parent, *only_mtime, "--dry-run", **options | {"alpha": 0.1}))
    assert again == {"infer": 1, "publish": 1}


@pytest.mark.slow
def test_a_module_spares_a_users_files_and_runs_once_they_are_moved(tmp_path):
    typed(tmp_path, A="variant p z | a 1e-9 6.1 | b 0.9 0.1")
    (tmp_path / "Snakefile").write_text(MODULE)
    own = tmp_path / "results/genes.tsv"
    own.parent.mkdir()
    own.write_text("mine")
    options = {"root": tmp_path, "tissues": "tissues.tsv"}
    printed = snakemake(tmp_path, "results/genes.tsv", succeeds=False, **options)
    assert "genes.tsv: the run would replace this" in printed and own.read_text() == "mine"
    own.rename(tmp_path / "mine.tsv")
    snakemake(tmp_path, "tw_tables", **options)
    assert summary_of(tmp_path / "results")["n_selected"] == 1


@pytest.mark.slow
def test_a_space_in_the_interpreters_path_and_a_reader_that_leaves(tmp_path):
    """The job must start to find the fault, and the run must end though nobody reads the rest."""
    (tmp_path / "my env").symlink_to(sys.prefix)
    typed(tmp_path, A="variant p z | a 0.5 1 | b 7.31 1")
    command = [tmp_path / "my env/bin/python", *snakemake_command(tissues="tissues.tsv")[1:]]
    piped = f"timeout 100 {shlex.join(map(str, command))} 2>&1 | grep -m1 ERROR"
    printed = call(["bash", "-c", f"{piped}; echo status ${{PIPESTATUS[0]}}"], tmp_path)
    assert "A.txt, line 3" in printed and printed.endswith("status 1\n")
    assert not [*tmp_path.glob(".snakemake/locks/*")]

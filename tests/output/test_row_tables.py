"""`row_tables: false`."""

import pytest

from support.commands import snakemake
from support.serial import run, tables
from support.studies import random_study
from tissuewise import load_results
from tissuewise.base.errors import InputError


def test_only_tissue_calls_is_left_out_and_all_that_reads_results_says_so(tmp_path, cli):
    sheet = random_study().write(tmp_path)
    whole = run(sheet, tmp_path / "whole")
    found = run(sheet, row_tables=False)
    written = {path.name: path.read_bytes() for path in found.folder.glob("*.tsv")}
    assert written == {k: v for k, v in tables(whole.folder).items() if k != "tissue_calls.tsv"}
    assert found.summary["n_calls"] == whole.summary["n_calls"]
    assert "tissue_calls" not in (found.folder / "about_these_files.txt").read_text()
    with pytest.raises(InputError, match=r"(?s)row_tables was false.*target bb"):
        _ = found.tissue_calls

    def explained(results, row):
        return cli("explain", row.gene, row.variant, "--outdir", str(results.folder))

    lead, other = (found.selected[found.selected.is_lead == is_so].iloc[0] for is_so in (1, 0))
    assert explained(found, lead).replace("results", "whole") == explained(whole, lead)
    assert "Selected: global p" in (said := explained(found, other)) and "target bb" in said


@pytest.mark.slow
def test_a_target_that_asks_for_it_gets_it_and_a_later_run_leaves_no_stale_one(tmp_path):
    sheet, path = random_study(tissues=2).write(tmp_path), tmp_path / "results/tissue_calls.tsv"
    config = {"tissues": sheet, "row_tables": False, "partitions": 2}
    snakemake(tmp_path, "bb", **config)

    assert tables(path.parent) == tables(run(sheet, tmp_path / "whole").folder)
    assert len(load_results(path.parent).tissue_calls) > 0
    snakemake(tmp_path, **config, alpha=0.01)
    assert not path.exists() and " 0.01 " in (path.parent / "report.html").read_text()

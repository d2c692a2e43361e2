"""Runs in this process, far quicker than through Snakemake, and what tests ask of them."""

import json
import re
from pathlib import Path

from pandas.testing import assert_frame_equal

from tissuewise import load_results
from tissuewise.cli.in_order import run_in_order
from tissuewise.setup.plan import Plan


def run(sheet, outdir=None, **config):
    outdir = Path(outdir or Path(sheet).parent / "results")
    run_in_order(Plan({"tissues": str(sheet), "outdir": str(outdir)} | config))
    results = load_results(outdir)
    for notice in results.summary["warnings"]:
        assert notice.get("settings", {}) == settings_in(notice["message"]), notice
    return results


def settings_in(message):
    """Those that a user would copy from a message."""
    pairs = re.findall(r"(\w+)=([\w-]+)", "".join(re.findall(r"--config( [^.]*)", message)))
    return {key: None if value == "none" else value for key, value in pairs}


def tables(outdir):
    """The bytes of every table, for comparing runs."""
    found = {path.name: path.read_bytes() for path in Path(outdir).glob("*.tsv")}
    assert "tissue_calls.tsv" in found
    return found


def warnings_of(results):
    return {notice["code"]: notice["message"] for notice in results.summary["warnings"]}


def summary_of(outdir):
    return json.loads((Path(outdir) / "summary.json").read_text())


def assert_as_written(found, results, *names):
    """The tables of `analyse` are those of a run, to the digits that the run wrote."""
    for name in names:
        rtol = 6e-4 if name.startswith(("correlation", "sharing", "qc")) else 1e-4
        ours, written = found.table(name), results.table(name)
        assert_frame_equal(ours, written, rtol=rtol, atol=rtol / 10, obj=name)

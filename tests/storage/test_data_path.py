"""Integer keys, stores and batches of sources: none of them may change a result."""

import ast
from graphlib import TopologicalSorter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import ROOT
from support.serial import run, tables
from support.studies import random_study, typed
from tissuewise.base.records import RecordFile
from tissuewise.keys.ids import parse_variants
from tissuewise.keys.matching import Matching
from tissuewise.keys.spellings import Spellings
from tissuewise.keys.variants import Variants
from tissuewise.setup import plan
from tissuewise.setup.schedule import Schedule
from tissuewise.stats.cells import Cells
from tissuewise.stats.registry import make_test
from tissuewise.storage import store

NUMBERS = ["7", "999", "1000", "1,000", "1000.0", "1e+05", "100000", "4294967296", "12345678901"]
IDS = st.tuples(
    st.sampled_from(["rs", "1:", "chr1_", "X-", "23:", "1.0:", "1234:", "HLA"]),
    st.sampled_from(NUMBERS),
    st.sampled_from(["", ":A:G", "_A_G_b38", "_2000", "+"]),
).map("".join)


@settings(max_examples=150)
@given(ids=st.lists(IDS, min_size=1, max_size=30), exact=st.booleans())
def test_patterns_give_the_sites_of_ids_parsed_one_by_one(ids, exact):
    variants = Variants(Spellings.of_ids(pa.array(ids)), Matching(exact=exact))
    whole = parse_variants(pa.array(ids), exact)
    sites = whole.site.to_pylist()
    assert variants.sites().to_pylist() == sites
    assert variants.position.tolist() == [int(text or 0) for text in whole.position.to_pylist()]
    for key in (
        zip(variants.site_codes(), variants.site_number, strict=True),
        variants.site_hashes(),
    ):
        key = list(key)
        assert [*map(key.index, key)] == [*map(sites.index, sites)]


def test_ids_that_share_a_number_or_a_template_stay_apart(tmp_path):
    ids = ["rs1000", "rs01000", "rs4294968296", "ss1000", "rs1000_1", "rs1000_2000", "rs2000_1000"]
    lines = "|".join(f"{name} 1e-9 6.1" for name in ids)
    found = run(typed(tmp_path, A=f"variant p z | {lines}", B=f"variant p z | {lines}")).selected
    assert found.variant.tolist() == sorted(ids) and set(found.n_tissues) == {2}


def test_a_store_gives_back_any_buckets_and_compacts_many_runs(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    ids = np.array([f"c{i % 7}_{1000 + i}" for i in range(900)])
    bucket, log_p = rng.integers(5, size=900) * 1000, -rng.exponential(size=900)
    pieces = [
        store.Piece(Spellings.of_ids(pa.array(ids[at])), {"bucket": bucket[at], "log_p": log_p[at]})
        for at in np.split(np.arange(900), 9)
    ]
    monkeypatch.setattr(store, "RUN_CELLS", 100)
    for most_runs, packets in ((9, 45), (8, 5)):
        monkeypatch.setattr(store, "MOST_RUNS", most_runs)
        monkeypatch.setattr(store, "RUN_CELLS", 100)
        runs = list(store.in_runs(pieces))
        monkeypatch.setattr(store, "RUN_CELLS", 1000)
        store.write_store(tmp_path, runs)
        assert store.Store(tmp_path).n_packets == packets
        read = store.Store(tmp_path, range(1, 4096)).pieces(np.array([0, 1000, 4000]))
        found = store.Piece.joined(list(read), ["log_p"])
        wanted = np.isin(bucket, [1000, 4000])
        assert dict(
            zip(found.spellings.ids().to_pylist(), found.values["log_p"], strict=True)
        ) == dict(zip(ids[wanted], log_p[wanted], strict=True))


def test_many_tissues_share_jobs_and_one_more_changes_one_job(tmp_path, monkeypatch):
    def versioned(frame):  # a gene is named as the first tissue of the sheet that has it
        version = versions.pop(0)
        frame = frame[frame.gene != "G00001"] if version == 1 else frame
        return frame.assign(gene="ENSG000001" + frame.gene.str[1:] + f".{version}")

    def jobs():
        schedule = Schedule(plan.Plan({"tissues": str(sheet)}))
        return {schedule.job("ingest", batch).fingerprint for batch in schedule.plan.batches}

    versions = [*range(1, 11)]
    sheet = random_study(genes=4, tissues=10, signal=1).write(tmp_path, versioned)
    batched, before = run(sheet), jobs()
    assert "ENSG00000100001.2" in batched.global_tests.gene.tolist()
    with monkeypatch.context() as patch:
        patch.setattr(plan, "_MOST_UNBATCHED", 10)
        assert len(jobs()) == 10
        assert tables(run(sheet, tmp_path / "single").folder) == tables(batched.folder)
    sheet.write_text("".join(sheet.read_text().splitlines(keepends=True)[:-1]))
    assert len(before) == 2 and len(before & jobs()) == 1


def test_under_bonferroni_merge_keeps_just_the_rows_that_could_be_selected(tmp_path):
    found = run(random_study().write(tmp_path))
    (kept,) = RecordFile(*found.folder.glob("work/partitions/*/candidates"))
    p = 10**-found.global_tests.neg_log10_p_global
    assert len(kept.rows.log_p) == found.summary["n_selected"] == (p <= 0.05 / len(p)).sum()


@pytest.mark.parametrize(("name", "side"), [("pearson", "two-sided"), ("fisher", "greater")])
def test_no_cell_weighs_more_than_its_rows_bound(name, side):
    z = np.random.default_rng(0).normal(size=(3000, 3)) * [1, 4, 9]
    z[::3, 0], z[::5, 1] = np.nan, np.nan
    test, cells = make_test(name, alternative=side), Cells.from_z(z)
    slack = np.nanmin(test.without_each(cells), axis=1) - test.least_without_each(
        cells, test.combine(cells)[1]
    )
    assert 0 <= slack.min() < 1


def test_imports_between_folders_run_one_way():
    package, uses = ROOT / "scripts/tissuewise", {}
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        nodes = (n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom))
        used = {n.module.split(".")[1] for n in nodes if n.module.startswith("tissuewise.")}
        uses.setdefault(own, set()).update(used - {own})
    order = list(TopologicalSorter(uses).static_order())
    assert order.index("native") < order.index("keys") < order.index("formats")

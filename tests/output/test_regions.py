"""The points that are kept for regional plots."""

import numpy as np
import pyarrow as pa
import pytest

from tissuewise.base.records import RecordFile
from tissuewise.output import regions
from tissuewise.stats.model import Model
from tissuewise.stats.registry import make_test
from tissuewise.stats.slab import Slab

MODEL = Model(make_test("fisher", log_censored_at=np.zeros(1)))


def slab_of(position, height, chromosome="1", gene="G"):
    keys = {"gene": gene, "variant": np.arange(len(height)).astype(str), "chromosome": chromosome}
    keys = {name: np.broadcast_to(values, len(height)) for name, values in keys.items()}
    log_p = -np.log(10) * np.array(height, float)[:, None]
    return Slab.of(pa.table(keys | {"position": position}), log_p, np.ones(log_p.shape))


def kept(*slabs):
    """Each slab's first row is its lead."""
    collected = regions.Regions(MODEL)
    for slab in slabs:
        leads = {name: slab.keys[name][:1] for name in slab.keys.column_names}
        collected.add(leads | {"log_p_global": slab.log_p[0]}, [slab])
    points = regions.strongest(collected.genes(), 9)
    return list(zip(*points.select(["position", "neg_log10_p"]).to_pydict().values(), strict=True))


def test_points_need_a_position_on_the_leads_chromosome():
    slab = slab_of([1, 500, 0, 700], [9, 0, 3, 4], ["1", "1", "1", "2"])
    assert kept(slab) == [(1, 9), (500, 0)]
    assert kept(slab_of([5, 5], [9, 1])) == kept(slab_of([0, 5, 6], [9, 1, 2])) == []


def test_a_panel_keeps_the_highest_point_in_each_cell_of_a_grid():
    rng = np.random.default_rng(0)
    for top in 0.5, 1.5, 60:
        x, y = 7001 + rng.integers(450, size=4000), rng.uniform(0, top, 4000).astype("f4")
        x[:2], y[0] = (7001, 7450), top
        cell = (x - 7001) // 3 * 100 + (y.astype(float) * 30 / max(top, 1)).astype(int)
        cell[0] = -1  # the lead is always kept
        highest = [np.flatnonzero(cell == c)[y[cell == c].argmax()] for c in np.unique(cell)]
        assert kept(slab_of(x, y)) == sorted(zip(x[highest], y[highest], strict=True))


def test_the_strongest_genes_of_all_partitions_come_first_without_lone_rows(tmp_path):
    for name, height in {"A": 5, "B": 9, "C": 7}.items():
        slab, collected = (
            slab_of([1, 2, 3], [height, 1, 2], gene=[name, name, None]),
            regions.Regions(MODEL),
        )
        leads = {column: slab.keys[column][:1] for column in slab.keys.column_names}
        collected.add(leads | {"log_p_global": slab.log_p[0]}, [slab])
        RecordFile(tmp_path / name).save(collected.genes())
    points = regions.strongest(RecordFile(*sorted(tmp_path.iterdir())), 2)
    assert points["gene"].to_pylist() == ["B", "B", "C", "C"]
    assert points["neg_log10_p_global"].to_pylist() == pytest.approx([9, 9, 7, 7])


def test_a_slab_gives_its_rows_in_the_order_asked():
    assert slab_of([1, 2, 3], [1, 2, 3]).take(np.array([0, 2, 1])).keys["position"].to_pylist() == [
        1,
        3,
        2,
    ]


def test_the_number_of_genes_falls_with_the_tissues():
    assert [regions.most_genes(n) for n in (1, 49, 500)] == [300, 51, 5]

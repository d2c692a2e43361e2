"""The files of records under work/."""

import os
import pickle

import numpy as np
import pyarrow as pa
import pytest

from tissuewise.base.records import RecordFile
from tissuewise.stats.slab import Slab


def test_records_come_back_as_they_were_and_a_slice_takes_only_its_own_room(tmp_path):
    keys, log_p = pa.table({"gene": [*map(str, range(100_000))]}), np.asfortranarray(np.eye(3))
    RecordFile(tmp_path / "a").save([Slab.of(keys[5:8], log_p, log_p.astype("f4"))])
    RecordFile(tmp_path / "b").save([keys["gene"].chunk(0)[:2], np.float64(0.1)])
    slab, names, number = RecordFile(tmp_path / "a", tmp_path / "b")
    assert slab.keys["gene"].to_pylist() == ["5", "6", "7"] and (slab.log_p == log_p).all()
    assert slab.log_p.flags.f_contiguous and slab.effect.dtype == "f4"
    assert names == pa.array(["0", "1"]) and number == 0.1
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 3000


@pytest.mark.parametrize(
    "named",
    [
        "os mkdir",
        "numpy load",
        "tissuewise.base.files os.mkdir",
        "tissuewise.base.files atomic",
        "tissuewise.base.files Path",
        "tissuewise.__main__ main",
    ],
)
def test_a_file_that_names_anything_but_a_record_is_refused(tmp_path, named, monkeypatch):
    monkeypatch.chdir(tmp_path)
    call = b"\x80\x04c" + named.replace(" ", "\n").encode() + b"\n(Vmade\ntR."
    (tmp_path / "file").write_bytes(call)
    with pytest.raises(pickle.UnpicklingError, match="is not a record"):
        RecordFile("file").load()
    assert os.listdir() == ["file"]

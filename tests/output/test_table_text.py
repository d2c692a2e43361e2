"""Values as text, and back."""

import json
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pyarrow import parquet

from support.serial import run
from support.studies import typed
from tissuewise import FORMAT_VERSION, load_results
from tissuewise.base.errors import InputError
from tissuewise.native.writing import decimals
from tissuewise.output import global_table, text
from tissuewise.output.reading import read_table, text_parts, unguarded
from tissuewise.output.tables import as_text, square
from tissuewise.stats.model import Model
from tissuewise.stats.registry import make_test
from tissuewise.stats.slab import Slab

NAMES = ["plain", "=1+1", "+a", "-a", "@a", "'=a", "a=b", 'say "x"', '="x"', "007", "chrX"]


@pytest.mark.parametrize("digits", [2, 7, 10])
def test_numbers_are_rounded_as_python_rounds_them(digits):
    values = np.random.default_rng(0).uniform(-10, 10, (8, 81)) * 10.0 ** np.arange(-40, 41)
    written = decimals(values.ravel(), digits).to_pylist()
    assert [*map(Decimal, written)] == [Decimal(f"{v:.{digits - 1}e}") for v in values.ravel()]


def test_special_numbers():
    values = np.array([0.0, -0.0, np.nan, np.inf, -np.inf, 1 / 3])
    assert decimals(values, 7).to_pylist() == ["0", "0", "NA", "inf", "-inf", "0.3333333"]
    assert as_text(pa.table({"n": [123_456_789_012]}), 4) == b"n\n123456789012\n"


def test_p_values_switch_to_an_exponent_below_one_in_ten_thousand():
    p = [1e-4, 9.9e-5, 9.9999999e-6, 9.999999e-6, 1.2345678e-20]
    expected = ["0.0001", "9.9e-05", "1e-05", "9.999999e-06", "1.234568e-20"]
    assert text.p_values(np.log(p)).to_pylist() == expected


def test_names_are_guarded_and_quoted_only_where_needed():
    written = text.names(pa.array(["a", "", None, "=b", 'c"d'])).to_pylist()
    assert written == ["a", "NA", "NA", "'=b", '"c""d"']
    assert text.names(['"']).to_pylist() == ['""""']


def test_names_come_back_as_they_were(tmp_path):
    (tmp_path / "t.tsv").write_bytes(as_text(pa.table({"gene": NAMES})))
    assert read_table(tmp_path / "t.tsv")["gene"].to_pylist() == NAMES
    assert [unguarded(name) for name in text.names(NAMES[:7]).to_pylist()] == NAMES[:7]

    counts = np.arange(len(NAMES) ** 2).reshape(len(NAMES), -1)
    (tmp_path / "sharing.tsv").write_bytes(as_text(square(NAMES, counts)))
    expected = {"tissue": NAMES} | dict(zip(NAMES, counts.T.tolist(), strict=True))
    assert read_table(tmp_path / "sharing.tsv").to_pydict() == expected


def test_a_tissue_may_have_the_name_of_a_column(tmp_path):
    (tmp_path / "sharing.tsv").write_bytes(as_text(square(["p", "gene"], np.eye(2, dtype=int))))
    found = read_table(tmp_path / "sharing.tsv").to_pydict()
    assert found == {"tissue": ["p", "gene"], "p": [1, 0], "gene": [0, 1]}


def test_na_is_a_name_where_a_name_cannot_be_missing(tmp_path):
    (tmp_path / "t.tsv").write_text("gene\tvariant\tn_calls\ttissues\nNA\tNA\t0\tNA\nG\tv\t1\tNA\n")
    found = read_table(tmp_path / "t.tsv").to_pylist()
    assert [[*row.values()] for row in found] == [[None, "NA", 0, None], ["G", "v", 1, "NA"]]


def test_p_values_keep_their_exponent_when_read(tmp_path):
    (tmp_path / "t.tsv").write_text("p\n1\n0.01\n1e-300\n1e-322\n2e-900\n")
    found = read_table(tmp_path / "t.tsv")["neg_log10_p"].to_numpy()
    assert_allclose(found, [0, 2, 300, 322, 900 - np.log10(2)], rtol=1e-12)


def test_a_long_table_is_read_whole_in_parts_of_bounded_size(tmp_path):
    line, n = "v" * 9_999 + "\n", 1000
    (tmp_path / "t.tsv").write_text("variant\n" + line * n)
    sizes = [len(part) for part in text_parts(tmp_path / "t.tsv")]
    assert sum(sizes) == n and 100 < max(sizes) < n


def test_results_that_are_absent_or_from_a_later_release_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load_results(tmp_path)
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="later release"):
        load_results(tmp_path)


def test_the_global_table_is_written_in_groups_without_losing_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(global_table, "_ROW_GROUP", 2)
    with global_table.global_table(tmp_path / "t.parquet") as add:
        for i in range(5):
            keys = {"gene": ["G"], "variant": ["v"], "chromosome": ["1"], "position": [i]}
            slab = Slab.of(pa.table(keys), np.full((1, 1), -1.0), np.ones((1, 1)))
            add(Model(make_test("fisher")).score(slab))
    file = parquet.ParquetFile(tmp_path / "t.parquet")
    assert file.read()["position"].to_pylist() == [None, 1, 2, 3, 4]
    assert file.num_row_groups == 3


def test_a_call_without_a_sign_has_no_direction_and_a_semicolon_is_escaped(tmp_path):
    files = {"a;b": "variant p beta | v 1e-9 NA | w 0.9 1", "c": "variant p beta | v 1e-9 -1"}
    results = run(typed(tmp_path, **files), global_test="fisher")
    assert results.genes[["tissues", "directions"]].to_numpy().tolist() == [
        [r"a\;b;c", "unknown;down"]
    ]
    assert results.tissue_calls.alignment.tolist() == ["unchanged"] * 2

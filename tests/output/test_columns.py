"""Every column of every output against a computation that shares no code with the library."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from support.expected import ROW, Expected
from support.known_study import TISSUES, known_cells, write_known_study
from support.serial import run, warnings_of

CONFIGS = [
    {"palindromic": "drop", "selection": "gene_bh"},
    {"global_test": "stouffer", "selection": "bh", "procedure": "holm", "alpha": 0.1}
    | {"min_tissues": 3, "partitions": 3},
    {"global_test": "fisher", "alternative": "less", "selection": "fixed", "selection_level": 1e-3}
    | {"n_tests": 1000, "call": "cond_mt"},
    {"global_test": "simes", "call": "bb"},
    {"global_test": "minp", "call": "cond_ld"},
]

# Relative and absolute tolerances, from the digits that are written.
SEVEN_DIGITS = 1e-6, 0
TOLERANCES = {
    **dict.fromkeys(("statistic", "neg_log10_p_global"), (1e-9, 1e-12)),
    **dict.fromkeys(("se", "ci_alpha", "ci_ld_alpha", "p_ld", "p_ld_adj"), (1e-5, 0)),
    **dict.fromkeys(("p_adj", "q_in_tissue"), (1e-5, 0)),
    **dict.fromkeys(("effect_pooled", "se_pooled", "i_squared"), (1e-5, 1e-6)),
    **dict.fromkeys(("p_differ", "q_differ", "p_smaller_adj"), (1e-4, 0)),
    **dict.fromkeys(("sign", "sign_se", "size", "size_se"), (0, 5e-4)),
    **dict.fromkeys(("ci_low", "ci_high", "fcr_low", "fcr_high"), (1e-5, 1e-6)),
    **dict.fromkeys(
        ("effect_adj", "ci_adj_low", "ci_adj_high", "ci_ld_low", "ci_ld_high"), (1e-5, 1e-6)
    ),
}
P_VALUES = "p", "q", "p_cond", "p_cond_adj", "p_global_adj", "p_ld", "p_ld_adj"
P_VALUES += "p_differ", "q_differ", "p_best", "p_smaller_adj", "p_adj", "q_in_tissue"
FOUR_DIGITS = dict.fromkeys(("qc", "correlation", "correlation_pairs"), (6e-4, 1e-6))


def assert_columns(name, found, expected):
    assert list(found.columns) == list(expected), f"{name}: list its columns in support/expected.py"
    for column, values in expected.items():
        values, where = pd.Series(values), f"{name}: {column}"
        assert len(values) > 0, where
        if pd.api.types.is_float_dtype(values):
            rtol, atol = FOUR_DIGITS.get(name) or TOLERANCES.get(column, SEVEN_DIGITS)
            assert_allclose(found[column].astype(float), values, rtol, atol, err_msg=where)
        else:
            assert plain(found[column]) == plain(values), where


def plain(values):
    return [None if pd.isna(value) else value for value in values]


def numbers_in(summary, prefix=""):
    found = {}
    for key, value in summary.items():
        if isinstance(value, dict) and key != "config":
            found |= numbers_in(value, f"{prefix}{key}.")
        elif type(value) in (int, float):
            found[prefix + key] = value
    return found


@pytest.mark.parametrize("config", CONFIGS, ids=["pearson", "stouffer", "fisher", "simes", "minp"])
def test_every_column_matches_an_independent_computation(tmp_path, config):
    cells, config = known_cells(), {"min_tissues": 2, "compare": True} | config
    results = run(write_known_study(tmp_path, cells), **config)
    expected = Expected(cells, config)

    tables = expected.tables()
    assert {path.stem for path in results.folder.glob("*.tsv")} == set(tables)
    for name, columns in tables.items():
        assert_columns(name, pd.read_csv(results.folder / f"{name}.tsv", sep="\t"), columns)
        loaded = results.table(name)
        loaded = loaded.reset_index() if loaded.index.name else loaded
        p_values = [c for c in columns if c in P_VALUES]
        twins = {f"neg_log10_{c}": -np.log10(loaded[c]) for c in p_values}
        assert_columns(name, loaded, columns | twins)
    rows = pd.read_parquet(results.folder / "global").sort_values(ROW)
    assert_columns("global", rows, expected.global_parquet())

    assert numbers_in(results.summary) == pytest.approx(expected.summary_numbers(), rel=1e-5)
    assert results.summary["tissues"] == TISSUES
    for tissue, file in zip(TISSUES, results.summary["inputs"], strict=True):
        assert (file["tissue"], file["size"]) == (
            tissue,
            (tmp_path / f"{tissue}.tsv").stat().st_size,
        )
        assert file["rows"] == expected.summary_line_counts(tissue)
    # Frequencies reach no column. Left unturned with their alleles, they would mirror Liver's.
    assert "mirrored_frequencies" not in warnings_of(results)

"""Diagnosing correlated tissues, and the tests that allow for them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from support.serial import run, tables, warnings_of
from support.studies import random_study, write_sheet
from tissuewise import analyse
from tissuewise.base.errors import InputError
from tissuewise.storage.sample import RowSample


def large(rho, signal=0.1):
    return random_study(genes=1200, rho=rho, signal=signal)


def write_matrix(path, matrix, names):
    pd.DataFrame(matrix, names, names).to_csv(path, sep="\t", na_rep="NA")
    return str(path)


def test_a_correlation_of_a_tenth_is_found_and_warned_of(tmp_path):
    results = run(large(0.1).write(tmp_path))
    assert "global_test=combined" in warnings_of(results)["correlated_tissues"]
    assert_allclose(results.correlation, 0.1 + 0.9 * np.eye(4), atol=0.06)


def test_shared_signal_is_not_taken_for_correlation(tmp_path):
    study = large(0, signal=0)
    study.z += np.random.default_rng(1).normal(0, 1, (len(study.z), 1))
    assert "correlated_tissues" not in warnings_of(run(study.write(tmp_path)))


@pytest.mark.parametrize("sign", [1, -1])
def test_one_correlated_pair_is_named(tmp_path, sign):
    study = large(0)
    study.z[:, 3] = sign * 0.5 * study.z[:, 1] + np.sqrt(0.75) * study.z[:, 3]
    assert "'T1' with 'T3'" in warnings_of(run(study.write(tmp_path)))["correlated_tissues"]


@pytest.mark.parametrize("variants", [1, 5])
def test_opposite_effects_are_not_taken_for_correlation(variants):
    rng = np.random.default_rng(variants)
    effect = rng.normal(0, 3, (8000, 1)) * (rng.random((8000, 1)) < 0.3) * [1, -1]
    z = effect.repeat(variants, axis=0) + rng.standard_normal((8000 * variants, 2))
    found = analyse(effect=z, se=1 + 0 * z, genes=np.arange(len(z)) // variants)
    assert found.warnings.code.tolist() == ["opposed_signs"]
    assert abs(found.correlation.iloc[0, 1]) < 0.06


@pytest.mark.parametrize(("genes", "variants"), [(1000, 22), (60, 400)])
@pytest.mark.slow
def test_a_capped_sample_does_not_depend_on_partitions(tmp_path, genes, variants):
    study = random_study(genes=genes, variants=variants, tissues=2, missing=0.3, rho=0.3)
    study.z[1::2] = 0.95 * study.z[:-1:2] + 0.3 * study.z[1::2]
    study.variants = np.array([f"1:{1 + 3000 * i}" for i in range(len(study.z))])
    sheet, config = study.write(tmp_path), {"global_test": "wald", "correlation": "estimate"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RowSample, "size_for", staticmethod(lambda _: 12_000))
        one, five = (run(sheet, tmp_path / str(n), partitions=n, **config) for n in (1, 5))
    assert one.summary["correlation"]["rows_sampled"] == 12_000
    assert tables(one.folder) == tables(five.folder)


@pytest.mark.parametrize("test", ["wald", "linear"])
def test_a_given_matrix_is_matched_by_name(tmp_path, test):
    study, sizes = random_study(missing=0.3), [100, 400, 50, 900]
    study.write(tmp_path)
    rows = [{"tissue": f"T{j}", "path": f"t{j}.tsv", "sample_size": n} for j, n in enumerate(sizes)]
    sigma = np.corrcoef(np.random.default_rng(0).normal(size=(5, 12)))
    order = [3, 4, 0, 2, 1]
    path = write_matrix(tmp_path / "m.tsv", sigma[np.ix_(order, order)], [f"T{j}" for j in order])
    results = run(write_sheet(tmp_path, rows), global_test=test, correlation=path, partitions=2)
    expected = analyse(
        study.p, study.z, global_test=test, correlation=sigma[:4, :4], sample_sizes=sizes
    )
    assert_allclose(results.tissue_calls.p_cond, expected.p_cond[expected.p_cond > 0], rtol=1e-6)


@pytest.mark.slow
def test_the_estimate_restores_the_selection_and_can_be_given_back(tmp_path):
    sheet, config = (
        large(0.4, signal=0).write(tmp_path),
        {"selection": "fixed", "selection_level": 0.01},
    )
    assert run(sheet, tmp_path / "a", **config).summary["n_selected"] > 800
    for correlation in ("estimate", str(tmp_path / "a" / "correlation.tsv")):
        results = run(sheet, global_test="wald", correlation=correlation, **config)
        assert 130 < results.summary["n_selected"] < 240
        assert warnings_of(results) == {}
    wrong = write_matrix(tmp_path / "m.tsv", np.eye(4), [f"T{j}" for j in range(4)])
    assert "correlated_tissues" in warnings_of(run(sheet, global_test="wald", correlation=wrong))


@pytest.mark.parametrize(
    ("matrix", "names", "words"),
    [
        (1.9 * np.eye(3) - 0.9, "T0 T1 T2", "not positive definite"),
        (np.where(np.eye(3), 1, np.nan), "T0 T1 T2", "every correlation .* is missing"),
        (np.eye(3), "T0 T1 X", "'T2' is on the top edge 0 times"),
        (np.eye(3) + np.eye(3, k=1) / 2, "T0 T1 T2", "line 2: the correlation of 'T0' with 'T1'"),
        (np.eye(3) / 2, "T0 T1 T2", "is 0.5, not 1"),
        (np.eye(3) * 4, "T0 T1 T2", "line 2: '4.0' is not a correlation"),
    ],
)
def test_a_bad_matrix_gets_a_clear_error(tmp_path, matrix, names, words):
    path = write_matrix(tmp_path / "m.tsv", matrix, names.split())
    with pytest.raises(InputError, match=words):
        run(random_study(tissues=3).write(tmp_path), global_test="wald", correlation=path)


NA = np.nan


@pytest.mark.parametrize(
    ("matrix", "words", "pairs"),
    [
        ([[1, 0.2, NA], [0.2, 1, 0.4], [NA, 0.4, 1]], "'T0' with 'T2' 0.30", [0.2, 0.3, 0.4]),
        ([[1, 0.9, NA], [0.9, 1, -0.9], [NA, -0.9, 1]], "Missing pairs", [0.9, -0.68, -0.9]),
        ([[0.9999, 0.2, 0], [0.2001, 1, 0], [0, 0, 1]], "Rounding", [0.2, 0, 0]),
        ([[1, 0.8, 0.2], [0.8, 1, 0.8], [0.2, 0.8, 1]], "positive definite", [0.75, 0.21, 0.75]),
        (np.eye(4), "left out ('T3')", [0, 0, 0]),
    ],
)
def test_a_nearly_valid_matrix_is_repaired_with_a_warning(tmp_path, matrix, words, pairs):
    path = write_matrix(tmp_path / "m.tsv", matrix, [f"T{j}" for j in range(len(matrix))])
    results = run(random_study(tissues=3).write(tmp_path), global_test="wald", correlation=path)
    assert words in warnings_of(results)["correlation_repaired"]
    used = np.array(results.summary["correlation"]["used"])
    assert_allclose(used[np.triu_indices(3, 1)], pairs, atol=0.03)
    assert np.linalg.eigvalsh(used)[0] > 0.015 and (np.diag(used) == 1).all()


def test_unsigned_input_says_that_it_cannot_be_checked(tmp_path):
    sheet = large(0.3).write(tmp_path, lambda frame: frame.drop(columns="beta"))
    assert "correlation_unknown" in warnings_of(run(sheet, global_test="fisher"))

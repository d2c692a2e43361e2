"""`analyse` against the workflow, and the forms its arguments take."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from support.serial import assert_as_written, run, warnings_of
from support.studies import random_study, write_sheet
from tissuewise import StudyWarning, analyse
from tissuewise.stats.paper.selection import RULES
from tissuewise.stats.paper.within_row import PROCEDURES
from tissuewise.stats.registry import TESTS

SIGMA = np.corrcoef(np.random.default_rng(0).normal(size=(4, 12)))
SIZES = [100, 400, 50, 900]


@st.composite
def configs(draw):
    test = draw(st.sampled_from(list(TESTS)))
    sides = ["two-sided"] + ["greater", "less"] * TESTS[test].one_sided
    choices = {"alternative": sides, "selection": RULES, "procedure": PROCEDURES}
    choices |= {"min_tissues": [1, 3], "n_tests": [None, 900], "alpha": [0.05, 0.2]}
    choices |= {
        "selection_level": [0.05, 0.2, 1],
        "compare": [False, True],
        "call": [None, "layered"],
    }
    config = {"global_test": test} | {k: draw(st.sampled_from(v)) for k, v in choices.items()}
    return config | ({"n_tests": None} if config["selection"] == "gene_bh" else {})


def assert_same_tables(found, results):
    """All but the counts of a file's lines, and the warnings about files, which arrays lack."""
    names = {path.stem for path in results.folder.glob("*.tsv")} - {"qc"}
    assert len(names) >= 9
    assert_as_written(found, results, *names)
    counts = ["tissue", "kept", "placeholder", "zero_se", "no_effect", "largest_p", "lambda_gc"]
    assert_frame_equal(found.qc[counts], results.qc[counts], rtol=6e-4)
    rows = (
        r.global_tests.sort_values(["gene", "variant"], ignore_index=True) for r in (found, results)
    )
    assert_frame_equal(*rows)
    of_study = ~results.warnings.code.isin(["variants_without_locus", "columns_disagree"])
    of_genes = found.warnings.code == "correlation_varies"  # which the workflow was given as loci
    ours, theirs = (
        own.replace(" Some are hits.*", "", regex=True).to_numpy().tolist()  # which name a line
        for own in (found.warnings[~of_genes], results.warnings[of_study])
    )
    assert sorted(ours) == sorted(theirs)


@pytest.mark.slow
@settings(max_examples=30, phases=[Phase.generate])
@given(seed=st.integers(0, 1000), config=configs())
def test_analyse_equals_the_workflow(tmp_path_factory, seed, config):
    """With placeholders, missing effects, tied leads, rows without a gene, and shuffled rows."""
    folder, rng = tmp_path_factory.mktemp("both"), np.random.default_rng(seed)
    study = random_study(seed, genes=36, variants=8, signal=0.5, rho=0.3 * (seed % 3))
    study.z[1::4] = study.z[::4][: len(study.z[1::4])]
    se = rng.uniform(0.1, 0.2, study.z.shape)
    p, effect, variants = study.p, study.z * se, np.char.add(study.genes, study.variants)
    kind = rng.random(p.shape)
    p[kind < 0.05], effect[kind < 0.05], effect[kind > 0.97] = 1, 0, np.nan
    se[kind < 0.06] = 0
    genes = np.where(study.genes < "G00003", None, study.genes)
    for j in range(4):
        columns = {"variant": variants, "p": p[:, j], "beta": effect[:, j], "se": se[:, j]}
        pd.DataFrame(columns).to_csv(folder / f"T{j}", index=False)
    pd.DataFrame({"variant": variants, "locus": genes}).to_csv(folder / "loci", index=False)
    names = {gene: gene.lower() for gene in study.genes[::12]}
    pd.Series(names, name="gene_name").rename_axis("gene").to_csv(folder / "names")
    pd.DataFrame(SIGMA, study.tissues, study.tissues).to_csv(folder / "sigma")
    rows = [{"tissue": f"T{j}", "path": f"T{j}", "sample_size": SIZES[j]} for j in range(4)]
    files = {"loci": str(folder / "loci"), "gene_names": str(folder / "names")}
    given = {"sample_sizes": SIZES, "gene_names": names}
    if TESTS[config["global_test"]].correlated:
        files["correlation"] = "estimate" if seed % 2 else str(folder / "sigma")
        given["correlation"] = "estimate" if seed % 2 else SIGMA
    results = run(write_sheet(folder, rows), partitions=2, **files, **config)

    order = rng.permutation(len(p))
    given |= {"genes": genes[order], "variants": variants[order], "se": se[order]}
    found = analyse(pd.DataFrame(p[order], columns=study.tissues), effect[order], **given, **config)
    assert_same_tables(found, results)
    place = pd.Index(variants[order])
    assert (found.n_tests, found.selected.sum()) == tuple(
        results.summary[key] for key in ("n_tests", "n_selected")
    )
    assert found.threshold == pytest.approx(results.summary["threshold"])
    rows = place.get_indexer(results.selected.variant)
    assert_allclose(found.p_global[rows], results.selected.p_global, rtol=1e-6)
    for name in ("is_lead", "n_selected_in_gene"):
        assert getattr(found, name)[rows].tolist() == results.selected[name].tolist()
    cells = results.tissue_calls
    at = place.get_indexer(cells.variant), pd.Index(study.tissues).get_indexer(cells.tissue)
    assert len(cells) == np.isfinite(found.p_cond).sum()
    for name in ("p_cond", "p_cond_adj", "p_ld", "p_ld_adj"):
        assert_allclose(getattr(found, name)[at], cells[name], rtol=1e-6)
    for call in found.calls.keys() & set(cells):
        assert found.calls[call][at].tolist() == cells[call].fillna(False).tolist()


def test_mashr_s_matrices_go_in_as_they_are_and_windows_group_them(tmp_path):
    study = random_study(genes=30, rho=0.4)
    ids = [f"chr1_{1 + 4000 * i}_A_G" for i in range(len(study.z))]
    bhat = pd.DataFrame(study.z / 8, ids, study.tissues)
    shat = bhat * 0 + 0.125
    for tissue in study.tissues:
        table = pd.DataFrame({"beta": bhat[tissue], "se": shat[tissue]}).dropna()
        table.rename_axis("variant").to_csv(tmp_path / tissue)
    degrees = [30, 60, None, 500]
    sheet = [
        {"tissue": t, "path": t, "df": df} for t, df in zip(study.tissues, degrees, strict=True)
    ]
    options = {"global_test": "wald", "correlation": "estimate", "loci": "60kb"}
    results = run(write_sheet(tmp_path, sheet), **options)
    # mash_set_data writes a missing effect as 0, with a huge error.
    found = analyse(effect=bhat.fillna(0), se=shat.fillna(1e6), df=degrees, variants=ids, **options)
    assert len(found.genes) >= 5
    assert_as_written(found, results, "genes", "effects", "correlation")


def test_thresholded_tissues_count_as_they_do_in_the_workflow(tmp_path):
    study = random_study(genes=30)
    p = pd.DataFrame(np.where(study.p <= 0.1, study.p, np.nan), columns=study.tissues)
    options = {"global_test": "simes", "n_tests": 1000, "alpha": 0.2}
    results = run(study.write(tmp_path, lambda f: f[f.p <= 0.1], p_threshold=0.1), **options)
    names = {"genes": study.genes, "variants": study.variants}
    found = analyse(p, study.z / 8 + 0 * p, p_thresholds=0.1, **names, **options)
    assert_same_tables(found, results)
    assert "threshold_hides_calls" in warnings_of(results)
    with pytest.raises(ValueError, match="above their tissue's p_threshold"):
        analyse(p, p_thresholds=0.01, **options)
    with pytest.warns(StudyWarning, match="possibly_thresholded"):
        analyse(p, **options)


def test_shared_donors_are_a_python_warning_at_the_callers_line():
    study = random_study(genes=200, rho=0.4)
    with pytest.warns(StudyWarning, match=r"\[correlated_tissues\] .* no call is valid") as caught:
        found = analyse(study.p, study.z, genes=study.genes)
    assert caught[0].filename == __file__
    assert pickle.loads(pickle.dumps(found)).warnings.code.tolist() == ["correlated_tissues"]


def test_an_index_names_the_rows_but_a_tie_still_goes_to_the_first():
    p = pd.DataFrame({"liver": [1e-9, 1e-9]}, ["rs9", "rs1"])
    found = analyse(p, [[1], [1]], genes=["G", "G"])
    assert found.effects[["variant", "tissue"]].to_numpy().tolist() == [["rs9", "liver"]]


def test_a_matrix_is_repaired_or_refused_as_a_file_would_be():
    study, gappy = random_study(), np.where(np.eye(4)[::-1], np.nan, SIGMA)
    with pytest.warns(StudyWarning, match="correlation_repaired"):
        analyse(study.p, study.z, global_test="wald", correlation=gappy)
    with pytest.raises(ValueError, match="is 2, not 1"):
        analyse(study.p, study.z, global_test="wald", correlation=2 * np.eye(4))


def test_a_study_without_rows_has_empty_tables():
    found = analyse(np.full((2, 3), np.nan), np.ones((2, 3)))
    assert not found.selected.any() and len(found.genes) == 0 and found.p_cond.shape == (2, 3)


def frames():
    study = random_study(genes=8, signal=1)
    return study, *(pd.DataFrame(x, columns=study.tissues) for x in (study.p, study.z))


def assert_same(found, expected):
    assert expected.selected.any()
    for name in ("log_p_global", "log_p_cond", "is_lead"):
        assert_array_equal(getattr(found, name), getattr(expected, name))


def test_pandas_objects_are_matched_by_their_labels():
    study, p, effect = frames()
    sigma, sizes = pd.DataFrame(SIGMA, study.tissues, study.tissues), pd.Series(SIZES, p.columns)
    found = analyse(
        p.convert_dtypes(),
        effect.iloc[::-1, ::-1],
        genes=pd.Series(study.genes)[::-1],
        correlation=sigma.iloc[[2, 0, 1, 3], ::-1],
        sample_sizes=sizes[::-1],
        global_test="linear",
    )
    plain = {"genes": study.genes, "correlation": SIGMA, "sample_sizes": SIZES}
    assert_same(found, analyse(study.p, study.z, global_test="linear", **plain))


def test_labels_that_cannot_be_matched_are_never_passed_over():
    study, p, effect = frames()
    with pytest.raises(ValueError, match="columns of effect lacks 'T3'"):
        analyse(p, effect.rename(columns={"T3": "other"}))
    with pytest.warns(UserWarning, match="order decides"):
        assert_same(analyse(p, effect.add_prefix("beta_")), analyse(study.p, study.z))


def test_masked_cells_are_untested():
    study, *_ = frames()
    hidden = np.ma.array(np.nan_to_num(study.p, nan=1e-20), mask=np.isnan(study.p))
    assert_same(analyse(hidden, np.nan_to_num(study.z, nan=1)), analyse(study.p, study.z))


@pytest.mark.parametrize(
    "genes",
    [[np.nan] * 2, [None] * 2, pd.array([pd.NA] * 2, "string"), np.ma.array([1, 1], mask=True)],
)
def test_rows_without_a_gene_stand_alone(genes):
    assert analyse([[1e-9], [1e-8]], [[1], [1]], genes=genes).is_lead.tolist() == [True, True]


@pytest.mark.parametrize(
    "option",
    [{"n_tests": np.nan}, {"n_tests": np.inf}, {"n_tests": 10.5}, {"min_tissues": 0}, {"alpha": 0}],
)
def test_options_are_checked_as_the_configs_are(option):
    with pytest.raises(ValueError, match=f"analyse: {next(iter(option))} is"):
        analyse([[0.1]], [[1]], **option)


def test_a_cell_without_an_effect_is_reported():
    with pytest.warns(UserWarning, match=r"no effect \(1 in '1'\)"):
        result = analyse([[1e-9, 1e-9], [0.5, 0.5]], [[1, np.nan], [1, 1]])
    assert np.isnan(result.p_cond[0]).tolist() == [False, True]

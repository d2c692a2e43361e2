"""Phenotypes and covariates as tools and people save them, and their faults."""

import gzip
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from support.people import as_bed, bed_of, by_covariate, people
from tissuewise.base.errors import InputError
from tissuewise.native.groups import hash_strings
from tissuewise.phenotypes import study as of_study
from tissuewise.phenotypes.study import gene_correlations
from tissuewise.phenotypes.tissue import Given, Reader
from tissuewise.storage.gene_matrices import GeneMatrices

STUDY = people()
TRUTH = np.array([STUDY.sigma(gene) for gene in STUDY.genes])


def matrices_of(tissues, genes):
    found = gene_correlations(Reader(tissues, exact=False), file := io.BytesIO())
    own = GeneMatrices(file.getvalue(), len(tissues))(hash_strings(pa.array(genes)))
    return np.stack([own.column(j) for j in range(len(tissues))], axis=1), found


def read(study, folder, phenotypes=None, covariates=None, format="generic", change=None):
    study.write(folder, phenotypes, covariates)
    if change:
        path = folder / change[0]
        path.write_text(change[1](path.read_text()))
    genes = pa.array(STUDY.genes)
    files = ((t, (f"{folder}/{t}.bed",), f"{folder}/{t}.covariates.txt") for t in study.results)
    return matrices_of([Given(*own, genes, format) for own in files], STUDY.genes)


def saved(shape=lambda table: table, **options):
    return lambda table, path: shape(table).to_csv(path, **{"sep": "\t"} | options)


def as_r_does(table):
    return table.rename(columns=lambda id: id.replace("-", "."))


def as_plink(table):
    return pd.DataFrame({"#FID": "0", "IID": table.index}, table.index).join(table)


def with_text(before="", after=""):
    return lambda table, path: path.write_text(before + table.to_csv(sep="\t") + after)


PHENOTYPES = {
    "GTEx, FastQTL and tensorQTL": as_bed,
    "gzip": lambda t, path: path.write_bytes(gzip.compress(bed_of(t).to_csv(index=False).encode())),
    "Parquet": lambda t, path: bed_of(t).to_parquet(path, index=False),
    "Parquet with an index": lambda t, path: t.to_parquet(path),
    "QTLtools": saved(lambda t: bed_of(t, group=7, sign="+"), index=False),
    "Matrix eQTL": saved(index_label="geneid"),
    "GCT": lambda t, path: with_text("#1.2\n12\t70\n")(
        pd.concat([t.index.to_series(name="Description"), t], axis=1), path
    ),
    "R": saved(as_r_does, sep=" ", index_label=False, quoting=2),
    "R's line numbers": saved(lambda t: bed_of(t).set_axis(range(1, len(t) + 1)), sep=","),
    "transposed": saved(lambda t: t.T, sep=","),
    "PLINK": saved(lambda t: as_plink(t.T), sep=" ", index=False),
    "German Excel": saved(sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n"),
    "UTF-16": saved(encoding="utf-16"),
    "a title and blank lines": with_text("My expression data\n\n", "\n\n"),
    "another order and version": saved(lambda t: t.iloc[::-1, ::-1].rename(lambda g: g[:-1] + "9")),
    "untested genes": saved(
        lambda t: pd.concat([t.rename(lambda g: "x" + g).astype(str) + "?", t])
    ),
}
COVARIATES = {
    "by donor": saved(index_label="donor", sep=","),
    "PLINK": saved(as_plink, index=False),
    "R": saved(lambda t: as_r_does(t.T), index_label=False, quoting=1),
    "a workbook": lambda t, path: (
        t.to_excel(path.with_suffix(".xlsx")) or path.with_suffix(".xlsx").rename(path)
    ),
    "collinear": lambda t, path: by_covariate(
        pd.get_dummies(t, dtype=int).assign(same=2, twice=t.age * 2), path
    ),
    "with other donors": lambda t, path: by_covariate(
        pd.concat([t, t.rename(lambda id: "z" + id)]), path
    ),
}


@pytest.mark.parametrize("form", PHENOTYPES)
def test_phenotypes_give_each_genes_matrix_however_they_are_saved(tmp_path, form):
    assert_allclose(read(STUDY, tmp_path, PHENOTYPES[form])[0], TRUTH, atol=1e-6)


@pytest.mark.parametrize("form", COVARIATES)
def test_covariates_are_removed_however_they_are_saved(tmp_path, form):
    assert_allclose(read(STUDY, tmp_path, None, COVARIATES[form])[0], TRUTH, atol=1e-6)


def test_the_mean_and_the_shared_donors_are_reported_also_from_a_spool_on_disk(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(of_study, "_IN_MEMORY", 100)
    monkeypatch.setattr(of_study, "_VALUES_AT_ONCE", 1000)
    matrices, found = read(STUDY, tmp_path)
    assert_allclose(matrices, TRUTH, atol=1e-6)
    assert_allclose(found.mean, TRUTH.mean(axis=0), atol=1e-6)
    donors = [set(table.columns) for table in STUDY.phenotypes.values()]
    assert found.people["shared_donors"] == [[len(a & b) for a in donors] for b in donors]


def test_residuals_give_the_same_with_covariates_or_without(tmp_path):
    study = STUDY
    for t in STUDY.results:
        rest = pd.DataFrame({gene: STUDY.residuals(t, gene) for gene in STUDY.genes}).T
        study = study.changed("phenotypes", t, lambda _, rest=rest: rest)
    assert_allclose(read(study, tmp_path)[0], TRUTH, atol=1e-6)
    plain = [Given(t, (f"{tmp_path}/{t}.bed",), "", pa.array(STUDY.genes)) for t in STUDY.results]
    assert_allclose(matrices_of(plain, STUDY.genes)[0], TRUTH, atol=1e-6)


@pytest.mark.parametrize("format", ["generic", "qtltools", "matrix_eqtl"])
def test_a_missing_phenotype_is_left_out_or_filled_in_as_its_tool_does(tmp_path, format):
    gaps = np.random.default_rng(0).random(STUDY.phenotypes["Lung"].shape) < 0.2
    study = meant = STUDY.changed("phenotypes", "Lung", lambda t: t.mask(gaps))
    if format != "generic":
        meant = study.changed("phenotypes", "Lung", lambda t: t.T.fillna(t.mean(axis=1)).T)
    expected = [meant.sigma(gene) for gene in STUDY.genes]
    assert_allclose(read(study, tmp_path, format=format)[0], expected, atol=1e-6)


def test_a_missing_covariate_is_its_mean_but_in_plink_s_table_drops_the_donor(tmp_path):
    study = STUDY.changed("covariates", "Lung", lambda t: t.assign(age=t.age.mask(t.factor > 0.5)))
    filled = study.changed("covariates", "Lung", lambda t: t.fillna({"age": t.age.mean()}))
    assert_allclose(read(study, tmp_path)[0][0], filled.sigma(STUDY.genes[0]), atol=1e-6)
    kept = study.covariates["Lung"].dropna().index
    matrices, found = read(study, tmp_path, None, saved(as_plink, index=False, na_rep="-9"))
    dropped = STUDY.changed("phenotypes", "Lung", lambda t: t[kept])
    assert_allclose(matrices[0], dropped.sigma(STUDY.genes[0]), atol=1e-6)
    assert found.people["donors_without_covariates"] == [0, 55 - len(kept), 0]


@pytest.mark.parametrize("shared", [4, 5])
def test_under_five_shared_donors_count_as_none(tmp_path, shared):
    both = STUDY.phenotypes["Skin"].columns.intersection(STUDY.phenotypes["Lung"].columns)

    def with_few(table):
        table.loc[STUDY.genes[0], both[shared:]] = np.nan
        return table

    for change in with_few, lambda table: table.drop(columns=both[shared:]):
        study = STUDY.changed("phenotypes", "Lung", change)
        found = read(study, tmp_path)[0][0]
        assert_allclose(found, study.sigma(STUDY.genes[0]), atol=1e-6)
        assert (found[1, 2] == 0) == (shared < 5)


def test_more_tissues_than_donors_give_a_usable_matrix(tmp_path):
    study = people(sizes=[25] * 30, pool=25)
    matrices, found = read(study, tmp_path)
    assert np.linalg.eigvalsh(matrices).min() > 0.08 and found.people["singular"] == 12
    assert_allclose(matrices[0], study.sigma(study.genes[0]), atol=0.08)


@pytest.mark.parametrize("format", ["plink2", "regenie"])
def test_one_table_of_traits_gives_one_matrix(tmp_path, format):
    rng = np.random.default_rng(0)
    y = rng.normal(size=(200, 3)) + rng.normal(size=(200, 1))
    traits = pd.DataFrame({"LDL": y[:, 0], "lab.HDL": y[:, 1], "ill": 1.0 + (y[:, 2] > 0)})
    traits = traits.mask(rng.random(traits.shape) < 0.2)
    table = traits.fillna({"LDL": -9, "ill": 0}) if format == "plink2" else traits
    ids = pd.DataFrame({"FID": np.arange(200) // 2 + 1, "IID": np.arange(200) % 2 + 1, "note": "x"})
    ids.join(table).to_csv(tmp_path / "t", sep=" ", index=False, na_rep="NA")
    nothing = pa.array([], pa.string())
    tissues = [Given(t, (f"{tmp_path}/t",), "", nothing, format) for t in ("HDL", "ldl", "ill")]
    unit = (traits - traits.mean()).fillna(0).to_numpy()[:, [1, 0, 2]]
    unit /= np.linalg.norm(unit, axis=0)
    assert_allclose(matrices_of(tissues, ["any"])[1].used, unit.T @ unit, atol=1e-6)
    with pytest.raises(InputError, match="no trait is named as tissue 'BMI'"):
        matrices_of([*tissues, Given("BMI", tissues[0].phenotypes, "", nothing)], ["any"])


def renamed(study, change, tissues):
    for tissue in tissues:
        study = study.changed(
            "phenotypes", tissue, lambda t, x=tissue: t.rename(columns=lambda id: change(id, x))
        )
        study = study.changed(
            "covariates", tissue, lambda t, x=tissue: t.rename(lambda id: change(id, x))
        )
    return study


def in_line(number, change):
    def changed(text):
        lines = text.split("\n")
        lines[number - 1] = "\t".join(change(lines[number - 1].split("\t")))
        return "\n".join(lines)

    return changed


FAULTS = {
    "numbers where the donors' IDs should be": (
        "Lung.bed",
        lambda _: STUDY.phenotypes["Lung"].T.to_csv(index=False),
    ),
    r"Liver.bed: none of its donors, such as 'GTEX-\w+-Liver'": renamed(
        STUDY, "{}-{}".format, STUDY.results
    ),
    r"Skin.bed: none of its donors": renamed(STUDY, "{}-0226-SM-{}".format, ["Skin"]),
    r"Lung.bed: none of its donors": renamed(STUDY, lambda id, _: id.lower(), ["Lung"]),
    r"Lung.covariates.txt: it has only 0 of the 55 donors": STUDY.changed(
        "covariates", "Lung", lambda t: t.rename(str.lower)
    ),
    r"for 7 of the 12 genes that 'Lung' tests, such as 'ENSG00000000000'": STUDY.changed(
        "phenotypes", "Lung", lambda t: t[7:]
    ),
    r"lines 2 and 14: 'ENSG00000000000.3' is listed twice": STUDY.changed(
        "phenotypes", "Lung", lambda t: pd.concat([t, t[:1]])
    ),
    r"40 donors are too few for 43 covariates": STUDY.changed(
        "covariates", "Skin", lambda t: t.join(pd.DataFrame(np.eye(40)[:, 2:], t.index))
    ),
    r"covariate 'name' is text with 40 values": STUDY.changed(
        "covariates", "Skin", lambda t: t.assign(name=t.index)
    ),
    r"Lung.bed, columns 5 and 6: donor 'GTEX-\w+' is listed twice": (
        "Lung.bed",
        in_line(1, lambda f: [*f[:5], f[4], *f[6:]]),
    ),
    r"Lung.bed, line 3: field 7 is not a number": (
        "Lung.bed",
        in_line(3, lambda f: [*f[:6], f[6] + "x", *f[7:]]),
    ),
    r"Lung.bed, line 4: 58 fields, where the header has 59": (
        "Lung.bed",
        in_line(4, lambda f: f[:-1]),
    ),
    r"Lung.bed, line 1: there is no header": ("Lung.bed", lambda text: text.partition("\n")[2]),
    r"Lung.bed: there is nothing under the header": (
        "Lung.bed",
        lambda text: text.partition("\n")[0],
    ),
    r"Lung.covariates.txt, line 2: field 3 is not a number": (
        "Lung.covariates.txt",
        in_line(2, lambda f: [*f[:2], f[2] + "?", *f[3:]]),
    ),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_is_named_without_anyones_values(tmp_path, words):
    fault = FAULTS[words]
    study, change = (STUDY, fault) if isinstance(fault, tuple) else (fault, None)
    with pytest.raises(InputError, match=words) as error:
        read(study, tmp_path, change=change)
    values = [*STUDY.phenotypes["Lung"].to_numpy().ravel(), *STUDY.covariates["Lung"].age]
    assert not [x for x in values if str(x)[:5] in str(error.value)]
    assert str(error.value).lower().count("gtex-") <= 1

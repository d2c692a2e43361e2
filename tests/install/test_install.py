"""Install the last commit from a git URL, and run the manual's commands with that install."""

import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

from support import ROOT
from support.commands import call, environment
from support.serial import tables
from support.studies import random_study

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The environment variables of a shell in which the new install is active."""
    venv = tmp_path_factory.mktemp("venv")
    call([sys.executable, "-m", "venv", venv], venv)
    pip = [venv / "bin/pip", "install", "--constraint", ROOT / "envs/requirements.txt"]
    call([*pip, f"git+{ROOT.as_uri()}"], venv, timeout=1500)
    return environment() | {"PATH": f"{venv / 'bin'}:{environment()['PATH']}"}


def test_the_install_runs_the_example(installed, tmp_path, example):
    call(["tissuewise", "run", "--cores", "2"], tmp_path, env=installed)
    assert tables(tmp_path / "results") == tables(example.folder)


def write_gtex_like(folder):
    study = random_study(genes=1500, tissues=3, rho=0.2, signal=0.1)
    rng, ids = np.random.default_rng(0), [f"GTEX-{i}A" for i in range(30)]
    shared = rng.normal(size=(1500, 30))
    folder.mkdir()
    for j, tissue in enumerate(("Liver", "Lung", "Whole_Blood")):
        rows = study.frame(j)
        genes = "ENSG000001" + rows.gene.str[1:] + ".5"
        variants = "chr1_" + rows.variant.str[2:] + "_A_G_b38"
        columns = {"gene_id": genes, "variant_id": variants, "pval_nominal": rows.p}
        table = pd.DataFrame(columns | {"slope": rows.beta, "slope_se": 0.125})
        table.to_csv(folder / f"{tissue}.allpairs.txt.gz", sep="\t", index=False)
        names = genes.unique()
        values = pd.DataFrame(
            shared[: len(names)] + 2 * rng.normal(size=(len(names), 30)), None, ids
        )
        bed = pd.DataFrame({"#chr": "chr1", "start": 0, "end": 1, "gene_id": names}).join(values)
        bed.to_csv(folder / f"{tissue}.v8.normalized_expression.bed.gz", sep="\t", index=False)
        covariates = pd.DataFrame(rng.normal(size=(2, 30)), ["PC1", "PC2"], ids)
        covariates.to_csv(folder / f"{tissue}.v8.covariates.txt", sep="\t", index_label="ID")


def write_gwas_like(folder):
    study = random_study(genes=1500, tissues=3, rho=0.2, signal=0.02)
    folder.mkdir()
    for j, trait in enumerate(("height", "weight", "waist")):
        rows = study.frame(j)
        position = rows.variant.str[2:].astype(int) * 1000
        columns = {"CHROM": 1, "GENPOS": position, "ID": rows.variant, "ALLELE0": "A"}
        table = pd.DataFrame(columns | {"ALLELE1": "G", "TEST": "ADD", "BETA": rows.beta})
        table = table.assign(SE=0.125, LOG10P=-np.log10(rows.p)).drop_duplicates("ID")
        table.to_csv(folder / f"{trait}.regenie.gz", sep=" ", index=False)


def write_conditions(folder):
    study = random_study(genes=100, rho=0.2)
    folder.mkdir()
    for j, condition in enumerate(("naive", "IFNg", "Salmonella", "IFNg_Salmonella")):
        study.frame(j).to_csv(folder / f"{condition}.tsv.gz", sep="\t", index=False)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_commands_run_and_its_links_lead_somewhere(installed, tmp_path, page):
    """Blocks marked `slurm` or `slow`, and the make targets, have their own tests."""
    text = page.read_text()
    for link, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists(), link
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
        assert not anchor or anchor in anchors
    for target in re.findall(r"(?m)(?:^|`)make ([a-z-]+)", text):
        assert (
            target in (ROOT / "Makefile").read_text().partition(".PHONY:")[2].partition("\n\n")[0]
        )

    shutil.copytree(ROOT / "resources/geuvadis", tmp_path / "resources/geuvadis")
    write_gtex_like(tmp_path / "gtex")
    write_gwas_like(tmp_path / "gwas")
    write_conditions(tmp_path / "macrophages")
    for language, code in re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", text):
        code = re.sub(r"(?m)^(make|source) .*", "", code)
        command = ["bash", "-ec", code] if language == "sh" else ["python", "-c", code]
        call(command, tmp_path, env=installed)


def test_an_install_without_a_compiler_runs_read_only(tmp_path, example):
    """The build fetches its own compiler. The run has none, and must compile nothing."""
    bare = environment() | {"CC": "no-such-compiler", "XDG_CACHE_HOME": str(tmp_path / "cache")}
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-cache-dir"]
    site = tmp_path / "site"
    call([*install, "--target", site, f"git+{ROOT.as_uri()}"], tmp_path, env=bare, timeout=900)
    before = sorted(site.rglob("*"))
    command = [sys.executable, "-m", "tissuewise", "run", "--cores", "2", "tables"]
    call(command, tmp_path, env=bare | {"PYTHONPATH": str(site)})
    assert tables(tmp_path / "results") == tables(example.folder)
    assert sorted(site.rglob("*")) == before and not (tmp_path / "cache/tissuewise").exists()

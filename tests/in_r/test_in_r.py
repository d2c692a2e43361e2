"""The manual's R code, on real exports, with the real mashr, coloc and susieR."""

import os
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support import ROOT
from support.commands import call
from support.serial import run
from support.studies import random_study, write_sheet
from tissuewise.cli.main import main
from tissuewise.simulation.donors import genotypes

RSCRIPT = os.environ.get("RSCRIPT", "Rscript")


def in_r(page, folder, then):
    code = "".join(re.findall(r"(?ms)^```r\n(.*?)^```", (ROOT / "docs" / page).read_text()))
    (folder / "manual.R").write_text(f'options(warn = 2)\n{code}\ncat("\\n", {then})\n')
    return [float(word) for word in call([RSCRIPT, "manual.R"], folder).splitlines()[-1].split()]


def test_mashr_fits_the_two_sets(example, tmp_path):
    main(["export", "mashr", "--random=2000", f"--outdir={example.folder}", f"-o{tmp_path}/mashr"])
    genes, tissues, significant = in_r("mashr.md", tmp_path, "dim(lfsr), mean(lfsr < 0.05)")
    assert (genes, tissues) == (17, 4) and significant > 0.7


def test_coloc_and_susie_find_the_lead_of_the_manuals_gene(example, tmp_path):
    gene = re.search(r"export gene (\w+)", (ROOT / "docs/reading.md").read_text())[1]
    main(["export", "gene", gene, f"--outdir={example.folder}", f"-o{tmp_path}/gene.tsv"])
    z = pd.read_csv(tmp_path / "gene.tsv", sep="\t").query("tissue == 'CEU'").z
    susie = (
        "which.max(susieR::susie_rss(a$beta / sqrt(a$varbeta), diag(length(a$snp)), n = 89, L = "
        "1)$pip)"
    )
    shared, strongest = in_r("reading.md", tmp_path, f"found$summary[['PP.H4.abf']], {susie}")
    assert shared > 0.8 and strongest - 1 == np.abs(z).argmax()


KINDS = {
    "effects and errors": {"snp": "variant", "beta": "beta", "se": "se", "p": "p"},
    "effects and p": {"snp": "variant", "beta": "beta", "p": "p"},
    "z": {"snp": "variant", "t": "z", "maf": "eaf"},
    "z and errors": {"snp": "variant", "t": "z", "se": "se"},
    "Matrix eQTL": {"snp": "SNP", "beta": "beta", "t": "t-stat", "p": "p-value"},
}


def two_tissues(folder, kind, causes, size):
    """On real genotypes, with t tests, and with p at a floor where the signal is strong."""
    rng, x, rows = np.random.default_rng(1), np.tile(genotypes()[2], 6).astype(float), []
    for tissue, cause in zip(("CEU", "FIN"), causes, strict=True):
        y = stats.zscore(size * stats.zscore(x[cause]) + rng.normal(size=x.shape[1]))
        fit = stats.linregress(x, np.broadcast_to(y, x.shape), axis=1)
        columns = {"snp": [f"rs{i}" for i in range(len(x))], "beta": fit.slope, "se": fit.stderr}
        columns |= {"t": fit.slope / fit.stderr, "maf": x.mean(axis=1) / 2}
        table = pd.DataFrame(columns | {"p": np.maximum(fit.pvalue, np.finfo(float).tiny)})
        table = table[[*KINDS[kind]]].rename(columns=KINDS[kind]).assign(gene="G")
        table.to_csv(folder / f"{tissue}.tsv", sep="\t", index=False)
        rows.append({"tissue": tissue, "path": f"{tissue}.tsv", "sample_size": x.shape[1]})
    return run(write_sheet(folder, rows))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shared", [True, False])
def test_coloc_tells_one_cause_from_two_whatever_the_files_give(tmp_path, kind, shared):
    ld = np.corrcoef(genotypes()[2])[150] ** 2
    causes = 150, 150 if shared else np.abs(ld - 0.7).argmin()
    results = two_tissues(tmp_path, kind, causes, size=0.5 if kind == "effects and p" else 1.6)
    main(["export", "gene", "G", f"--outdir={results.folder}", f"-o{tmp_path}/gene.tsv"])
    two, one = in_r("reading.md", tmp_path, "found$summary[c('PP.H3.abf', 'PP.H4.abf')]")
    assert (one if shared else two) > 0.9


def test_mashr_fits_statistics_beside_effects(tmp_path):
    study = random_study(4, genes=200, variants=6, signal=0.9)
    sheet = study.write(tmp_path)
    study.frame(1).assign(z=lambda f: f.pop("beta") * 8).to_csv(tmp_path / "t1.tsv", index=False)
    main(["export", "mashr", f"--outdir={run(sheet).folder}", f"-o{tmp_path}/mashr"])
    shares = in_r("mashr.md", tmp_path, "colMeans(lfsr < 0.05)")
    assert min(shares) > 0.4 and np.ptp(shares) < 0.25

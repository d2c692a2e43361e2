"""A small study with its individuals, and each gene's true correlation by plain regression."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from support.studies import write_sheet


@dataclass
class People:
    """By tissue: genes by donors, donors by covariates, and the association results."""

    phenotypes: dict
    covariates: dict
    results: dict

    @property
    def genes(self):
        return sorted({gene for table in self.phenotypes.values() for gene in table.index})

    def residuals(self, tissue, gene):
        y = self.phenotypes[tissue].loc[gene].dropna()
        x = pd.get_dummies(self.covariates[tissue]).assign(one=1).loc[y.index].astype(float)
        rest = y - x @ np.linalg.lstsq(x, y)[0]
        return rest / np.linalg.norm(rest)

    def sigma(self, gene):
        table = pd.DataFrame({t: self.residuals(t, gene) for t in self.phenotypes})
        has = table.notna().to_numpy(float)
        return (table.fillna(0).T @ table.fillna(0)).to_numpy() * (has.T @ has >= 5)

    @property
    def mean(self):
        return np.mean([self.sigma(gene) for gene in self.genes], axis=0)

    def changed(self, kind, tissue, change):
        tables = getattr(self, kind)
        return replace(self, **{kind: tables | {tissue: change(tables[tissue].copy())}})

    def write(self, folder, phenotypes=None, covariates=None, **sheet):
        """`phenotypes` and `covariates` each save a table at a path, by default as GTEx does."""
        folder.mkdir(exist_ok=True)
        rows = []
        for tissue, results in self.results.items():
            row = {"tissue": tissue, "path": f"{tissue}.tsv", "phenotypes": f"{tissue}.bed"}
            rows.append(row | {"covariates": f"{tissue}.covariates.txt"} | sheet)
            results.to_csv(folder / row["path"], sep="\t", index=False)
            (phenotypes or as_bed)(self.phenotypes[tissue], folder / row["phenotypes"])
            (covariates or by_covariate)(self.covariates[tissue], folder / rows[-1]["covariates"])
        return write_sheet(folder, rows)


def bed_of(table, **more):
    start = {"#chr": "chr1", "start": 10, "end": 11, "gene_id": table.index} | more
    return pd.concat([pd.DataFrame(start, table.index), table], axis=1)


def as_bed(table, path):
    bed_of(table).to_csv(path, sep="\t", index=False, na_rep="NA")


def by_covariate(table, path):
    table.T.to_csv(path, sep="\t", index_label="ID", na_rep="NA")


def people(seed=0, genes=12, variants=8, sizes=(70, 55, 40), pool=80, rho=(0, 0.8)):
    """A third of the genes have an eQTL. Neighbouring variants are in LD."""
    rng, ids = np.random.default_rng(seed), np.array([f"GTEX-{i:03d}Q" for i in range(pool)])
    names = [f"ENSG{g:011d}.3" for g in range(genes)]
    x = rng.normal(size=(genes, 1, pool)) + 0.25 * rng.normal(size=(genes, variants, pool)).cumsum(
        1
    )
    known = pd.DataFrame({"age": rng.normal(50, 9, pool), "site": rng.choice([*"abc"], pool)}, ids)
    share = rng.uniform(*rho, (genes, 1))
    common = share**0.5 * rng.normal(size=(genes, pool)) + (known.site == "a").to_numpy()
    common += 0.1 * known.age.to_numpy() + x[:, 0] * (np.arange(genes) % 3 == 0)[:, None]
    study = People({}, {}, {})
    for tissue, size in zip(("Liver", "Lung", "Skin", *range(99)), sizes, strict=False):
        own, tissue = rng.permutation(pool)[:size], str(tissue)
        y = (common + (1 - share) ** 0.5 * rng.normal(size=common.shape))[:, own].round(6)
        study.phenotypes[tissue] = pd.DataFrame(y, names, ids[own])
        study.covariates[tissue] = known.iloc[own].assign(factor=rng.normal(size=size))
        design = pd.get_dummies(study.covariates[tissue]).to_numpy(float)
        rest, df = np.eye(size) - design @ np.linalg.pinv(design), size - design.shape[1] - 1
        g, y = x[:, :, own] @ rest, y @ rest
        squares = (g * g).sum(axis=2)
        beta = np.einsum("gvi,gi->gv", g, y) / squares
        se = np.sqrt(((y * y).sum(axis=1)[:, None] / squares - beta**2) / df)
        keys = {"gene": np.repeat(names, variants)}
        keys["variant"] = [f"1:{1000 + 300 * i}" for i in range(genes * variants)]
        numbers = {"beta": beta, "se": se, "p": 2 * stats.t.sf(abs(beta / se), df)}
        study.results[tissue] = pd.DataFrame(keys | {k: v.ravel() for k, v in numbers.items()})
    return study

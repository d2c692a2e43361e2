"""A real study's individuals, split at random into a part for discovery and one for replication.

A study is an .npz file with the arrays that resources/README.md lists for smith.npz.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

PERMUTATIONS = ("none", "half", "all", "genes")
_CIS, _LOCUS, _MISSING = 25_000, 1_000_000, -32768


@dataclass(frozen=True)
class Fit:
    """Rows by conditions."""

    beta: np.ndarray
    se: np.ndarray
    p: np.ndarray

    @property
    def z(self):
        return np.sign(self.beta) * stats.norm.isf(self.p / 2)


@dataclass(frozen=True)
class Split:
    """`null` flags the permuted cells. `traits` is the discovery part's individuals by traits by
    conditions, and `trait` each row's."""

    conditions: list
    gene: np.ndarray
    variant: np.ndarray
    trait: np.ndarray
    discovery: Fit
    replication: Fit
    null: np.ndarray
    traits: np.ndarray
    strata: np.ndarray

    @property
    def is_gwas(self):
        return self.traits.shape[1] == 1

    @property
    def correlation(self):
        """The truth: that of the individuals' traits within strata, averaged over the traits."""
        centred = _centred(self.traits[:, np.unique(self.trait)], self.strata)
        unit = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-12)
        has = unit.any(axis=0).astype(float)
        return np.einsum("itj,itk->jk", unit, unit) / np.maximum(has.T @ has, 1)

    def write(self, folder):
        """Write the discovery part as a user has it, and return the arguments of `init`."""
        files, people = Path(folder, "files"), Path(folder, "phenotypes")
        for own in files, people:
            own.mkdir(parents=True, exist_ok=True)
        for j, condition in enumerate(self.conditions):
            columns = {"variant": self.variant} | ({} if self.is_gwas else {"gene": self.gene})
            columns |= {name: values[:, j] for name, values in vars(self.discovery).items()}
            _save(pd.DataFrame(columns).dropna(), files / f"{condition}.tsv")
        ids = [f"P{i}" for i in range(len(self.strata))]
        strata = pd.DataFrame({"FID": ids, "IID": ids, "stratum": [f"s{s}" for s in self.strata]})
        _save(strata, Path(folder, "strata.tsv"))
        if self.is_gwas:
            traits = pd.DataFrame(self.traits[:, 0], columns=self.conditions)
            _save(strata[["FID", "IID"]].join(traits), people / "traits.tsv")
        else:
            genes, first = np.unique(self.gene, return_index=True)
            bed = pd.DataFrame({"#chr": 1, "start": 0, "end": 1, "phenotype_id": genes})
            for j, condition in enumerate(self.conditions):
                values = pd.DataFrame(self.traits[:, self.trait[first], j].T, columns=ids)
                _save(bed.join(values), people / f"{condition}.bed")
        results = [files / f"{condition}.tsv" for condition in self.conditions]
        given = [
            "--phenotypes",
            *sorted(people.iterdir()),
            "--covariates",
            Path(folder, "strata.tsv"),
        ]
        return results, given


def split(path, seed=1, permute="none"):
    """Half of a small study is for discovery, and a third of one of over 300 individuals.

    `permute` shuffles the individuals, within strata, in `half` of the conditions, in `all`, or in
    all for half of the `genes`. Those cells then have no signal, and keep their correlation.
    """
    study, rng = dict(np.load(path)), np.random.default_rng(seed)
    genotypes = np.where(study["genotypes"] < 0, np.nan, study["genotypes"])
    traits = np.where(study["phenotypes"] == _MISSING, np.nan, study["phenotypes"] / 100)
    strata, (trait, marker, gene) = study["strata"], _rows(study)
    share, first = 1 / 3 if len(strata) > 300 else 1 / 2, np.zeros(len(strata), bool)
    for members in _members(strata):
        first[rng.permutation(members)[: int(len(members) * share + rng.random())]] = True

    n = traits.shape[2]
    shuffled = rng.permutation(n) < {"none": 0, "half": n // 2}.get(permute, n)
    units = np.unique(
        study["chromosome"][marker] if traits.shape[1] == 1 else gene, return_inverse=True
    )[1]
    is_even = np.random.default_rng([seed, 1]).permutation(units.max() + 1) % 2 == 0
    null = shuffled & ~(is_even[units, None] & (permute == "genes"))
    fits, analysed = [], []
    for part in first, ~first:
        order = np.arange(part.sum())
        for members in _members(strata[part]):
            order[members] = rng.permutation(members)
        analysed.append(np.where(shuffled, traits[part][order], traits[part]))
        real, permuted = (
            _fit(genotypes[part], values, strata[part], trait, marker)
            for values in (traits[part], analysed[-1])
        )
        fits.append(np.where(null, permuted, real))
    rows = ~np.isnan(fits[0][2]).all(axis=1)
    names = np.char.add(
        np.char.add(study["chromosome"].astype(str), ":"), study["position"].astype(str)
    )
    keys = gene[rows], names[marker[rows]], trait[rows]
    both = (Fit(*fit[:, rows]) for fit in fits)
    return Split(study["conditions"].tolist(), *keys, *both, null[rows], analysed[0], strata[first])


def _rows(study):
    """Each row's trait, marker and gene: a trait near its own gene if it has a position, a locus
    of a lone trait, or else a trait on one chromosome."""
    chromosome, position, names = study["chromosome"], study["position"], study["traits"]
    if "trait_position" in study:
        near = np.abs(position - study["trait_position"][:, None]) <= _CIS
        trait, marker = np.nonzero(near & (chromosome == study["trait_chromosome"][:, None]))
        return trait, marker, names[trait]
    trait, marker = np.divmod(np.arange(len(names) * len(position)), len(position))
    if len(names) > 1:
        genes = [f"{names[t]}_chr{chromosome[m]}" for t, m in zip(trait, marker, strict=True)]
        return trait, marker, np.array(genes)
    starts = (position - 1) // _LOCUS * _LOCUS
    loci = [f"{c}:{s + 1}-{s + _LOCUS}" for c, s in zip(chromosome, starts, strict=True)]
    return trait, marker, np.array(loci)


def _members(strata):
    return [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]


def _centred(values, strata):
    """Less each stratum's mean, with 0 where a value is missing."""
    centred = np.zeros(values.shape)
    for members in _members(strata):
        own = np.ma.masked_invalid(values[members])
        centred[members] = (own - own.mean(axis=0)).filled(0)
    return centred


def _fit(genotypes, traits, strata, trait, marker):
    """A t test of each cell, with an intercept for each stratum. Rare variants are left out."""
    x, y = _centred(genotypes, strata), _centred(traits, strata)
    found = np.empty((3, len(trait), traits.shape[2]))
    for j in range(traits.shape[2]):
        has = (~np.isnan(traits[:, :, j])).astype(float)
        xx, df = has.T @ x**2, has.sum(axis=0) - 1
        for members in _members(strata):
            count = has[members].sum(axis=0)
            xx -= (has[members].T @ x[members]) ** 2 / np.maximum(count, 1)[:, None]
            df -= count > 0
        xx, xy, df = xx[trait, marker], (y[:, :, j].T @ x)[trait, marker], df[trait]
        xx = np.where((xx > 0.04 * df) & (df > 20), xx, np.nan)
        se = np.sqrt(((y[:, :, j] ** 2).sum(axis=0)[trait] / xx - (xy / xx) ** 2) / df)
        found[:, :, j] = xy / xx, se, np.maximum(2 * stats.t.sf(np.abs(xy / xx / se), df), 1e-300)
    return found


def _save(table, path):
    table.to_csv(path, sep="\t", index=False, na_rep="NA", float_format="%.7g")

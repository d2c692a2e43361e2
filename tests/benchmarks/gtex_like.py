"""A study with GTEx's difficulties, in its all-pairs layout, and the truth behind it.

It has real LD, shared donors, samples of 70 to 700, an eQTL in four genes of five, several signals
in many, genes that only some tissues express, and rare variants that small tissues lack.
"""

import argparse
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from isal import igzip
from pyarrow import csv
from scipy import special, stats

from support.studies import write_sheet
from tissuewise.simulation.donors import genotypes

REACH = {"all": 6, "most": 3, "organ": 3, "half": 1, "one": 3}  # of a signal, and how common
ORGAN_SHARES = [0.27, 0.2, 0.17, 0.14, 0.12, 0.1]
HEADER = "gene_id variant_id tss_distance ma_samples ma_count maf pval_nominal slope slope_se"
ALLELES = pa.array(["A_G", "C_T", "G_A", "T_C", "G_T", "A_C", "TA_T", "G_GCA", "G_C"])


class Cohort:
    def __init__(self, tissues, rng):
        self.rng, self.organ = rng, np.sort(rng.choice(6, tissues, p=ORGAN_SHARES))
        sizes = rng.permutation(np.geomspace(70, 700, tissues))
        self.sizes = np.where(self.organ == 0, rng.uniform(110, 210, tissues), sizes).astype(int)
        shared = np.sqrt(np.outer(self.sizes, self.sizes)) / 838
        sigma = np.where(self.organ[:, None] == self.organ, 0.2 + 0.3 * shared, shared / 4)
        np.fill_diagonal(sigma, 1)
        self.root = np.linalg.cholesky(sigma).astype(np.float32)
        self.panel = stats.zscore(genotypes(), axis=2) / np.float32(genotypes().shape[2] ** 0.5)

    def gene(self, variants):
        """Return variants by tissues of z and of its mean, and where any variant acts."""
        rng, n, (regions, width, people) = self.rng, len(self.sizes), self.panel.shape
        stretches = -(-variants // width)
        x = self.panel[rng.choice(regions, stretches, replace=stretches > regions)]
        z = x @ (rng.standard_normal((stretches, people, n), np.float32) @ self.root.T)
        affected, signal = np.zeros(n, bool), np.zeros_like(z)
        for rank in range(min(rng.geometric(0.45), 4) * (rng.random() < 0.8)):
            acts = self._tissues(
                rng.choice([*REACH], p=None if rank else np.divide([*REACH.values()], 16))
            )
            size = (
                0.2
                * rng.lognormal(0, 0.55)
                * (0.8 if rank else 1)
                * (1.6 if acts.sum() == 1 else 1)
            )
            means = rng.choice([-size, size]) * rng.lognormal(0, 0.3, n) * self.sizes**0.5 * acts
            stretch, cause = divmod(rng.integers(variants), width)
            added = np.outer(x[stretch] @ x[stretch, cause], means)
            z[stretch] += added
            signal[stretch] += added
            affected |= acts
        z, signal = (own.reshape(-1, n)[:variants] for own in (z, signal))
        expressed = rng.random(n) < rng.choice([1, rng.uniform(0.1, 0.95)])
        too_rare = (rng.random((variants, 1)) < 0.15) & (
            rng.random(z.shape) < np.exp(-self.sizes / 150)
        )
        return np.where(expressed & ~too_rare, z, np.nan), signal, affected & expressed

    def _tissues(self, reach):
        in_organ, order = (
            self.organ == self.rng.choice(self.organ),
            self.rng.permutation(len(self.organ)),
        )
        shares = {"all": order >= 0, "half": order < len(order) // 2, "one": order == 0}
        return (shares | {"organ": in_organ, "most": ~in_organ})[reach]


def gene_id(number):
    return f"ENSG{number:011d}.{number % 7 + 1}"


def offset_of(gene, position):
    """The place of a variant in its gene, from the position that `_write` gives it."""
    return ((position - 20_000) // 283 - 400 * gene) % 800_000


def write_study(folder, genes, variants, tissues, seed=1):
    """truth.npz has each gene's affected tissues, and the z that mashr would be given."""
    folder.mkdir(parents=True, exist_ok=True)
    cohort, truth = Cohort(tissues, np.random.default_rng(seed)), []
    names = [f"Tissue_{j + 1:02d}" for j in range(tissues)]
    with ExitStack() as stack:
        files = [
            stack.enter_context(igzip.open(folder / f"{name}.allpairs.txt.gz", "wb"))
            for name in names
        ]
        for file in files:
            file.write(HEADER.replace(" ", "\t").encode() + b"\n")
        for batch in np.array_split(np.arange(genes), genes * variants // 200_000 + 1):
            z, _, affected = map(
                np.array, zip(*(cohort.gene(variants) for _ in batch), strict=True)
            )
            top = np.nan_to_num(np.abs(z)).max(axis=2).argmax(axis=1)
            truth.append(
                (
                    affected,
                    (z == z).any(axis=1),
                    z[np.arange(len(z)), top],
                    z[:, :: -(-variants // 4)],
                )
            )
            _write(files, batch, genes, z, cohort.sizes)
    columns = zip(("affected", "tested", "top", "random"), *truth, strict=True)
    arrays = {name: np.concatenate(parts) for name, *parts in columns}
    np.savez(folder / "truth.npz", sizes=cohort.sizes, **arrays)
    write_sheet(folder, [{"tissue": name, "path": f"{name}.allpairs.txt.gz"} for name in names])


def _write(files, batch, genes, z, sizes):
    gene, offset = np.divmod(np.arange(z.shape[0] * z.shape[1]), z.shape[1])
    position = 20_000 + 283 * ((400 * batch[gene] + offset) % 800_000)
    chromosome = pa.array([f"chr{g * 22 // genes + 1}" for g in batch]).take(gene)
    parts = chromosome, pa.array(position).cast(pa.string()), ALLELES.take(position % 9)
    keys = [
        pa.array(map(gene_id, batch)).take(gene),
        pc.binary_join_element_wise(*parts, "b38", "_"),
    ]
    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    for file, size, own in zip(files, sizes, z.reshape(-1, len(sizes)).T, strict=True):
        p = np.maximum(2 * special.ndtr(-np.abs(own, dtype=float)), 1e-300)
        p = pc.if_else(
            p > 1e-30, pa.array(p.astype(np.float32)).cast("string"), pa.array(p).cast("string")
        )
        se, same = np.float32(size**-0.5), np.ones(len(own), np.float32)
        columns = [*keys, 283 * offset - 990_000, *[same * (size // 2)] * 2, same / 4]
        table = pa.table([*columns, p, own * se, same * se], HEADER.split())
        csv.write_csv(table.filter(own == own), text := pa.BufferOutputStream(), options)
        file.write(text.getvalue())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for name in ("genes", "variants", "tissues"):
        parser.add_argument(name, type=int)
    write_study(**vars(parser.parse_args()))

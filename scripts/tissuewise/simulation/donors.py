"""An eQTL study made person by person on real genotypes, with one t test for each cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import scipy
from numpy.random import Generator

from tissuewise.base.home import WORKFLOW
from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.stats.slab import Slab

SAMPLE_SIZES = np.array([350, 300, 120, 250, 180, 70, 200, 90, 150, 320])
ORGANS = np.array([0, 0, 0, 1, 1, 1, 2, 2, 3, 4])


@dataclass(frozen=True)
class Eqtl:
    """A gene's causal variants act in `one` tissue, one `organ`, `most` or `all`.

    With `half` they act in all, but in half of them at half the size, and with `one half` in one.
    With `split`, the `variants` share out six in ten tissues. A `size` is in residual SDs per SD of
    the genotype, and `varies` between tissues by that share. `r2` is that of later variants with
    the first.
    """

    where: str
    size: tuple[float, float]
    varies: float = 0.3
    variants: int = 1
    r2: tuple[float, float] = (0, 1)

    @property
    def is_equal(self) -> bool:
        return self.where == "all" and not self.varies


KINDS = {
    "no signal": Eqtl("all", (0, 0), 0),
    "one tissue": Eqtl("one", (0.35, 0.7)),
    "one organ": Eqtl("organ", (0.25, 0.5)),
    "weak in all": Eqtl("all", (0.1, 0.25)),
    "most tissues": Eqtl("most", (0.2, 0.5)),
    "strong in one organ": Eqtl("organ", (0.8, 1.6)),
    "strong in most": Eqtl("most", (0.8, 1.6)),
    "equal": Eqtl("all", (0.15, 0.5), 0),
    "strong and equal": Eqtl("all", (0.8, 1.6), 0),
    "strong and unequal": Eqtl("all", (0.8, 1.6), 0.2),
    "two unlinked": Eqtl("split", (0.3, 0.6), variants=2, r2=(0, 0.1)),
    "two linked": Eqtl("split", (0.3, 0.6), variants=2, r2=(0.2, 0.6)),
    "half the size in half": Eqtl("half", (0.4, 1), 0),
    "three": Eqtl("split", (0.3, 0.6), variants=3, r2=(0, 0.5)),
    "mixed signs": Eqtl("most", (0.1, 0.25), varies=3),
    "weak and equal": Eqtl("all", (0.08, 0.14), 0),
    "half the size in one": Eqtl("one half", (0.2, 1), 0),
}


@dataclass(frozen=True)
class Design:
    """`mix` weighs the `KINDS` of gene, and `sizes` counts each tissue's donors.

    `within` and `between` organs are correlations of expression, times one of `scales`.
    """

    genes: int
    mix: Mapping[str, float]
    within: float = 0.5
    between: float = 0.15
    scales: Sequence[float] | Floats = (1,)
    variants: int = 300
    missing: float = 0
    by_ranks: bool = True  # whether expression is made normal by its ranks, as in GTEx
    sizes: Sequence[int] = tuple(SAMPLE_SIZES)
    other_ld: int = 0  # this many last tissues have the LD of another region
    covariates: float = 0  # their number, as a share of a tissue's donors
    keeps_residuals: bool = True  # which take most of a study's memory
    lone: bool = False  # whether the variants, though in LD, are given no gene


@dataclass(frozen=True)
class People:
    """`gave` is donors by tissues. Each tissue's `covariates` are centred and orthonormal."""

    gave: Floats
    covariates: list[Floats]

    @classmethod
    def draw(cls, rng: Generator, design: Design) -> "People":
        """Tissues draw their donors from one pool."""
        n, pool = np.array(design.sizes), genotypes().shape[2]
        gave = (rng.random((len(n), pool)).argsort(axis=1) < n[:, None]).T.astype(float)
        covariates = []
        for has, size in zip(gave.T[:, :, None], n, strict=True):
            values = has * rng.standard_normal((pool, int(size * design.covariates)))
            covariates.append(np.linalg.qr(np.hstack([has, values]))[0][:, 1:])
        return cls(gave, covariates)

    @property
    def df(self) -> Floats:
        """Of each tissue's t test."""
        return np.asarray(self.gave.sum(axis=0) - [2 + basis.shape[1] for basis in self.covariates])

    def adjusted(self, y: Floats) -> Floats:
        """Donors by tissues of expression, less its mean and what the covariates explain."""
        y = (y - (y * self.gave).sum(axis=0) / self.gave.sum(axis=0)) * self.gave
        return np.asarray(
            y - np.array([c @ (y[:, j] @ c) for j, c in enumerate(self.covariates)]).T
        )

    def squares(self, x: Floats) -> Floats:
        """Variants by tissues: the sum of squares of genotypes so adjusted. NaN if none vary."""
        explained = np.column_stack([((x @ basis) ** 2).sum(axis=1) for basis in self.covariates])
        squares = x**2 @ self.gave - (x @ self.gave) ** 2 / self.gave.sum(axis=0) - explained
        return np.where(squares < 1e-6, np.nan, squares)

    def log_p(self, t: Floats) -> Floats:
        return np.asarray(np.log(2 * scipy.special.stdtr(self.df, -np.abs(t))))


@dataclass(frozen=True, eq=False)
class DonorStudy:
    """Gene g is named `str(g)`. `effects` is genes by causal variants by tissues.

    `slopes` is what each cell estimates: genes by variants by tissues. `sigma` is the null
    correlation of z at a scale of 1. `residuals` are genes by tissues by donors, at length 1.
    `rng` is for further draws, which then leave the next study as it is.
    """

    design: Design
    people: People
    slab: Slab
    kind: Array
    effects: Floats
    slopes: Floats
    sigma: Floats
    residuals: Floats
    rng: Generator

    @property
    def affected(self) -> Flags:
        tested = ~np.isnan(self.slab.log_p).reshape(self.slopes.shape)
        return np.asarray((self.effects != 0).any(axis=1) & tested.any(axis=1))


@cache
def genotypes() -> Floats:
    """Regions by variants by people."""
    with np.load(WORKFLOW / "resources" / "ld_panel.npz") as panel:
        return np.asarray(panel["genotypes"], dtype=np.float32)


def draw_study(rng: Generator, design: Design) -> DonorStudy:
    panel, n, genes = genotypes()[:, : design.variants], np.array(design.sizes), design.genes
    people, eye, organs = People.draw(rng, design), np.eye(len(n)), np.resize(ORGANS, len(n))
    alike = np.where(organs[:, None] == organs, design.within, design.between) * (1 - eye)
    shares, gave = np.array([*design.mix.values()], float), people.gave
    kind = rng.choice([*design.mix], genes, p=shares / shares.sum())
    scale, effects = rng.choice(design.scales, genes), np.zeros((genes, 3, len(n)))
    slope, se, true = np.empty((3, genes, design.variants, len(n)))
    residuals = np.empty((genes * design.keeps_residuals, *gave.T.shape), np.float32)
    at_home, df = np.arange(len(n)) < len(n) - design.other_ld, people.df
    for region in range(min(len(panel), genes)):
        homes = [(panel[region].astype(float), at_home)]  # genotypes, and the tissues with them
        if design.other_ld:
            homes.append((panel[region - 1].astype(float), ~at_home))
        squares = sum(np.where(home, people.squares(x), 0) for x, home in homes)
        r2 = np.corrcoef(panel[region]) ** 2
        for g in range(region, genes, len(panel)):
            causal, effects[g] = _causes(rng, KINDS[kind[g]], r2, organs)
            noise = rng.standard_normal(gave.shape) @ np.linalg.cholesky(eye + scale[g] * alike).T
            signal = np.sum(
                [scipy.stats.zscore(x[causal], 1).T @ effects[g] * at for x, at in homes], 0
            )
            y = signal + noise
            if design.by_ranks:
                rank = np.where(gave, y, np.inf).argsort(axis=0).argsort(axis=0)
                y = scipy.special.ndtri(np.where(gave, (rank + 1) / (n + 1), 0.5))
                signal = signal / np.sqrt(1 + np.var(signal, axis=0))
            both = np.array([people.adjusted(y), people.adjusted(signal)])
            residuals[g : g + 1] = (both[0] / np.linalg.norm(both[0], axis=0)).T
            slope[g], true[g] = np.sum([x @ both * home for x, home in homes], 0) / squares
            se[g] = np.sqrt(((both[0] ** 2).sum(axis=0) / squares - slope[g] ** 2) / df)
    if design.missing:
        gaps = rng.random(slope.shape) < design.missing
        slope[gaps | (rng.random((genes, 1, len(n))) < design.missing)] = np.nan
    slope, se = slope.reshape(-1, len(n)), se.reshape(-1, len(n))
    keys = named_rows(genes, design.variants)
    if design.lone:
        keys = keys.set_column(0, "gene", pa.nulls(len(keys), pa.string()))
    slab = Slab.of(keys, people.log_p(slope / se), slope, se)
    sigma = eye + alike * (gave.T @ gave) / np.sqrt(np.outer(n, n))
    return DonorStudy(design, people, slab, kind, effects, true, sigma, residuals, *rng.spawn(1))


def named_rows(genes: int, variants: int) -> pa.Table:
    """The keys of a study's rows. A gene's name is its number, and a variant's its row."""
    row = np.arange(genes * variants)
    names = {"gene": row // max(variants, 1), "variant": row, "chromosome": row * 0}
    text = {name: pa.array(values).cast(pa.string()) for name, values in names.items()}
    return pa.table(text | {"position": 1 + 300 * row})


def _causes(rng: Generator, kind: Eqtl, r2: Floats, organs: Ints) -> tuple[Ints, Floats]:
    """Three causal variants, and their effects in each tissue. Those not needed have none."""
    causal = np.full(3, rng.integers(len(r2)))
    distance = np.abs(r2[causal[0]] - np.clip(r2[causal[0]], *kind.r2))
    causal[1:] = rng.choice(np.flatnonzero(distance == distance.min()), 2)
    order, variant = rng.permutation(len(organs)), np.arange(3)[:, None]
    acts = {
        "one": order == 0,
        "organ": rng.integers(3) == organs,
        "most": order < 0.7 * len(order),
        "all": True,
        "half": np.where(order % 2, 1, 0.5),
        "one half": np.where(order, 1, 0.5),
        "split": (order % kind.variants == variant) & (order < 0.6 * len(order)),
    }[kind.where] * (variant < kind.variants)
    size = rng.choice([-1, 1], (3, 1)) * rng.uniform(*kind.size, (3, 1))
    return causal, acts * size * rng.uniform(1 - kind.varies, 1 + kind.varies, (3, len(order)))

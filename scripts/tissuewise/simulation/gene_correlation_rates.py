"""A correlation that varies by gene, or is known poorly: on real LD, at a genome-wide tau."""

import math
from dataclasses import replace

import numpy as np
import pyarrow as pa
import scipy
from numpy.random import Generator

from tissuewise.base.typedefs import Floats
from tissuewise.checks.dependence import trusted_estimate
from tissuewise.keys.ld_units import gene_hashes
from tissuewise.simulation.donors import estimate_of, named_rows
from tissuewise.simulation.ld_genes import Kind, draw_genes
from tissuewise.simulation.ld_rates import KINDS, STUDY
from tissuewise.simulation.ledger import Ledger
from tissuewise.simulation.normal_rows import called, equicorrelation
from tissuewise.stats.additions.correlated_tests import CorrelatedTest, Linear, Wald
from tissuewise.stats.cells import Cells
from tissuewise.stats.correlation.by_gene import FEWEST_ROWS, Spread, spread_between_genes
from tissuewise.stats.correlation.caution import caution_for_errors
from tissuewise.stats.correlation.learning import learn
from tissuewise.stats.correlation.scatter import Summary, scatters, summarise
from tissuewise.stats.model import Model
from tissuewise.stats.numerics.distributions import log_p_from_z
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.calls import condition
from tissuewise.stats.slab import Slab

_TAUS, _ALLOWED = (1e-3, 6.5e-9), 1.5
_AT_ONCE = 50
# The variances of a planted row along its sum and across it, as multiples of the null's.
_INFLATIONS = np.array([(1, 1), (8, 1), (30, 1), (15, 2), (2, 2.5), (4, 4), (1, 5.5)])
# Tissues, variants in a gene, and the mean and SD of the genes' correlations.
_SETTINGS = [
    (17, 300, 0.1, 0),
    (17, 300, 0.1, 0.1),
    (17, 300, 0.1, 0.05),
    (17, 30, 0.1, 0.1),
    (17, 2, 0.1, 0.1),
    (6, 300, 0.3, 0.15),
    (49, 300, 0.1, 0.1),
]


_SMALL = [(4, 12, 0.5), (17, 12, 0.2), (17, 40, 0.2), (49, 20, 0.1)]  # tissues, genes, correlation


def by_gene(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """Each run learns the spread from a study with signal, and then tests fresh null genes."""
    runs, genes, planted = (1, 4000, 9000) if quick else (4, 4000, 5000)
    for tissues, variants, mean, sd in [(12, 12, 0.2, 0.12)] if quick else _SETTINGS:
        size = mean * (1 - mean) / max(sd, 1e-4) ** 2 - 1
        spread_of_rho = scipy.stats.beta(mean * size, (1 - mean) * size)
        sigma, shape = equicorrelation(tissues, mean), (variants, tissues)
        setting = f"{tissues} tissues, {variants} variants, correlation {mean} ± {sd}"
        for _ in range(runs):
            tens = genes // 80 * (5 if variants < FEWEST_ROWS else 1)
            kinds = [name for name, share in STUDY.items() for _ in range(share * tens)]
            rho = spread_of_rho.rvs((len(kinds), 10), random_state=rng)
            draws = (
                draw_genes(rng, KINDS[k], (10, *shape), r) for k, r in zip(kinds, rho, strict=True)
            )
            study = np.concatenate([z for z, _ in draws])
            summary = [_summary(study, named_rows(len(study), variants))]
            spread = spread_between_genes(scatters(summary), sigma).sd
            ledger.add((setting, 0, "estimate", "SD between genes"), spread * mean)
            with_signal = np.repeat(kinds, 10) != "no signal"
            rows, weight, own = _planted(rng, planted, shape, spread_of_rho, bool(sd))
            for name, test in (
                ("wald", Wald(correlation=sigma)),
                ("linear", Linear(correlation=sigma)),
            ):
                for method, used in ((f"{name}, one matrix", 0), (f"{name}, by gene", spread)):
                    key = setting, 0, method
                    allowance = _allowances(test, summary, used, len(study))
                    cells = Cells.from_z(study[with_signal].reshape(-1, tissues))
                    cells = replace(cells, allowance=allowance[with_signal].repeat(variants, 0))
                    best = test.combine(cells)[1].reshape(-1, variants).min(axis=1)
                    ledger.add((*key, "genes with signal selected"), best <= math.log(_TAUS[1]))
                    allowance = _allowances(test, own, used, planted)
                    cells = replace(Cells.from_z(rows), allowance=allowance)
                    _score(ledger, key, test, cells, weight, "by gene" in method)


def small_studies(ledger: Ledger, rng: Generator, quick: bool) -> None:
    """The matrix is estimated from a few genes. The null rows selected come by integration."""
    for tissues, genes, rho in _SMALL[:1] if quick else _SMALL:
        setting = f"{tissues} tissues, {genes} genes, correlation {rho}"
        truth = equicorrelation(tissues, rho)
        for _ in range(30 if quick else 400):
            kinds = rng.choice(list(STUDY), genes, p=np.array([*STUDY.values()]) / 8)
            z = np.vstack([draw_genes(rng, KINDS[k], (1, 100, tissues), rho)[0][0] for k in kinds])
            found = trusted_estimate(estimate_of(z, 100))
            for name, kind in (("wald", Wald), ("linear", Linear)):
                test = kind(correlation=found.matrix)
                allowed = caution_for_errors(test, found.mean_se, found.pair_se)
                for method, caution in (("as estimated", 1), ("allowed for", allowed)):
                    key = setting, 0, f"{name}, {method}"
                    log_tails = test.log_tail_if(truth, np.log(_TAUS) * caution)
                    promise = _ALLOWED if method == "allowed for" else None
                    for tau, excess in zip(_TAUS, np.exp(log_tails) / _TAUS, strict=True):
                        ledger.add((*key, f"null rows selected, over {tau:g}"), excess, 1, promise)


def _score(
    ledger: Ledger,
    key: tuple[str, int, str],
    test: CorrelatedTest,
    cells: Cells,
    weight: Floats,
    promised: bool,
) -> None:
    log_p = test.combine(cells)[1]
    for tau in _TAUS:
        selected = at_most(log_p, math.log(tau))
        measure = f"null rows selected, over {tau:g}"
        ledger.add((*key, measure), weight * selected / tau, 1, _ALLOWED if promised else None)
        rows = condition(cells[selected], test, np.full(selected.sum(), math.log(tau)))
        false = called(rows.log_p_cond).any(axis=1)
        share = weight[selected] / tau
        ledger.add((*key, f"FDR of cond in null rows at {tau:g}"), share * false, share)


def _summary(z: Floats, keys: pa.Table) -> Summary:
    rows = z.reshape(-1, z.shape[2])
    return summarise([Slab.of(keys, log_p_from_z(rows), rows)], z.shape[2])


def _allowances(test: CorrelatedTest, summaries: list[Summary], sd: float, genes: int) -> Floats:
    learned = learn(test, lambda: summaries, spread=Spread(sd))
    return Model.learned(test, learned).allowances_of(gene_hashes(named_rows(genes, 1)))


def _planted(
    rng: Generator,
    genes: int,
    shape: tuple[int, int],
    spread_of_rho: "scipy.stats.rv_continuous",
    varies: bool,
) -> tuple[Floats, Floats, list[Summary]]:
    """Importance sampling: null genes in which one row is extreme, and its proxies follow it.

    Return those rows, their weights, and the genes' summaries. High correlations are oversampled.
    """
    n = shape[1]
    rho, weight = spread_of_rho.rvs(genes, random_state=rng), np.ones(genes)
    if varies:
        rho = np.where(rng.random(genes) < 0.5, rho, rng.uniform(0, 0.95, genes))
        density = spread_of_rho.pdf(rho)
        weight = density / (density / 2 + (rho < 0.95) / 1.9)
    noise, inflation = rng.standard_normal((genes, n)), _INFLATIONS[rng.integers(7, size=genes)]
    centre = noise.mean(axis=1, keepdims=True)
    along, across = centre * np.sqrt(inflation[:, :1]), (noise - centre) * np.sqrt(inflation[:, 1:])
    squares = np.column_stack([n * along[:, 0] ** 2, (across**2).sum(axis=1)])
    log_ratios = squares @ (1 - 1 / _INFLATIONS).T / 2 - np.log(_INFLATIONS) @ [1, n - 1] / 2
    weight *= len(_INFLATIONS) * np.exp(-scipy.special.logsumexp(log_ratios, axis=1))
    rows = along * np.sqrt(1 + (n - 1) * rho[:, None]) + across * np.sqrt(1 - rho[:, None])

    parts, keys = [], named_rows(genes, shape[0])
    for at in np.array_split(np.arange(genes), genes // _AT_ONCE):
        # A signal of any size shows where its variant is, and that variant's LD with the rest.
        z, mean = draw_genes(rng, Kind(n, 1), (len(at), *shape), rho[at])
        chosen = np.arange(len(at)), np.abs(mean[:, :, 0]).argmax(axis=1)
        ld, null = mean[:, :, :1] / mean[chosen][:, None, :1], z - mean
        own = keys.slice(at[0] * shape[0], len(at) * shape[0])
        parts.append(_summary(null + ld * (rows[at] - null[chosen])[:, None, :], own))
    return rows, weight, parts

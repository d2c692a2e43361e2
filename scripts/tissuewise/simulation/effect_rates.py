"""Contrasts and shrunk effects in studies made person by person, by both routes to Sigma."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from tissuewise.base.arrays import to_numpy
from tissuewise.keys.ld_units import gene_hashes
from tissuewise.native.correlated import OwnMatrices
from tissuewise.simulation.donor_rates import SCALES, Seen
from tissuewise.simulation.donors import TYPICAL, Design, DonorStudy, draw_study
from tissuewise.simulation.ledger import ALPHA, Ledger
from tissuewise.stats.additions.correlated_tests import Combined
from tissuewise.stats.additions.gene_selection import GeneRows, select_genes
from tissuewise.stats.correlation.residuals import correlations, made_definite
from tissuewise.stats.effects.contrast_lists import ContrastScoring
from tissuewise.stats.effects.contrasts import Sides
from tissuewise.stats.effects.prior import learn_prior
from tissuewise.stats.effects.sample import EffectSample
from tissuewise.stats.layered.layers import learn_layers
from tissuewise.stats.model import Donors, Model

_NULLS = ("no signal", "equal", "strong and equal")
_USUAL = Design(2000, TYPICAL, scales=SCALES, variants=60, missing=0.05, keeps_residuals=True)
_PAIR = replace(_USUAL, genes=4000, mix=dict.fromkeys((*_NULLS, "one tissue"), 1), variants=30)
_OF_ONE: Sides = [[0], [1]]
_CONTRASTS: dict[str, tuple[Design, Sides]] = {
    "the same 358 donors": (replace(_PAIR, sizes=(358, 358), within=0.4), _OF_ONE),
    "200 donors each, half shared": (replace(_PAIR, sizes=(200, 200), within=0.4), _OF_ONE),
    "350 donors against 25": (replace(_PAIR, sizes=(350, 25), by_ranks=False), _OF_ONE),
    "3 tissues against 7": (
        replace(_PAIR, mix=dict.fromkeys((*_NULLS, "one organ"), 1)),
        [range(3), range(3, 10)],
    ),
}
_LFSR = (0, 0.001, 0.01, 0.05, 0.2, 1)


def contrasts(ledger: Ledger, rng: Generator, quick: bool) -> None:
    level = 0.1 if quick else 0.01
    for name, (design, sides) in list(_CONTRASTS.items())[: 1 if quick else None]:
        for _ in range(1 if quick else 5):
            study = draw_study(rng, replace(design, genes=8000, variants=3) if quick else design)
            of, against = (study.effects[:, 0, side].mean(axis=1) for side in sides)
            for route, model in _models(study).items():
                scoring, scored = (
                    ContrastScoring(model, [sides], True, False),
                    model.score(study.slab),
                )
                scoring.add(study.slab.take(scored.rows), scored.log_p)
                genes = scoring.genes()
                log_p, log_q = genes.listed(learn_layers([genes.evidence].__iter__, 1))
                gene = to_numpy(genes.lines["gene"].cast("int64"))
                called, differs = log_q <= math.log(ALPHA), ~np.isclose(of, against)[gene]
                ledger.add((name, 0, route, "FDR"), called & ~differs, called, ALPHA)
                ledger.add((name, 0, route, "power"), called & differs, differs)
                for kind in _NULLS:
                    small = log_p[study.kind[gene] == kind] <= math.log(level)
                    ledger.add((name, 0, route, f"p under {level:g}: {kind}"), small, 1, level)


def shrinkage(ledger: Ledger, rng: Generator, quick: bool) -> None:
    settings = {
        "2,000 genes": (_USUAL, 2),
        "30 genes": (replace(_USUAL, genes=30), 60),
        "one gene in 17 has signal": (replace(_USUAL, mix=TYPICAL | {"no signal": 200}), 4),
    }
    if quick:
        settings = {"400 genes": (replace(_USUAL, genes=400), 1)}
    for name, (design, draws) in settings.items():
        for _ in range(draws):
            study = draw_study(rng, design)
            for route, model in _models(study).items():
                _judge_shrunk(ledger, (name, 0, route), study, model)


def _judge_shrunk(
    ledger: Ledger, key: tuple[str, float, str], study: DonorStudy, model: Model
) -> None:
    """At the leads of the selected genes."""
    scored = model.score(study.slab)
    slab, gene = study.slab.take(scored.rows), scored.rows // study.slopes.shape[1]
    rows, sample = GeneRows.of(gene, scored.log_p), EffectSample(len(study.sizes))
    chosen = select_genes(lambda: [rows], len(gene), int(rows.is_best.sum()), ALPHA)
    sample.offer(slab, scored.log_p)
    sample.settle(rows, gene)
    if (prior := learn_prior(sample, model, chosen)[0]) is None:
        return
    leads = np.flatnonzero(rows.is_best & chosen.selects(rows.log_p, rows.gene_size))
    found, given = prior.shrink(model, slab.take(leads)), slab.effect[leads]
    truth = study.slopes.reshape(-1, len(study.sizes))[scored.rows[leads]]
    error, known = found.effect_shrunk - truth, given == given
    ours, theirs = (np.nansum(own**2, axis=1) for own in (error, given - truth))
    ledger.add((*key, "squared error, over that of the files"), ours, theirs, 1)
    missed = (np.abs(error) > 1.96 * found.sd_shrunk).sum(axis=1)
    ledger.add((*key, "95% intervals that miss"), missed, known.sum(axis=1), 0.08)
    for low, high in pairwise(_LFSR):
        own = (found.lfsr >= low) & (found.lfsr < high)
        wrong, said = own & (found.effect_shrunk * truth <= 0), np.where(own, found.lfsr, 0)
        for measure, values in (("wrong signs", wrong), ("mean lfsr", said)):
            name = f"{measure}, lfsr from {low:g} to {high:g}"
            ledger.add((*key, name), values.sum(axis=1), own.sum(axis=1))


def _models(study: DonorStudy) -> dict[str, Model]:
    """As a run makes them."""
    gave = (study.residuals[0] != 0).astype(np.int64)
    known = {"shared_donors": gave @ gave.T, "df": study.sizes - 2}
    matrices = correlations(study.residuals, known["shared_donors"])
    made_definite(matrices, int(study.sizes.min()) - 1)
    n, hashes = len(study.sizes), gene_hashes(study.slab.keys)[:: study.slopes.shape[1]]
    packed, order = matrices[:, *np.triu_indices(n, 1)], hashes.argsort()
    exact = Model(
        Combined(correlation=matrices.mean(axis=0), weights=study.sizes**0.5),
        allowances=np.array([[0.0, 1, 1]]),
        matrices=lambda own: OwnMatrices(n, packed, order[hashes[order].searchsorted(own)]),
        donors=Donors.of(known),
    )
    return {"phenotypes": exact, "estimate": Seen(study).model("combined")[0]}

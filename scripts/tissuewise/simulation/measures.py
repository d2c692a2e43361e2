"""What is measured in a case: each function sets some of the method's results against the truth."""

import math
from itertools import combinations, pairwise

import numpy as np

from tissuewise.base.typedefs import Flags, Floats
from tissuewise.simulation.cases import Case
from tissuewise.simulation.donors import KINDS
from tissuewise.simulation.ledger import ALPHA, false_share, row_error
from tissuewise.stats.additions.answer import q_values
from tissuewise.stats.additions.differences import CLEAR, Effects
from tissuewise.stats.additions.sharing import sharing_of, sharing_sums
from tissuewise.stats.effects.contrast_lists import ContrastScoring
from tissuewise.stats.effects.contrasts import Sides
from tissuewise.stats.effects.prior import learn_prior
from tissuewise.stats.effects.sample import EffectSample
from tissuewise.stats.layered.layers import learn_layers
from tissuewise.stats.numerics.distributions import log_chi2_sf
from tissuewise.stats.numerics.logspace import sum_of_others

_LOG_ALPHA = math.log(ALPHA)
_UNDER_HALF = 0.45  # a true ratio nearer a half may be there by chance LD, and counts as a half
_CARRIED = 0.1  # of a tissue's effect: an unlinked lead carries up to about this much by chance
_LFSR = (0, 0.001, 0.01, 0.05, 0.2, 1)


def gene_selection(case: Case) -> None:
    has_signal, selected = case.study.affected.any(axis=1), np.zeros(len(case.study.kind), bool)
    selected[case.gene] = True
    case.add("FDR over genes", selected & ~has_signal, selected, case.analysis.level)
    case.add("power over genes", selected & has_signal, has_signal)


def calls(case: Case, names: tuple[str, ...] = ("cond_gene", "cond_ld")) -> None:
    """Errors are among the selected genes, and power among all."""
    affected, procedure, at_lead = case.study.affected, case.analysis.procedure, _lead_acts(case)
    for call in names:
        made, hits = case.findings.leads[call], np.zeros(len(affected))
        truth = affected[case.gene] if call == "cond_gene" else at_lead
        error, promised = row_error(made, truth, procedure), call not in ("naive", "cond")
        hits[case.gene] = (made & affected[case.gene]).sum(axis=1)
        for kind, leads in case.kinds():
            genes = case.study.kind == kind
            case.add(f"error of {call}", error[leads], 1, ALPHA if promised else None, kind)
            case.add(f"power of {call}", hits[genes], affected[genes].sum(axis=1), among=kind)


def _lead_acts(case: Case) -> Flags:
    side, effects = case.analysis.alternative, case.true_effects
    size = {"greater": effects, "less": -effects}.get(side, np.abs(effects))
    return np.asarray(size > _CARRIED * np.fmax.reduce(np.abs(case.study.slopes[case.gene]), 1))


def intervals_and_bounds(case: Case) -> None:
    """Those of effects.tsv and genes.tsv."""
    columns, truth, acts = case.findings.leads, case.true_effects, _lead_acts(case).sum(axis=1)
    for interval, bound in (("ci_adj", "n_tissues_at_least"), ("ci_ld", "n_tissues_at_least_ld")):
        missed = (truth < columns[f"{interval}_low"]) | (truth > columns[f"{interval}_high"])
        misses, cells = missed.sum(axis=1), np.isfinite(truth).sum(axis=1)
        for kind, leads in case.kinds():
            case.add(f"{interval} misses", misses[leads], cells[leads], ALPHA, kind)
            case.add(f"{bound} too high", (columns[bound] > acts)[leads], 1, ALPHA, kind)
            case.add(f"power of {bound}", columns[bound][leads], acts[leads], among=kind)


def answer_columns(case: Case) -> None:
    """`q_in_tissue`, `signal`, `under_half` and the intervals of answer.tsv."""
    answer, study, size = case.findings.answer, case.study, np.abs(case.true_effects)
    for j, affected in enumerate(study.affected[case.gene].T):
        listed, tissue = q_values(answer.log_p_valid[:, j]) <= _LOG_ALPHA, f"tissue {j + 1}"
        case.add("FDR of q_in_tissue", listed & ~affected, listed, ALPHA, tissue)
        case.add("power of q_in_tissue", listed & affected, affected, among=tissue)

    has_lead, other = np.isfinite(size), answer.other_signal
    flagged = np.asarray((other & has_lead).any(axis=1))
    one = np.array([KINDS[kind].variants == 1 for kind in study.kind[case.gene]], bool)
    promised = None if study.design.other_ld else ALPHA  # else the lead need not be a proxy
    case.add("signal is other", flagged[one], 1, promised, "one signal")
    under = size < _UNDER_HALF * np.fmax.reduce(size, axis=1, keepdims=True)
    for kind, leads in case.kinds():
        case.add("signal is other", flagged[leads & ~one], among=kind)
        _add_tissues(case, "under_half", answer.under_half[leads], under[leads], kind)

    slopes = study.slopes.reshape(study.slab.log_p.shape)
    truth = np.take_along_axis(slopes, answer.variant.astype(int), 0)
    missed = (truth < answer.ci_low) | (truth > answer.ci_high)
    for signal, lines in (("lead", has_lead & ~other), ("other", other)):
        misses = (missed & lines).sum(axis=1)
        case.add("intervals that miss", misses, lines.sum(axis=1), ALPHA, f"signal {signal}")


def _add_tissues(case: Case, column: str, said: Flags, truth: Flags, kind: str) -> None:
    case.add(f"FDR of {column}", false_share(said, truth), 1, ALPHA, kind)
    case.add(f"power of {column}", (said & truth).sum(axis=1), truth.sum(axis=1), among=kind)


def differences(case: Case) -> None:
    """`p_differ` beside the plain test of Cochran's Q, and `smaller`."""
    columns, effects, size = case.findings.leads, _effects(case), np.abs(case.true_effects)
    plain, compared = np.full(len(size), np.nan), effects[effects.n > 0]
    plain[effects.n > 0] = log_chi2_sf(compared.split()[2], compared.n - 1)
    weight = np.where(np.abs(effects.y) > CLEAR, effects.u**2, 0)
    total, weights = (sum_of_others(x, effects.usable) for x in (weight * size, weight))
    smaller = effects.usable & (weights > 1e-9) & (size * weights < _UNDER_HALF * total)
    for kind, leads in case.kinds():
        rejects = columns["log_p_differ"][leads] <= _LOG_ALPHA
        # Where LD differs, a lead that is not the causal variant truly has unequal effects.
        is_equal = KINDS[kind].is_equal and (kind == "no signal" or not case.study.design.other_ld)
        case.add("p_differ rejects", rejects, 1, ALPHA if is_equal else None, kind)
        case.add("plain Q rejects", plain[leads] <= _LOG_ALPHA, among=kind)
        _add_tissues(case, "smaller", columns["smaller"][leads], smaller[leads], kind)


def sharing(case: Case) -> None:
    """Where effects are equal, both shares should be 1 for small samples as for large ones."""
    effects, acts, sizes = _effects(case), case.study.affected[case.gene], case.study.design.sizes
    order, pairs = np.argsort(sizes), list(combinations(range(len(sizes)), 2))
    equal = {kind: leads for kind, leads in case.kinds() if kind.endswith("equal")}
    for a, b in np.sort([order[:2], order[[0, -1]], order[-2:]]).tolist():
        for kind, leads in (equal | {"in one of the two": acts[:, a] ^ acts[:, b]}).items():
            shares, pair = sharing_of(sharing_sums(effects[leads])), pairs.index((a, b))
            ratio = effects.effect[leads, a] / effects.effect[leads, b]
            among, known = f"{kind}, {sizes[a]} and {sizes[b]} donors", np.isfinite(ratio)
            for by, share, agree in (
                ("sign", shares.sign[pair], ratio > 0),
                ("size", shares.size[pair], (ratio >= 0.5) & (ratio <= 2)),
            ):
                case.add(f"shared by {by}", np.nan_to_num(share), np.isfinite(share), among=among)
                case.add(f"estimates agree in {by}", agree, known, among=among)


def _effects(case: Case) -> Effects:
    leads = case.study.slab.take(case.lead)
    return Effects.of(case.model.test, case.model.cells(leads), leads.se, True)


def contrast(case: Case, sides: Sides) -> None:
    (places, rows), study = case.scored, case.study
    scoring = ContrastScoring(case.model, [sides], True, False)
    scoring.add(case.slab.take(places), rows.log_p)
    genes = scoring.genes()
    log_p, log_q = genes.listed(learn_layers([genes.evidence].__iter__, 1))
    gene = np.asarray(genes.lines["gene"].cast("int64"))
    of, against = (study.effects[gene, 0][:, side].mean(axis=1) for side in sides)
    called, differs = log_q <= _LOG_ALPHA, ~np.isclose(of, against)
    case.add("FDR", called & ~differs, called, ALPHA)
    case.add("power", called & differs, differs)
    for kind in (kind for kind in study.design.mix if KINDS[kind].is_equal):
        for level in (0.1, 0.01):  # the quick version has too few genes for the second
            small = log_p[study.kind[gene] == kind] <= math.log(level)
            case.add(f"p under {level:g}", small, 1, level, kind)


def shrunk_effects(case: Case) -> None:
    """At the leads of the selected genes."""
    (places, rows), study, sample = case.scored, case.study, EffectSample(len(case.study.sigma))
    slab = case.slab.take(places)
    sample.offer(slab, rows.log_p)
    sample.settle(rows, places // study.design.variants)
    if (prior := learn_prior(sample, case.model, case.selection)[0]) is None:
        return
    leads = np.flatnonzero(rows.is_best & case.selection.selects(rows.log_p, rows.gene_size))
    shrunk, given = prior.shrink(case.model, slab.take(leads)), slab.effect[leads]
    truth: Floats = study.slopes.reshape(study.slab.log_p.shape)[places[leads]]
    error = shrunk.effect_shrunk - truth
    ours, theirs = (np.nansum(errors**2, axis=1) for errors in (error, given - truth))
    case.add("squared error, over that of the files", ours, theirs, 1)
    missed = (np.abs(error) > 1.96 * shrunk.sd_shrunk).sum(axis=1)
    case.add("95% intervals that miss", missed, np.isfinite(given).sum(axis=1), 0.08)
    for low, high in pairwise(_LFSR):
        cells, among = (shrunk.lfsr >= low) & (shrunk.lfsr < high), f"lfsr {low:g} to {high:g}"
        wrong, said = cells & (shrunk.effect_shrunk * truth <= 0), np.where(cells, shrunk.lfsr, 0)
        case.add("wrong signs", wrong.sum(axis=1), cells.sum(axis=1), among=among)
        case.add("mean lfsr", said.sum(axis=1), cells.sum(axis=1), among=among)

"""All that is decided from the whole genome: the selection, the thresholds of the layered call and
of the contrasts, and the prior of the effects."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce

from tissuewise.base.errors import Notice
from tissuewise.base.progress import log
from tissuewise.base.typedefs import Floats, Ints
from tissuewise.checks.guarantees import guarantee_notices, number_of_tests
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.output.summary import Shrinkage
from tissuewise.stages.model import read_learned
from tissuewise.stages.scores import Candidates, MergeTotals
from tissuewise.stats.additions.gene_selection import select_genes
from tissuewise.stats.effects.contrast_lists import ContrastGenes
from tissuewise.stats.effects.prior import Prior, learn_prior
from tissuewise.stats.layered.evidence import Evidence
from tissuewise.stats.layered.layers import Layers, learn_layers
from tissuewise.stats.model import Model
from tissuewise.stats.paper.selection import Selection, select


@dataclass(frozen=True)
class Decided:
    """`contrasted` counts the genes that each contrast tests, of all the `genes`."""

    selection: Selection
    layers: Layers | None
    contrast_layers: Layers | None
    prior: Prior | None
    shrinkage: Shrinkage
    notices: list[Notice]
    rows_seen: int
    rows_tested: int
    genes: int
    contrasted: Ints


def decide(told: Told, work: Work) -> None:
    """`ranks` gets the selection's slabs, if it has any."""
    model, ranks = read_learned(told, work).model, work["ranks"].save([])
    totals = reduce(MergeTotals.add, work.of_all("totals", told.partitions))
    scored = (
        work.of_all(name, told.partitions) for name in ("candidates", "evidence", "contrasts")
    )
    decided = decisions(told, model, totals, ranks.save, *scored)
    work["decided"].save([decided])
    log.debug("%d of %d rows selected", decided.selection.n_selected, decided.selection.m)


def read_decided(work: Work) -> Decided:
    decided: Decided = work["decided"].load()
    return replace(decided, selection=replace(decided.selection, slabs=work["ranks"]))


def decisions(
    told: Told,
    model: Model,
    totals: MergeTotals,
    keep: Callable[[Iterable[Floats]], Iterable[Floats]],
    candidates: Iterable[Candidates],
    evidence: Iterable[Evidence],
    contrasts: Iterable[ContrastGenes],
) -> Decided:
    """The last three are each gone through several times."""
    seen, tested, level = totals.tally.rows, totals.tested, told.selection_level
    m = number_of_tests(told.n_tests, told.selection, tested)
    chosen: Selection
    if told.selection == "gene_bh":
        chosen = select_genes(lambda: (c.rows for c in candidates), m, totals.genes, level, keep)
    else:
        chosen = select(lambda: (c.rows.log_p for c in candidates), m, told.selection, level, keep)
    notices = guarantee_notices(chosen, told, totals.has_genes or not tested)
    if seen and not tested:
        message = f"None of the {seen:,} rows is tested in enough tissues. Lower min_tissues."
        notices.append(Notice(code="nothing_tested", message=message))
    layers = learn_layers(evidence.__iter__, len(told.tissues)) if told.layered else None
    n = len(told.contrasts)
    lists = learn_layers(lambda: (own.evidence for own in contrasts), n) if n else None
    (prior, shrinkage), counts = _prior(totals, model, chosen), (seen, tested, totals.genes)
    return Decided(chosen, layers, lists, prior, shrinkage, notices, *counts, totals.contrasted)


def _prior(totals: MergeTotals, model: Model, chosen: Selection) -> tuple[Prior | None, Shrinkage]:
    prior, genes, reason, has_effects = None, 0, None, totals.has_effects
    if not has_effects.any():
        reason = "no_effect_sizes"
    elif chosen.m > totals.tested or model.censored.any():
        reason = "some_rows"
    elif model.test.robust and len(has_effects) > 1:
        reason = "unknown_correlation"
    elif totals.tested:
        prior, genes = learn_prior(totals.for_prior, model, chosen, has_effects)
    if not prior and not reason:
        reason = "no_effect_sizes" if chosen.n_selected and not genes else "few_genes"
    return prior, Shrinkage(genes=genes, why_not=reason, has_effects=has_effects.tolist())

"""All that is decided from the whole genome: the selection, the thresholds of the layered call and
of the contrasts, and the prior of the effects."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from tissuewise.base.errors import Notice
from tissuewise.base.files import ArrayFile, read_json, write_json
from tissuewise.base.progress import log
from tissuewise.base.typedefs import Flags, Floats, Json, StrPath
from tissuewise.checks.guarantees import guarantee_notices, number_of_tests
from tissuewise.jobs.settings import SelectionSettings
from tissuewise.stages.model import model_of, read_learned
from tissuewise.stats.additions.gene_selection import GeneRows, GeneSelection, select_genes
from tissuewise.stats.effects.prior import Prior, learn_prior
from tissuewise.stats.effects.sample import EffectSample
from tissuewise.stats.layered.evidence import Evidence
from tissuewise.stats.layered.layers import learn_layers
from tissuewise.stats.model import Model
from tissuewise.stats.paper.selection import Selection, select
from tissuewise.storage.scores import read_contrasts, read_evidence, read_scores
from tissuewise.storage.slabs import read_slabs


def decide(
    settings: SelectionSettings,
    *,
    scores: Sequence[StrPath],
    evidence: Sequence[StrPath],
    tallies: Sequence[StrPath],
    effects: Sequence[StrPath],
    contrasts: Sequence[StrPath],
    estimated: Sequence[StrPath],
    selection: StrPath,
    ranks: StrPath,
    layers: StrPath,
    contrast_layers: StrPath,
    prior: StrPath,
) -> None:
    """`ranks` gets the selection's slabs, if it has any. The last three may be empty."""
    counts = [read_json(path) for path in tallies]
    seen, tested, genes = (sum(c[key] for c in counts) for key in ("rows", "tested", "genes"))
    keep, scan = partial(ArrayFile.create, ranks), partial(read_scores, *scores)
    keep([])
    has_genes = any(own["has_genes"] for own in counts)
    chosen, notices = selection_of(settings, scan, seen, tested, genes, has_genes, keep)
    fields = {key: value for key, value in vars(chosen).items() if key != "slabs"}
    model, n_tissues = (
        model_of(settings.model, read_learned(estimated)),
        len(settings.model.p_thresholds),
    )
    sample, has_effects = (
        EffectSample(n_tissues).gather(read_slabs(*effects)),
        counts[0]["has_effects"],
    )
    learned, shrinkage = prior_of(sample, model, chosen, np.array(has_effects), tested)
    ArrayFile.create(prior, vars(learned).values() if learned else [])

    def of_contrasts() -> Iterable[Evidence]:
        return (own.evidence for own in read_contrasts(*contrasts))

    for path, genes_scored, columns in (
        (layers, partial(read_evidence, *evidence), n_tissues * settings.layered),
        (contrast_layers, of_contrasts, settings.n_contrasts),
    ):
        ArrayFile.create(path, learn_layers(genes_scored, columns).arrays() if columns else [])
    contrasted = np.sum([own["contrasted"] for own in counts], axis=0).tolist()
    write_json(
        selection,
        {"selection": fields, "rows": seen, "tested": tested, "warnings": notices}
        | {"genes": genes, "contrasted": contrasted, "shrinkage": shrinkage},
    )
    log.debug("%d of %d rows selected", chosen.n_selected, chosen.m)


def selection_of(
    settings: SelectionSettings,
    scan: Callable[[], Iterable[GeneRows]],
    seen: int,
    tested: int,
    genes: int,
    has_genes: bool,
    keep: Callable[[Iterable[Floats]], Iterable[Floats]] = list,
) -> tuple[Selection, list[Notice]]:
    m, level = number_of_tests(settings.n_tests, settings.rule, tested), settings.level
    if settings.rule == "gene_bh":
        chosen: Selection = select_genes(scan, m, genes, level, keep)
    else:
        chosen = select(lambda: (r.log_p for r in scan()), m, settings.rule, level, keep)
    notices = guarantee_notices(chosen, level, settings.model, has_genes or not tested)
    if seen and not tested:
        message = f"None of the {seen:,} rows is tested in enough tissues. Lower min_tissues."
        notices.append(Notice(code="nothing_tested", message=message))
    return chosen, notices


def prior_of(
    sample: EffectSample, model: Model, chosen: Selection, has_effects: Flags, tested: int
) -> tuple[Prior | None, Json]:
    """Also returns the `shrinkage` of summary.json, with the reason if there is no prior."""
    prior, genes, reason = None, 0, None
    if not has_effects.any():
        reason = "no_effect_sizes"
    elif chosen.m > tested or model.censored.any():
        reason = "some_rows"
    elif model.test.robust and len(has_effects) > 1:
        reason = "unknown_correlation"
    elif tested:
        prior, genes = learn_prior(sample, model, chosen, has_effects)
    if not prior and not reason:
        reason = "no_effect_sizes" if chosen.n_selected and not genes else "few_genes"
    return prior, {"genes": genes, "why_not": reason, "has_effects": has_effects.tolist()}


def load_selection(selection: StrPath, ranks: StrPath) -> Selection:
    fields = read_json(selection)["selection"]
    kind = GeneSelection if fields["rule"] == "gene_bh" else Selection
    return kind(**fields, slabs=ArrayFile(ranks))

"""All that is decided from the whole genome: the selection, and the layered call's thresholds."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from tissuewise.base.errors import Notice
from tissuewise.base.files import ArrayFile, read_json, write_json
from tissuewise.base.progress import log
from tissuewise.base.typedefs import Floats, StrPath
from tissuewise.checks.guarantees import guarantee_notices, number_of_tests
from tissuewise.jobs.settings import SelectionSettings
from tissuewise.stats.additions.gene_selection import GeneRows, GeneSelection, select_genes
from tissuewise.stats.layered.layers import learn_layers
from tissuewise.stats.paper.selection import Selection, select
from tissuewise.storage.scores import read_evidence, read_scores


def decide(
    settings: SelectionSettings,
    *,
    scores: Sequence[StrPath],
    evidence: Sequence[StrPath],
    tallies: Sequence[StrPath],
    selection: StrPath,
    ranks: StrPath,
    layers: StrPath,
) -> None:
    """`ranks` gets the selection's slabs, if it has any. `layers` is empty for other calls."""
    counts = [read_json(path) for path in tallies]
    seen, tested, genes = (sum(c[key] for c in counts) for key in ("rows", "tested", "genes"))
    keep, scan = partial(ArrayFile.create, ranks), partial(read_scores, *scores)
    keep([])
    chosen, notices = selection_of(settings, scan, seen, tested, genes, keep)
    fields = {key: value for key, value in vars(chosen).items() if key != "slabs"}
    write_json(
        selection, {"selection": fields, "rows": seen, "tested": tested, "warnings": notices}
    )
    n_tissues, genes_scored = len(settings.model.p_thresholds), partial(read_evidence, *evidence)
    ArrayFile.create(
        layers, learn_layers(genes_scored, n_tissues).arrays() if settings.layered else []
    )
    log.debug("%d of %d rows selected", chosen.n_selected, chosen.m)


def selection_of(
    settings: SelectionSettings,
    scan: Callable[[], Iterable[GeneRows]],
    seen: int,
    tested: int,
    genes: int,
    keep: Callable[[Iterable[Floats]], Iterable[Floats]] = list,
) -> tuple[Selection, list[Notice]]:
    m, level = number_of_tests(settings.n_tests, settings.rule, tested), settings.level
    if settings.rule == "gene_bh":
        chosen: Selection = select_genes(scan, m, genes, level, keep)
    else:
        chosen = select(lambda: (r.log_p for r in scan()), m, settings.rule, level, keep)
    notices = guarantee_notices(chosen, level, settings.model)
    if seen and not tested:
        message = f"None of the {seen:,} rows is tested in enough tissues. Lower min_tissues."
        notices.append(Notice(code="nothing_tested", message=message))
    return chosen, notices


def load_selection(selection: StrPath, ranks: StrPath) -> Selection:
    fields = read_json(selection)["selection"]
    kind = GeneSelection if fields["rule"] == "gene_bh" else Selection
    return kind(**fields, slabs=ArrayFile(ranks))

"""The whole method in one call, for data that fit in memory."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from tissuewise.base.arrays import scattered, to_numpy
from tissuewise.base.errors import Notice, StudyWarning
from tissuewise.base.typedefs import Array, Flags, Floats, Ints, StrPath
from tissuewise.checks.guarantees import fallback_notices, hidden_call_notices
from tissuewise.formats.labelled_arrays import Labels
from tissuewise.jobs.settings import Told
from tissuewise.keys.matching import Matching
from tissuewise.output.summary import Shrinkage
from tissuewise.results import Tables
from tissuewise.setup import arguments
from tissuewise.setup.config import checked_config
from tissuewise.setup.contrasts import contrasts_of
from tissuewise.setup.plan import check_sheet_against_config, settings_of
from tissuewise.stages.in_memory import Outcome, run_stages
from tissuewise.stats.paper.calls import ALL_CALLS


@dataclass(frozen=True)
class Analysis(Tables):
    """The result of `analyse`: the tables of `load_results`, and arrays in the shape of `p`.

    `selected` is an array here, and its table is `table("selected")`. Logs are natural.
    `log_p_cond` and `log_p_cond_adj` are NaN outside the tested cells of selected rows, and
    `log_p_ld` and `log_p_ld_adj` outside those of leads. `calls` maps `naive`, `cond`, `cond_mt`,
    `bb` and `cond_ld` to a rows by tissues array of flags. It also has the run's own call, by its
    name: each gene's flags are in the row of its lead.
    """

    n_tests: int
    threshold: float
    statistic: Floats
    log_p_global: Floats
    selected: Flags
    is_lead: Flags
    n_selected_in_gene: Ints
    log_p_cond: Floats
    log_p_cond_adj: Floats
    calls: dict[str, Flags]
    log_p_ld: Floats
    log_p_ld_adj: Floats
    _outcome: Outcome = field(repr=False)

    def _columns(self, name: str) -> pa.Table:
        if name not in self._outcome.tables:
            raise KeyError(f"this analysis has no table {name!r}")
        return self._outcome.tables[name]

    def _notices(self) -> list[Notice]:
        return self._outcome.notices

    def _shrinkage(self) -> Shrinkage:
        return self._outcome.decided.shrinkage

    @property
    def p_global(self) -> Floats:
        return np.exp(self.log_p_global)

    @property
    def p_cond(self) -> Floats:
        return np.exp(self.log_p_cond)

    @property
    def p_cond_adj(self) -> Floats:
        return np.exp(self.log_p_cond_adj)

    @property
    def p_ld(self) -> Floats:
        return np.exp(self.log_p_ld)

    @property
    def p_ld_adj(self) -> Floats:
        return np.exp(self.log_p_ld_adj)


def analyse(
    p: ArrayLike | None = None,
    effect: ArrayLike | None = None,
    *,
    log_p: ArrayLike | None = None,
    genes: ArrayLike | None = None,
    variants: ArrayLike | None = None,
    global_test: str = "pearson",
    alternative: str = "two-sided",
    min_tissues: int = 1,
    selection: str = "bonferroni",
    selection_level: float = 0.05,
    procedure: str = "bh",
    alpha: float = 0.05,
    n_tests: int | None = None,
    correlation: ArrayLike | StrPath | None = None,
    sample_sizes: ArrayLike | None = None,
    se: ArrayLike | None = None,
    df: ArrayLike | None = None,
    p_thresholds: ArrayLike | None = None,
    loci: StrPath | None = None,
    gene_names: Mapping[str, str] | StrPath | None = None,
    compare: bool = False,
    call: str | None = None,
    phenotypes: Any = None,
    covariates: Any = None,
    contrasts: Mapping[str, Mapping[str, Any]] | None = None,
    baseline: str | None = None,
) -> Analysis:
    """Select rows on their pooled evidence, then say in which tissues each has signal.

    `p` holds two-sided p-values, rows by tissues; pass natural logs as `log_p` instead if some are
    below 1e-308. With neither, they come from `effect` / `se`, such as mashr's Bhat and Shat. A
    cell is untested if its p is NaN or masked, if its p is 1 and its effect 0, if its `se` is 0, or
    if it has no effect and the test needs one. Calls use only the sign of `effect`; comparing
    effects needs them on one scale.

    `genes` and `variants` label the rows, and a row without a gene is a gene of its own. Tied leads
    go to the first of `variants` in byte order, or else to the first row. pandas objects are
    matched by their labels, which also name the tissues and, by default, the variants.

    `sample_sizes`, `df` and `p_thresholds` are the tissue sheet's columns, and the other options
    the config's keys. `correlation` may also be a matrix, and `gene_names` a mapping. `loci`, a
    window size or a BED file, needs variants named like chr1_12345_A_G. What looks wrong with the
    study is raised as a `StudyWarning`, and listed in the result's `warnings`.

    `phenotypes` and `covariates` map each tissue to a DataFrame or a path, with donors along
    either edge. One table of traits may serve all tissues. They imply `correlation="phenotypes"`.

    The first pair below is selected on the strength of its first tissue, whose p-value of 1e-9
    must then pay for that:

    >>> p = [[1e-9, 0.004, 0.6], [0.3, 0.5, 0.9]]
    >>> effect = [[0.8, 0.3, -0.1], [0.1, -0.1, 0.0]]
    >>> result = analyse(p, effect, n_tests=1_000_000)
    >>> result.selected
    array([ True, False])
    >>> result.p_cond[0].round(3)
    array([0.013, 0.008, 0.6  ])
    >>> result.calls["cond_mt"][0]
    array([ True,  True, False])
    """
    if correlation is None and phenotypes is not None:
        correlation = "phenotypes"
    of_people = isinstance(correlation, str) and correlation == "phenotypes"
    if not of_people and (phenotypes is not None or covariates is not None):
        raise ValueError("phenotypes and covariates go with correlation='phenotypes'")
    is_given = correlation is not None and not of_people
    loci = None if loci is None else str(loci)
    config = checked_config(
        {"global_test": global_test, "alternative": alternative, "min_tissues": min_tissues}
        | {"selection": selection, "selection_level": selection_level, "n_tests": n_tests}
        | {"procedure": procedure, "alpha": alpha, "compare": compare, "call": call}
        | {"contrasts": contrasts, "baseline": baseline, "loci": loci}
        | {"correlation": "estimate" if is_given else correlation},
        where="analyse",
    )
    if p is not None and log_p is not None:
        raise ValueError("give either p or log_p")
    if p is None and log_p is None and (effect is None or se is None):
        raise ValueError("give either p or log_p, or else effect and se")
    labels = Labels(*(table for table in (p, log_p, effect, se) if table is not None))
    sheet = arguments.sheet_of(labels, sample_size=sample_sizes, df=df, p_threshold=p_thresholds)
    check_sheet_against_config(sheet, config | {"tissues": "analyse"})
    contrasted = contrasts_of(config, sheet, "analyse")
    keys = arguments.keys_of(labels, genes, variants, loci)
    given = {"p": p, "log_p": log_p, "effect": effect, "se": se}
    slab, counts, doubts = arguments.slab_of(labels, keys, sheet, **given)
    arguments.check_signs(slab, config)
    sigma, repairs = arguments.correlation_of(labels, correlation)
    rows = np.flatnonzero((slab.log_p <= 0).any(axis=1))
    told = Told(**settings_of(config, sheet, sigma, contrasted), matching=Matching())
    names = arguments.names_of(gene_names)
    people = {"phenotypes": phenotypes, "covariates": covariates}
    reader = arguments.phenotypes_of(labels, slab, loci is None, **people) if of_people else None

    slab = slab.take(rows)
    study = arguments.study_of(slab, counts, told.p_thresholds)
    outcome = run_stages(told, slab, study, names, reader)
    outcome.notices.extend(
        hidden_call_notices(sheet, config) + fallback_notices(sheet, config) + repairs + doubts
    )
    for notice in outcome.notices:
        warnings.warn(f"[{notice['code']}] {notice['message']}", StudyWarning, stacklevel=2)
    return _analysis(outcome, told.call, rows[outcome.scored.rows], labels.shape[0])


def _analysis(outcome: Outcome, call: str, tested: Ints, n_rows: int) -> Analysis:
    """Put each array back in the order of the rows that were given."""

    def joined(name: str) -> Array:
        return np.concatenate([part[name] for part in outcome.rows])

    def in_full(name: str, fill: float) -> Array:
        return scattered(joined(name), joined("row"), n_rows, fill)

    called = np.zeros((n_rows, outcome.answers[0].called.shape[1]), bool)
    for answer in outcome.answers:
        called[to_numpy(answer.keys["row"])] = answer.called
    logs = "log_p_cond", "log_p_cond_adj", "log_p_ld", "log_p_ld_adj"
    return Analysis(
        n_tests=outcome.decided.selection.m,
        threshold=float(np.exp(outcome.decided.selection.log_threshold)),
        statistic=scattered(outcome.scored.statistic, tested, n_rows, np.nan),
        log_p_global=scattered(outcome.scored.log_p, tested, n_rows, np.nan),
        selected=np.isin(np.arange(n_rows), joined("row")),
        is_lead=in_full("is_lead", False),
        n_selected_in_gene=in_full("n_selected_in_gene", 0),
        calls={call: called} | {name: in_full(name, False) for name in ALL_CALLS},
        **{name: in_full(name, np.nan) for name in logs},
        _outcome=outcome,
    )

"""The jobs of a run: what each is told, and what makes it run again."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cache
from typing import Any

from tissuewise.base.files import file_state
from tissuewise.base.home import EXAMPLE_SHEET
from tissuewise.base.sheet_row import p_threshold
from tissuewise.base.typedefs import Json
from tissuewise.base.versions import versions
from tissuewise.checks.guarantees import call_for
from tissuewise.formats.source import Source
from tissuewise.jobs import settings as told
from tissuewise.setup.fingerprint import code_digest, digest
from tissuewise.setup.plan import Plan
from tissuewise.stats.registry import WEIGHTED

_NOT_RESULTS = ("after", "keep_intermediates", "memory_mb", "simulation_size", "seed")
_ANALYSIS = {
    "index_loci": [],
    "name_genes": [],
    "ingest": ["index_loci"],
    "sample_rows": ["ingest"],
    "read_phenotypes": ["ingest"],
    "estimate_correlation": ["ingest", "sample_rows", "read_phenotypes"],
    "merge": ["ingest", "estimate_correlation"],
    "diagnose": ["merge"],
    "decide": ["merge"],
    "infer": ["decide", "diagnose", "name_genes"],
    "compare": ["merge"],
    "publish": ["diagnose", "infer", "compare"],
    "report_page": ["publish"],
}
"""The rules in order, each with those whose outputs it reads, in runs that have them."""


class Schedule:
    """`rules` are those of the analysis that this run has, in order."""

    def __init__(self, plan: Plan, deployment: Sequence[str] = ()) -> None:
        """`deployment` names Snakemake's ways of giving jobs other packages than its own."""
        config, model = plan.config, model_settings(plan.config, plan.sheet, plan.correlation)
        self.plan, self._deployment, self._settings = plan, deployment, _settings(plan, model)
        self.learns = bool(config["correlation"]) or model.weighs_by_errors
        optional = {
            "index_loci": config["loci"],
            "name_genes": config["gene_names"],
            "sample_rows": config["correlation"] and not plan.phenotypes,
            "read_phenotypes": plan.phenotypes,
            "estimate_correlation": self.learns,
            "compare": config["compare"],
        }
        self.rules = [rule for rule in _ANALYSIS if optional.get(rule, True)]
        self.job: Callable[..., told.Job] = cache(self._job)

    def _job(self, rule: str, batch: str = "") -> told.Job:
        """A rule's jobs are all alike, but for those of `ingest`, which name their `batch`."""
        before = [
            self.job(name, label)
            for name in _ANALYSIS.get(rule, [])
            if name in self.rules
            for label in (self.plan.batches if name == "ingest" else [""])
        ]
        code = [code_digest(rule)]
        if rule == "write_synthetic_study":  # so that any change of code has it analysed anew
            code += map(code_digest, _ANALYSIS)
        if rule == "score_synthetic_calls":
            before = [self.job("write_synthetic_study")]
        made_from = sorted({f for job in before for f in (job.fingerprint, *job.made_from)})
        read = {"index_loci": self.plan.loci_file, "name_genes": self.plan.config["gene_names"]}
        state = file_state(read[rule]) if read.get(rule) else None
        context = digest(self._deployment, code, rule, made_from, state)
        settings = self._ingest(batch, context) if batch else self._settings.get(rule)
        fingerprint = digest(context, settings)
        return told.Job(settings=settings, fingerprint=fingerprint, made_from=made_from)

    def _ingest(self, batch: str, context: str) -> told.IngestSettings:
        matching = self.plan.matching
        inputs = {label: _input(source) for label, source in self.plan.batches[batch].items()}
        identities = {label: digest(context, matching, given) for label, given in inputs.items()}
        return told.IngestSettings(inputs=inputs, identities=identities, matching=matching)


def _settings(plan: Plan, model: told.ModelSettings) -> dict[str, object]:
    """By rule. A field that is not named here takes the config's key of its own name."""
    config, call = plan.config, call_for(plan.config, model)
    known = config | {
        "tissues": plan.tissues,
        "matching": plan.matching,
        "contrasts": plan.contrasts,
        "model": model,
        "call": call,
        "layered": call == "layered",
        "level": config["selection_level"],
        "has_loci": config["loci"] is not None,
        "drop_palindromic": config["palindromic"] == "drop",
        "one_sided": config["alternative"] != "two-sided",
    }

    def filled(record: Any, **particular: object) -> object:
        return record(**{f.name: (known | particular)[f.name] for f in fields(record)})

    known["joining"] = filled(told.Joining, partitions=len(plan.partitions))
    states = {path: file_state(path) for path in plan.phenotype_files}
    seeded = filled(told.SimulationSettings, size=config["simulation_size"])
    compared = ["comparison.tsv", "pooled_discoveries.tsv"] if config["compare"] else []
    stored = [f"{name}.{end}" for name in plan.batches for end in ("stores", "json")]
    return {
        "index_loci": filled(told.LociSettings, located_by=[*map(_input, plan.located_by)]),
        "name_genes": config["gene_names"],
        "sample_rows": filled(told.Joining, partitions=1),
        "read_phenotypes": filled(
            told.PhenotypeSettings, files=plan.phenotypes, states=states, exact=plan.matching.exact
        ),
        "estimate_correlation": filled(told.LearningSettings),
        "merge": filled(
            told.MergeSettings,
            bonferroni=config["selection"] == "bonferroni",
            keep_all=config["compare"],
        ),
        "diagnose": filled(told.DiagnoseSettings),
        "decide": filled(
            told.SelectionSettings, rule=config["selection"], n_contrasts=len(plan.contrasts)
        ),
        "infer": filled(told.InferSettings, contrasts=list(plan.contrasts)),
        "compare": filled(told.CompareSettings),
        "publish": filled(
            told.PublishSettings,
            config={key: value for key, value in config.items() if key not in _NOT_RESULTS},
            sheet=[{k: v for k, v in row.items() if k != "line"} for row in plan.sheet],
            notices=plan.notices,
            is_example=config["tissues"] == str(EXAMPLE_SHEET),
            snakemake_version=versions()["snakemake"],
            work_in_use={"sources": stored, "partitions": plan.partitions, "compare": compared},
        ),
        "simulate_study": seeded,
        "write_synthetic_study": seeded,
    }


def _input(source: Source) -> told.Input:
    return told.Input(source=source, states=[*map(file_state, source.inputs)])


def model_settings(
    config: Json, sheet: list[Json], correlation: list[list[float]] | None
) -> told.ModelSettings:
    weighted = config["global_test"] in WEIGHTED and "sample_size" in sheet[0]
    return told.ModelSettings(
        global_test=config["global_test"],
        alternative=config["alternative"],
        min_tissues=config["min_tissues"],
        p_thresholds=[p_threshold(row) for row in sheet],
        correlation=correlation,
        sample_sizes=[row["sample_size"] for row in sheet] if weighted else None,
    )

"""The jobs of a run: what each is told, and what makes it run again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from tissuewise.base.files import file_state
from tissuewise.base.home import EXAMPLE_SHEET
from tissuewise.base.typedefs import Json
from tissuewise.base.versions import versions
from tissuewise.checks.guarantees import call_for
from tissuewise.formats.source import Source
from tissuewise.jobs import settings as told
from tissuewise.setup.fingerprint import code_digest, digest, workflow_digest
from tissuewise.setup.plan import Plan
from tissuewise.setup.sheet import DERIVED, p_threshold
from tissuewise.stats.registry import WEIGHTED

_NOT_RESULTS = ("after", "keep_intermediates", "memory_mb", "simulation_size", "seed")


@dataclass(frozen=True)
class _Stage:
    """`after` names the rules whose outputs it reads, in runs that have them."""

    settings: object
    after: tuple[str, ...] = ()


class Schedule:
    def __init__(self, plan: Plan, deployment: Sequence[str] = ()) -> None:
        """`deployment` names Snakemake's ways of giving jobs other packages than its own."""
        self._deployment = sorted(deployment)
        self.plan, model = plan, model_settings(plan.config, plan.sheet, plan.correlation)
        self.learns = bool(plan.config["correlation"]) or model.weighs_by_errors
        self._stages = _analysis(plan) | _simulations(plan)
        self.job: Callable[..., told.Job] = cache(self._job)

    def _job(self, rule: str, batch: str = "") -> told.Job:
        """A rule's jobs are all alike, but for those of `ingest`, which name their `batch`."""
        stage, config = self._stages[rule], self.plan.config
        in_run = {
            "index_loci": config["loci"],
            "sample_rows": config["correlation"] and not self.plan.phenotypes,
            "read_phenotypes": self.plan.phenotypes,
            "estimate_correlation": self.learns,
            "compare": config["compare"],
            "name_genes": config["gene_names"],
        }
        before = [
            self.job(name, label)
            for name in stage.after
            if in_run.get(name, True)
            for label in (self.plan.batches if name == "ingest" else [""])
        ]
        made_from = sorted({f for job in before for f in (job.fingerprint, *job.made_from)})
        code = [*map(code_digest, self._stages if rule == "write_synthetic_study" else [rule])]
        context = digest(workflow_digest(), self._deployment, code, rule, made_from)
        settings = self._ingest(batch, context) if batch else stage.settings
        return told.Job(
            settings=settings, fingerprint=digest(context, settings), made_from=made_from
        )

    def _ingest(self, batch: str, context: str) -> told.IngestSettings:
        matching = self.plan.matching
        inputs = {label: _input(source) for label, source in self.plan.batches[batch].items()}
        identities = {label: digest(context, matching, given) for label, given in inputs.items()}
        return told.IngestSettings(inputs=inputs, identities=identities, matching=matching)


def _analysis(plan: Plan) -> dict[str, _Stage]:
    config, tissues, model = (
        plan.config,
        plan.tissues,
        model_settings(plan.config, plan.sheet, plan.correlation),
    )
    n_tests, alpha, level = config["n_tests"], config["alpha"], config["selection_level"]
    joining = told.Joining(
        tissues=tissues,
        partitions=len(plan.partitions),
        matching=plan.matching,
        drop_palindromic=config["palindromic"] == "drop",
        one_sided=config["alternative"] != "two-sided",
    )
    loci = told.LociSettings(
        loci=config["loci"],
        state=file_state(plan.loci_file) if plan.loci_file else None,
        matching=plan.matching,
        located_by=[*map(_input, plan.located_by)],
    )
    names, call = config["gene_names"], call_for(config, model)
    layered = call == "layered"
    bonferroni, keep_all = config["selection"] == "bonferroni", config["compare"]
    return {
        "index_loci": _Stage(loci),
        "name_genes": _Stage(
            told.NamesSettings(path=names, state=file_state(names) if names else None)
        ),
        "ingest": _Stage(None, after=("index_loci",)),
        "sample_rows": _Stage(replace(joining, partitions=1), after=("ingest",)),
        "read_phenotypes": _Stage(
            told.PhenotypeSettings(
                files=plan.phenotypes,
                states={path: file_state(path) for path in plan.phenotype_files},
                exact=plan.matching.exact,
                has_loci=config["loci"] is not None,
            ),
            after=("ingest",),
        ),
        "estimate_correlation": _Stage(
            told.LearningSettings(
                tissues=tissues, model=model, has_loci=config["loci"] is not None
            ),
            after=("ingest", "sample_rows", "read_phenotypes"),
        ),
        "merge": _Stage(
            told.MergeSettings(
                joining=joining,
                model=model,
                level=level,
                bonferroni=bonferroni,
                keep_all=keep_all,
                layered=layered,
                contrasts=plan.contrasts,
                has_loci=config["loci"] is not None,
            ),
            after=("ingest", "estimate_correlation"),
        ),
        "diagnose": _Stage(
            told.DiagnoseSettings(
                tissues=tissues,
                model=model,
                n_tests=n_tests,
                has_loci=config["loci"] is not None,
                matching=plan.matching,
                palindromic=config["palindromic"],
                contrasts=plan.contrasts,
            ),
            after=("merge",),
        ),
        "decide": _Stage(
            told.SelectionSettings(
                model=model,
                rule=config["selection"],
                level=level,
                n_tests=n_tests,
                layered=layered,
                n_contrasts=len(plan.contrasts),
            ),
            after=("merge",),
        ),
        "infer": _Stage(
            told.InferSettings(
                joining=joining,
                model=model,
                procedure=config["procedure"],
                alpha=alpha,
                call=call,
                contrasts=list(plan.contrasts),
            ),
            after=("decide", "diagnose", "name_genes"),
        ),
        "compare": _Stage(
            told.CompareSettings(tissues=tissues, model=model, alpha=alpha, n_tests=n_tests),
            after=("merge",),
        ),
        "publish": _Stage(_publishing(plan, call), after=("diagnose", "infer", "compare")),
        "report_page": _Stage(None, after=("publish",)),
    }


def _simulations(plan: Plan) -> dict[str, _Stage]:
    """The synthetic study is written anew on any change of code, so that it is analysed anew."""
    seeded = told.SimulationSettings(seed=plan.config["seed"], size=plan.config["simulation_size"])
    return {
        "simulate_study": _Stage(seeded),
        "write_synthetic_study": _Stage(seeded),
        "score_synthetic_calls": _Stage(None, after=("write_synthetic_study",)),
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


def _publishing(plan: Plan, call: str) -> told.PublishSettings:
    config = plan.config
    compared = ["comparison.tsv", "pooled_discoveries.tsv"] if config["compare"] else []
    return told.PublishSettings(
        config={key: value for key, value in config.items() if key not in _NOT_RESULTS},
        call=call,
        contrasts=plan.contrasts,
        sheet=[{k: v for k, v in row.items() if k not in DERIVED} for row in plan.sheet],
        notices=plan.notices,
        is_example=config["tissues"] == str(EXAMPLE_SHEET),
        snakemake_version=versions()["snakemake"],
        work_in_use={
            "sources": [f"{name}.{end}" for name in plan.batches for end in ("stores", "json")],
            "partitions": plan.partitions,
            "compare": compared,
        },
    )

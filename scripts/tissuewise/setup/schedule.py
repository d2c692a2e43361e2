"""The jobs of a run: what each runs, what it is told, and what makes it run again."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from tissuewise.base.files import file_state
from tissuewise.jobs.settings import Input, Told
from tissuewise.jobs.work import Job
from tissuewise.setup.fingerprint import code_digest, digest
from tissuewise.setup.plan import Plan


class Rule(NamedTuple):
    """Its function's module, the rules whose outputs it reads, and the fields that it is told."""

    module: str
    after: str
    told: str


_JOINING = "tissues batches matching palindromic alternative"
_MODEL = "tissues global_test alternative min_tissues p_thresholds given_matrix sample_sizes learns"
_ANSWER = f"{_JOINING} {_MODEL} procedure alpha call layered contrasts row_tables gene_names"
_SUMMARY = "config sheet notices is_example snakemake_version"
ANALYSIS = {
    "index_loci": Rule("stages.ingest", "", "loci matching located_by"),
    "name_genes": Rule("stages.ingest", "", "gene_names"),
    "ingest": Rule("stages.ingest", "index_loci", "matching has_loci"),
    "sample_rows": Rule("stages.estimate_correlation", "ingest", _JOINING),
    "read_phenotypes": Rule(
        "stages.read_phenotypes",
        "ingest",
        "tissues batches matching has_loci phenotypes phenotype_states",
    ),
    "estimate_correlation": Rule(
        "stages.estimate_correlation",
        "ingest sample_rows read_phenotypes",
        f"{_MODEL} batches correlation has_loci",
    ),
    "merge": Rule(
        "stages.merge",
        "ingest estimate_correlation",
        f"{_JOINING} {_MODEL} selection_level bonferroni layered contrasts compare has_loci",
    ),
    "diagnose": Rule(
        "stages.diagnose", "merge", f"{_JOINING} {_MODEL} partitions n_tests has_loci contrasts"
    ),
    "decide": Rule(
        "stages.decide",
        "merge",
        f"{_MODEL} partitions selection selection_level n_tests layered contrasts",
    ),
    "infer": Rule("stages.infer", "decide diagnose name_genes", _ANSWER),
    "compare": Rule("stages.compare", "merge", f"{_MODEL} partitions alpha n_tests"),
    "publish": Rule(
        "stages.publish",
        "infer compare",
        f"{_ANSWER} {_SUMMARY} partitions compare selection_level",
    ),
}
"""The rules that lead to the tables, in order."""
RULES = ANALYSIS | {
    "tissue_calls": Rule("stages.infer", "publish", f"{_ANSWER} partitions"),
    "report_page": Rule("report.page", "publish", ""),
    "simulate_study": Rule("simulation.studies", "", "seed simulation_size"),
    "write_synthetic_study": Rule("simulation.synthetic", "", "seed simulation_size"),
    "score_synthetic_calls": Rule("simulation.synthetic", "write_synthetic_study", ""),
}


class Schedule:
    """`rules` are those that this run has. Its `deployment` may give jobs other packages."""

    def __init__(self, plan: Plan, deployment: Sequence[str] = ()) -> None:
        self.plan, self._deployment, told = plan, deployment, plan.told
        optional = {
            "index_loci": told.loci,
            "name_genes": told.gene_names,
            "sample_rows": told.correlation and not told.phenotypes,
            "read_phenotypes": told.phenotypes,
            "estimate_correlation": told.learns,
            "compare": told.compare,
        }
        self.rules = [rule for rule in RULES if optional.get(rule, True)]
        self.job: Callable[..., Job] = cache(self._job)

    def _job(self, rule: str, batch: str = "") -> Job:
        """A rule's jobs are all alike, but for those of `ingest`, which name their `batch`."""
        plan, (module, after, fields) = self.plan, RULES[rule]
        before = [
            self.job(name, label)
            for name in after.split()
            if name in self.rules
            for label in (plan.batches if name == "ingest" else [""])
        ]
        code = [code_digest(module)]
        if rule == "write_synthetic_study":  # so that any change of code has it analysed anew
            code += (code_digest(other.module) for other in ANALYSIS.values())
        made_from = sorted({f for job in before for f in (job.fingerprint, *job.made_from)})
        read = {"index_loci": plan.loci_file, "name_genes": plan.told.gene_names}.get(rule)
        told = Told(**{name: getattr(plan.told, name) for name in fields.split()})
        context = digest(self._deployment, code, rule, made_from, read and file_state(read), told)
        if batch:
            told.inputs = {label: Input.of(own) for label, own in plan.batches[batch].items()}
            told.identities = {label: digest(context, own) for label, own in told.inputs.items()}
        return Job(rule, module, told, digest(context, told), made_from)

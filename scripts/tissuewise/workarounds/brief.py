"""The short form of Snakemake's output, for `tissuewise run`. Its log file stays whole."""

import logging
from collections import Counter

BRIEF = "TISSUEWISE_BRIEF"
"""If this variable is set, the run shows a job's error once, at its end."""

STEPS = {
    "name_genes": "Reading gene names",
    "index_loci": "Assigning loci",
    "ingest": "Reading the files",
    "sample_rows": "Estimating the correlation",
    "read_phenotypes": "Reading the phenotypes",
    "merge": "Merging, and the global test",
    "decide": "Selecting",
    "infer": "Calling tissues",
    "compare": "Comparing strategies",
    "publish": "Writing the tables",
    "tissue_calls": "Writing tissue_calls.tsv",
    "report_page": "Drawing the report",
    "simulate_study": "Simulating",
    "write_synthetic_study": "Writing the synthetic study",
    "analyse_synthetic": "Analysing the synthetic study",
}
_OUR_OWN = {"own": True}


def say(logger: logging.Logger, message: str) -> None:
    """Log the run's answer or the cause of its failure, which every form of output shows."""
    logger.warning(message, extra=_OUR_OWN)


class Brief(logging.Filter):
    """Passes all until Snakemake lists its resources, which it does only if it will run jobs."""

    def __init__(self, handler: logging.Handler) -> None:
        super().__init__()
        self._handler, self._running, self._explained = handler, False, False
        self._jobs: dict[str, int] = {}
        self._begun: Counter[str] = Counter()

    def filter(self, record: logging.LogRecord) -> bool:
        event, facts = str(getattr(record, "event", "")).lower(), vars(record)
        self._running |= event.endswith("resources_info")
        if not self._running or facts.get("own"):
            self._explained |= self._running and "ERROR" in str(record.msg)
            return not str(record.msg).startswith(("Building DAG", "Using shell"))
        if event.endswith("run_info"):
            self._jobs = facts.get("stats", self._jobs)
        elif event.endswith("job_info"):
            self._begin(facts["rule_name"])
        elif record.levelno >= logging.WARNING and not self._explained:
            return not _is_noise(event, str(record.msg))
        return False

    def _begin(self, rule: str) -> None:
        """Name a step as it begins and, if it has many jobs, at each further tenth of them."""
        self._begun[rule] += 1
        n, total = self._begun[rule], self._jobs.get(rule, 1)
        at_a_tenth = total > 10 and n <= total and n % (total // 10 + 1) == 0
        if rule in STEPS and (n == 1 or at_a_tenth):
            line = STEPS[rule] + (f": job {n} of {total}" if total > 10 else "")
            fields = {"msg": line, "levelno": logging.INFO, "levelname": "INFO"}
            self._handler.handle(logging.makeLogRecord(fields | _OUR_OWN))


def _is_noise(event: str, message: str) -> bool:
    """What Snakemake says of a failed job, whose cause `failure_message` gives in fewer words."""
    openings = ("RuleException", "WorkflowError:\nAt least", "Exiting because", "Shutting down")
    return event.endswith("job_error") or message.lstrip().startswith(openings)

# Needs the config. Makes the helpers that all rules use.

import time

from tissuewise.setup.messages import (
    edited_message,
    failure_message,
    replacement_message,
    success_message,
)
from tissuewise.setup.plan import size_as_text, text_bytes

STARTED = time.time() - 1  # file systems round their times
PARTITION = f"{WORK}/partitions/{{partition}}"
SMALL_STUDY = is_small_study()
INPUT_STATES = plan().input_states() if workflow.is_main_process and not IS_NESTED else {}
REPLACED = "" if IS_NESTED else replacement_message(plan().config)


wildcard_constraints:
    batch=r"[\w-]+",
    half="[01]",
    partition=r"\d+-of-\d+",


def job(name):
    return lambda wildcards: schedule().job(name, wildcards.get("batch", ""))


def bulky(path):
    return path if SETTINGS["keep_intermediates"] else temp(path)


def all_batches(pattern):
    return lambda wildcards: expand(pattern, batch=plan().batches)


def all_partitions(pattern):
    return lambda wildcards: expand(pattern, partition=plan().partitions)


def table(name):
    path = f"{OUT}/{name}.tsv"
    if name in ("answer", "gene_summary", "discovery_counts", "qc"):
        return report(path, caption=f"../resources/captions/{name}.rst", category="Tables")
    return path


def asks(size=lambda wildcards: 0):
    """A job's resources. `size` gives the bytes of text that it stands for."""
    return {
        "mem_mb": once_planned(lambda w, attempt: plan().memory_mb(size(w), attempt)),
        "runtime": once_planned(lambda w, attempt: plan().minutes(size(w), attempt)),
        "mem_mb_per_cpu": 0,  # SLURM's plugin would prefer a site's default, which never grows
    }


def share_of_study(share):
    return lambda wildcards: plan().text_bytes * share


def partition_bytes(wildcards):
    return plan().text_bytes / len(plan().partitions)


def batch_files(wildcards):
    sources = plan().batches[wildcards.batch].values()
    return users_files(*(path for source in sources for path in source.inputs))


def batch_bytes(wildcards):
    return text_bytes(plan().batches[wildcards.batch].values())


def estimated(wildcards):
    matrices = [rules.read_phenotypes.output.matrices] if plan().phenotypes else []
    return [*rules.estimate_correlation.output, *matrices] if plan().told.learns else []


def all_studies(wildcards):
    from tissuewise.simulation.studies import STUDIES  # slow to import, and few runs need it

    return expand(rules.simulate_study.output, study=[*STUDIES, *FOLDED])

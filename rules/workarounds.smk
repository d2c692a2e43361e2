# All that must be clever about Snakemake, with the library's folder of the same name.

import os
import sys
from functools import cache
from importlib.util import find_spec

from snakemake.exceptions import IncompleteCheckpointException
from snakemake.io import flag
from snakemake.path_modifier import PATH_MODIFIER_FLAG
from snakemake.script import PythonScript

# A checkout must run its own library, here and in its jobs, even if another is installed.
SCRIPTS = os.path.join(os.path.dirname(str(workflow.current_basedir)), "scripts")
INSTALLED = find_spec("tissuewise")
if os.path.isdir(f"{SCRIPTS}/tissuewise"):
    sys.path.insert(0, SCRIPTS)

IS_NESTED = not os.path.samefile(
    os.path.dirname(str(workflow.main_snakefile)), os.path.dirname(SCRIPTS)
)
DEPLOYMENT = sorted(map(str, workflow.deployment_settings.deployment_method))

from tissuewise.workarounds.forking import fork_jobs
from tissuewise.workarounds.process import hasten_exit, prepare

prepare(logger, workflow.is_main_process, INSTALLED)
# Before the slow imports, so that both processes make theirs at once. A parent workflow or a
# deployment may give jobs another environment, and only on Linux are the libraries safe to fork.
if workflow.is_main_process and sys.platform == "linux" and not IS_NESTED and not DEPLOYMENT:
    fork_jobs(PythonScript)

from tissuewise.base.errors import InputError
from tissuewise.jobs.receipts import Receipts
from tissuewise.setup.config import checked_config
from tissuewise.setup.plan import Plan
from tissuewise.setup.preflight import preflight
from tissuewise.setup.schedule import Schedule
from tissuewise.setup.upstream import STAGES, Upstream
from tissuewise.workarounds.brief import say
from tissuewise.workarounds.lock import sign_lock
from tissuewise.workarounds.storage import work_in_place
from tissuewise.workarounds.typed_paths import with_typed_paths

TYPED = workflow.config_settings
CONFIG = with_typed_paths(config, workflow.configfiles, TYPED.config_args, TYPED.config)


def stop_on_bad_input(step, *arguments):
    """Snakemake would show a traceback."""
    try:
        return step(*arguments)
    except InputError as error:
        sys.exit(f"ERROR: {error}")


SETTINGS = stop_on_bad_input(checked_config, CONFIG)
OUT = SETTINGS["outdir"]
WORK = f"{OUT}/work"
stop_on_bad_input(work_in_place, workflow.storage_settings, OUT, IS_NESTED)
UPSTREAM = Upstream(
    SETTINGS,
    workflow.configfiles,
    lambda path: IS_NESTED and any(rule.is_producer(path) for rule in workflow.rules),
)


def files_to_await(wildcards):
    files = stop_on_bad_input(UPSTREAM.files, wildcards.stage)
    if not all(map(os.path.exists, files)):  # or Snakemake would be content with the old mark
        workflow.dag.forcefiles.add(rules.await_files.output[0].format(**wildcards))
    return users_files(*files)


checkpoint await_files:
    """As a module, wait for the inputs that other rules make."""
    input:
        files_to_await,
    output:
        touch(f"{WORK}/awaited/{{stage}}"),
    localrule: True


@cache
def schedule():
    """As a module, only a function of wildcards may ask: all rules must be known, and have run."""
    for stage in STAGES if IS_NESTED and workflow.is_main_process else ():
        if stop_on_bad_input(UPSTREAM.files, stage):
            checkpoints.await_files.get(stage=stage)
    return Schedule(stop_on_bad_input(Plan, CONFIG, workflow.configfiles), DEPLOYMENT)


def plan():
    return schedule().plan


def once_planned(resource):
    """A dry run asks for resources while files are awaited, and then fails on the exception."""

    def value(wildcards, attempt):
        try:
            return resource(wildcards, attempt)
        except IncompleteCheckpointException:
            return 1

    return value


def is_small_study():
    """Snakemake must know which rules are local before any has run."""
    try:
        return (Plan(CONFIG, workflow.configfiles) if IS_NESTED else plan()).text_bytes < 1e9
    except InputError:
        return False


def rerun_if_stale(name):
    """An input function that adds no input, but forces a job whose receipts do not fit the plan."""

    def check(wildcards):
        if workflow.is_main_process:
            own = getattr(rules, name)
            outputs = [path.format(**wildcards) for path in own.output]
            if Receipts.beside(own.log[0]).stale(outputs, job(name)(wildcards).fingerprint):
                workflow.dag.forcefiles.update(outputs)
        return []

    return check


def check_study(wildcards):
    """An input function, since `onstart` is skipped in a `module` and when nothing seems due."""
    if workflow.is_main_process:
        stop_on_bad_input(preflight, schedule(), Receipts.beside(rules.publish.log[0]))
    return []


def users_files(*paths):
    """Snakemake takes curly brackets for wildcards. The fingerprint tracks such files instead.

    The flag keeps a module's prefix off them.
    """
    usable = (path for path in paths if path and not set(path) & set("{}"))
    return [flag(UPSTREAM.spelled(path) or path, PATH_MODIFIER_FLAG) for path in usable]

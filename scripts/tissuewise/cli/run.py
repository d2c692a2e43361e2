"""Start Snakemake on the workflow, wherever it is installed."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import snakemake.cli

from tissuewise.base.home import WORKFLOW
from tissuewise.setup.config_file import read_config_file
from tissuewise.setup.fingerprint import digest
from tissuewise.workarounds.brief import BRIEF
from tissuewise.workarounds.interrupt import INTERRUPTED, STOPPED, watch_for_interrupt
from tissuewise.workarounds.relay import relayed
from tissuewise.workarounds.typed_paths import INPUT_KEYS

# Flags that set how much Snakemake says, or that ask for something other than a run.
_IN_FULL = re.compile(
    r"-[a-z]*[npqh][a-z]*|-[lSD]|--(full-output|verbose|print.*|debug.*|quiet|dry.*|list.*|lint"
    r"|.*summary|.*dag|.*graph|report.*|unlock|cleanup.*|delete.*|touch|help|version)"
)


def run(arguments: list[str]) -> int:
    brief = not any(_IN_FULL.fullmatch(argument.partition("=")[0]) for argument in arguments)
    os.environ[BRIEF] = "yes" if brief else ""
    command = snakemake_command([argument for argument in arguments if argument != "--full-output"])
    if not brief:
        os.execv(sys.executable, command)
    watch_for_interrupt()
    try:
        with relayed():
            # Its banner comes before the workflow is read.
            snakemake.cli.main(["--quiet", "host", *command[3:]])
    except (SystemExit, KeyboardInterrupt) as ending:
        if not INTERRUPTED.is_set():
            return int(getattr(ending, "code", 1))
    signal.setitimer(signal.ITIMER_REAL, 0)  # a Ctrl-C that was put off has nothing left to stop
    print(f"\n{STOPPED}", file=sys.stderr)
    return 130


def snakemake_command(arguments: list[str]) -> list[str]:
    """Pass the arguments on, finding shipped profiles and configs by name."""
    passed, option = [], ""
    for argument in arguments:
        if argument.startswith("-"):
            name, equals, value = argument.partition("=")
            option = "" if equals else name
            passed.append(f"{name}={_located(name, value)}" if equals else argument)
        else:
            passed.append(_located(option, argument))
    return [sys.executable, "-m", "snakemake", "--snakefile", str(WORKFLOW / "Snakefile"), *passed]


def _located(option: str, value: str) -> str:
    if option == "--profile":
        shipped = WORKFLOW / "profiles" / value.removeprefix("profiles/")
        is_ours = shipped.parent == WORKFLOW / "profiles" and shipped.is_dir()
        if is_ours and not snakemake.cli.get_profile_dir(value):
            return str(shipped)
    return _readable_config(Path(value)) if option in ("--configfile", "--configfiles") else value


def _readable_config(path: Path) -> str:
    """Snakemake reads only UTF-8, so give it a copy of any other config file."""
    shipped = WORKFLOW / "config" / f"{path.stem}.yaml"
    if not path.exists() and path.stem != "config" and shipped.is_file():
        return str(shipped)
    config = read_config_file(str(path))
    if path.read_bytes().replace(b"\0", b"\xff").isascii():
        return str(path)
    for key in INPUT_KEYS:
        given = str(config.get(key))
        if not os.path.exists(given) and (path.parent / given).is_file():
            config[key] = os.path.abspath(path.parent / given)
    text = json.dumps(config, default=str)
    copy = Path(".snakemake", "configs", f"{digest(text)}.json").absolute()
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_text(text)
    return str(copy)

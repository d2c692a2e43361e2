"""The config: defaults, types, paths, and options that do not go together."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.home import EXAMPLE_SHEET, default_config
from tissuewise.base.typedefs import Json, StrPath
from tissuewise.loci.window_size import window_size, window_text
from tissuewise.setup.schema import check_against, coerce, load_schema, suggestion
from tissuewise.stats.registry import TESTS
from tissuewise.workarounds.typed_paths import INPUT_KEYS

CORRELATION_WORDS = ("estimate", "phenotypes")


def load_config(given: Mapping[Any, Any], config_files: Sequence[StrPath] = ()) -> Json:
    """Return every key, checked, with absolute paths for the files that are read.

    A window size in `loci` comes back in one spelling, such as 1Mb.
    """
    config = checked_config(given)
    for key in INPUT_KEYS:
        if names_a_file(key, config[key]):
            config[key] = find_input(key, config[key], config_files)
    config["tissues"] = config["tissues"] or str(EXAMPLE_SHEET)
    return config


def checked_config(given: Mapping[Any, Any], where: str = "config") -> Json:
    schema = load_schema("config")
    rules = schema["properties"]
    for key in given:
        if key not in rules:
            raise InputError(f"{quoted(key)} is not a key.", suggestion(str(key), rules), where)
    config = {key: coerce(given.get(key, default_config()[key]), rules[key]) for key in rules}
    check_against(schema, config, where)
    _check_test(config, where)
    config["outdir"] = os.path.normpath(os.path.expanduser(config["outdir"]))
    return config


def _check_test(config: Json, where: str) -> None:
    name = config["global_test"]
    if name not in TESTS:
        raise InputError(f"global_test is {quoted(name)}.", suggestion(name, TESTS), where)
    if config["alternative"] != "two-sided" and not TESTS[name].one_sided:
        able = ", ".join(key for key, test in TESTS.items() if test.one_sided)
        problem = f"the {name} test has no alternative {config['alternative']}."
        raise InputError(problem, f"Use two-sided, or one of these tests: {able}.", where)
    if TESTS[name].needs_correlation and config["correlation"] is None:
        remedy = "Set correlation to phenotypes, to estimate, or to the path of a matrix."
        raise InputError(f"the {name} test needs a correlation.", remedy, where)
    if not TESTS[name].correlated and config["correlation"] is not None:
        remedy = "Set global_test to combined, or leave correlation out."
        raise InputError(f"the {name} test would ignore correlation.", remedy, where)


def names_a_file(key: str, value: str | None) -> bool:
    return value is not None and not (key == "correlation" and value in CORRELATION_WORDS)


def find_input(key: str, value: str, config_files: Sequence[StrPath]) -> str:
    """Look in the working directory, as Snakemake does, and then beside the config files."""
    folders = [Path.cwd(), *(Path(file).parent for file in reversed(config_files))]
    for folder in folders:
        if (path := folder / os.path.expanduser(value)).is_file():
            return os.path.abspath(path)
    remedy = f"Give its path, absolute or from {Path.cwd()}."
    if key == "loci":
        if size := window_size(value):
            return window_text(size)
        remedy += " For windows, give a size of 1bp to 10Gb, such as 1Mb, 500kb or 250000."
    raise InputError(f"{key} is {value!r}, and there is no such file.", remedy, "config")

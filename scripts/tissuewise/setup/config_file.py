"""A config file, as the `tissuewise` command reads it."""

from collections import Counter
from pathlib import Path

import yaml

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Json
from tissuewise.setup.small_table import read_text
from tissuewise.workarounds.typed_paths import paths_in

_FORM = "Write one setting on each line, as in  alpha: 0.05  with a space after the colon."


def read_config_file(path: str) -> Json:
    if not Path(path).is_file():
        raise InputError("there is no such file.", "Check the path after --configfile.", path)
    text = read_text(path)
    try:
        config, tree = yaml.safe_load(text), yaml.compose(text, yaml.SafeLoader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = f"this is not YAML ({getattr(error, 'problem', error)})."
        raise InputError(problem, _FORM, path, mark and f"line {mark.line + 1}") from error
    if not isinstance(config, dict):
        raise InputError("the file holds no settings.", _FORM, path)
    _refuse_repeats(tree, path)
    return config | paths_in(text)


def _refuse_repeats(node: yaml.Node, path: str) -> None:
    """YAML would keep the last of them."""
    if not isinstance(node, yaml.MappingNode):
        return
    for key, times in Counter(str(key.value) for key, _ in node.value).items():
        if times > 1:
            raise InputError(f"{quoted(key)} is set {times} times.", "Keep one.", path)
    for _, inner in node.value:
        _refuse_repeats(inner, path)

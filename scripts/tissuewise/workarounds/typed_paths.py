"""Paths and tissues as the user wrote them. YAML reads 2026_01_05 as 20260105, and 010 as 8."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from tissuewise.base.typedefs import StrPath

INPUT_KEYS = ("tissues", "loci", "correlation", "gene_names")
PATH_KEYS = (*INPUT_KEYS, "outdir")
_TYPED_KEYS = (*PATH_KEYS, "baseline")


def with_typed_paths(
    config: Mapping[Any, Any],
    config_files: Sequence[StrPath],
    arguments: Sequence[str],
    parsed_arguments: Mapping[str, Any],
) -> dict[Any, Any]:
    """`arguments` are those of --config, and `parsed_arguments` what Snakemake made of them."""
    spellings = [spelling for path in config_files for spelling in _in_file(Path(path))]
    for key, _, text in (argument.partition("=") for argument in arguments):
        if key in _TYPED_KEYS and not text.startswith(("'", '"')):
            spellings.append((key, parsed_arguments.get(key), text))
    # A `module` may have been given other values than those of the command line.
    return dict(config) | {key: text for key, value, text in spellings if config.get(key) == value}


def paths_in(text: str | bytes) -> dict[str, Any]:
    """Return the paths and the tissues that a config's text sets, as it spells them."""
    tree = yaml.compose(text, yaml.SafeLoader)
    return {
        key.value: yaml.BaseLoader("").construct_document(node)
        for key, node in (tree.value if isinstance(tree, yaml.MappingNode) else [])
        if key.value in (_TYPED_KEYS if isinstance(node, yaml.ScalarNode) else ["contrasts"])
        if not node.tag.endswith(":null")
    }


def _in_file(path: Path) -> Iterator[tuple[str, Any, Any]]:
    try:
        parsed, written = yaml.safe_load(path.read_bytes()), paths_in(path.read_bytes())
    except (yaml.YAMLError, ValueError):  # JSON with tabs, which has no such ambiguity
        return
    yield from ((key, parsed[key], text) for key, text in written.items())

"""A notice's advice, as a whole command that can be pasted."""

import shlex
from collections.abc import Mapping

from tissuewise.base.home import default_config


def command_for(settings: Mapping[str, object], config: Mapping[str, object]) -> str:
    """The run of `config` with the `settings` of a notice.

    >>> config = {"tissues": "/my study/tissues.tsv", "outdir": "results", "call": "bb"}
    >>> command_for({"loci": "1Mb", "call": None}, config)
    "tissuewise run --cores all --config 'tissues=/my study/tissues.tsv' loci=1Mb"
    """
    wanted = {**config, **settings}
    pairs = [f"{key}={value}" for key, value in wanted.items() if value != default_config()[key]]
    return shlex.join(["tissuewise", "run", "--cores", "all", "--config", *pairs])

"""As a `module`: which of the inputs other rules make, spelled as those rules spell them.

Snakemake links two rules only by equal paths. And the plan of a run rests on its files, so it must
wait for them: first for those that the config names, and then for those that the sheet does.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

from tissuewise.base.typedefs import Json, StrPath
from tissuewise.setup.config import find_input, names_a_file
from tissuewise.setup.sheet import OF_PHENOTYPES, Sheet, matching_files
from tissuewise.workarounds.typed_paths import INPUT_KEYS

STAGES = ("config", "sheet")


class Upstream:
    """`is_made` says whether any rule has a path among its outputs."""

    def __init__(
        self, config: Json, config_files: Sequence[StrPath], is_made: Callable[[str], bool]
    ) -> None:
        self._config, self._config_files, self._is_made = config, config_files, is_made
        self.files = cache(self._files)

    def _files(self, stage: str) -> list[str]:
        """Ask for a stage only once the files of the one before are made."""
        return self._of_config() if stage == "config" else self._of_sheet()

    def spelled(self, path: StrPath) -> str | None:
        """As the rule that makes the file does, if there is one."""
        if Path(self._config["outdir"]).absolute() in Path(path).absolute().parents:
            return None  # such as an earlier run's correlation.tsv, which must not wait for this
        whole = os.path.abspath(path)
        choices = str(path), os.path.relpath(whole), f"./{os.path.relpath(whole)}", whole
        return next((c for c in choices if not set(c) & set("{}") and self._is_made(c)), None)

    def _of_config(self) -> list[str]:
        after = self._config["after"] or []
        paths = (self._config[key] for key in INPUT_KEYS if names_a_file(key, self._config[key]))
        return [*self._made(paths), *([after] if isinstance(after, str) else map(str, after))]

    def _of_sheet(self) -> list[str]:
        if not self._config["tissues"]:
            return []
        sheet = Path(find_input("tissues", self._config["tissues"], self._config_files))
        paths: list[StrPath] = []
        of_people = OF_PHENOTYPES if self._config["correlation"] == "phenotypes" else ()
        for row in Sheet(str(sheet)).rows:
            for path in filter(None, map(row.get, ("path", "gene_map", *of_people))):
                files = [*matching_files(path, sheet.parent)]
                paths += files if files or set(path) & set("*?[{") else [sheet.parent / path]
        return self._made(paths)

    def _made(self, paths: Iterable[StrPath]) -> list[str]:
        return list(dict.fromkeys(filter(None, map(self.spelled, paths))))

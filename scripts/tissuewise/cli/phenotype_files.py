"""Which tissue each file of phenotypes or covariates belongs to."""

import os
from collections.abc import Sequence

from tissuewise.base.errors import InputError, quoted
from tissuewise.cli.tissue_files import by_chromosome
from tissuewise.cli.tissue_names import tissue_names
from tissuewise.formats.catalogue import plain


def files_by_tissue(files: Sequence[str], tissues: Sequence[str], flag: str) -> dict[str, str]:
    """Each tissue's path or pattern. A single file that names no tissue is every tissue's."""
    paths = [os.path.abspath(file) for file in files if not file.endswith((".tbi", ".csi"))]
    for path in paths:
        if not os.path.isfile(path):
            raise InputError("there is no such file.", f"Check {flag}.", path)
    groups = [key if own[1:] else own[0] for key, own in by_chromosome(paths).items()]
    named = dict(zip(groups, map(plain, tissue_names(groups)), strict=True)) if groups else {}
    file_of: dict[str, str] = {}
    for tissue in tissues:
        own = [group for group in groups if named[group] == plain(tissue)]
        own = own or [group for group in groups if _named_in(group, tissues) == tissue]
        if own[1:]:
            problem = f"both {own[0]} and {own[1]} are named after {quoted(tissue)}."
            raise InputError(problem, "Give one for each tissue.", flag)
        if own:
            file_of[tissue] = own[0]
    if len(groups) == 1 and not file_of:
        return dict.fromkeys(tissues, groups[0])
    if groups and (lacking := next((tissue for tissue in tissues if tissue not in file_of), None)):
        problem = f"no file is named after tissue {quoted(lacking)}."
        remedy = (
            "Give a file for each tissue, with the tissue in its name or its folder's. Or leave "
            f"{flag} out, and list the files in the sheet's column {flag[2:]}."
        )
        raise InputError(problem, remedy, flag)
    return file_of


def _named_in(path: str, tissues: Sequence[str]) -> str | None:
    """The longest of the tissues whose words are in the file's name, or else in its folder's."""
    for part in path.split(os.sep)[:-3:-1]:
        if own := [tissue for tissue in tissues if f"_{plain(tissue)}_" in f"_{plain(part)}_"]:
            return max(own, key=len)
    return None

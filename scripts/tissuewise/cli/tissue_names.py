"""What to call a tissue, from the path or the pattern of its files."""

import re
from pathlib import Path

_WILDCARD = re.compile(
    r"(?i)[._-]?((chr(om)?|chunk|part|batch|block|region)[_.-]?)?(\[0-9XYM\]\*|(?<!\[)\*)"
    r"|[._/-]?\{gene\}"
)
_SUFFIXES = re.compile(r"(\.(gz|bgz|zst|bz2|xz|txt|tsv|csv|parquet))+$")
_GTEX_DOWNLOAD = re.compile(r"^GTEx_Analysis_.*_all_associations[_-]")
_ORGANS = {
    *("adipose", "artery", "brain", "cells", "cervix", "colon", "esophagus", "heart", "kidney"),
    *("muscle", "skin"),
}
"""Words that begin the names of several tissues, and so are kept even if all files share them."""


def tissue_names(paths: list[str]) -> list[str]:
    """Name each tissue by the words of its path that the others do not share.

    >>> tissue_names(["/v8_Brain_Cortex_all.txt", "/v8_Brain_Amygdala_all.txt"])
    ['Brain_Cortex', 'Brain_Amygdala']
    """
    paths = [_SUFFIXES.sub("", _WILDCARD.sub("", path)) for path in paths]
    if len(paths) == 1:
        return [_GTEX_DOWNLOAD.sub("", Path(paths[0]).name).split(".")[0] or "tissue"]
    # A hyphen may be part of a name, but not one that ends words_like_these- in every path.
    if (prefix := re.match(r".*_\w+-", paths[0])) and all(p.startswith(prefix[0]) for p in paths):
        paths = [f"{prefix[0][:-1]}/{path[prefix.end() :]}" for path in paths]
    parts = [re.findall(r"^[^./_]+|[./_][^./_]*", path) for path in paths]
    while all(len(own) > 1 and own[-1] == parts[0][-1] for own in parts):
        for own in parts:
            own.pop()
    start = 0
    while all(len(own) > start + 1 and own[start] == parts[0][start] for own in parts):
        start += 1
    start = _start_of_name(parts, start)
    names = ["".join(own[start:]).strip("./_") for own in parts]
    distinct = all(names) and len(set(names)) == len(names)
    return names if distinct else [f"{name or 'tissue'}_{i}" for i, name in enumerate(names, 1)]


def _start_of_name(parts: list[list[str]], shared: int) -> int:
    """Step back over shared words that the names need: an organ, or the word before a number."""
    for start in range(shared - 1, -1, -1):
        if not parts[0][start + 1].startswith("_"):
            break
        if parts[0][start][1:].lower() in _ORGANS:
            return start
    is_label = all(re.fullmatch(r"[._](\d+|\w)", own[shared]) for own in parts)
    return shared - 1 if shared and is_label else shared

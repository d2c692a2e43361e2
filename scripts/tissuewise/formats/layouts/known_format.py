"""Which format a header belongs to, and where that format keeps each field."""

import re

from tissuewise.formats.catalogue import (
    EFFECT_FIELDS,
    FORMATS,
    P_FIELDS,
    STATISTIC_FIELDS,
    plain,
)
from tissuewise.formats.format import Format
from tissuewise.formats.source import Source

RIVALS = (P_FIELDS, EFFECT_FIELDS, STATISTIC_FIELDS)
"""Fields that say the same thing in different ways."""

_ALLELES = ("effect_allele", "other_allele", "ref", "alt")
_SPARE: dict[tuple[str, ...], tuple[str, ...]] = {
    ("gene",): ("gene",),
    ("variant",): ("variant",),
    P_FIELDS: P_FIELDS,
    EFFECT_FIELDS: EFFECT_FIELDS,
    ("se",): ("se",),
    STATISTIC_FIELDS: ("z",),  # some tools call a score T
    _ALLELES: _ALLELES,
    ("chromosome", "position"): ("chromosome", "position"),
    **{(field,): (field,) for field in ("frequency", "converged", "low_confidence", "hm_code")},
}
"""A file that has none of these fields under its format's names may have those as generic ones."""


def recognise(keys: list[str], source: Source) -> str:
    given = {plain(name) for name in source.columns.values()}
    return next((name for name, entry in FORMATS.items() if _fits(entry, keys, given)), "generic")


def usual_columns(name: str, keys: list[str]) -> dict[str, int]:
    entry = FORMATS[name]
    columns = _columns_of(entry, keys)
    # A table is often a tool's output with columns added, renamed or left out.
    ignored = entry.ignores.split()
    spare = [
        key if i not in columns.values() and key not in ignored else ""
        for i, key in enumerate(keys)
    ]
    # The columns after a VCF's FORMAT are traits, even one that is called HR.
    generic = _columns_of(FORMATS["generic"], spare[: columns.get("vcf_format")])
    for group, fields in _SPARE.items():
        if not columns.keys() & group:
            columns |= {field: generic[field] for field in fields if field in generic}
    if "f" in columns and columns["f"] == columns.get("t"):
        del columns["f" if "beta" in columns else "t"]
    return columns


def _fits(entry: Format, keys: list[str], given: set[str]) -> bool:
    for marks in map(str.split, entry.marks):
        allowed = keys if entry.only_with is None else ["", *marks, *entry.only_with.split()]
        if all(_find(mark, keys) is not None for mark in marks) and set(keys) <= set(allowed):
            return not given & set(entry.ignores.split())
    return False


def _columns_of(entry: Format, keys: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for field, choices in entry.columns.items():
        for choice in choices.split():
            if (index := _find(choice, keys)) is not None:
                columns.setdefault(field, index)
    return columns


def _find(name: str, keys: list[str]) -> int | None:
    if name.isidentifier():
        return keys.index(name) if name in keys else None
    fits = re.compile(name.replace("*", ".*")).fullmatch
    return next((i for i, key in enumerate(keys) if fits(key)), None)

"""Columns that belong together because their names share a prefix or a suffix."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tissuewise.formats.catalogue import (
    EFFECT_FIELDS,
    P_FIELDS,
    STATISTIC_FIELDS,
    USUAL_NAMES,
    plain,
)
from tissuewise.formats.layouts.known_format import usual_columns

_SIGNED = (*EFFECT_FIELDS, *STATISTIC_FIELDS)
_OF_A_TEST = (*_SIGNED, "se", "frequency", "converged", "low_confidence")
_STEMS = {
    name: field for field in (*P_FIELDS, *_SIGNED, "se") for name in USUAL_NAMES.get(field, ())
}
_FREQUENCIES = ("af", "af_controls")  # as Pan-UKB calls that of the counted allele
_NOT_A_TISSUE = {
    *("meta", "het", "heterogeneity", "combined", "overall", "pooled", "fixed", "random"),
    *("adj", "adjusted", "fdr", "bonf", "bonferroni", "gc", "hwe", "perm", "wald", "lrt", "score"),
}


class Affix(NamedTuple):
    """What stands before and after a stem, with its underscore."""

    before: str
    after: str

    def stem_of(self, key: str) -> str:
        fits = key.startswith(self.before) and key.endswith(self.after)
        return key[len(self.before) : len(key) - len(self.after)] if fits else ""


def with_same_affix(
    usual: dict[str, int], named: dict[str, int], name: str, keys: list[str]
) -> dict[str, int]:
    """If the sheet names mtag_pval, take mtag_beta and mtag_se, and not another test's Z."""
    p_key = next((keys[named[field]] for field in P_FIELDS if field in named), "")
    affix = next((affix for field, affix in _readings(p_key) if field in P_FIELDS), None)
    if affix is None or not any(affix):
        return usual
    stems = [affix.stem_of(key) for key in keys]
    if not all(stems[named[field]] for field in _SIGNED if field in named):
        return usual  # the sheet takes its effect from elsewhere
    own = usual_columns(name, stems)
    own = {field: own[field] for field in _OF_A_TEST if field in own}
    for stem in _FREQUENCIES:
        if stem in stems:
            own.setdefault("frequency", stems.index(stem))
    if own.keys() & _SIGNED:
        usual = {field: index for field, index in usual.items() if field not in (*_SIGNED, "se")}
    elif "se" in usual:  # it is the error of the effect that stays
        own.pop("se", None)
    return usual | own


def tissue_columns(names: list[str]) -> tuple[dict[str, dict[str, str]], list[str]]:
    """Return each tissue's columns by field, and the groups of columns that are not tissues.

    >>> tissue_columns(["SNP", "p_T_cell", "z_T_cell", "p_meta"])
    ({'T_cell': {'p': 'p_T_cell', 'z': 'z_T_cell'}}, ['meta'])
    """
    groups: dict[Affix, dict[str, int]] = {}
    for index, name in enumerate(names):
        for field, affix in _readings(plain(name)):
            if bool(affix.before) != bool(affix.after):
                groups.setdefault(affix, {}).setdefault(field, index)

    # B_cell_p may be the p of B_cell or the beta of cell_p, so the likeliest groups choose first.
    def doubt(affix: Affix) -> tuple[bool, int, int]:
        return not groups[affix].keys() & P_FIELDS, -len(groups[affix]), len("".join(affix))

    chosen: list[Affix] = []
    used: set[int] = set()
    for affix in sorted(groups, key=doubt):
        fields = groups[affix].keys()
        has_test = fields & {*P_FIELDS, *STATISTIC_FIELDS} or ("se" in fields and len(fields) > 1)
        if has_test and used.isdisjoint(groups[affix].values()):
            chosen.append(affix)
            used.update(groups[affix].values())

    tissues, left_out = {}, []
    for affix in sorted(chosen, key=lambda affix: min(groups[affix].values())):
        columns = {field: names[index] for field, index in groups[affix].items()}
        label = _as_written(affix, next(iter(columns.values())))
        if _NOT_A_TISSUE.isdisjoint(plain(label).split("_")):
            tissues[label] = columns
        else:
            left_out.append(label)
    return tissues, left_out


def _readings(key: str) -> Iterator[tuple[str, Affix]]:
    """Yield each way to see a field's usual name within a key, the longest name first."""
    words = key.split("_")
    longest = max(stem.count("_") + 1 for stem in _STEMS)
    for length in range(min(len(words), longest), 0, -1):
        for start in range(len(words) - length + 1):
            if field := _STEMS.get("_".join(words[start : start + length])):
                before = "".join(f"{word}_" for word in words[:start])
                yield field, Affix(before, "".join(f"_{word}" for word in words[start + length :]))


def _as_written(affix: Affix, name: str) -> str:
    words = re.findall(r"[^\W_]+", name)
    n = "".join(affix).count("_")
    return "_".join(words[:n] if affix.before else words[-n:])

"""Files with several tests on each line: traits, which are tissues, or the terms of one model."""

import re

from tissuewise.base.errors import InputError, listed, quoted
from tissuewise.formats.catalogue import P_FIELDS, plain
from tissuewise.formats.format import Repeated
from tissuewise.formats.layouts.wide_table import WideTable

_OF_A_TERM = r"(^|_)(inter(act(ion)?)?|int|gxe|gi|g_.*|marginal|joint|main|intercept)($|_)"


def chosen_test(
    repeated: Repeated, names: list[str], named: dict[str, int], wanted: str, path: str
) -> dict[str, int]:
    """The columns of the one test that there is, or that the sheet names by its label or its p."""
    tests = _tests(repeated, names)
    if by_sheet := {named[field] for field in P_FIELDS if field in named}:
        return next((own for own in tests.values() if by_sheet & {*own.values()}), {})
    offered = [label for label in tests if re.fullmatch(repeated.terms or ".*", plain(label))]
    if not offered or (len(offered) == 1 and not (wanted and repeated.terms)):
        return tests[offered[0]] if offered else {}
    if repeated.terms is None:
        raise WideTable(
            {k: {f: names[i] for f, i in own.items()} for k, own in tests.items()}, path
        )
    if chosen := [label for label in offered if plain(label) == plain(wanted)]:
        return tests[chosen[0]]
    raise InputError(
        f"the file tests several terms of one model{wanted and f', and not {quoted(wanted)}'}.",
        f"Put one of these in the column test of the tissue sheet, or give it to init as --test: "
        f"{listed(map(quoted, offered), 25)}. The first is the genotype's own effect.",
        *(path, "header"),
    )


def refuse_terms(groups: dict[str, dict[str, str]], path: str) -> None:
    """Of a table that no format knows: `groups` has each label's columns by field."""
    if any(re.search(_OF_A_TERM, plain(label)) for label in groups):
        choices = (
            ", ".join(f"{field}_column {name}" for field, name in own.items())
            for own in groups.values()
        )
        raise InputError(
            f"the file seems to test a model's terms: {listed(map(quoted, groups), 25)}.",
            "Name the columns of one of them in the tissue sheet:\n  " + "\n  ".join(choices),
            *(path, "header"),
        )


def _tests(repeated: Repeated, names: list[str]) -> dict[str, dict[str, int]]:
    """By their labels as the header writes them. The first of the `columns` is that of p."""
    keys, tests = [plain(name) for name in names], {}
    start = next(iter(repeated.columns.values())).removesuffix("{}")
    for name, key in zip(names, keys, strict=True):
        if key.startswith(start):
            own = {f: text.format(key[len(start) :]) for f, text in repeated.columns.items()}
            label = name.strip()[len(start) :]
            tests[label] = {field: keys.index(text) for field, text in own.items() if text in keys}
    return tests

"""The config's `contrasts` and `baseline`, as two lists of tissues for each name."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from tissuewise.base.errors import InputError, listed, quoted
from tissuewise.base.sheet_row import p_threshold
from tissuewise.base.typedefs import Json
from tissuewise.jobs.settings import Contrasts

_SIDES = ("of", "against")
_FORM = "Write each as in  contrasts: {response: {of: [treated], against: [control]}}"


def has_contrasts(config: Json) -> bool:
    return bool(config["contrasts"] or config["baseline"])


def contrasts_of(config: Json, sheet: list[Json], where: str = "config") -> Contrasts:
    tissues, baseline = [row["tissue"] for row in sheet], config["baseline"]
    contrasts: Contrasts = {}
    if baseline:
        against = _places(baseline, tissues, "baseline", where)
        contrasts = {name: [[j], against] for j, name in enumerate(tissues) if name != baseline}
        if not contrasts:
            raise InputError("baseline is the only tissue.", "Leave it out.", where)
    for key, sides in (config["contrasts"] or {}).items():
        name, subject = str(key), f"the contrast {quoted(str(key))}"
        if not name.strip() or not name.isprintable() or name in contrasts:
            remedy = "Give it a name on one line that no other has. baseline uses the tissues'."
            raise InputError(f"{subject} cannot have that name.", remedy, where)
        if not isinstance(sides, Mapping) or set(sides) != set(_SIDES):
            problem = f"{subject} needs the keys of and against, and no other."
            raise InputError(problem, _FORM, where)
        contrasts[name] = [_places(sides[side], tissues, subject, where) for side in _SIDES]
        for j, times in Counter(j for side in contrasts[name] for j in side).items():
            if times > 1:
                problem = f"{subject} has {quoted(tissues[j])} {times} times."
                raise InputError(problem, "Put each tissue on one side, once.", where)
    if contrasts and (config["n_tests"] or any(map(p_threshold, sheet))):
        raise InputError(
            "contrasts need every test, and n_tests or a p_threshold says that the files hold only "
            "some. Rows that were picked for one tissue's effect would seem to differ.",
            "Give the complete files without those two, or leave out contrasts and baseline.",
            where,
        )
    return contrasts


def _places(names: Any, tissues: Sequence[str], subject: str, where: str) -> list[int]:
    side = [str(name) for name in (names if isinstance(names, list | tuple) else [names])]
    if not side or names in (None, ""):
        raise InputError(f"{subject} has a side without tissues.", _FORM, where)
    for name in side:
        if name not in tissues:
            alike = [tissue for tissue in tissues if tissue.lower() == name.strip().lower()]
            remedy = f"Use one of: {listed(map(quoted, alike or tissues), 60)}."
            raise InputError(f"{subject} names {quoted(name)}, which is no tissue.", remedy, where)
    return [*map(tissues.index, side)]

"""Checking typed values against the schemas in config/."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import jsonschema
import yaml

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.home import WORKFLOW
from tissuewise.base.typedefs import Json

_WORDS = {"true": True, "yes": True, "false": False, "no": False}


@cache
def load_schema(name: str) -> Json:
    schema: Json = yaml.safe_load((WORKFLOW / "config" / f"{name}.schema.yaml").read_bytes())
    return schema


def coerce(value: Any, rule: Json) -> Any:
    """Read a value as the type its rule wants. YAML leaves 5e-8 as text, and a sheet everything."""
    kinds = rule.get("type", ["string"])
    text = str(value).strip()
    if rule.get("verbatim") and isinstance(value, str) and text not in ("", "null"):
        # A tissue may be called none.
        return value
    if value is None or ("null" in kinds and text.lower() in ("", "none", "null")):
        return None
    if isinstance(value, list | Mapping):
        return value if isinstance(value, list) else dict(value)
    if "boolean" in kinds:
        return _WORDS.get(text.lower(), value)
    if "number" in kinds or "integer" in kinds:
        return _number(text, whole="integer" in kinds)
    return text.lower() if "enum" in rule or rule.get("lower_case") else text


def _number(text: str, whole: bool) -> float | str:
    if whole and re.fullmatch(r"[1-9]\d{0,2}(([,. ])\d{3})(\2\d{3})+", text):
        text = re.sub(r"\D", "", text)
    elif re.fullmatch(r"[1-9]\d{0,2}[,.]\d{3}", text):  # a thousand and more, or just over one?
        return text
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    return int(number) if whole and number.is_integer() else number


def check_against(schema: Json, values: Json, path: str, where: str | None = None) -> None:
    """Refuse the first value that breaks the schema."""
    for error in jsonschema.Draft202012Validator(schema).iter_errors(values):
        key = str(error.path[0])
        choices = ", ".join(filter(None, error.schema.get("enum", [])))
        wanted = f"one of {choices}" if choices else error.schema["description"]
        shown = "empty" if error.instance is None else quoted(error.instance)
        raise InputError(f"{key} is {shown}.", f"It must be {wanted}.", path, where)


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(known)}."

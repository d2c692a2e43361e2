"""What the user is told when something is wrong."""

from collections.abc import Iterable
from pathlib import Path
from typing import NotRequired, TypedDict

Settings = dict[str, str | None]
"""Config keys with the values that some advice would give them. None unsets a key."""


class InputError(ValueError):
    """A fault in the user's files or settings. Shown as a message, without a traceback."""

    def __init__(
        self,
        problem: str,
        remedy: str,
        path: str | Path | None = None,
        where: str | None = None,
        settings: Settings | None = None,
    ) -> None:
        self.settings = settings or {}
        place = ", ".join(str(part) for part in (path, where) if part)
        super().__init__(f"{place}: {problem}\n{remedy}" if place else f"{problem}\n{remedy}")


class StudyWarning(UserWarning):
    """A `Notice`, as `analyse` raises it."""


class Notice(TypedDict):
    """A warning: `code` is stable and meant for programs, `message` for people.

    `settings` are the config keys that its advice would change, with their new values.
    """

    code: str
    message: str
    settings: NotRequired[Settings]


def as_option(settings: Settings) -> str:
    """The words by which a message gives its `settings`.

    >>> as_option({"global_test": "simes", "correlation": None})
    '--config global_test=simes correlation=none'
    """
    return " ".join(["--config", *(f"{key}={value or 'none'}" for key, value in settings.items())])


def quoted(value: object) -> str:
    """Show a user's value in a message: cut short, with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[str], most: int = 6) -> str:
    items = list(items)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more

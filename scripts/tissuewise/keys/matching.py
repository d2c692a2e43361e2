"""How a study's IDs are matched."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Matching:
    """With `by_position`, the site of an ID such as rs123 is the position in its line's columns."""

    exact: bool = False
    by_position: bool = False

"""One line of the tissue sheet, as the plan and summary.json both hold it."""

from tissuewise.base.typedefs import Json


def p_threshold(row: Json) -> float | None:
    """The p-value at which the tissue's files were cut, if they were. One of 1 cuts nothing."""
    return row["p_threshold"] if row.get("p_threshold", 1) < 1 else None

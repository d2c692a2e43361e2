"""What became of a file's lines, for one of its tissues."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from tissuewise.formats.catalogue import EFFECT_FIELDS, STATISTIC_FIELDS
from tissuewise.formats.values.cross_check import Disagreement


@dataclass
class File:
    """There is a `checksum` if all was read. `examples` and `strongest` lines are by count."""

    path: str
    format: str
    columns: dict[str, str]
    counts: dict[str, int]
    largest_p: float
    log_se: Sequence[int] = (0, 0)  # as `log_se_sums` gives them
    size: int = 0
    checksum: str = ""
    digest: int = 0
    one_gene: bool = False
    log_floor: float | None = None
    largest_frequency: float = 0
    fraction: str = ""  # an example, if the positions are on a genetic map
    disagreement: Disagreement | None = None
    strongest: dict[str, tuple[float, str]] = field(default_factory=dict)
    examples: dict[str, str] = field(default_factory=dict)
    format_warnings: dict[str, str] = field(default_factory=dict)
    warnings: Sequence[tuple[str, str]] = ()
    notices: Sequence[str] = ()
    values_left_out: Sequence[str] = ()
    unread_alleles: Sequence[str] = ()

    @property
    def has_effects(self) -> bool:
        """And not just test statistics."""
        return bool(self.columns.keys() & EFFECT_FIELDS)

    @property
    def signed(self) -> bool:
        return self.has_effects or bool(self.columns.keys() & STATISTIC_FIELDS)

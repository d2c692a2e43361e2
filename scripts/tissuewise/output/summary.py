"""What summary.json holds. Fields are in the file's order.

A field's default is what it stands for in the results of a release that did not write it.
"""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from inspect import signature
from typing import NotRequired, Self, TypedDict, TypeVar, cast

from tissuewise.base.errors import Notice
from tissuewise.base.typedefs import Json
from tissuewise.phenotypes.study import People
from tissuewise.stats.correlation.learning import Allowance

_Record = TypeVar("_Record")


class Config(TypedDict):
    """The keys that are read again."""

    tissues: str
    global_test: str
    alternative: str
    correlation: str | None
    min_tissues: int
    selection: str
    selection_level: float
    procedure: str
    alpha: float
    compare: bool
    loci: str | None
    row_tables: NotRequired[bool]
    gene_names: NotRequired[str | None]
    match_ids: str
    palindromic: str


class Correlation(TypedDict):
    used: list[list[float]] | None
    rows_sampled: int
    mean: float | None
    mean_se: float | None
    allowance: NotRequired[Allowance | None]
    phenotypes: NotRequired[People | None]


class Shrinkage(TypedDict):
    genes: int
    why_not: str | None
    has_effects: list[bool]


@dataclass(frozen=True)
class Input:
    tissue: str
    path: str
    size: int
    checksum: str
    format: str
    columns: dict[str, str]
    rows: dict[str, int]


@dataclass(frozen=True)
class AnswerCounts:
    """`n_genes` have a call. Those listed are the selected, and any that the layered call adds."""

    call: str = ""
    n_genes: int = 0
    n_calls: int = 0
    n_other: int = 0
    n_under_half: int = 0
    n_genes_of_several_variants: int = 0
    n_genes_listed: int = 0
    n_genes_unselected: int = 0
    n_genes_differ: int | None = None


@dataclass(frozen=True)
class Contrast:
    """`n_untested` counts the genes with no variant that has an effect on both sides."""

    name: str
    of: list[str]
    against: list[str]
    n_tested: int
    n_untested: int
    n_called: int


@dataclass(frozen=True)
class Nouns:
    """What a run's rows are named, and the units that they are grouped into."""

    row: str
    rows: str
    unit: str
    units: str

    @property
    def has_leads(self) -> bool:
        return self.unit != "variant"

    def counted(self, n: int) -> str:
        return f"{n:,} {self.unit if n == 1 else self.units}"


@dataclass(frozen=True, kw_only=True)
class Summary:
    format_version: int
    n_tests: int
    n_selected: int
    n_genes: int
    threshold: float
    warnings: list[Notice]
    n_rows_seen: int
    n_rows_below_min_tissues: int
    n_cells_selected: int
    n_calls: dict[str, int | None]
    answer: AnswerCounts
    n_genes_compared: int = 0
    n_genes_differ: int = 0
    n_smaller: int = 0
    tissues_on_another_scale: list[str] = field(default_factory=list)
    shrinkage: Shrinkage = field(
        default_factory=lambda: Shrinkage(genes=0, why_not="earlier_release", has_effects=[])
    )
    contrasts: list[Contrast]
    tissues: list[str]
    correlation: Correlation
    config: Config
    sheet: list[Json]
    is_example: bool
    versions: dict[str, str | None]
    inputs: list[Input]
    n_genes_tested: int = 0
    gene_threshold: float = 1

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        parts = {
            "answer": record(AnswerCounts, stored.get("answer", {})),
            "contrasts": [record(Contrast, contrast) for contrast in stored.get("contrasts", [])],
            "inputs": [record(Input, file) for file in stored["inputs"]],
        }
        return record(cls, stored | parts)

    def as_json(self) -> Json:
        stored = asdict(self)
        if self.config["selection"] != "gene_bh":
            del stored["n_genes_tested"], stored["gene_threshold"]
        return stored

    def has_table(self, name: str) -> bool:
        """A file of that name which the run did not write is the user's own."""
        written = {
            "answer": bool(self.answer.call),
            "gene_summary": self.answer.n_genes_differ is not None,
        }
        return written.get(name, True)

    @cached_property
    def words(self) -> Nouns:
        columns = [*(file.columns for file in self.inputs), *self.sheet]
        if any("gene" in names for names in columns):
            return Nouns("gene-variant pair", "gene-variant pairs", "gene", "genes")
        unit = ("locus", "loci") if self.config["loci"] else ("variant", "variants")
        return Nouns("variant", "variants", *unit)

    @property
    def alpha(self) -> float:
        return self.config["alpha"]

    @property
    def is_layered(self) -> bool:
        return self.answer.call == "layered"

    @property
    def selects_genes(self) -> bool:
        """If so, each gene has its own threshold, and `threshold` is only the largest of them."""
        return self.config["selection"] == "gene_bh" and self.words.has_leads

    @property
    def warning_codes(self) -> set[str]:
        return {notice["code"] for notice in self.warnings}

    @property
    def allowance(self) -> Allowance:
        """Empty without one. Ask it with `get`, as earlier releases wrote fewer keys."""
        return self.correlation.get("allowance") or cast(Allowance, {})


def record(kind: type[_Record], values: Json) -> _Record:
    """Keys that it has no field for, such as those of a later release, are passed over."""
    return kind(**{name: values[name] for name in signature(kind).parameters if name in values})

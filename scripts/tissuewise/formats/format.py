"""What a format can say of a tool's files. `catalogue.py` has the formats themselves."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Packing:
    """Fields that lie inside the text field `within`, each under its key. See `Unpacker`."""

    style: Literal["vcf", "htp", "list"]
    within: str
    keys: dict[str, str]


@dataclass(frozen=True)
class Repeated:
    """Columns that a file has once for each of several tests. {} stands for a test's label.

    Traits are tissues. Of a model's `terms`, the user chooses one of those that fit this pattern.
    """

    columns: dict[str, str]
    terms: str | None = None


@dataclass(frozen=True)
class Caution:
    """A warning for each file whose name has the pattern `named`, `unless` it has that field."""

    code: str
    message: str  # in which {} stands for the files
    named: str = ""
    unless: str = ""


@dataclass(frozen=True)
class Harmoniser:
    """What `hm_code` means. The GWAS Catalog adds it, and a table of any format may keep it."""

    swapped: tuple[int, ...] = (2, 4, 6, 8, 11, 13)  # the codes of lines whose alleles it swapped
    turns: tuple[str, ...] = ("beta", "odds_ratio")  # the only effects that it then turns
    apart_if: str = "hm_effect_allele"  # with this column, the authors' own are left as they were


@dataclass(frozen=True)
class Habits:
    """Where a tool's values do not mean what they usually do."""

    rounds_se_to_zero: bool = False
    zero_is_tiny: bool = False  # it writes the smallest double for 0
    log_p_is_negative: bool = False  # whatever the first rows suggest
    ids_begin_with_effect: bool = False  # and not with REF
    ref_words: tuple[str, str] | None = None  # that say that REF is the effect or the other allele
    mitochondrial: str | None = None  # its own number for MT
    lifted_if: str | None = None  # a file with this column may have the IDs of an older build


@dataclass(frozen=True)
class Format:
    """`marks` are columns that identify the format: a header needs all those of any one entry.

    `columns` gives each field's possible names, best first. `headerless` names the layouts that
    the tool writes without a header. `refuse` maps a column to why files with it cannot be used.
    A name in `marks` or `columns` is a regular expression, in which `*` stands for any text.

    `only_with` is for marks too common to prove much: the header may hold no other column than
    these. `ignores` lists columns that are known and must not be read; a sheet that names one
    means another format.

    `counts_alt_of` matches the IDs whose last allele is known to be the one that effects count.

    `missing_phenotype` is what the tool does without a donor's value: all but `mean` leave them
    out. In a table with IID, -9 is missing unless `only_na`; for `plink`, so is a binary trait's 0.
    """

    marks: tuple[str, ...]
    columns: dict[str, str]
    headerless: dict[str, str] = field(default_factory=dict)
    refuse: dict[str, str] = field(default_factory=dict)
    caution: Caution | None = None
    harmoniser: Harmoniser = Harmoniser()
    habits: Habits = Habits()
    repeated: Repeated | None = None
    only_with: str | None = None
    ignores: str = ""
    counts_alt_of: str | None = None
    packing: Packing | None = None
    missing_phenotype: Literal["left_out", "mean", "plink", "only_na"] = "left_out"

"""What each stage is told. A job sees nothing else of the config, and reruns if this changes."""

from dataclasses import dataclass

from tissuewise.base.errors import Notice
from tissuewise.base.typedefs import Json
from tissuewise.formats.source import Source
from tissuewise.keys.matching import Matching

Contrasts = dict[str, list[list[int]]]
"""By name: the places of the tissues that it is of, and of those that it is against."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """`fingerprint` hashes the settings, the code, and `made_from`: all earlier jobs' prints."""

    settings: object
    fingerprint: str
    made_from: list[str]


@dataclass(frozen=True, kw_only=True)
class Input:
    """A source, with each of its files' `file_state` when the run began."""

    source: Source
    states: list[list[int]]


@dataclass(frozen=True, kw_only=True)
class Joining:
    """How a partition's cells become rows. Under a `one_sided` test, directions must not turn."""

    tissues: list[str]
    partitions: int
    matching: Matching
    drop_palindromic: bool
    one_sided: bool


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    """What makes a `Model`. `correlation` is a matrix only if the user gave one."""

    global_test: str
    alternative: str
    min_tissues: int
    p_thresholds: list[float | None]
    correlation: list[list[float]] | None
    sample_sizes: list[float] | None

    @property
    def weighs_by_errors(self) -> bool:
        return self.global_test == "combined" and self.sample_sizes is None


@dataclass(frozen=True, kw_only=True)
class LearningSettings:
    tissues: list[str]
    model: ModelSettings
    has_loci: bool


@dataclass(frozen=True, kw_only=True)
class PhenotypeSettings:
    """`files` has each tissue's phenotypes, and its covariates or nothing. `states` is by path."""

    files: dict[str, tuple[list[str], str]]
    states: dict[str, list[int]]
    exact: bool
    has_loci: bool


@dataclass(frozen=True, kw_only=True)
class LociSettings:
    """`loci` is a path or a window size. `located_by` is empty unless positions are needed."""

    loci: str
    matching: Matching
    located_by: list[Input]


@dataclass(frozen=True, kw_only=True)
class IngestSettings:
    """Both are by label. A source's `identity` hashes all that its store depends on."""

    inputs: dict[str, Input]
    identities: dict[str, str]
    matching: Matching


@dataclass(frozen=True, kw_only=True)
class MergeSettings:
    """No row is selected above `level` or, with `bonferroni`, above that over the rows tested.

    The comparison of strategies needs the cells of every row, and sets `keep_all`.
    """

    joining: Joining
    model: ModelSettings
    level: float
    bonferroni: bool
    keep_all: bool
    layered: bool
    contrasts: Contrasts
    has_loci: bool


@dataclass(frozen=True, kw_only=True)
class DiagnoseSettings:
    tissues: list[str]
    model: ModelSettings
    n_tests: int | None
    has_loci: bool
    matching: Matching
    palindromic: str
    contrasts: Contrasts


@dataclass(frozen=True, kw_only=True)
class SelectionSettings:
    model: ModelSettings
    rule: str
    level: float
    n_tests: int | None
    layered: bool
    n_contrasts: int = 0


@dataclass(frozen=True, kw_only=True)
class InferSettings:
    joining: Joining
    model: ModelSettings
    procedure: str
    alpha: float
    call: str
    contrasts: list[str]


@dataclass(frozen=True, kw_only=True)
class CompareSettings:
    tissues: list[str]
    model: ModelSettings
    alpha: float
    n_tests: int | None


@dataclass(frozen=True, kw_only=True)
class PublishSettings:
    """`work_in_use` names what to keep in each folder of work/. The rest goes in summary.json."""

    config: Json
    call: str
    contrasts: Contrasts
    sheet: list[Json]
    notices: list[Notice]
    is_example: bool
    snakemake_version: str | None
    work_in_use: dict[str, list[str]]


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
    seed: int
    size: str

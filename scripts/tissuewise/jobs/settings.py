"""What the stages are told. A job sees only what its rule names, and reruns if that changes."""

from dataclasses import dataclass

from tissuewise.base.errors import Notice
from tissuewise.base.files import file_state
from tissuewise.base.typedefs import Json
from tissuewise.formats.source import Source
from tissuewise.keys.matching import Matching

Contrasts = dict[str, list[list[int]]]
"""By name: the places of the tissues that it is of, and of those that it is against."""


@dataclass(frozen=True)
class Input:
    """A source, with each of its files' `file_state` when the run began."""

    source: Source
    states: list[list[int]]

    @classmethod
    def of(cls, source: Source) -> "Input":
        return cls(source, [*map(file_state, source.inputs)])


class Told:
    """A field that a job was not given does not exist, so nothing can rest on it unnoticed."""

    # As in the config.
    global_test: str
    alternative: str
    correlation: str | None
    min_tissues: int
    selection: str
    selection_level: float
    n_tests: int | None
    procedure: str
    alpha: float
    compare: bool
    row_tables: bool
    loci: str
    gene_names: str
    palindromic: str
    simulation_size: str
    seed: int

    # What follows from the config and the sheet.
    tissues: list[str]
    p_thresholds: list[float | None]
    sample_sizes: list[float] | None
    given_matrix: list[list[float]] | None
    learns: bool  # whether the test must learn a correlation or weights before it starts
    has_loci: bool
    bonferroni: bool
    call: str  # the one that is the answer
    layered: bool
    contrasts: Contrasts
    matching: Matching

    # The files. Batches, partitions and sources go by their labels.
    batches: list[str]
    partitions: list[str]
    inputs: dict[str, Input]  # of one batch
    identities: dict[str, str]  # hashes of all that each of their stores depends on
    located_by: list[Input]  # those whose positions the loci need
    phenotypes: dict[str, tuple[list[str], str]]  # each tissue's files, and its covariates or ""
    phenotype_states: dict[str, list[int]]

    # Only for summary.json.
    config: Json
    sheet: list[Json]
    notices: list[Notice]
    is_example: bool
    snakemake_version: str | None

    def __init__(self, **fields: object) -> None:
        vars(self).update(fields)

"""One tissue's donors and residuals, from its phenotypes and covariates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import to_numpy
from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.formats.catalogue import FORMATS, plain
from tissuewise.formats.gene_names import genes_of
from tissuewise.keys.ids import gene_keys
from tissuewise.phenotypes.covariates import Covariates, read_covariates
from tissuewise.phenotypes.grid import Grid
from tissuewise.phenotypes.values import Phenotypes
from tissuewise.stats.correlation.residuals import FEWEST_DF, Adjustment, mean_of_known

_PLINK_MISSING = -9


@dataclass(frozen=True)
class Given:
    """What is known of a tissue. `genes` are those that its results test, in their `format`."""

    name: str
    phenotypes: tuple[str, ...]
    covariates: str
    genes: pa.Array
    format: str = "generic"
    gene_map: str = ""


@dataclass(frozen=True)
class Cohort:
    """The donors that were analysed, in order of their keys, and their places in the first file.

    `example` is that file's path, and one ID as it is written there.
    """

    donors: list[str]
    places: Ints
    adjustment: Adjustment
    without_covariates: int
    example: tuple[str, str]


class Reader:
    """`keys` are the study's genes in order, or empty if each tissue is one trait, as in a GWAS.

    `tables` stand in for the files of the same names.
    """

    def __init__(
        self, tissues: Sequence[Given], exact: bool, tables: dict[str, pa.Table] | None = None
    ) -> None:
        self.tissues, self._exact, self._tables = tissues, exact, tables or {}
        self.checksums: dict[str, str] = {}
        # A table of traits serves many tissues, and is read once.
        self._traits = lru_cache(1)(self._read_traits)
        self._cohorts: dict[tuple[str, str], Cohort] = {}
        self.keys = gene_keys(pa.concat_arrays([t.genes for t in tissues]), exact).unique().sort()
        if len(self.keys) and {"iid", plain(tissues[0].name)} <= self._columns(tissues[0]):
            self.keys = self.keys[:0]  # the results' genes are loci
        if len(self.keys):
            _refuse_one_file_twice(tissues)

    def numbers(self, genes: pa.Array) -> Ints:
        """Places among the `keys`, or -1."""
        return to_numpy(pc.index_in(gene_keys(genes, self._exact), self.keys).fill_null(-1))

    def cohort(self, j: int) -> Cohort:
        return self._cohort(self.tissues[j], next(self._files(j))[0])

    def residuals(self, j: int) -> Iterator[tuple[Cohort, Ints, Floats, Flags]]:
        """Yield genes' numbers (0 for a trait), their residuals, and which values were given."""
        tissue, cohort = self.tissues[j], None
        for file, parts in self._files(j):
            cohort = cohort or self._cohort(tissue, file)
            places = _places(cohort, file)
            for numbers, values in parts:
                values = _with_missing(values[:, places], tissue.format, file.is_plink)
                given = ~np.isnan(values)
                if FORMATS[tissue.format].missing_phenotype == "mean":
                    values = np.where(given, values, mean_of_known(values))
                residuals, usable = cohort.adjustment.residuals(values)
                yield cohort, numbers[usable], residuals[usable], given[usable]
            self.checksums[file.grid.path] = file.grid.checksum

    def _grid(self, path: str) -> Grid:
        return Grid(path, self._tables.get(path))

    def _columns(self, tissue: Given) -> set[str]:
        return set(map(plain, self._grid(tissue.phenotypes[0]).header))

    def _files(self, j: int) -> Iterator[tuple[Phenotypes, Iterator[tuple[Ints, Floats]]]]:
        tissue = self.tissues[j]
        if not len(self.keys):
            file, numbers, values = self._traits(tissue.phenotypes[0])
            if j not in numbers or tissue.phenotypes[1:]:
                problem = f"no trait is named as tissue {quoted(tissue.name)} is."
                remedy = "Give one table, and name each tissue in the sheet as its trait is there."
                raise InputError(problem, remedy, file.grid.path)
            yield file, iter([(np.zeros(1, int), values[numbers == j])])
            return
        own = self.numbers(tissue.genes)
        is_own = np.isin(np.arange(len(self.keys) + 1), own)

        def find(names: list[str]) -> Ints:
            genes = pa.array(names, pa.string())
            codes = self.numbers(genes_of(genes, tissue.gene_map) if tissue.gene_map else genes)
            return np.where(is_own[codes], codes, -1)

        for path in tissue.phenotypes:
            file = Phenotypes(self._grid(path), find, own[0] if len(own) == 1 else -1)
            yield file, iter(file)

    def _read_traits(self, path: str) -> tuple[Phenotypes, Ints, Floats]:
        users = {j: t.name for j, t in enumerate(self.tissues) if t.phenotypes[0] == path}
        only = next(iter(users)) if len(users) == 1 else -1
        file = Phenotypes(self._grid(path), lambda names: _traits_of(users, names), only)
        parts = [(np.empty(0, int), np.empty((0, len(file.donors)), np.float32))]
        parts += [(numbers, values.astype(np.float32)) for numbers, values in file]
        numbers, values = map(np.concatenate, zip(*parts, strict=True))
        return file, numbers, values

    def _cohort(self, tissue: Given, file: Phenotypes) -> Cohort:
        if (key := (file.grid.path, tissue.covariates)) not in self._cohorts:
            covariates = Covariates(file.donors, np.empty((len(file.donors), 0)), False)
            if tissue.covariates:
                grid = self._grid(tissue.covariates)
                covariates = read_covariates(grid, set(file.donors))
                self.checksums[grid.path] = grid.checksum
            self._cohorts = {key: _cohort_of(file, covariates, tissue)}
        return self._cohorts[key]


def _cohort_of(file: Phenotypes, covariates: Covariates, tissue: Given) -> Cohort:
    if not file.donors:
        raise InputError("the file has no donors.", "Give the whole table.", file.grid.path)
    row_of = {donor: row for row, donor in enumerate(covariates.donors)}
    places = np.argsort(file.donors)
    rows = np.array([row_of.get(file.donors[place], -1) for place in places])
    if 2 * (rows >= 0).sum() < min(len(rows), len(row_of)) or not row_of:
        problem = (
            f"it has only {(rows >= 0).sum():,} of the {len(rows):,} donors of {file.grid.path}, "
            f"and lacks {quoted(file.ids[places[rows.argmin()]])}."
        )
        remedy = "Give the covariates of these phenotypes, with the donors named alike in both."
        raise InputError(problem, remedy, tissue.covariates)
    places, values = places[rows >= 0], covariates.values[rows[rows >= 0]]
    values = _with_missing(values.T, tissue.format, covariates.is_plink, is_trait=False).T
    values = values[:, ~np.isnan(values).all(axis=0)]
    if covariates.is_plink:  # PLINK and REGENIE leave such a donor out. The eQTL tools use the mean
        complete = ~np.isnan(values).any(axis=1)
        places, values = places[complete], values[complete]
    values = np.where(np.isnan(values), mean_of_known(values.T).T, values)
    if len(places) <= FEWEST_DF or (adjustment := Adjustment(values)).df < FEWEST_DF:
        problem = f"{len(places):,} donors are too few for {values.shape[1]:,} covariates."
        remedy = "Give all the donors, and only the covariates that the association tool used."
        raise InputError(problem, remedy, tissue.covariates or file.grid.path)
    donors = [file.donors[place] for place in places]
    example = file.grid.path, file.ids[places[0]]
    return Cohort(donors, places, adjustment, len(file.donors) - len(donors), example)


def _places(cohort: Cohort, file: Phenotypes) -> Ints:
    as_many = len(file.donors) == len(cohort.donors) + cohort.without_covariates
    if as_many and [file.donors[place] for place in cohort.places] == cohort.donors:
        return cohort.places
    problem = "it has other donors than the tissue's first file, or has them in another order."
    raise InputError(problem, "Give one tissue's files.", file.grid.path)


def _with_missing(values: Floats, format: str, is_plink: bool, is_trait: bool = True) -> Floats:
    """PLINK's codes: -9, and 0 beside controls and cases that are 1 and 2."""
    values, rule = values.astype(float), FORMATS[format].missing_phenotype
    if is_plink and rule != "only_na":
        values[values == _PLINK_MISSING] = np.nan
        if is_trait and rule == "plink":
            binary = (np.isin(values, (0, 1, 2)) | np.isnan(values)).all(axis=1)
            values[(values == 0) & (binary & (values == 2).any(axis=1))[:, None]] = np.nan
    return values


def _traits_of(tissues: dict[int, str], names: list[str]) -> Ints:
    """Each tissue's is the name that is its own, or the only one with its words at either end."""
    numbers, words = np.full(len(names), -1), [re.sub(r"^x(?=\d)", "", plain(n)) for n in names]
    rules = (
        lambda tissue, at: names[at] == tissue,
        lambda tissue, at: words[at] == plain(tissue),
        lambda tissue, at: f"_{words[at]}".endswith(f"_{plain(tissue)}"),
        lambda tissue, at: f"{words[at]}_".startswith(f"{plain(tissue)}_"),
    )
    for rank, fits in enumerate(rules):
        for j, tissue in tissues.items():
            own = [at for at in range(len(names)) if numbers[at] < 0 and fits(tissue, at)]
            if j not in numbers and (len(own) == 1 or rank == 0):
                numbers[own] = j
    return numbers


def _refuse_one_file_twice(tissues: Sequence[Given]) -> None:
    owners: dict[str, str] = {}
    for tissue in tissues:
        for path in tissue.phenotypes:
            if (owner := owners.setdefault(path, tissue.name)) != tissue.name:
                problem = f"it is given for both {quoted(owner)} and {quoted(tissue.name)}."
                raise InputError(problem, "Give each tissue its own phenotypes.", path)

"""All tissues' residuals, side by side, and the matrix of each gene.

GTEx's residuals take gigabytes. Beyond `_IN_MEMORY` they wait in a file under TMPDIR that has no
name, so that nobody else can open it, and it goes with the process however that ends.
"""

import errno
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, BinaryIO, TypedDict

import numpy as np
import pyarrow as pa

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.progress import Progress
from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.native.groups import hash_strings
from tissuewise.phenotypes.donors import count_shared
from tissuewise.phenotypes.tissue import Cohort, Reader
from tissuewise.stats.correlation.residuals import correlations, made_definite
from tissuewise.storage.gene_matrices import write_index, write_matrices

_IN_MEMORY, _VALUES_AT_ONCE = 200_000_000, 10_000_000


class People(TypedDict):
    """The `phenotypes` of summary.json. Lists are by tissue."""

    genes: int
    genes_without: int
    genes_lacking: list[int]
    singular: int
    shared_donors: list[list[int]]
    df: list[int]
    donors_without_covariates: list[int]
    checksums: dict[str, str]


@dataclass(frozen=True)
class GeneCorrelations:
    """The genes' mean matrix, as it is and as a test can use it, and the hashes of the genes whose
    own is `unknown`."""

    mean: Floats
    used: Floats
    unknown: Array
    people: People


@dataclass(frozen=True)
class _Spooled:
    """`offsets` has each gene's place in the spool, or -1. `present` flags donors with a value."""

    cohort: Cohort
    offsets: Ints
    present: Flags
    complete: bool
    lacking: Ints


def gene_correlations(reader: Reader, out: BinaryIO) -> GeneCorrelations:
    """Write the genes' matrices to `out`."""
    progress, tissues = Progress("reading the phenotypes", len(reader.tissues)), []
    with tempfile.SpooledTemporaryFile(_IN_MEMORY) as spool:
        for j in range(len(reader.tissues)):
            progress.at(j)
            tissues.append(_spooled(reader, j, spool))
        donors = [[*np.compress(t.present, t.cohort.donors)] for t in tissues]
        shared = count_shared(donors, [t.cohort.example for t in tissues])
        lacking = np.unique(np.concatenate([tissue.lacking for tissue in tissues]))
        names = pa.concat_arrays([tissue.genes for tissue in reader.tissues]).unique()
        numbers = reader.numbers(names)
        unknown = np.isin(numbers, lacking)
        write_index(out, hash_strings(names), np.where(unknown, -1, numbers))

        df = [int(t.present.sum()) - len(t.present) + t.cohort.adjustment.df for t in tissues]
        df = [max(own, 1) for own in df]
        total, count, singular = np.zeros(shared.shape), np.zeros(shared.shape), 0
        for residuals, has in _side_by_side(tissues, spool):
            matrices = correlations(residuals, shared if all(t.complete for t in tissues) else None)
            total, count = total + matrices.sum(axis=0), count + has.T @ has
            singular += made_definite(matrices, min(df))
            write_matrices(out, matrices)
    mean = np.where(np.eye(len(shared)), 1, total / np.maximum(count, 1))
    used = mean[None].copy()
    made_definite(used, min(df))
    write_matrices(out, used)
    lacking_names = [*names.filter(unknown).to_pylist(), ""]  # the last stands for no gene
    people = People(
        genes=len(reader.keys) - len(lacking),
        genes_without=len(lacking),
        genes_lacking=[len(tissue.lacking) for tissue in tissues],
        singular=singular,
        shared_donors=shared.tolist(),
        df=[max(own - 1, 1) for own in df],  # the variant takes one more
        donors_without_covariates=[t.cohort.without_covariates for t in tissues],
        checksums=dict(sorted(reader.checksums.items())),
    )
    hashes = hash_strings(pa.array(lacking_names, pa.string()))
    return GeneCorrelations(mean, used[0], np.sort(hashes), people)


def _spooled(reader: Reader, j: int, spool: IO[bytes]) -> _Spooled:
    tissue, offsets = reader.tissues[j], np.full(max(len(reader.keys), 1), -1)
    cohort, some, every = None, np.zeros(1, bool), np.ones(1, bool)
    for part in reader.residuals(j):
        cohort, numbers, residuals, given = part
        if (offsets[numbers] >= 0).any():
            problem = f"a gene is in two of the files of {quoted(tissue.name)}."
            raise InputError(problem, "Give each once.", tissue.phenotypes[-1])
        offsets[numbers] = spool.tell() + 4 * residuals.shape[1] * np.arange(len(numbers))
        _write(spool, residuals)
        some, every = some | given.any(axis=0), every & given.all(axis=0)
    tested = np.unique(reader.numbers(tissue.genes)) if len(reader.keys) else np.zeros(1, int)
    lacking = tested[offsets[tested] < 0]
    if cohort is None or 2 * len(lacking) > len(tested):
        raise _too_few_genes(reader, j, lacking, len(tested))
    return _Spooled(cohort, offsets, some, bool((some == every).all()), lacking)


def _too_few_genes(reader: Reader, j: int, lacking: Ints, tested: int) -> InputError:
    tissue = reader.tissues[j]
    if not len(reader.keys):
        problem = f"the trait of {quoted(tissue.name)} does not vary, given its covariates."
        return InputError(problem, "Give the values that were tested.", tissue.phenotypes[0])
    problem = (
        f"it has no values that vary for {len(lacking):,} of the {tested:,} genes that "
        f"{quoted(tissue.name)} tests, such as {quoted(reader.keys[lacking[0]].as_py())}."
    )
    remedy = "Give the phenotypes from which the results were made, named as the results name them."
    return InputError(problem, remedy, tissue.phenotypes[0])


def _write(spool: IO[bytes], residuals: Floats) -> None:
    try:
        spool.write(residuals.astype(np.float32).tobytes())
        spool.flush()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        remedy = "Set TMPDIR to a folder with 4 bytes free for each value of the phenotypes."
        raise InputError(
            f"cannot write ({error.strerror}).", remedy, tempfile.gettempdir()
        ) from None


def _side_by_side(tissues: list[_Spooled], spool: IO[bytes]) -> Iterator[tuple[Floats, Array]]:
    """Yield genes by tissues by donors of residuals, and 1 where a tissue has the gene."""
    cohorts = {id(tissue.cohort): tissue.cohort.donors for tissue in tissues}
    everyone = np.unique(np.concatenate(list(cohorts.values())))
    columns = {key: np.searchsorted(everyone, donors) for key, donors in cohorts.items()}
    offsets = np.column_stack([tissue.offsets for tissue in tissues])
    step = _VALUES_AT_ONCE // (len(tissues) * max(len(everyone), len(tissues))) + 1
    for start in range(0, len(offsets), step):
        some = offsets[start : start + step]
        residuals = np.zeros((*some.shape, len(everyone)), np.float32)
        for j, own in enumerate(columns[id(tissue.cohort)] for tissue in tissues):
            genes, parts = np.flatnonzero(some[:, j] >= 0), []
            for offset in some[genes, j].tolist():
                spool.seek(offset)
                parts.append(spool.read(4 * len(own)))
            values = np.frombuffer(b"".join(parts), np.float32).reshape(len(genes), len(own))
            residuals[genes[:, None], j, own] = values
        yield residuals, (some >= 0).astype(float)

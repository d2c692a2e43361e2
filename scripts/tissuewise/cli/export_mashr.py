"""mashr's strong and random sets, and its null correlation."""

from collections.abc import Iterable
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, single, to_numpy
from tissuewise.base.errors import InputError, listed, quoted
from tissuewise.base.typedefs import Floats
from tissuewise.cli.estimates import FileEstimates
from tissuewise.cli.merged import merged
from tissuewise.native.groups import hash_strings
from tissuewise.output.finished_run import FinishedRun
from tissuewise.output.tables import as_text, square
from tissuewise.stats.correlation.definite import completed, repaired
from tissuewise.stats.model import Model
from tissuewise.stats.slab import Slab, concatenate, row_order


def for_mashr(run: FinishedRun, n_random: int) -> tuple[dict[str, bytes], list[str]]:
    """Also returns what the user should know of them."""
    if n_random < 1:
        raise InputError(f"--random is {n_random}.", "Give a number of rows, such as 20000.")
    leads, tissues = _names(run.table("genes")), run.tissues
    with merged(run) as study:
        strong, random = _two_sets(study.slabs, study.model, leads, n_random)
    slabs = {"strong": strong, "random": random}
    slabs = {kind: slab.take(row_order(slab.keys)) for kind, slab in slabs.items()}
    sets = {kind: FileEstimates.of(slab, study) for kind, slab in slabs.items()}
    if (none := np.isnan(sets["random"].z).all(axis=0)).any():
        problem = f"tissue {tissues[none.argmax()]!r} has no effect in the random rows."
        raise InputError(problem, "Name its beta_column in the tissue sheet, or raise --random.")
    apart = np.isnan(sets["random"].beta).all(axis=0)
    apart |= np.isin(tissues, run.tissues_on_another_scale)
    files = {"null_correlation": as_text(square(tissues, _null_correlation(run)), 7)}
    for kind, cells in sets.items():
        both = (cells.z, 0 * cells.z + 1) if apart.any() else (cells.beta, cells.se)
        for name, values in zip(("Bhat", "Shat"), both, strict=True):
            table = pa.table([_names(slabs[kind].keys), *values.T], ["pair", *tissues])
            files[f"{kind}_{name}"] = as_text(table, 7)
    notes = []
    if apart.any():
        notes.append(
            f"The effects of {listed(map(quoted, compress(tissues, apart)))} have no size, or "
            "another unit. So in every tissue Bhat is z and Shat is 1, and mashr's means are of z."
        )
    if lost := sum((cells.at_floor & np.isnan(cells.z)).sum() for cells in sets.values()):
        notes.append(
            f"{lost:,} of the strongest cells are NA, as their p-value is at the files' floor. "
            "Name an se_column or a t_column in the tissue sheet, and run again."
        )
    if run.n_tests > run.n_rows_seen:
        notes.append("The files hold only some of the tests, so the random set is not random.")
    return files, notes


def _two_sets(slabs: Iterable[Slab], model: Model, leads: pa.Array, n: int) -> tuple[Slab, Slab]:
    """The leads, and the n tested rows with the smallest hashes of their names."""
    random: list[Slab] = []
    strong, highest = [], np.uint64(2**64 - 1)
    for slab in slabs:
        names = _names(slab.keys)
        strong.append(slab.take(np.flatnonzero(to_numpy(pc.is_in(names, leads)))))
        wanted = (hash_strings(names) <= highest) & (model.cells(slab).n >= model.min_tissues)
        kept = concatenate([*random, slab.take(np.flatnonzero(wanted))])
        hashes = hash_strings(_names(kept.keys))
        order = np.argsort(hashes)[:n]
        random, highest = [kept.take(order)], hashes[order[-1]] if len(order) == n else highest
    return concatenate(strong), random[0]


def _names(keys: pa.Table) -> pa.Array:
    return single(pc.coalesce(join(keys["gene"], keys["variant"], by="|"), keys["variant"]))


def _null_correlation(run: FinishedRun) -> Floats:
    """The matrix that the run used, unless it took correlated tissues for independent."""
    if used := run.correlation["used"]:
        return np.array(used)
    if "correlated_tissues" not in run.warning_codes:
        return np.eye(len(run.tissues))
    matrix = run.matrix("correlation")
    return repaired(completed(matrix, np.isnan(matrix)))

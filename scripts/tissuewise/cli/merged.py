"""A finished run's study, merged again, for the commands that need rows which were not selected."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from tissuewise.base.errors import InputError
from tissuewise.base.typedefs import Json
from tissuewise.jobs.receipts import Receipts
from tissuewise.merging.partition import Partition
from tissuewise.native.groups import hash_strings
from tissuewise.output.finished_run import FinishedRun
from tissuewise.setup.plan import Plan
from tissuewise.setup.schedule import Schedule
from tissuewise.stages.model import model_of
from tissuewise.stats.model import Model
from tissuewise.stats.slab import Slab
from tissuewise.storage.sources import Tissue, read_sources, records_of


@dataclass(frozen=True)
class Merged:
    """The `model` says which cells count as tested."""

    slabs: Iterator[Slab]
    model: Model
    tissues: list[Tissue]


@contextmanager
def merged(run: FinishedRun, gene: str | None = None) -> Iterator[Merged]:
    """All rows, or those of one gene."""
    with tempfile.TemporaryDirectory() as scratch:
        partition, model = _partition(run, Path(scratch))
        groups = [partition] if gene is None else partition.of_genes(hash_strings(pa.array([gene])))
        yield Merged((slab for group in groups for slab in group), model, partition.tissues)


def _partition(run: FinishedRun, scratch: Path) -> tuple[Partition, Model]:
    """The whole study, from the run's own stores if they are sound, and else from its inputs."""
    unneeded: Json = {"gene_names": None}
    if run.config["correlation"] == "phenotypes":  # which need not be here any more
        unneeded["correlation"] = "estimate"
    schedule = Schedule(Plan({**run.config, **unneeded}))
    told, receipts, stores = schedule.plan.told, Receipts(run.folder), []
    for batch in told.batches:
        job, kept = schedule.job("ingest", batch), Path("work", "sources", f"{batch}.stores")
        made = [str(run.folder / kept), *records_of(run.folder / kept).paths]
        if all(receipts.fingerprint(path) == job.fingerprint for path in made):
            stores.append(run.folder / kept)
            continue
        print(f"Reading {batch.rpartition('-')[0]} again, as work/ lacks it.", file=sys.stderr)
        if told.loci and not (scratch / "work" / "loci").exists():
            schedule.job("index_loci").run(scratch)
        job.run(scratch, batch)
        stores.append(scratch / kept)
    partition = Partition(told, read_sources(stores, told.tissues), exports=True)
    now = {(tissue.name, file.checksum) for tissue in partition.tissues for file in tissue.files}
    if now != {(file.tissue, file.checksum) for file in run.inputs} or told.tissues != run.tissues:
        problem = "the inputs have changed since this run."
        raise InputError(problem, "Run it again first.", run.folder)
    return partition, model_of(told)

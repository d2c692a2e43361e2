"""A finished run's study, merged again, for the commands that need rows which were not selected."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from tissuewise.base.errors import InputError
from tissuewise.base.typedefs import Flags, Json
from tissuewise.jobs.receipts import Receipts
from tissuewise.jobs.settings import InferSettings, IngestSettings, LociSettings
from tissuewise.loci.index import index_loci
from tissuewise.merging.partition import Partition
from tissuewise.native.groups import hash_strings
from tissuewise.output.finished_run import FinishedRun
from tissuewise.setup.plan import Plan
from tissuewise.setup.schedule import Schedule
from tissuewise.stages.ingest import ingest
from tissuewise.stages.model import model_of
from tissuewise.stats.model import Model
from tissuewise.stats.slab import Slab
from tissuewise.storage.records import read_records


@dataclass(frozen=True)
class Merged:
    """The `model` says which cells count as tested. `files` has the records of each tissue's.

    `has_effects` flags the tissues that give effects, and not just test statistics.
    """

    slabs: Iterator[Slab]
    model: Model
    files: list[list[Json]]
    has_effects: Flags


@contextmanager
def merged(run: FinishedRun, gene: str | None = None) -> Iterator[Merged]:
    """All rows, or those of one gene."""
    with tempfile.TemporaryDirectory() as scratch:
        partition, model = _partition(run, Path(scratch))
        groups = [partition] if gene is None else partition.of_genes(hash_strings(pa.array([gene])))
        files = {t: r["files"] for r in partition.records for t in r["source"]["tissues"]}
        slabs = (slab for group in groups for slab in group)
        in_order = [files[tissue] for tissue in run.tissues]
        yield Merged(slabs, model, in_order, partition.has_effects)


def _partition(run: FinishedRun, scratch: Path) -> tuple[Partition, Model]:
    """The whole study, from the run's own stores if they are sound, and else from its inputs."""
    unneeded: Json = {"partitions": 1, "gene_names": None}
    if run.config["correlation"] == "phenotypes":  # which need not be here any more
        unneeded["correlation"] = "estimate"
    schedule = Schedule(Plan({**run.config, **unneeded}))
    receipts, stores, loci = Receipts(run.folder), [], None
    for batch in schedule.plan.batches:
        job, kept = (
            schedule.job("ingest", batch),
            run.folder / "work" / "sources" / f"{batch}.stores",
        )
        if any(
            receipts.fingerprint(p) != job.fingerprint for p in (kept, kept.with_suffix(".json"))
        ):
            assert isinstance(job.settings, IngestSettings)
            print(f"Reading {batch.rpartition('-')[0]} again, as work/ lacks it.", file=sys.stderr)
            if schedule.plan.config["loci"] and not loci:
                of_loci, loci = schedule.job("index_loci").settings, scratch / "loci"
                assert isinstance(of_loci, LociSettings)
                index_loci(of_loci, loci)
            kept = scratch / "work" / "sources" / kept.name
            ingest(job.settings, loci=loci, stores=kept, records=kept.with_suffix(".json"))
        stores.append(kept)
    records = [path.with_suffix(".json") for path in stores]
    settings = schedule.job("infer").settings
    assert isinstance(settings, InferSettings)
    now = {
        (tissue, file["checksum"])
        for record in read_records(records, schedule.plan.tissues)
        for tissue in record["source"]["tissues"]
        for file in record["files"]
    }
    then = {(file.tissue, file.checksum) for file in run.inputs}
    if now != then or schedule.plan.tissues != run.tissues:
        raise InputError(
            "the inputs have changed since this run.", "Run it again first.", run.folder
        )
    partition = Partition(settings.joining, 0, stores, records, exports=True)
    return partition, model_of(settings.model, {})

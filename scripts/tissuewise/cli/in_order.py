"""The workflow's stages, called in order in this process. For a small study that is far quicker."""

from collections.abc import Callable
from inspect import getfullargspec
from pathlib import Path
from typing import Any

from tissuewise.base.files import write_parquet
from tissuewise.base.typedefs import Json
from tissuewise.formats.gene_names import read_gene_names
from tissuewise.jobs.receipts import Receipts
from tissuewise.loci.index import index_loci
from tissuewise.setup.plan import Plan
from tissuewise.setup.preflight import preflight
from tissuewise.setup.schedule import Schedule
from tissuewise.stages.compare import compare
from tissuewise.stages.decide import decide
from tissuewise.stages.diagnose import diagnose
from tissuewise.stages.estimate_correlation import estimate_correlation, sample_rows
from tissuewise.stages.infer import infer
from tissuewise.stages.ingest import ingest
from tissuewise.stages.merge import merge
from tissuewise.stages.publish import publish
from tissuewise.stages.read_phenotypes import read_phenotypes


def run_in_order(plan: Plan) -> None:
    """Write the tables. No job leaves a receipt."""
    config, outdir = plan.config, Path(plan.config["outdir"])
    schedule, work = Schedule(plan), outdir / "work"
    preflight(schedule, Receipts(outdir))
    (work / "receipts").mkdir(parents=True, exist_ok=True)  # as any job would
    parts = [work / "partitions" / name for name in plan.partitions]
    stores = [work / "sources" / f"{batch}.stores" for batch in plan.batches]
    records = [folder.with_suffix(".json") for folder in stores]
    shared: Json = {"stores": stores, "records": records, "estimated": [], "names": []}

    def run(stage: Callable[..., None], *partition: int, **given: object) -> Json:
        """Any file that is neither given nor `shared` is named as its argument. Return those."""
        folder = parts[partition[0]] if partition else work
        known, wanted = shared | given, getfullargspec(stage).kwonlyargs
        files = {name: known.get(name, folder / name) for name in wanted}
        stage(told(stage.__name__), *partition, **files)
        return {name: files[name] for name in wanted if name not in known}

    def told(*job: str) -> Any:
        return schedule.job(*job).settings

    def every(*names: str, **renamed: str) -> Json:
        """Those files of all partitions."""
        files = {name: name for name in names} | renamed
        return {argument: [part / name for part in parts] for argument, name in files.items()}

    loci = work / "loci" if config["loci"] else None
    if loci:
        index_loci(told("index_loci"), loci)
    for batch, folder, record in zip(plan.batches, stores, records, strict=True):
        ingest(told("ingest", batch), loci=loci, stores=folder, records=record)
    phenotypes = [*run(read_phenotypes).values()] if plan.phenotypes else []
    samples = [run(sample_rows)["sample"]] if config["correlation"] and not phenotypes else []
    if schedule.learns:
        learned_from = {"samples": samples, "moments": [work / "moments"], "phenotypes": phenotypes}
        run(estimate_correlation, estimated=work / "estimated", **learned_from)
        shared["estimated"] = [work / "estimated", *phenotypes[1:]]
    for i in range(len(parts)):
        run(merge, i)
    shared |= run(diagnose, **every(tallies="tally", samples="sample"))
    shared |= run(decide, **every("scores", "evidence", "effects", "contrasts", tallies="tally"))
    if config["gene_names"]:
        shared["names"] = [work / "gene_names.parquet"]
        write_parquet(shared["names"][0], read_gene_names(config["gene_names"]))
    for i in range(len(parts)):
        run(infer, i)
    compared = []
    if config["compare"]:
        compared = [work / "compare" / f"{n}.tsv" for n in ("comparison", "pooled_discoveries")]
        run(compare, comparison=compared[0], pooled=compared[1], **every(matrices="matrix"))
    described = every("totals", "regions", texts="text", indexes="index", parquets="table")
    run(publish, extras=shared["names"] + compared, outdir=outdir, **described)

"""The workflow's stages, called in order in this process. For a small study that is far quicker."""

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

_SCORED = ("matrix", "scores", "evidence", "allowances", "contrasts")


def run_in_order(plan: Plan) -> None:
    """Write the tables. No job leaves a receipt."""
    outdir = Path(plan.config["outdir"])
    schedule, work = Schedule(plan), outdir / "work"
    preflight(schedule, Receipts(outdir))
    (work / "receipts").mkdir(parents=True, exist_ok=True)  # as any job would
    parts = [work / "partitions" / name for name in plan.partitions]

    def told(*job: str) -> Any:
        return schedule.job(*job).settings

    def every(name: str) -> list[Path]:
        return [part / name for part in parts]

    loci = work / "loci" if plan.config["loci"] else None
    if loci:
        index_loci(told("index_loci"), loci)
    stores = [work / "sources" / f"{batch}.stores" for batch in plan.batches]
    records = [folder.with_suffix(".json") for folder in stores]
    for batch, folder, record in zip(plan.batches, stores, records, strict=True):
        ingest(told("ingest", batch), loci=loci, stores=folder, records=record)

    read: Json = {"stores": stores, "records": records}
    estimated = [work / "estimated"] if schedule.learns else []
    early = [work / "sample"] if plan.config["correlation"] and not plan.phenotypes else []
    phenotypes = [work / "phenotypes", work / "matrices"] if plan.phenotypes else []
    if phenotypes:
        read_phenotypes(
            told("read_phenotypes"), found=phenotypes[0], matrices=phenotypes[1], **read
        )
    if early:
        sample_rows(told("sample_rows"), sample=early[0], moments=work / "moments", **read)
    if estimated:
        estimate_correlation(
            told("estimate_correlation"),
            records=records,
            samples=early,
            moments=[work / "moments"],
            phenotypes=phenotypes,
            estimated=estimated[0],
        )
    estimated += phenotypes[1:]
    for i, part in enumerate(parts):
        made: Json = {
            name: part / name for name in (*_SCORED, "table", "tally", "sample", "effects")
        }
        merge(told("merge"), i, estimated=estimated, **read, **made)

    judged: Json = {"diagnosis": work / "diagnosis"}
    merged: Json = {"tallies": every("tally"), "samples": every("sample"), "estimated": estimated}
    diagnose(told("diagnose"), records=records, **merged, **judged)
    chosen: Json = {
        n: work / n for n in ("selection", "ranks", "layers", "contrast_layers", "prior")
    }
    decide(
        told("decide"),
        scores=every("scores"),
        evidence=every("evidence"),
        tallies=every("tally"),
        effects=every("effects"),
        contrasts=every("contrasts"),
        estimated=estimated,
        **chosen,
    )
    names = [work / "gene_names.parquet"] if plan.config["gene_names"] else []
    for path in names:
        write_parquet(path, read_gene_names(plan.config["gene_names"]))
    for i, part in enumerate(parts):
        own: Json = {n: part / n for n in (*_SCORED, "text", "index", "totals")}
        own |= {"regions": part / "regions", "names": names}
        infer(told("infer"), i, estimated=estimated, **read, **judged, **chosen, **own)
    extras = []
    if plan.config["compare"]:
        extras = [work / "compare" / f"{name}.tsv" for name in ("comparison", "pooled_discoveries")]
        tables: Json = {"comparison": extras[0], "pooled": extras[1]}
        compare(told("compare"), matrices=every("matrix"), estimated=estimated, **tables)
    publish(
        told("publish"),
        texts=every("text"),
        indexes=every("index"),
        totals=every("totals"),
        parquets=every("table"),
        regions=every("regions"),
        extras=names + extras,
        selection=chosen["selection"],
        outdir=outdir,
        **judged,
    )

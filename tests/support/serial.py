"""The workflow's stages called in order in this process, far quicker than through Snakemake."""

import json
from pathlib import Path

from pandas.testing import assert_frame_equal

from tissuewise import load_results
from tissuewise.base.files import write_parquet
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

SCORED = ("matrix", "scores", "evidence", "departures", "contrasts")


def run(sheet, outdir=None, **config):
    outdir = Path(outdir or Path(sheet).parent / "results")
    plan = Plan({"tissues": str(sheet), "outdir": str(outdir)} | config)
    schedule, work = Schedule(plan), outdir / "work"
    preflight(schedule, Receipts(outdir))
    (work / "receipts").mkdir(parents=True, exist_ok=True)  # as any job would
    parts = [work / "partitions" / name for name in plan.partitions]

    def told(*job):
        return schedule.job(*job).settings

    def every(name):
        return [part / name for part in parts]

    loci = work / "loci" if plan.config["loci"] else None
    if loci:
        index_loci(told("index_loci"), loci)
    stores = [work / "sources" / f"{batch}.stores" for batch in plan.batches]
    records = [folder.with_suffix(".json") for folder in stores]
    for batch, folder, record in zip(plan.batches, stores, records, strict=True):
        ingest(told("ingest", batch), loci=loci, stores=folder, records=record)

    read = {"stores": stores, "records": records}
    estimated = [work / "estimated"] if Schedule(plan).learns else []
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
        made = {name: part / name for name in (*SCORED, "table", "tally", "sample", "effects")}
        merge(told("merge"), i, estimated=estimated, **read, **made)

    judged = {"diagnosis": work / "diagnosis"}
    merged = {"tallies": every("tally"), "samples": every("sample"), "estimated": estimated}
    diagnose(told("diagnose"), records=records, **merged, **judged)
    chosen = {n: work / n for n in ("selection", "ranks", "layers", "contrast_layers", "prior")}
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
        own = {n: part / n for n in (*SCORED, "text", "index", "totals")}
        own |= {"regions": part / "regions", "names": names}
        infer(told("infer"), i, estimated=estimated, **read, **judged, **chosen, **own)
    extras = []
    if plan.config["compare"]:
        extras = [work / "compare" / f"{name}.tsv" for name in ("comparison", "pooled_discoveries")]
        tables = {"comparison": extras[0], "pooled": extras[1]}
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
    return load_results(outdir)


def tables(outdir):
    """The bytes of every table, for comparing runs."""
    found = {path.name: path.read_bytes() for path in Path(outdir).glob("*.tsv")}
    assert "tissue_calls.tsv" in found
    return found


def warnings_of(results):
    return {notice["code"]: notice["message"] for notice in results.summary["warnings"]}


def summary_of(outdir):
    return json.loads((Path(outdir) / "summary.json").read_text())


def assert_as_written(found, results, *names):
    """The tables of `analyse` are those of a run, to the digits that the run wrote."""
    for name in names:
        rtol = 6e-4 if name.startswith(("correlation", "sharing", "qc")) else 1e-4
        ours, written = found.table(name), results.table(name)
        assert_frame_equal(ours, written, rtol=rtol, atol=rtol / 10, obj=name)

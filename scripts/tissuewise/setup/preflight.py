"""What the files' first lines already show to be wrong, found before any job is spent."""

from pathlib import Path

from tissuewise.base.errors import InputError, quoted
from tissuewise.checks.columns import check_alleles_settled
from tissuewise.checks.contrasts import check_has_sizes
from tissuewise.formats.file_record import File
from tissuewise.formats.reader import FileReader
from tissuewise.formats.source import Source
from tissuewise.jobs.receipts import Receipts
from tissuewise.keys.matching import Matching
from tissuewise.loci.index import goes_by_position, regions_of
from tissuewise.loci.placing import gives_positions, no_positions
from tissuewise.setup.outdir import guard_outdir
from tissuewise.setup.plan import Plan
from tissuewise.setup.schedule import Schedule
from tissuewise.stats.registry import make_test
from tissuewise.storage.sources import records_of


def preflight(schedule: Schedule, receipts: Receipts) -> None:
    plan, known = schedule.plan, _already_read(schedule, receipts)
    seen = [
        (source, file)
        for label, source in plan.sources.items()
        for file in known.get(label)
        or [FileReader(path, source).records()[0] for path in source.files]
    ]
    check_layouts(seen, plan)
    guard_outdir(receipts, bool(plan.contrasts))


def check_layouts(seen: list[tuple[Source, File]], plan: Plan) -> None:

    config = plan.config
    name, alternative = config["global_test"], config["alternative"]
    needs_signs = make_test(name, alternative=alternative).needs_signs
    for source, file in seen:
        if needs_signs and not file.signed:
            raise InputError(
                f"tissue {quoted(source.tissues[0])} has no signed effect, which the {alternative} "
                f"{name} test needs.",
                "Name its beta_column in the tissue sheet, or use two-sided fisher, simes or minp.",
                file.path,
            )
        for tissue in () if file.has_effects else source.tissues:
            check_has_sizes(plan.contrasts, plan.tissues, tissue, file.path)
    check_alleles_settled([file for _, file in seen], needs_signs)
    has_gene = {bool(s.genes) or "gene" in file.columns: file.path for s, file in seen}
    if len(has_gene) > 1:
        raise InputError(
            f"there is no gene column, though {has_gene[True]} has one.",
            "In the tissue sheet, name its gene_column or, if the file is of one gene, that gene. "
            "If its name has the gene, write {gene} there in the path.",
            has_gene[False],
        )
    if config["loci"] and True in has_gene:
        problem = "the file has genes, and loci is for files without them."
        raise InputError(problem, "Leave loci out, or set gene_column to none.", has_gene[True])
    if config["loci"] and goes_by_position(config["loci"]):
        regions_of(config["loci"], Matching(exact=plan.matching.exact))  # for a BED file's faults
        if seen and not any(gives_positions(file, source) for source, file in seen):
            raise no_positions(seen[0][1].path, seen[0][1].fraction)


def _already_read(schedule: Schedule, receipts: Receipts) -> dict[str, list[File]]:
    """The records of an earlier run that read these very files, which spares opening them."""
    known: dict[str, list[File]] = {}
    for batch in schedule.plan.batches:
        records = records_of(receipts.outdir / "work" / "sources" / batch)
        if receipts.fingerprint(*records.paths) == schedule.job("ingest", batch).fingerprint:
            known |= {Path(own.store).name: own.tissues[0].files for own in records}
    return known

"""Whether one name means one thing: a gene, a variant, a chromosome, or a tissue's results."""

import re
from collections import defaultdict
from collections.abc import Iterator

import pyarrow as pa

from tissuewise.base.errors import InputError, Notice, listed, quoted
from tissuewise.checks.study import named
from tissuewise.jobs.settings import Told
from tissuewise.keys.ids import parse_variants
from tissuewise.keys.matching import Matching
from tissuewise.storage.sources import Ingested, Tissue

_RUNNING = r"(?i)((snp|var|variant|marker|locus|site|id|m|s|v)[._-]?)?[1-9]\d*"
_BY_POSITION = "set variant_column to none in the tissue sheet, to match them by position"
_UNKNOWN = {"U", "UN", "UNK", "UNKNOWN", "UNPLACED", "UNMAPPED"}
_STRAY = 0.02  # of IDs: one build has a few that map to two places
_FEWEST_CELLS = 10  # fewer p-values may be alike by rounding


def identity_notices(tissues: list[Tissue], sources: list[Ingested], told: Told) -> list[Notice]:
    """There are `sources` only if ingest has run."""
    moved = _moved_ids(tissues)
    return [
        *_genes(sources, told.has_loci),
        *(_moved_between_loci(sources, told.matching) or moved),
        *_unknown_chromosomes(tissues, told.has_loci),
        *_copies(tissues),
    ]


def _genes(sources: list[Ingested], has_loci: bool) -> Iterator[Notice]:
    if clashes := sorted({gene for source in sources for gene in source.gene_clashes}):
        message = (
            "One file has a gene in several versions or clusters, which were taken as one gene: "
            f"{listed(map(quoted, clashes))}. To keep them apart, set match_ids to exact."
        )
        yield Notice(code="gene_versions_merged", message=message)
    if has_loci and (cells := sum(source.without_gene for source in sources)):
        message = (
            f"{cells:,} lines are of variants in none of the loci: not in the table, outside every "
            "region, or without a position. Each such variant is analysed as a locus of its own, "
            "with NA as its gene."
        )
        yield Notice(code="variants_without_locus", message=message)


def _moved_between_loci(sources: list[Ingested], matching: Matching) -> list[Notice]:
    if not sources or not (moved := sources[0].moved):
        return []
    outcome = "Each was kept whole, and placed by the first file that gives it a position."
    if matching.by_position:
        outcome = "Variants match by position here, so each of these is a row in each locus."
    message = (
        f"Some variant IDs have positions in different loci ({moved['count']:,}), such as "
        f"{quoted(moved['variant'])} in {moved['path']}. {outcome} If the files are of "
        "different genome builds, lift them over to one, or set loci to a table of rsIDs."
    )
    return [Notice(code="positions_differ", message=message)]


def _moved_ids(tissues: list[Tissue]) -> list[Notice]:
    """Each tissue's sample of names, against the first tissue that has each."""
    first: dict[str, tuple[Tissue, set[str]]] = {}
    for tissue in tissues:
        places = _places_of_names(tissue)
        shared = sorted(places.keys() & first.keys())
        moved = [name for name in shared if not _meet(places[name], first[name][1])]
        running = [name for name in moved if re.fullmatch(_RUNNING, name)]
        if len(moved) > max(1, _STRAY * len(shared)):
            name = (running or moved)[0]
            other, theirs = first[name]
            moves = (
                f"{len(moved)} of {len(shared)} sampled IDs have other positions in "
                f"{quoted(tissue.name)}: {quoted(name)} is at {min(places[name])} there, and at "
                f"{min(theirs)} in {quoted(other.name)}."
            )
            if 2 * len(running) > len(moved):
                raise InputError(
                    f"{moves} They look like running numbers, which would pool different variants.",
                    f"For every tissue, {_BY_POSITION}. If the IDs are right and the genome builds "
                    "differ, set position_column to none for this one.",
                    tissue.files[0].path,
                )
            message = (
                f"{moves} Variants were matched by ID, which is right if only the genome builds "
                f"differ. If each file made up its own IDs, {_BY_POSITION}."
            )
            return [Notice(code="positions_differ", message=message)]
        first = {name: (tissue, at) for name, at in places.items()} | first
    return []


def _places_of_names(tissue: Tissue) -> dict[str, set[str]]:
    pairs = [text.split("\t") for text in tissue.id_sample.get("placed_ids", {}).get("keys", ())]
    ids = parse_variants(pa.array([name for name, _ in pairs], pa.string()), exact=False)
    places = defaultdict(set)
    for (name, place), is_position in zip(pairs, ids.positional, strict=True):
        if not is_position and not place.endswith(":0"):
            places[name].add(place)
    return places


def _meet(ours: set[str], theirs: set[str]) -> bool:
    """One base is allowed for, and chromosomes have too many names to go by."""
    a, b = ([int(place.rpartition(":")[2]) for place in side] for side in (ours, theirs))
    return any(abs(x - y) <= 1 for x in a for y in b)


def _unknown_chromosomes(tissues: list[Tissue], has_loci: bool) -> list[Notice]:
    using = [t for t in tissues if has_loci or not t.has("variant")]
    vague = {t.name: _UNKNOWN & {*t.id_sample.get("chromosomes", ())} for t in using}
    if not (lumped := [tissue for tissue in using if vague[tissue.name]]):
        return []
    message = (
        f"The chromosome {quoted(min(vague[lumped[0].name]))} in {named(lumped)} may be several "
        "contigs, as some tools write it for all that they do not know. Positions on different "
        "contigs then share a locus or a variant. Write each contig's own name in the files."
    )
    return [Notice(code="chromosome_unknown", message=message)]


def _copies(tissues: list[Tissue]) -> list[Notice]:
    alike = defaultdict(list)
    for tissue in tissues:
        if tissue.counts["cells"] >= _FEWEST_CELLS and all(file.checksum for file in tissue.files):
            digest = sum(file.digest for file in tissue.files) % 2**64
            alike[tissue.counts["cells"], digest].append(quoted(tissue.name))
    copies = [" and ".join(names) for names in alike.values() if len(names) > 1]
    message = (
        f"Some tissues have the very same p-values ({listed(copies)}), so their evidence counts "
        "twice. Give each its own file, or take the copy out of the tissue sheet."
    )
    return [Notice(code="same_results", message=message)] if copies else []

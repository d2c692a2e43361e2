"""Warnings about what was met while reading."""

import numpy as np

from tissuewise.base.errors import Notice, listed
from tissuewise.base.typedefs import Json
from tissuewise.checks.study import counted, counts_of, named
from tissuewise.formats.values.cell_values import LOG_FLOOR
from tissuewise.output.text import p_values
from tissuewise.storage.sources import Tissue

_COUNTED = {
    "infinite_statistic": "Some test statistics are infinite ({}), as when a variant predicts the "
    "trait perfectly. Their p-values stay at the floor, so a finite statistic may lead the gene. "
    "Such fits are usually artefacts: check those lines.",
    "zero_se": "Lines with a standard error of 0 were left out as untestable ({}). If the errors "
    "were only rounded, set se_column to none in the tissue sheet.",
    "no_id": "Lines without a gene or variant ID were left out ({}).",
    "no_effect": "Some lines have a p-value but no effect ({}). Tests that use signs count them "
    "as untested.",
    "zero_effect": "Some effects are exactly 0 although p is below 0.05 ({}), so they have no "
    "direction. Write effects with more digits, or use a test without signs, such as fisher.",
    "other_tissue": "Lines of tissues that the sheet does not list were left out ({}).",
    "failed_fit": "Lines that their file marks as unconverged or unreliable were left out ({}). To "
    "keep them, set converged_column and low_confidence_column to none in the tissue sheet.",
    "other_phenotype": "Lines of phenotypes that the gene_map does not list were left out ({}).",
    "allele_unknown": "Some text in the allele columns is not an allele, and was taken as unknown "
    "({}). Those effects may not be aligned. Write bases, or name other columns in the tissue "
    "sheet as effect_allele_column and other_allele_column.",
}
_KEEP_UNSIGNED = " To keep them, use a test without signs, such as fisher."
_AGAINST_THE_ID = {
    "id_position_differs": "Some IDs give another position than their own columns, as after a "
    "liftover ({}). The IDs' were used. To use the columns, set variant_column to none in the "
    "tissue sheet. If the IDs are right, set position_column to none.",
    "id_alleles_differ": "Some IDs give other alleles than their own columns, or another REF ({}). "
    "Effects were aligned by the columns, and are per the effect_allele that the results name. To "
    "go by the columns alone, set variant_column to none in the tissue sheet. If only their REF "
    "is wrong, set ref_column to none.",
}
_MOST_AGAINST = 0.01  # tools write a few indels in different ways
_OF_FILES = {
    "no_final_newline": "The last line has no newline in {}. Check that it is complete.",
    "legacy_encoding": "IDs in {} are not UTF-8 and were read as Windows-1252. If they look "
    "wrong in the results, save the file as UTF-8.",
}
_ENOUGH_FREQUENCIES = 200  # a few variants may all be rare


def reading_notices(tissues: list[Tissue]) -> list[Notice]:
    notices = _floor_notices(tissues)
    notices += [n for code, text in _COUNTED.items() for n in counted(tissues, code, code, text)]
    for code, text in _AGAINST_THE_ID.items():
        many = [t for t in tissues if t.counts[code] > _MOST_AGAINST * t.counts["cells"]]
        notices += counted(many, code, code, text)
    files = [file for tissue in tissues for file in tissue.files]
    of_formats = {code: text for file in files for code, text in file.format_warnings.items()}
    for code, text in (_OF_FILES | of_formats).items():
        if paths := sorted({f.path for f in files if code in (*f.notices, *f.format_warnings)}):
            notices.append(Notice(code=code, message=text.format(listed(paths))))
    minor = [
        t
        for t in tissues
        if t.has("frequency") and not t.has("effect_allele")
        if t.counts["cells"] >= _ENOUGH_FREQUENCIES
        if 0 < max(file.largest_frequency for file in t.files) <= 0.5
    ]
    if minor:
        message = (
            f"The allele frequency never exceeds 0.5 in {named(minor)}, so effects may be per "
            "minor allele, which differs between tissues. PLINK 1 does that without "
            "--keep-allele-order."
        )
        notices.append(Notice(code="minor_allele_effects", message=message))
    return notices


def lost_hits(tissues: list[Tissue], needs_signs: bool) -> list[tuple[float, Notice]]:
    """For each kind of line that is left out: the least log p among them, and the warning to give
    if that passes the selection, which is not yet known."""
    hits = []
    for code, text in _COUNTED.items():
        lines = [
            file.strongest[code] for t in tissues for file in t.files if code in file.strongest
        ]
        if lines and (needs_signs or code != "no_effect"):
            log_p, where = min(lines)
            p = float(f"{np.exp(log_p):.3g}") or p_values(np.array([log_p]))[0]
            remedy = _KEEP_UNSIGNED if code == "no_effect" else ""
            message = (
                f"{text.format(counts_of(tissues, code))} Some are hits that would have been "
                f"selected: {where}, with p {p}.{remedy}"
            )
            hits.append((log_p, Notice(code=code, message=message)))
    return hits


def _floor_notices(tissues: list[Tissue]) -> list[Notice]:
    floored = [t for t in tissues if t.counts["p_at_floor"] > t.counts["infinite_statistic"]]
    floors = sorted({file.log_floor or LOG_FLOOR for t in floored for file in t.files})
    values = " or ".join(p_values(np.array(floors)).to_pylist())
    message = (
        f"Some p-values are 0 or at a floor, and were taken as {values} ({{}}). Among them, the "
        "larger statistic leads."
    )
    if any(not t.has("z") and (t.has("t") or t.has("se")) for t in floored):
        message += " To recompute them from t statistics, give df in the tissue sheet."
    elif any(t.has("z") for t in floored):
        message += " To compute all p-values from z, set p_column to none in the tissue sheet."
    return counted(floored, "p_at_floor", "p_at_floor", message)


def name_notices(totals: Json, gene_names: object) -> list[Notice]:
    unnamed = int(totals["genes"] - totals["named"])
    message = (
        f"gene_names has no name for {unnamed:,} of the {totals['genes']:,} selected genes, which "
        "are shown by their IDs. Check that it has the same kind of ID as the tissues' files."
    )
    wanted = unnamed and gene_names is not None
    return [Notice(code="genes_unnamed", message=message)] if wanted else []

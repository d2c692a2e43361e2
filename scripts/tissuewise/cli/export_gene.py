"""One gene's results for coloc and SuSiE, and what they lack."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import matches, single, to_numpy
from tissuewise.base.errors import listed, quoted
from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.cli.estimates import FileEstimates
from tissuewise.cli.finding import best_row
from tissuewise.cli.merged import merged
from tissuewise.formats.catalogue import FORMATS
from tissuewise.keys.ids import parse_variants
from tissuewise.native.writing import decimals
from tissuewise.output.finished_run import FinishedRun
from tissuewise.output.tables import as_text, p_column, repeated
from tissuewise.stats.slab import concatenate
from tissuewise.storage.sources import Tissue

_ALLELES = ("effect_allele", "other_allele")
_FREQUENCY = "name a column of frequencies as frequency_column or maf_column"
_NOTES = {
    "standardised": "beta and se are from z, N and MAF, in standard deviations of a quantitative "
    "trait. Give coloc sdY = 1.",
    "no_sizes": "The files give no effect sizes, so beta and varbeta, which coloc needs, are NA. "
    f"To have them computed from z, give sample_size in the tissue sheet, {_FREQUENCY}, and run "
    "again.",
    "no_signs": "The files give no signed effects, so only pvalues is known.",
    "bounded": "Some p-values are at the files' floor. Use beta and varbeta, and not pvalues.",
    "lost": "The strongest p-values are at the files' floor, and no column tells them apart. The "
    "other variants alone would mislead, so se, varbeta and z are NA. Name an se_column or a "
    "t_column in the tissue sheet, and run again.",
    "gaps": "Some variants have no effect or no error, and so have NA.",
    "no_scale": "coloc needs sdY, which is 1 for normalised values, or else both N and MAF. For "
    f"those, give sample_size in the tissue sheet, {_FREQUENCY}, and run again.",
    "no_alleles": "The files do not say which allele the effects count. Check that before you "
    "match them with an LD matrix or another study.",
}


def of_gene(run: FinishedRun, name: str) -> tuple[bytes, list[str]]:
    with merged(run, best_row(run, name)["gene"]) as study:
        slab = concatenate(list(study.slabs))
    by = [(key, "ascending") for key in ("chromosome", "position", "variant")]
    slab = slab.take(to_numpy(pc.sort_indices(slab.keys, by)))
    sizes = np.array([row.get("sample_size", np.nan) for row in run.sheet], float)
    cells, lacks = _completed(FileEstimates.of(slab, study), sizes)
    tissue, row = np.nonzero(cells.tested.T)
    at, keys = (row, tissue), slab.keys.take(row)
    position, alleles = to_numpy(keys["position"]), _alleles(keys, tissue, study.tissues)
    unnamed = tissue[to_numpy(pc.equal(alleles["effect_allele"], ""))]
    lacks["no_alleles"] = np.isin(np.arange(len(sizes)), unnamed) & ~lacks["no_signs"]
    columns = {
        "gene": keys["gene"],
        "tissue": repeated(run.tissues, tissue),
        "snp": keys["variant"],
        "chromosome": keys["chromosome"],
        "position": pa.array(position, mask=position == 0),
        **alleles,
        "beta": cells.beta[at],
        "se": cells.se[at],
        "varbeta": cells.se[at] ** 2,
        "z": cells.z[at],
        "pvalues": p_column(cells.log_p[at]),
        "N": decimals(sizes[tissue], 10),
        "MAF": cells.maf[at],
        "effect_allele_frequency": cells.frequency[at],
    }
    names, has_rows = np.array([*map(quoted, run.tissues)]), cells.tested.any(axis=0)
    whose = {note: listed(names[lacks[key] & has_rows]) for key, note in _NOTES.items()}
    return as_text(pa.table(columns), 7), [
        f"In {tissues}: {note}" for note, tissues in whose.items() if tissues
    ]


def _completed(cells: FileEstimates, sizes: Floats) -> tuple[FileEstimates, dict[str, Flags]]:
    """Also flags the tissues to which each of the `_NOTES` applies."""
    has_z, has_sizes = (~np.isnan(values).all(axis=0) for values in (cells.z, cells.beta))
    lost = (cells.at_floor & np.isnan(cells.z)).any(axis=0) & has_z
    maf = np.where(cells.maf > 0, cells.maf, np.nan)
    of_z = (2 * maf * (1 - maf) * (sizes + cells.z**2)) ** -0.5  # Zhu et al. 2016, Nat Genet 48:481
    beta, se = np.where(has_sizes, [cells.beta, cells.se], [cells.z * of_z, of_z])
    se, z = np.where(lost, np.nan, [se, cells.z])
    usable = ~np.isnan(se).all(axis=0)
    lacks = {
        "standardised": usable & ~has_sizes,
        "no_sizes": has_z & ~usable & ~lost,
        "no_signs": ~has_z,
        "bounded": cells.at_floor.any(axis=0) & has_z & ~lost,
        "lost": lost,
        "gaps": usable & (cells.tested & np.isnan(se)).any(axis=0),
        "no_scale": usable & has_sizes & np.isnan(maf * sizes).all(axis=0),
    }
    return replace(cells, beta=beta, se=se, z=z), lacks


def _alleles(keys: pa.Table, tissue: Ints, tissues: list[Tissue]) -> dict[str, pa.Array]:
    """Those of the merge or, where no file names them, those that a format's IDs state."""
    variant, stated = single(keys["variant"]), np.zeros(len(keys), bool)
    for j, own in enumerate(tissues):
        if pattern := FORMATS[own.files[0].format.partition(":")[0]].counts_alt_of:
            stated |= (tissue == j) & matches(variant, pattern)
    ids, named = parse_variants(variant, exact=False), [single(keys[k]) for k in _ALLELES]
    stated &= to_numpy(pc.equal(named[0], ""))
    return {
        key: pc.if_else(stated, of_id, of_file)
        for key, of_id, of_file in zip(_ALLELES, (ids.second, ids.first), named, strict=True)
    }

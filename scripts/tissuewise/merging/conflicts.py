"""One key on several lines of one tissue: a duplicate if the results agree, an error if not."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import to_numpy
from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Array, Ints
from tissuewise.formats.reader import FileReader
from tissuewise.formats.source import Source
from tissuewise.keys.ids import gene_keys
from tissuewise.output.text import p_values
from tissuewise.stats.numerics.effect_sizes import shown_effects


@dataclass
class Conflict(Exception):
    source: int
    tissue: int  # within the source
    gene: str | None
    spellings: list[str]  # in full


def repeated_cells(place: Ints, cells: dict[str, Array]) -> tuple[Ints, Ints]:
    """Return the cells that repeat another, and the first two that disagree (or none)."""
    shared = np.flatnonzero(np.bincount(place)[place] > 1)
    # Sorting on the other values too makes the copy that is kept independent of line order.
    names = ("unread", "frequency", "se", "alignment")
    lesser = [cells[name][shared] for name in names if name in cells]
    shared = shared[np.lexsort((*lesser, place[shared]))]
    earlier, later = shared[:-1], shared[1:]
    same_place = place[earlier] == place[later]
    earlier, later = earlier[same_place], later[same_place]
    a, b = cells["effect"][earlier], cells["effect"][later]
    agree = (cells["log_p"][earlier] == cells["log_p"][later]) & (
        (a == b) | (np.isnan(a) & np.isnan(b))
    )
    return later, np.concatenate([earlier[~agree][:1], later[~agree][:1]])


def explain_conflict(conflict: Conflict, source: Source, exact: bool) -> InputError:
    """Read the source again to find the lines, which the store does not keep."""

    places: dict[tuple[str, str], tuple[str, int]] = {}
    for path in source.files:
        for cells in FileReader(path, source):
            spellings = cells.spellings.in_full()
            rows = np.flatnonzero(to_numpy(pc.is_in(spellings, pa.array(conflict.spellings))))
            if "tissue" in cells.values:
                rows = rows[cells.values["tissue"][rows] == conflict.tissue]
            if cells.gene is not None:
                key = gene_keys(pa.array([conflict.gene]), exact)[0]
                rows = rows[to_numpy(pc.equal(gene_keys(cells.gene.take(rows), exact), key))]
            for row, p in zip(rows, p_values(cells.values["log_p"][rows]).to_pylist(), strict=True):
                effect = shown_effects(cells.values["effect"][row])
                result = f"p {p}" + ("" if np.isnan(effect) else f", effect {effect:.8g}")
                places.setdefault((result, spellings[row].as_py()), (path, cells.lines[row]))
    files = {path for path, _ in places.values()}
    results = [
        f"  {path}, line {line}: {quoted(spelling.partition(chr(9))[0])}, {result}"
        for (result, spelling), (path, line) in list(places.items())[:4]
    ]
    of_gene = f" of gene {quoted(conflict.gene)}" if conflict.gene else ""
    remedy = _remedy(source, conflict.gene is not None, len(files) > 1)
    ids, positions = ({own.split("\t")[i] for own in conflict.spellings} for i in (0, -1))
    if len(ids) == 1 and len(positions - {"0"}) > 1:
        remedy = (
            "One ID has several positions, as running numbers do. For every tissue, set "
            "variant_column to none in the tissue sheet, to match variants by position."
        )
    return InputError(
        f"tissue {quoted(source.tissues[conflict.tissue])} has different results for one variant"
        f"{of_gene}:\n" + "\n".join(results),
        remedy,
    )


def _remedy(source: Source, has_gene: bool, between_files: bool) -> str:
    if between_files and not has_gene:
        return (
            "If each file is of one gene, write {gene} in the sheet's path where its name has the "
            "gene, as in liver/{gene}.txt. Otherwise keep one of the lines."
        )
    if source.gene_map:
        return f"Keep one line. If they are two phenotypes, list only one in {source.gene_map}."
    if "gene" in source.columns:
        return (
            "Keep one line. If they are two phenotypes of the gene, such as probes, name the "
            "phenotypes' own column as gene_column. Then add a gene_map to the sheet: a table of "
            "phenotype_id and gene_id, which lists the one to keep for each gene."
        )
    return (
        "Keep one line. If they are different tests, name the column that tells them apart in the "
        "tissue sheet (gene_column, tissue_column or test_column). If the IDs differ and are "
        "different variants or genes, set match_ids to exact."
    )

"""Tables from one ID to another: the names of genes, and the genes of phenotypes."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, islice

import pyarrow as pa

from tissuewise.base.arrays import encode
from tissuewise.base.errors import InputError, quoted
from tissuewise.base.files import file_state
from tissuewise.formats.batches.numbers import MISSING_IDS
from tissuewise.formats.batches.text_chunks import chunks_of, container
from tissuewise.formats.batches.workbook_lines import workbook_lines
from tissuewise.formats.layouts.dialect import (
    DELIMITERS,
    header_with,
    is_comment,
    rows_of,
    split,
)
from tissuewise.keys.ids import gene_keys

_ID_COLUMNS = (
    *("gene_id", "ensembl_gene_id", "gene_stable_id", "gene_stable_id_version", "ensembl_id"),
    *("ensembl", "phenotype_id", "locus", "id", "gene"),
)
_NAME_COLUMNS = (
    *("gene_name", "external_gene_name", "hgnc_symbol", "gene_symbol", "approved_symbol"),
    *("symbol", "name", "gene"),
)
_PHENOTYPE_COLUMNS = (
    *("phenotype_id", "phenotype", "molecular_trait_id", "probe_id", "probe", "feature_id"),
    *_NAME_COLUMNS[:-1],
)
_GENE_COLUMNS = (*_ID_COLUMNS[:6], "gene")
_ATTRIBUTES = [
    re.compile(rf'[\t; ]{key}(?: +"([^"]*)"|=([^;\r]*))')
    for key in ("gene_id", "(?:gene_name|gene)", "Name")
]
_ENSEMBL = re.compile(r"ENS[A-Z]{1,6}\d{11}")
_REMEDY = "Give a GTF file, or a table with the columns gene_id and gene_name."
_MAP_REMEDY = "Give a table with the columns phenotype_id and gene_id."

Entry = tuple[int, str, str]  # a line number, an ID and a name


def read_gene_names(path: str) -> pa.Table:
    """Return the columns gene and gene_name. An ID without a name is left out."""
    lines = _lines(path)
    head = list(islice(lines, 200))
    rows = [line for line in head if line.strip() and not line.startswith("#")]
    is_gtf = bool(rows) and rows[0].count("\t") == 8 and any(map(_ATTRIBUTES[0].search, rows))
    numbered = enumerate(chain(head, lines), 1)
    entries = _of_gtf(numbered) if is_gtf else _of_table(numbered, head, path, of_names=True)
    if not (names := _one_for_each(entries, path, "gene {} has two names")):
        raise InputError("this file names no gene.", _REMEDY, path)
    return pa.table({"gene": list(names), "gene_name": list(names.values())})


def genes_of(phenotypes: pa.Array, gene_map: str) -> pa.Array:
    """Null where a phenotype is not listed. Versions and clusters need not agree."""
    genes = _gene_map(gene_map, *file_state(gene_map))
    codes, own = encode(phenotypes)
    spellings = zip(own.to_pylist(), gene_keys(own, exact=False).to_pylist(), strict=True)
    mapped = [genes.get(name) or genes.get(key) for name, key in spellings]
    return pa.array(mapped, pa.string()).take(codes)


@lru_cache(maxsize=1)
def _gene_map(path: str, *state: int) -> dict[str, str]:
    lines = list(_lines(path))
    entries = _of_table(enumerate(lines, 1), lines[:200], path, of_names=False)
    if not (genes := _one_for_each(entries, path, "phenotype {} has two genes")):
        raise InputError("this gene_map gives no phenotype a gene.", _MAP_REMEDY, path)
    keys = gene_keys(pa.array(list(genes)), exact=False).to_pylist()
    return dict(zip(keys, genes.values(), strict=True)) | genes


def _one_for_each(entries: Iterator[Entry], path: str, clash: str) -> dict[str, str]:
    names: dict[str, tuple[str, int]] = {}
    for line, gene, name in entries:
        if gene in MISSING_IDS or name in MISSING_IDS:
            continue
        if "\N{REPLACEMENT CHARACTER}" in gene + name:
            problem = f"{quoted(gene)} or its name, {quoted(name)}, is not UTF-8."
            raise InputError(problem, "Save the file as UTF-8.", path, f"line {line}")
        if re.search(r"[\x00-\x1f\x7f]", name):
            problem = f"the name {quoted(name)} has a control character."
            raise InputError(problem, "Correct it.", path, f"line {line}")
        first, where = names.setdefault(gene, (name, line))
        if first != name:
            problem = f"{clash.format(quoted(gene))}, {quoted(first)} and {quoted(name)}."
            raise InputError(problem, "Keep one.", path, f"lines {where} and {line}")
    return {gene: name for gene, (name, _) in names.items()}


def _lines(path: str) -> Iterator[str]:
    if container(path) == "zip":
        yield from workbook_lines(path)
    else:
        for chunk in chunks_of(path):
            yield from chunk.decode(errors="replace").removesuffix("\n").split("\n")


def _of_gtf(lines: Iterator[tuple[int, str]]) -> Iterator[Entry]:
    for number, line in lines:
        gene, name, plain_name = (pattern.search(line) for pattern in _ATTRIBUTES)
        if not name and "ID=gene:" in line:  # Ensembl's GFF3, where transcripts have a Name too
            name = plain_name
        if gene and name and not line.startswith("#"):
            yield number, gene[1] or gene[2] or "", name[1] or name[2] or ""


def _of_table(
    lines: Iterator[tuple[int, str]], head: list[str], path: str, of_names: bool
) -> Iterator[Entry]:
    header, delimiter, columns, width = _layout(head, path, of_names)
    for number, line in islice(lines, header + 1, None):
        row = split(line, delimiter)
        if not any(row) or is_comment(line):
            continue
        if any(row[width:]):
            problem = f"{len(row)} fields where {width} are expected, in {quoted(line)}."
            raise InputError(problem, "Repair the line.", path, f"line {number}")
        row += [""] * width
        yield number, row[columns[0]], row[columns[1]]


def _layout(head: list[str], path: str, of_names: bool) -> tuple[int, str, list[int], int]:
    """Return the header's line or -1, the delimiter, the two columns, and the number of all."""
    wanted = (_ID_COLUMNS, _NAME_COLUMNS) if of_names else (_PHENOTYPE_COLUMNS, _GENE_COLUMNS)
    if header := header_with(head, wanted):
        number, delimiter, columns = header
        width, below = len(split(head[number], delimiter)), rows_of(head[number + 1 :], delimiter)
        # R writes row names, which have no header.
        row_names = {*map(len, below)} == {width + 1} and any(row[-1] for row in below)
        return number, delimiter, [i + row_names for i in columns], width + row_names
    rows = [line for line in head if line.strip() and not is_comment(line)]
    for delimiter in DELIMITERS if rows else ():
        if len(last := split(rows[-1], delimiter)) == 2:
            swapped = of_names and _ENSEMBL.match(last[1]) and not _ENSEMBL.match(last[0])
            return -1, delimiter, [1, 0] if swapped else [0, 1], 2
    second, remedy = ("names", _REMEDY) if of_names else ("genes", _MAP_REMEDY)
    problem = f"there is no column of IDs beside one of {second}, in {quoted(''.join(rows[:1]))}."
    raise InputError(problem, remedy, path, "header")

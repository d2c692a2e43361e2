"""Which column of a file holds which field."""

import re
from dataclasses import dataclass
from pathlib import Path

from tissuewise.base.errors import InputError, quoted
from tissuewise.formats.catalogue import (
    EFFECT_FIELDS,
    FIELDS,
    FORMATS,
    NUMBERED_ALLELES,
    P_FIELDS,
    STATISTIC_FIELDS,
    plain,
)
from tissuewise.formats.format import Format, Harmoniser
from tissuewise.formats.layouts.affixes import tissue_columns, with_same_affix
from tissuewise.formats.layouts.known_format import RIVALS, recognise, usual_columns
from tissuewise.formats.layouts.repeated import chosen_test, refuse_terms
from tissuewise.formats.layouts.wide_table import WideTable, some_names
from tissuewise.formats.source import Source

_KNOWN_NAMES = {
    name
    for entry in FORMATS.values()
    for names in (*entry.marks, *entry.columns.values())
    for name in names.split()
}
HEADERLESS = ", ".join(name for name, entry in FORMATS.items() if entry.headerless)


@dataclass(frozen=True)
class Layout:
    """`columns` may hold rivals, such as p and its log; `first_of` gives the main one.

    A field in `packed` is only a part of its column, which a parser must take as text.
    """

    format: str
    names: list[str]
    columns: dict[str, int]
    packed: frozenset[str] = frozenset()

    @property
    def entry(self) -> Format:
        return FORMATS[self.format.partition(":")[0]]

    def first_of(self, fields: tuple[str, ...]) -> str | None:
        return next((name for name in fields if name in self.columns), None)

    @property
    def signed(self) -> bool:
        return self.first_of(EFFECT_FIELDS + STATISTIC_FIELDS) is not None


def count_known(names: list[str], source: Source) -> int:
    """Count the names that some format, or the sheet, gives to a column."""
    given = {plain(name) for name in source.columns.values()}
    return len({plain(name) for name in names if len(name) < 100} & (_KNOWN_NAMES | given))


def read_header(
    names: list[str], source: Source, path: str, need_ids: bool = True, row_names: bool = False
) -> Layout:
    """Recognise the format, find its columns, and apply the sheet's `<field>_column`.

    `row_names` says that the first column has no name and holds text, as R writes a matrix.
    """
    keys = [plain(name) for name in names]
    name = source.format.partition(":")[0] or recognise(keys, source)
    for column, reason in FORMATS[name].refuse.items():
        if column in keys:
            problem = f"this {name} file cannot be used (it has the column {column})."
            raise InputError(problem, f"{reason[0].upper()}{reason[1:]}.", path)
    usual, named = usual_columns(name, keys), _named_columns(names, source, path)
    if (repeated := FORMATS[name].repeated) and not usual.keys() & P_FIELDS:
        usual |= chosen_test(repeated, names, named, source.test, path)
    has_ids = (usual | named).keys() & {"gene", "variant", "position"}
    if row_names and (named or usual.keys() & P_FIELDS) and not has_ids:
        # Beside one tissue's statistic, a column called B or T is another tissue.
        usual = {"variant": 0} | ({} if named.keys() & set(STATISTIC_FIELDS) else usual)
    if len(source.tissues) > 1 and "tissue" in keys:
        usual["tissue"] = keys.index("tissue")
    usual = with_same_affix(usual, named, name, keys)
    if "vcf_format" in usual and "vcf_sample" not in named:
        usual["vcf_sample"] = _only_sample(names, usual["vcf_format"], path)
    packed = _packed_columns(name, usual | named)
    columns = _with_named_columns(usual | packed, named, source)
    for field, index in columns.items():
        if keys.count(keys[index]) > 1 and keys[index] and index not in named.values():
            raise InputError(
                f"the header has two columns named {quoted(names[index])}.",
                f"Rename one, or give the exact name as {field}_column in the tissue sheet.",
                path,
            )
    if not (need_ids and _may_be_unturned(FORMATS[name].harmoniser, columns, keys)):
        columns.pop("hm_code", None)
    inside = frozenset(field for field, index in packed.items() if columns.get(field) == index)
    layout = Layout(name, names, columns, inside)
    if need_ids:
        _check_identified(layout, keys, source, path)
    _check_p_value(layout, path)
    return layout


def format_warnings(layout: Layout, path: str) -> dict[str, str]:
    """Map the code of a warning that this file needs, by its format or its name, to a message."""
    caution = layout.entry.caution
    if (
        caution
        and caution.unless not in layout.columns
        and re.search(caution.named, Path(path).name)
    ):
        return {caution.code: caution.message}
    return {}


def _named_columns(names: list[str], source: Source, path: str) -> dict[str, int]:
    keys, named = [plain(name) for name in names], {}
    for field, name in source.columns.items():
        if source.declines(field):
            continue
        if name not in names and keys.count(plain(name)) != 1:
            raise InputError(
                f"there is no column {quoted(name)}, which the sheet gives as {field}_column.",
                f"Choose one of: {some_names(names)}.",
                path,
            )
        named[field] = names.index(name) if name in names else keys.index(plain(name))
    return named


def _only_sample(names: list[str], format_index: int, path: str) -> int:
    samples = [name for name in names[format_index + 1 :] if name]
    if not samples:
        raise InputError("the VCF has no column after FORMAT.", "Give a GWAS-VCF file.", path)
    if len(samples) > 1:
        raise WideTable({name: {"vcf_sample": name} for name in samples}, path)
    return format_index + 1


def _packed_columns(name: str, columns: dict[str, int]) -> dict[str, int]:
    """Point each packed field at the column that a message about its value should name."""
    packing = FORMATS[name].packing
    if packing is None:
        return {}
    packed = {field: columns[packing.within] for field in packing.keys if packing.within in columns}
    if packing.style == "list":  # read only if the sheet asks for it
        return {field: index for field, index in packed.items() if columns.get(field) == index}
    if {"htp_effect", "htp_model"} <= columns.keys():
        packed["beta"] = columns["htp_effect"]
    return packed


def _with_named_columns(
    usual: dict[str, int], named: dict[str, int], source: Source
) -> dict[str, int]:
    usual = {
        field: i for field, i in usual.items() if field in named or field not in source.columns
    }
    if "other_allele" in usual and named.get("effect_allele") == usual["other_allele"]:
        usual.pop("frequency", None)  # it is that of the allele that the format counts
        usual["other_allele"] = usual.get("effect_allele", usual["other_allele"])
    # A column that the sheet gives to one value no longer stands for another.
    taken = {index for field, index in named.items() if field in sum(RIVALS, ())}
    columns = {
        field: index
        for field, index in usual.items()
        if index not in taken or field not in FIELDS  # a packed field is read through the others
    } | named
    for group in RIVALS:
        if chosen := next((field for field in group if field in named), None):
            columns = {f: i for f, i in columns.items() if f == chosen or f not in group}
    return columns


def _may_be_unturned(harmoniser: Harmoniser, columns: dict[str, int], keys: list[str]) -> bool:
    """Whether the effects are of a kind that the harmoniser leaves when it swaps the alleles."""
    main = next((columns[f] for f in EFFECT_FIELDS + STATISTIC_FIELDS if f in columns), None)
    return not (main is None or keys[main] in harmoniser.turns or harmoniser.apart_if in keys)


def _check_identified(layout: Layout, keys: list[str], source: Source, path: str) -> None:
    columns = layout.columns
    if "variant" not in columns and not {"chromosome", "position"} <= columns.keys():
        raise _missing("variant", layout, path)
    if len(source.tissues) > 1 and "tissue" not in columns:
        raise InputError(
            f"the sheet gives this file for several tissues ({some_names(source.tissues)}).",
            "Give each tissue its own file or, if a column names the tissue, add tissue_column.",
            path,
        )
    if source.gene_map and not source.genes and "gene" not in columns:
        raise _missing("gene", layout, path)
    if source.genes and "gene" in columns:
        remedy = "Set gene_column to none, or give no gene in the sheet and no {gene} in its path."
        raise InputError("the file has a gene column, and the sheet gives a gene.", remedy, path)
    numbered = [layout.names[i] for i, key in enumerate(keys) if key in NUMBERED_ALLELES]
    by_default = "effect_allele" not in columns or columns["effect_allele"] == columns.get("alt")
    if numbered and by_default and layout.signed and "effect_allele" not in source.columns:
        raise InputError(
            f"the header has {some_names(numbered)}, and tools disagree on which is the effect "
            "allele.",
            "Name them as effect_allele_column and other_allele_column in the tissue sheet.",
            path,
        )


def _check_p_value(layout: Layout, path: str) -> None:
    from_effect = layout.first_of(EFFECT_FIELDS) and "se" in layout.columns
    if layout.first_of(P_FIELDS):
        return
    if not layout.signed:
        tissues, left_out = tissue_columns(layout.names)
        if tissues and len(tissues) + len(left_out) > 1:
            refuse_terms(tissues, path)
            raise WideTable(tissues, path, left_out)
    unread = [name for name in layout.names if re.search(r"(^|_)(p|pval\w*)($|_)", plain(name))]
    if unread or not (layout.first_of(STATISTIC_FIELDS) or from_effect):
        raise _missing("p", layout, path)


def _missing(field: str, layout: Layout, path: str) -> InputError:
    several = " If each tissue has a column, give each a line with this path and its own p_column "
    return InputError(
        f"no {field} column is recognised in the header: {some_names(layout.names)}.",
        f"Name it in the tissue sheet as {field}_column. If the file has no header, give its "
        f"format there: {HEADERLESS}." + (f"{several}or z_column." if field == "p" else ""),
        path,
        "header",
    )

"""The layout of a file that has no header."""

import re
from dataclasses import replace

from tissuewise.base.errors import InputError
from tissuewise.formats.batches.numbers import MISSING
from tissuewise.formats.catalogue import FORMATS
from tissuewise.formats.layouts.column_layout import Layout, read_header
from tissuewise.formats.source import Source

_SHARE = r"0|1|0?\.\d+|\d(\.\d+)?[eE]-\d+|[01]\.0*"
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?[iI]nf"
_VALUES = {
    **dict.fromkeys(("r_squared", "ve_by_pc1", "maf", "nom_pval", "p"), _SHARE),
    **dict.fromkeys(("slope", "beta", "pval_nominal", "pvalue"), _NUMBER),
    **dict.fromkeys(("slope_se", "se"), rf"(?!-)({_NUMBER})"),
    **dict.fromkeys(("n_var_in_cis", "n_phe_in_grp", "var_from", "var_to", "position"), r"\d+"),
    **dict.fromkeys(("dist_phe_var", "tss_distance"), r"-?\d+"),
    "phe_id": r"(?!(0\.\d+|1)$).+",  # not the share of variance that `grp-pca1` has in its place
    "phe_strd": "[-+]",
    "best_hit": "[01]",
}
"""What the columns of a headerless file must look like, to tell layouts of one width apart."""


def without_header(rows: list[list[str]], source: Source, path: str) -> Layout:
    """Find the one layout of the sheet's format that the first rows fit."""
    name, _, wanted = source.format.partition(":")
    layouts = {key: names.split() for key, names in FORMATS[name].headerless.items()}
    fitting = [
        key
        for key, names in layouts.items()
        if key == (wanted or key) and all(_fits(names, row) for row in rows[:1] + rows[1:-1])
    ]
    if len(fitting) == 1 or not rows:
        layout = read_header(layouts[fitting[0]], source, path)
        return replace(layout, format=f"{name}:{fitting[0]}")
    if fitting:
        raise InputError(
            f"the file has no header, and its {len(rows[0])} columns fit more than one layout.",
            f"Set format to one of: {', '.join(f'{name}:{key}' for key in fitting)}.",
            path,
        )
    raise InputError(
        f"the file has no header, and its first lines ({len(rows[0])} columns) do not fit "
        f"{source.format}.",
        f"The layouts are {', '.join(f'{k} ({len(v)})' for k, v in layouts.items())}. "
        "Use the tool's nominal output, or add a header line.",
        path,
    )


def formats_that_fit(lines: list[str]) -> list[str]:
    rows = [line.split() for line in lines[:20] if line.strip()]
    return [
        name
        for name, entry in FORMATS.items()
        if any(all(_fits(own.split(), row) for row in rows) for own in entry.headerless.values())
    ]


def _fits(names: list[str], row: list[str]) -> bool:
    return len(names) == len(row) and all(
        value in MISSING or re.fullmatch(_VALUES.get(name, ".*"), value.replace(",", "."))
        for name, value in zip(names, row, strict=True)
    )

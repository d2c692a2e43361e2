"""Write a tissue sheet and a config for some files."""

import csv
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

import yaml

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Json
from tissuewise.checks.contrasts import check_has_sizes
from tissuewise.cli.phenotype_files import files_by_tissue
from tissuewise.cli.tissue_files import by_tissue
from tissuewise.cli.tissue_names import tissue_names
from tissuewise.formats.batches.text_chunks import CheckedFile
from tissuewise.formats.catalogue import EFFECT_FIELDS
from tissuewise.formats.layouts.wide_table import WideTable
from tissuewise.formats.reader import FileReader, batches_of, head_of
from tissuewise.formats.source import Source
from tissuewise.loci.placing import gives_positions
from tissuewise.output.text import FORMULA
from tissuewise.setup.contrasts import contrasts_of
from tissuewise.setup.sheet import MAX_TISSUES, OF_PHENOTYPES, Sheet, check_format


def init(
    files: list[str],
    directory: str,
    format: str,
    tissue_column: str,
    force: bool,
    donors: str | None = None,
    phenotypes: Sequence[str] = (),
    covariates: Sequence[str] = (),
    baseline: str | None = None,
    test: str = "",
) -> int:
    if covariates and not phenotypes:
        problem = "they are of use only with the phenotypes."
        raise InputError(problem, "Add --phenotypes.", "--covariates")
    if phenotypes and (donors := donors or "shared") != "shared":
        problem = "tissues without donors in common have no correlation for them to show."
        raise InputError(problem, "Leave them out, or give --donors shared.", "--phenotypes")
    sheet, config = Path(directory, "tissues.tsv"), Path(directory, "config.yaml")
    for path in (sheet, config):
        if path.exists() and not force:
            raise InputError("this file exists.", "Move it away, or pass --force.", path)
    check_format(format)
    outdir = _outdir(directory)
    columns = {"tissue": tissue_column} if tissue_column else {}
    source = Source([], format=format, columns=columns, test=test)
    groups = by_tissue([os.path.abspath(file) for file in files], source)
    rows, signed, without_sizes = [], True, {}
    for name, (pattern, paths) in zip(tissue_names(list(groups)), groups.items(), strict=True):
        row = {"tissue": name, "path": _nearby(pattern, directory)}
        row |= {key: value for key, value in (("format", format), ("test", test)) if value}
        try:
            layout = head_of(paths[0], source).layout
            signed &= layout.signed
            if not layout.columns.keys() & EFFECT_FIELDS:
                without_sizes[name] = paths[0]
        except InputError as error:
            if tissue_column or not os.path.isfile(paths[0]):
                raise
            if isinstance(error, WideTable):
                print(f"{paths[0]}: {error.summary}\n")
                signed &= error.signed
                rows += _wide_rows(row, error, f"{name}_" if len(groups) > 1 else "")
                continue
            print(f"To put right in the sheet: {error}\n")
        if tissue_column:
            row["tissue_column"] = tissue_column
        names = _tissues_in(paths, source) if tissue_column else [name]
        rows += [row | {"tissue": tissue} for tissue in names]

    if phenotypes and not signed:
        problem = "they serve only results with signed effects, and some of these have none."
        raise InputError(problem, "Leave them out, and give --donors shared.", "--phenotypes")
    tissues = [row["tissue"] for row in rows]
    for column, given_files in (("phenotypes", phenotypes), ("covariates", covariates)):
        if file_of := files_by_tissue(given_files, tissues, f"--{column}"):
            rows = [row | {column: _nearby(file_of[row["tissue"]], directory)} for row in rows]

    if len(rows) > MAX_TISSUES:
        remedy = f"Give the files of at most {MAX_TISSUES}."
        raise InputError(f"these files are of {len(rows):,} tissues.", remedy)
    asked = {"baseline": baseline, "contrasts": None, "n_tests": None}
    contrasts = contrasts_of(asked, rows, "--baseline")
    for name, file_name in without_sizes.items():
        check_has_sizes(contrasts, tissues, name, file_name)

    sheet.parent.mkdir(parents=True, exist_ok=True)
    with open(sheet, "w", encoding="utf-8", newline="") as file:
        header = list(dict.fromkeys(key for row in rows for key in row))
        writer = csv.DictWriter(file, header, delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: _guard(text, key) for key, text in row.items()} for row in rows)
    given = ["--configfile", str(config)]
    # Other folders may have a tissues.tsv and a results of their own, so these say which.
    in_full: Json = {"tissues": os.path.abspath(sheet), "outdir": outdir}
    if donors:
        settings = in_full | recommended(donors == "shared", signed, _grouping(sheet))
        settings |= {"correlation": "phenotypes"} if phenotypes else {}
    else:
        settings = {"tissues": sheet.name, "outdir": "results"}
        settings |= {"global_test": "pearson" if signed else "fisher", "selection": "bonferroni"}
        if not Path(directory).samefile("."):
            given += ["--config", *(f"{key}={path}" for key, path in in_full.items())]
        print("These are the paper's settings, for tissues without donors in common. For ours,")
        print("run init again with --donors shared or --donors separate, and --force.\n")
    settings |= {"baseline": baseline} if baseline else {}
    config.write_text(yaml.safe_dump(settings | {"alpha": 0.05}, sort_keys=False), "utf-8")
    print(f"Wrote {sheet} with {len(rows)} tissues, and {config}. Check the names, then:")
    print(f"  {shlex.join(['tissuewise', 'check', *given])}")
    print(f"  {shlex.join(['tissuewise', 'run', '--cores', 'all', *given])}")
    return 0


def _outdir(directory: str) -> str:
    """Snakemake takes curly brackets in an output's path for wildcards."""
    for spelled in os.path.abspath, os.path.relpath:
        if not set(path := spelled(Path(directory, "results"))) & set("{}"):
            return path
    remedy = "Choose another, or go into that folder and give the command there, without this flag."
    raise InputError(f"{quoted(directory)} has curly brackets in its name.", remedy, "--directory")


def recommended(shared: bool, signed: bool, grouping: str) -> Json:
    """`grouping` is what can make rows into genes: `gene`, `position` or nothing."""
    settings: Json = {"global_test": "combined" if signed else "simes" if shared else "fisher"}
    if shared and signed:
        settings["correlation"] = "estimate"
    if grouping == "position":
        settings["loci"] = "1Mb"
    # Under an unknown correlation, bb has no guarantee over genes, and only plain BH is safe.
    if shared and not signed:
        return settings | {"selection": "bonferroni", "call": "layered"}
    selection = "gene_bh" if grouping else "bonferroni"
    return settings | {"selection": selection, "call": "layered", "procedure": "adaptive_bh"}


def _grouping(sheet: Path) -> str:
    """By each tissue's first rows. A sheet that is yet to be put right is taken to have genes."""
    try:
        sources = Sheet(str(sheet)).sources()
        if any(s.genes or "gene" in head_of(s.files[0], s).layout.columns for s in sources):
            return "gene"
        placed = (gives_positions(FileReader(s.files[0], s).records()[0], s) for s in sources)
        return "position" if any(placed) else ""
    except InputError:
        return "gene"


def _wide_rows(row: dict[str, str], table: WideTable, prefix: str) -> list[dict[str, str]]:
    return [
        row | {"tissue": prefix + tissue} | {f"{f}_column": name for f, name in columns.items()}
        for tissue, columns in table.tissues.items()
    ]


def _nearby(path: str, directory: str) -> str:
    relative = os.path.relpath(path, os.path.realpath(directory))
    return path if relative.startswith("../../") else relative


def _guard(text: str, column: str) -> str:
    """Keep a cell from being a formula in a spreadsheet, or a comment in the sheet."""
    if column in ("path", *OF_PHENOTYPES):
        return f"./{text}" if text[0] in "=+-@" else text
    if text[0] == "#" and column == "tissue":
        return f"_{text}"
    return f"'{text}" if re.match(FORMULA, text) else text


def _tissues_in(paths: list[str], source: Source) -> list[str]:
    """List the tissues of a long file, which takes a pass over it."""
    tissues: dict[str, None] = {}
    for path in paths:
        with CheckedFile(path) as file:
            for batch in batches_of(file, head_of(path, source)):
                tissues |= dict.fromkeys(filter(None, batch.text("tissue").unique().to_pylist()))
                if len(tissues) > MAX_TISSUES:
                    problem = f"{quoted(source.columns['tissue'])} has over {MAX_TISSUES} values."
                    raise InputError(problem, "Check --tissue-column.", path)
    if not tissues:
        raise InputError("the file names no tissue.", "Check --tissue-column.", paths[0])
    return list(tissues)

"""Merged, aligned results for other tools: one gene for coloc and SuSiE, or mashr's two sets."""

import textwrap
from pathlib import Path

from tissuewise.base.errors import InputError
from tissuewise.base.files import atomic
from tissuewise.base.sheet_row import p_threshold
from tissuewise.cli.export_gene import of_gene
from tissuewise.cli.export_mashr import for_mashr
from tissuewise.cli.finding import file_name
from tissuewise.output.finished_run import open_run


def export(what: str, outdir: str, output: str | None, gene: str = "", random: int = 0) -> int:
    run = open_run(outdir)
    if any(map(p_threshold, run.sheet)):
        problem = "some files are cut at a p_threshold, and other tools need every result."
        raise InputError(problem, "Write the files without a threshold, and run again.")
    if what == "gene":
        content, notes = of_gene(run, gene)
        files = {Path(output or f"{file_name(gene)}.tsv"): content}
    else:
        tables, notes = for_mashr(run, random)
        files = {Path(output or "mashr", f"{name}.tsv"): table for name, table in tables.items()}
    for name, content in files.items():
        with atomic(name) as file:
            file.write(content)
        print(f"Wrote {name}")
    for note in notes:
        print(textwrap.fill(note, 100, subsequent_indent="  "))
    return 0

"""Never overwriting a file of the user's own that happens to have an output's name."""

import os
from contextlib import suppress
from pathlib import Path

from tissuewise.base.errors import InputError
from tissuewise.base.files import read_json
from tissuewise.jobs.receipts import Receipts
from tissuewise.output import TABLES

_OF_COMPARE = ("comparison.tsv", "pooled_discoveries.tsv")
_OUTPUTS = (
    *(f"{table}.tsv" for table in TABLES),
    *(
        "report.html",
        "figures",
        "global",
        "regions.parquet",
        "gene_names.parquet",
        *_OF_COMPARE,
        "summary.json",
    ),
)
_WORK = ("sources", "partitions", "compare", "publishing")


def guard_outdir(receipts: Receipts, has_contrasts: bool = False) -> None:
    work = receipts.outdir / "work"
    earlier = _made_without_receipts(receipts)
    names = (*_OUTPUTS, "contrasts.tsv") if has_contrasts else _OUTPUTS
    foreign = [
        path
        for path in (receipts.outdir / name for name in names)
        if os.path.lexists(path) and not receipts.owns(path) and path not in earlier
    ]
    if not earlier and not (work / "receipts").exists():
        foreign += [work / name for name in _WORK if os.path.lexists(work / name)]
    if foreign:
        problem = "the run would replace this, and no earlier run made it."
        raise InputError(problem, "Choose another outdir, or move it away.", foreign[0])
    with suppress(OSError):  # a dry run needs no right to write
        for path in filter(os.path.lexists, earlier):
            receipts.claim(path)
        (work / ".tissuewise").unlink(missing_ok=True)


def _made_without_receipts(receipts: Receipts) -> list[Path]:
    """The outputs of a run whose `work/` was deleted, or of release 0.1.0, which left a mark."""
    summary = receipts.outdir / "summary.json"
    if receipts.owns(summary):
        return []
    try:
        run = read_json(summary)
        ours, compared = "tissuewise" in run["versions"], run["config"]["compare"]
        answered, contrasted = "answer" in run, bool(run.get("contrasts"))
    except (OSError, ValueError, KeyError, TypeError):
        ours = compared = (receipts.outdir / "work" / ".tissuewise").exists()
        answered = contrasted = False
    not_made = _OF_COMPARE * (not compared) + ("answer.tsv",) * (not answered)
    names = [name for name in _OUTPUTS if ours and name not in not_made]
    names += ["contrasts.tsv"] if ours and contrasted else []
    return [receipts.outdir / name for name in names]

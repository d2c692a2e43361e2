"""Never overwriting a file of the user's own that happens to have an output's name."""

import os
from contextlib import suppress
from pathlib import Path

from tissuewise.base.errors import InputError
from tissuewise.base.files import read_json
from tissuewise.jobs.receipts import Receipts
from tissuewise.output import CONTENTS, METHODS
from tissuewise.output.contents import NAMES
from tissuewise.output.summary import Summary

_OF_COMPARE = ("comparison.tsv", "pooled_discoveries.tsv")
_OUTPUTS = [name for name in NAMES if name not in ("work", "contrasts.tsv")]
_WORK = ("sources", "partitions", "compare", "publishing")


def guard_outdir(receipts: Receipts, has_contrasts: bool = False) -> None:
    work = receipts.outdir / "work"
    earlier = _made_without_receipts(receipts)
    names = (*_OUTPUTS, "contrasts.tsv") if has_contrasts else _OUTPUTS
    foreign = [
        path
        for path in (receipts.outdir / name for name in names)
        if _holds_anything(path) and not receipts.owns(path) and path not in earlier
    ]
    in_work = [work / name for name in _WORK if _holds_anything(work / name)]
    if not earlier and not (work / "receipts").exists():  # a job leaves those before any file
        foreign += in_work
    if foreign:
        problem = "the run would replace this, and no earlier run made it."
        raise InputError(problem, "Choose another outdir, or move it away.", foreign[0])
    with suppress(OSError):  # a dry run needs no right to write
        for path in filter(os.path.lexists, earlier):
            receipts.claim(path)
        (work / ".tissuewise").unlink(missing_ok=True)


def _holds_anything(path: Path) -> bool:
    """Snakemake makes a job's folders before it starts, and a killed run leaves them empty."""
    if path.is_dir() and not path.is_symlink():
        return any(files for _, _, files in os.walk(path))
    return os.path.lexists(path)


def _made_without_receipts(receipts: Receipts) -> list[Path]:
    """The outputs of a run whose `work/` was deleted, or of release 0.1.0, which left a mark."""
    summary = receipts.outdir / "summary.json"
    if receipts.owns(summary):
        return []
    try:
        run = Summary.from_json(read_json(summary))
        ours, compared = "tissuewise" in run.versions, run.config["compare"]
        answered, summarised = run.has_table("answer"), run.has_table("gene_summary")
        contrasted = bool(run.contrasts)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):  # it is not ours
        ours = compared = (receipts.outdir / "work" / ".tissuewise").exists()
        answered = summarised = contrasted = False
    made = dict.fromkeys(_OUTPUTS, True) | dict.fromkeys(_OF_COMPARE, compared)
    made |= dict.fromkeys(("gene_summary.tsv", CONTENTS, METHODS), summarised)
    made |= {"answer.tsv": answered, "contrasts.tsv": contrasted}
    return [receipts.outdir / name for name, was_made in made.items() if ours and was_made]

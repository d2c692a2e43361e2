"""What the terminal says when a run ends."""

import json
import os
import textwrap
from collections.abc import Sequence
from pathlib import Path

from tissuewise.base.errors import Notice, Settings, listed
from tissuewise.base.files import file_state, read_json
from tissuewise.base.typedefs import Json
from tissuewise.jobs.running import ERROR_MARK, SETTINGS_MARK
from tissuewise.output.summary import Summary
from tissuewise.report.advice import command_for
from tissuewise.report.contrast_words import findings
from tissuewise.report.links import plain
from tissuewise.report.terms import LOCI_POINTER
from tissuewise.report.validity import validity_of
from tissuewise.report.wording import headline, price_of_sharing
from tissuewise.workarounds.interrupt import INTERRUPTED, STOPPED


def wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, 100, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


def warning_text(notice: Notice, config: Json | None = None) -> str:
    text = wrapped(f"Warning [{notice['code']}]: {notice['message']}", "  ")
    return text + _command(notice.get("settings"), config)


def advised(notice: Notice, config: Json) -> str:
    """Advice that is no warning."""
    return wrapped(notice["message"]) + _command(notice.get("settings"), config)


def _command(settings: Settings | None, config: Json | None) -> str:
    """The command that follows some advice in the run of `config`, on a line of its own."""
    return f"\n    {command_for(settings, config)}" if settings and config else ""


def replacement_message(config: Json) -> str:
    """Say so if the results in `outdir` are those of another sheet. Ask before the run."""
    try:
        earlier = read_json(Path(config["outdir"], "summary.json"))["config"]["tissues"]
    except (OSError, ValueError, KeyError, TypeError):
        return ""
    if os.path.realpath(earlier) == os.path.realpath(config["tissues"]):
        return ""
    return (
        f"This run replaces the results of another sheet, {earlier}, in "
        f"{Path(config['outdir']).absolute()}."
    )


def success_message(outdir: str, since: float, replaced: str = "") -> str:
    out = Path(outdir).absolute()
    made = [p for p in out.glob("*") if p.name != "work" and p.stat().st_mtime >= since]
    if not {"summary.json", "report.html"} & {path.name for path in made}:
        return "".join(f"\nResults are in {path}" for path in made)
    run = Summary.from_json(read_json(out / "summary.json"))
    config = {**run.config, "outdir": str(out)}
    said = [*map(plain, headline(run)), " ".join(price_of_sharing(run)), plain(findings(run))]
    said = [wrapped(text) for text in said if text]
    if run.n_selected and not run.words.has_leads:
        said.append(advised(LOCI_POINTER, config))
    shown = ", and report.html shows it" if (out / "report.html").exists() else ""
    more = " The contrasts are in contrasts.tsv." if run.contrasts else ""
    parts = [
        wrapped(validity_of(run).sentence),
        *(warning_text(notice, config) for notice in run.warnings),
        "\n".join(said),
        replaced,
        f"Results are in {out}\nThe answer is in gene_summary.tsv and answer.tsv{shown}.{more}",
    ]
    return "\n" + "\n\n".join(filter(None, parts))


def edited_message(states: dict[str, list[int]]) -> str:
    """`states` are those of the inputs when the run began."""
    edited = [p for p, state in states.items() if not os.path.exists(p) or file_state(p) != state]
    if not edited:
        return ""
    return (
        f"\n\nThese changed while the run went on: {listed(edited)}.\n"
        "The results may be of what they held before. Run again to bring them up to date."
    )


def failure_message(config: Json, since: float, logs: str | Sequence[str]) -> str:
    """Repeat the jobs' errors, which scroll past on a workstation and stay in logs on a cluster."""
    outdir = config["outdir"]
    errors = []
    for path in sorted(Path(outdir, "work", "logs").rglob("*.log")):
        if path.stat().st_mtime >= since:
            before, mark, error = path.read_text("utf-8", "replace").partition(ERROR_MARK)
            if mark:
                settings = json.loads(before.partition(SETTINGS_MARK)[2] or "{}")
                errors.append(f"\n{mark}{error.strip()}{_command(settings, config)}")
    if INTERRUPTED.is_set():
        errors.append(f"\n{STOPPED}")
    elif not errors:
        errors.append(
            "\nThe run stopped, and no job left a message. "
            "One may have been killed for want of memory or time."
        )
    summary = Path(outdir, "summary.json")
    if summary.exists() and summary.stat().st_mtime < since:
        errors.append(f"\nThe tables in {outdir} are those of an earlier run.")
    errors += [f"\nThe full log is {path}" for path in ([logs] if isinstance(logs, str) else logs)]
    return "\n".join(dict.fromkeys(errors))

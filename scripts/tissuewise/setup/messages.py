"""What the terminal says when a run ends."""

import os
import textwrap
from collections.abc import Sequence
from pathlib import Path

from tissuewise.base.errors import Notice, listed
from tissuewise.base.files import file_state, read_json
from tissuewise.base.typedefs import Json
from tissuewise.jobs.running import ERROR_MARK
from tissuewise.report.advice import command_for
from tissuewise.report.contrast_words import findings
from tissuewise.report.terms import LOCI_POINTER, nouns
from tissuewise.report.validity import validity
from tissuewise.report.wording import headline, price_of_sharing
from tissuewise.workarounds.interrupt import INTERRUPTED, STOPPED


def warning_text(notice: Notice, config: Json | None = None) -> str:
    return advised(f"Warning [{notice['code']}]: {notice['message']}", config, indent="  ")


def advised(message: str, config: Json | None, indent: str = "") -> str:
    """Wrap a message. Add the command that follows its advice, in the run of `config`."""
    text = textwrap.fill(
        message, 100, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )
    return text + _command(message, config)


def _command(message: str, config: Json | None) -> str:
    command = command_for(message, config) if config else ""
    return f"\n    {command}" * bool(command)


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
    summary = read_json(out / "summary.json")
    config, words = summary["config"] | {"outdir": str(out)}, nouns(summary)
    first, *rest = headline(summary, words)
    said = [first, " ".join(rest), price_of_sharing(summary, words)]
    said.append(" ".join(findings(summary, words)))
    said += [LOCI_POINTER] * (summary["n_selected"] and not words.has_leads)
    parts = [
        advised(validity(summary), None),
        *(warning_text(notice, config) for notice in summary["warnings"]),
        "\n".join(advised(text, config) for text in said if text),
        replaced,
        f"Results are in {out}\nThe answer is in gene_summary.tsv and answer.tsv"
        + ", and report.html shows it" * (out / "report.html").exists()
        + (". The contrasts are in contrasts.tsv." if summary["contrasts"] else "."),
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
            _, mark, error = path.read_text("utf-8", "replace").partition(ERROR_MARK)
            errors += [f"\n{mark}{error.strip()}{_command(error, config)}"] * bool(mark)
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

"""Timing commands. This process must stay small, since its children inherit its peak memory."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

from support import ROOT
from support.commands import snakemake_command

FOLDER = ROOT / "benchmark"
SHARED_DONORS = {"global_test": "combined", "correlation": "estimate"}  # as `init` writes them
SHARED_DONORS |= {"selection": "gene_bh", "procedure": "adaptive_bh", "call": "layered"}


@dataclass
class Measured:
    seconds: float
    peak_mb: int
    output: str
    finished: bool = True
    stages: dict = field(default_factory=dict)  # each rule's total seconds and peak MB
    summary: dict = field(default_factory=dict)
    cells: int = 0
    disk: dict = field(default_factory=dict)  # bytes


def timed(command, folder=ROOT, limit=None):
    """Run a command. With a `limit` in seconds, it may fail or be stopped."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.monotonic()
        child = subprocess.Popen(list(map(str, command)), cwd=folder, stdout=output, stderr=output)
        timer = threading.Timer(limit or 10**6, child.kill)
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.monotonic() - started, status
        timer.cancel()
        output.seek(0)
        result = Measured(seconds, usage.ru_maxrss // 1024, output.read(), status == 0)
    if not result.finished and limit is None:
        sys.exit(result.output)
    return result


def module(name, *arguments, limit=None):
    return timed([sys.executable, "-m", f"benchmarks.{name}", *arguments], ROOT / "tests", limit)


def study(parent, pairs, tissues, layout="matrix_eqtl"):
    folder = Path(parent, f"{layout}-{pairs}x{tissues}").absolute()
    if not (folder / "tissues.tsv").exists():
        print(f"Writing {pairs:,} pairs by {tissues} tissues to {folder}", flush=True)
        if layout == "gtex_like":
            module("gtex_like", folder, pairs // 7000, 7000, tissues)
        else:
            module("make_study", layout, folder, pairs, tissues)
    return folder


def pipeline(data, target="tables", cold=True, **config):
    """Run Snakemake on two cores, by default with nothing left from an earlier run."""
    folder = data.parent / "run"
    if cold:
        shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(exist_ok=True)
    result = timed(snakemake_command(target, **{"tissues": data / "tissues.tsv"} | config), folder)
    work = folder / "results" / "work"
    for log in sorted((work / "logs").rglob("*.log"), key=os.path.getmtime):
        rule = log.relative_to(work / "logs").parts[0].removesuffix(".log")
        seconds, peak = re.search(r"done in (\S+) s, peak memory (\d+)", log.read_text()).groups()
        total, highest = result.stages.get(rule, (0, 0))
        result.stages[rule] = total + float(seconds), max(highest, int(peak))
    result.peak_mb = max(peak for _, peak in result.stages.values())
    result.summary = json.loads((folder / "results/summary.json").read_text())
    result.cells = sum(file["rows"]["cells"] for file in result.summary["inputs"])
    parts = {"work/": "work/**/*", "its global/ links": "global/*", "tables": "*.tsv"}
    for name, pattern in parts.items():
        result.disk[name] = sum(path.stat().st_size for path in work.parent.glob(pattern))
    return result


def size_gb(folder):
    return sum(path.stat().st_size for path in folder.iterdir()) / 1e9

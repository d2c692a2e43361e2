"""Exact BH or BY over the p-values of any number of files, in bounded memory."""

import math
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import join
from tissuewise.base.errors import InputError
from tissuewise.base.files import atomic
from tissuewise.base.records import RecordFile
from tissuewise.base.typedefs import Floats, Ints
from tissuewise.checks.completeness import FEWEST_TO_REFUSE, cut_problem, looks_cut
from tissuewise.checks.guarantees import hidden_discovery_notices
from tissuewise.formats.p_values import PValues, read_p_values
from tissuewise.formats.source import Source
from tissuewise.output import text
from tissuewise.setup.messages import warning_text
from tissuewise.setup.sheet import check_format
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.paper.selection import Selection, dependence_penalty, select

COLUMNS = ("file", "line", "gene", "variant", "p", "q")


def fdr(
    files: list[str],
    level: float,
    method: str,
    n_tests: int | None,
    p_column: str,
    format: str,
    output: str | None,
) -> int:
    """Read each file once, keeping on disk only the p-values that are at most the level."""
    _check_arguments(files, level, output)
    check_format(format)
    source = Source(files, format=format, columns={"p": p_column} if p_column else {})
    with tempfile.TemporaryDirectory() as folder:
        values = RecordFile[Floats](Path(folder, "values"))
        labels = RecordFile[pa.Array](Path(folder, "labels"))
        with values.writer() as add_values, labels.writer() as add_labels:
            counts = [
                _collect(own, source, level, n_tests, add_values, add_labels) for own in files
            ]
        tests, gaps, largest = zip(*counts, strict=True)
        seen, untested = sum(tests), sum(gaps)
        m = seen if n_tests is None else n_tests
        if m < seen:
            raise InputError(f"--n-tests is {m:,}, below the {seen:,} p-values read.", "Raise it.")
        keep = RecordFile[Floats](Path(folder, "ranks")).save
        chosen = select(values.__iter__, m, method, level, keep)
        with atomic(output) if output else nullcontext(sys.stdout.buffer) as out:
            out.write(text.header(COLUMNS))
            out.writelines(_discoveries(values, labels, chosen))
    print(
        f"{chosen.n_selected:,} discoveries among {m:,} tests by {method.upper()} at {level:g}; "
        f"threshold {math.exp(chosen.log_threshold):.6g}. {untested:,} rows had no test.",
        file=sys.stderr,
    )
    if n_tests is not None:
        ends = dict(zip(files, largest, strict=True))
        for notice in hidden_discovery_notices(ends, m, level / dependence_penalty(method, m)):
            print(warning_text(notice), file=sys.stderr)
    return 0


def _check_arguments(files: list[str], level: float, output: str | None) -> None:
    if not 0 < level <= 1:
        raise InputError(f"--level is {level:g}.", "Give a number above 0 and at most 1.")
    seen = {os.path.realpath(output)} if output else set()
    for path in files:
        if os.path.realpath(path) in seen:
            raise InputError(
                "this file is given twice.", "Give it once, and not as --output.", path
            )
        seen.add(os.path.realpath(path))


def _collect(
    path: str,
    source: Source,
    level: float,
    n_tests: int | None,
    add_values: Callable[[Floats], None],
    add_labels: Callable[[pa.Array], None],
) -> tuple[int, int, float]:
    """Return the numbers of rows with and without a test, and the largest p-value."""
    seen, untested, largest = 0, 0, -np.inf
    for part in read_p_values(path, source):
        n = int(np.count_nonzero(part.log_p <= 0))
        seen, untested = seen + n, untested + len(part.log_p) - n
        largest = np.fmax.reduce(part.log_p, initial=largest)
        rows = np.flatnonzero(at_most(part.log_p, math.log(level)))
        add_values(part.log_p[rows])
        add_labels(_labels(path, part, rows))
    if n_tests is None and seen >= FEWEST_TO_REFUSE and looks_cut(seen, math.exp(largest)):
        remedy = "Give the number of tests that were made as --n-tests."
        raise InputError(cut_problem(math.exp(largest)), remedy, path)
    return seen, untested, math.exp(largest)


def _labels(path: str, part: PValues, rows: Ints) -> pa.Array:
    ids = [text.names(part.ids(name, rows)) for name in ("gene", "variant")]
    file = text.names([path.replace("\t", " ").replace("\n", " ")])[0]
    return join(file, pa.array(part.lines[rows]).cast(pa.string()), *ids, by="\t")


def _discoveries(
    values: Iterable[Floats], labels: Iterable[pa.Array], chosen: Selection
) -> Iterator[bytes]:
    waiting = []
    for log_p, own in zip(values, labels, strict=True):
        waiting.append((own.filter(passes := chosen.selects(log_p)), log_p[passes]))
        if sum(len(part[1]) for part in waiting) > 500_000:  # each look-up reads all the ranks
            yield _lines(waiting, chosen)
            waiting.clear()
    if waiting:
        yield _lines(waiting, chosen)


def _lines(parts: list[tuple[pa.Array, Floats]], chosen: Selection) -> bytes:
    labels, log_p = pa.concat_arrays([p[0] for p in parts]), np.concatenate([p[1] for p in parts])
    return text.body([labels, text.p_values(log_p), text.p_values(chosen.adjusted(log_p))])

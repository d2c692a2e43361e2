"""The pipeline beside the parse floor and a DuckDB query, on the layouts that users have."""

import argparse
import sys
from statistics import median

from benchmarks.measure import FOLDER, SHARED_DONORS, module, pipeline, size_gb, study

STUDIES = {
    "gtex_like": (1_400_000, 49),
    "matrix_eqtl": (7_732_750, 17),
    "gtex": (1_400_000, 49),
    "regenie": (5_000_000, 12),
}


def measure(folder, layout, repeats):
    rows, tissues = STUDIES[layout]
    config, other_rows = (SHARED_DONORS, rows * 10) if layout == "gtex_like" else ({}, rows // 10)
    other = pipeline(study(folder, other_rows, tissues, layout), **config)
    data = study(folder, rows, tissues, layout)
    module("baselines", "floor", layout, data)  # fills the page cache for all that follows
    runs = {"floor": [], "tissuewise": [], "DuckDB": []}
    for _ in range(repeats):  # in turns, since a machine's speed drifts
        runs["floor"].append(module("baselines", "floor", layout, data))
        runs["tissuewise"].append(pipeline(data, **config))
        runs["DuckDB"].append(module("baselines", "duckdb", layout, data))

    run = sorted(runs["tissuewise"], key=lambda found: found.seconds)[repeats // 2]
    print(f"\n{layout}: {rows:,} rows by {tissues} tissues, {size_gb(data):.1f} GB")
    for name, found in runs.items():
        ratios = [a.seconds / b.seconds for a, b in zip(runs["tissuewise"], found, strict=True)]
        seconds = ", ".join(f"{one.seconds:.1f}" for one in found)
        peak = max(one.peak_mb for one in found)
        print(
            f"  {name:11}{seconds} s; {peak} MB; tissuewise takes {median(ratios):.2f} times that"
        )
    whole = pipeline(data, "all", **config)
    print(f"  With the report: {whole.seconds:.1f} s and {whole.peak_mb} MB")
    jobs = ", ".join(f"{rule} {seconds:.1f}" for rule, (seconds, _) in run.stages.items())
    print(f"  Seconds in jobs, in the median run: {jobs}")
    print(f"  With {other_rows:,} rows: {other.seconds:.1f} s and {other.peak_mb} MB")
    for found in (run, other) if config else (run,):
        sizes = ", ".join(f"{name} {size / found.cells:.1f}" for name, size in found.disk.items())
        print(f"  Bytes for each of {found.cells:,} cells: {sizes}", flush=True)
    if config:  # the query has another test
        return

    counts = [str(run.summary[key]) for key in ("n_tests", "n_selected")]
    if runs["DuckDB"][0].output.split()[-2:] != counts:
        sys.exit(f"DuckDB gives {runs['DuckDB'][0].output}, and tissuewise {counts}.")
    print(f"  DuckDB agrees: {counts[0]} rows tested, {counts[1]} selected.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", default=FOLDER)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("layouts", nargs="*", help=f"any of {', '.join(STUDIES)}; default: all")
    given = parser.parse_args()
    for layout in given.layouts or STUDIES:
        measure(given.folder, layout, given.repeats)

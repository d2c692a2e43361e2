"""Time and memory as the study changes in size, shape and format."""

import argparse
import shutil

from benchmarks.measure import FOLDER, module, pipeline, size_gb, study

PAIRS = 7_732_750
CASES = {
    "whole": (PAIRS, 17, {}),
    "tenth-selected": (PAIRS, 17, {"selection": "fixed", "selection_level": 0.088}),
    "simes-bh-compare": (PAIRS, 17, {"global_test": "simes", "selection": "bh", "compare": True}),
    "wald": (PAIRS, 17, {"global_test": "wald", "correlation": "estimate"}),
    "gzip": (PAIRS, 17, {}),
    "parquet": (PAIRS, 17, {}),
    "one-long-tissue": (30_000_000, 1, {}),
    "200-tissues": (400_000, 200, {}),
}


def main(folder, cases):
    print(
        f"{'':18}{'GB':>6}{'M cells':>9}{'selected':>10}{'seconds':>9}{'peak MB':>9}{'work GB':>9}"
    )
    for name in cases or CASES:
        pairs, tissues, config = CASES[name]
        data = study(folder, pairs, tissues)
        if name in ("gzip", "parquet"):
            module("baselines", name, data, data.with_name(name))
            data = data.with_name(name)
        run = pipeline(data, **config)
        cells, work = run.cells / 1e6, run.disk["work/"] / 1e9
        print(
            f"{name:18}{size_gb(data):6.1f}{cells:9.1f}{run.summary['n_selected']:10}"
            f"{run.seconds:9.1f}{run.peak_mb:9}{work:9.1f}",
            flush=True,
        )
        if data.name != f"matrix_eqtl-{PAIRS}x17":
            shutil.rmtree(data)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", default=FOLDER)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; default: all")
    main(**vars(parser.parse_args()))

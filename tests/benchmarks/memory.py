"""Peak memory at two extremes: the correlation of 500 tissues, and Holm's 10 million rows."""

import argparse
import hashlib
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measure import module

TISSUES, SELECTED = 500, 10_000_000


def write(folder):
    import numpy as np

    from tissuewise.base.files import ArrayFile
    from tissuewise.simulation.donors import named_rows
    from tissuewise.stats.numerics.distributions import log_p_from_z
    from tissuewise.stats.slab import Slab
    from tissuewise.storage.sample import RowSample

    rng, rows = np.random.default_rng(0), RowSample.size_for(TISSUES)
    z = rng.standard_normal((rows, TISSUES)) * 0.8 + rng.standard_normal((rows, 1)) * 0.6
    z[1::2] = 0.98 * z[::2] + 0.2 * z[1::2]
    sample = RowSample(TISSUES)
    sample.offer(Slab.of(named_rows(rows // 100, 100), log_p_from_z(z), z))
    sample.save(folder / "sample")
    scores = (-22 - rng.exponential(20, SELECTED // 100) for _ in range(100))
    ArrayFile.create(folder / "scores", scores)


def correlation(folder):
    from tissuewise.storage.sample import RowSample

    estimate = RowSample.gather([folder / "sample"], TISSUES).correlation()
    print(f"mean {estimate.shrunk()[0].mean():.12f}, standard error {estimate.found.mean_se:.12f}")


def holm(folder):
    import numpy as np

    from tissuewise.base.files import ArrayFile
    from tissuewise.stats.paper.selection import select

    scores, keep = ArrayFile(folder / "scores"), partial(ArrayFile.create, folder / "ranks")
    chosen = select(scores.__iter__, 10 * SELECTED, "holm", 0.05, keep)
    some = next(iter(scores))
    found = np.stack([chosen.adjusted(some), chosen.log_tau(some)])
    print(f"{chosen.n_selected:,} selected, digest {hashlib.sha256(found).hexdigest()[:12]}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        measured = {step: module("memory", "--step", step, "--folder", folder) for step in STEPS}
    print(f"{'':12}{'seconds':>9}{'peak MB':>9}")
    for step, result in list(measured.items())[1:]:
        print(f"{step:12}{result.seconds:9.1f}{result.peak_mb:9}  {result.output.strip()}")


STEPS = {"write": write, "correlation": correlation, "holm": holm}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--step", choices=STEPS, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.step:
        STEPS[given.step](given.folder)
    else:
        main()

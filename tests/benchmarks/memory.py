"""Peak memory at extremes: the correlation of 500 tissues, Holm's 10 million rows, and the shrunk
effects of 20,000 genes in 49 tissues."""

import argparse
import hashlib
import tempfile
from pathlib import Path

from benchmarks.measure import module

TISSUES, SELECTED = 500, 10_000_000


def write(folder):
    import numpy as np

    from tissuewise.base.records import RecordFile
    from tissuewise.simulation.donors import named_rows
    from tissuewise.stats.numerics.distributions import log_p_from_z
    from tissuewise.stats.slab import Slab
    from tissuewise.storage.sample import RowSample

    rng, rows = np.random.default_rng(0), RowSample.size_for(TISSUES)
    z = rng.standard_normal((rows, TISSUES)) * 0.8 + rng.standard_normal((rows, 1)) * 0.6
    z[1::2] = 0.98 * z[::2] + 0.2 * z[1::2]
    sample = RowSample(TISSUES)
    sample.offer(Slab.of(named_rows(rows // 100, 100), log_p_from_z(z), z))
    RecordFile(folder / "sample").save([sample.compacted()])
    scores = (-22 - rng.exponential(20, SELECTED // 100) for _ in range(100))
    RecordFile(folder / "scores").save(scores)


def correlation(folder):
    from tissuewise.base.records import RecordFile

    estimate = RecordFile(folder / "sample").load().correlation()
    print(f"mean {estimate.shrunk()[0].mean():.12f}, standard error {estimate.mean_se:.12f}")


def holm(folder):
    import numpy as np

    from tissuewise.base.records import RecordFile
    from tissuewise.stats.paper.selection import select

    scores, keep = RecordFile(folder / "scores"), RecordFile(folder / "ranks").save
    chosen = select(scores.__iter__, 10 * SELECTED, "holm", 0.05, keep)
    some = next(iter(scores))
    found = np.stack([chosen.adjusted(some), chosen.log_tau(some)])
    print(f"{chosen.n_selected:,} selected, digest {hashlib.sha256(found).hexdigest()[:12]}")


def shrinkage(folder):
    import numpy as np

    from benchmarks.gtex_like import Cohort
    from tissuewise.simulation.donors import named_rows
    from tissuewise.stats.additions.correlated_tests import Wald
    from tissuewise.stats.additions.gene_selection import GeneRows, select_genes
    from tissuewise.stats.effects.prior import learn_prior
    from tissuewise.stats.effects.sample import EffectSample
    from tissuewise.stats.model import Model
    from tissuewise.stats.numerics.distributions import log_p_from_z
    from tissuewise.stats.slab import Slab

    rng, genes = np.random.default_rng(0), 20_000
    cohort = Cohort(49, rng)
    means = rng.normal(0, 3, (genes, 6))[:, cohort.organ] + rng.normal(0, 3, (genes, 1))
    z = means + rng.standard_normal(means.shape) @ cohort.root.T
    sigma = np.corrcoef((z - means).T)
    z[rng.random(z.shape) < 0.1] = np.nan
    slab = Slab.of(named_rows(genes, 1), log_p_from_z(z), z * cohort.sizes**-0.5)
    model, sample = Model(Wald(correlation=sigma)), EffectSample(49)
    rows = GeneRows.of(np.arange(genes), model.score(slab).log_p)
    sample.offer(slab, rows.log_p)
    sample.settle(rows, np.arange(genes))
    prior = learn_prior(sample, model, select_genes(lambda: [rows], genes, genes, 0.05))[0]
    print(f"digest {hashlib.sha256(prior.shrink(model, slab).effect_shrunk).hexdigest()[:12]}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        measured = {step: module("memory", "--step", step, "--folder", folder) for step in STEPS}
    print(f"{'':12}{'seconds':>9}{'peak MB':>9}")
    for step, result in list(measured.items())[1:]:
        print(f"{step:12}{result.seconds:9.1f}{result.peak_mb:9}  {result.output.strip()}")


STEPS = {step.__name__: step for step in (write, correlation, holm, shrinkage)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--step", choices=STEPS, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.step:
        STEPS[given.step](given.folder)
    else:
        main()

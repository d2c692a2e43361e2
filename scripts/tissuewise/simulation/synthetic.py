"""A synthetic study in the regime of Heller et al.: 17 tissues, few rows selected, truth known."""

import math

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from tissuewise.base.arrays import to_numpy
from tissuewise.base.files import atomic
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.output.finished_run import open_run
from tissuewise.output.tables import as_text
from tissuewise.simulation.ledger import false_share
from tissuewise.simulation.normal_rows import in_ld, ld_profile
from tissuewise.stats.numerics.distributions import log_p_from_z
from tissuewise.stats.paper.calls import ALL_CALLS

TISSUES = [f"synthetic_{i:02d}" for i in range(1, 18)]
_VARIANTS, _LD, _SE = 101, 0.7, 0.07
_GENES_WITH_SIGNAL = 0.1


def write_synthetic_study(told: Told, work: Work) -> None:
    """A gene with signal has a mean z of 2.5 to 5 at its middle variant, in 2 to 12 tissues."""
    rng, n, folder = np.random.default_rng(told.seed), len(TISSUES), work.outdir / "synthetic"
    genes = 400 if told.simulation_size == "quick" else 5000
    active = rng.random((genes, n)).argsort(axis=1) < rng.integers(2, 13, (genes, 1))
    active &= rng.random((genes, 1)) < _GENES_WITH_SIGNAL
    mean = active * rng.uniform(2.5, 5, (genes, 1)) * rng.choice([-1, 1], (genes, 1))
    names = pa.array([f"SYNTH{gene:04d}" for gene in range(genes)])
    gene, offset = np.divmod(np.arange(genes * _VARIANTS), _VARIANTS)
    chromosome, position = (
        gene * 22 // genes + 1,
        gene % (genes // 22 + 1) * 500_000 + offset * 2000,
    )
    variants = pa.array([f"chr{c}_{p + 1}" for c, p in zip(chromosome, position, strict=True)])
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for j, tissue in enumerate(TISSUES):
        z = in_ld(rng, genes, _VARIANTS, 1, _LD).ravel()
        z += np.outer(mean[:, j], ld_profile(_VARIANTS, _LD)).ravel()
        columns = {"gene": names.take(gene), "variant": variants, "p": np.exp(log_p_from_z(z))}
        table = pa.table(columns | {"beta": (z * _SE).astype(np.float32)})
        parquet.write_table(table, folder / "data" / f"{tissue}.parquet")
    paths = [f"data/{tissue}.parquet" for tissue in TISSUES]
    with atomic(folder / "tissues.tsv") as file:
        file.write(as_text(pa.table({"tissue": TISSUES, "path": paths})))
    with atomic(folder / "truth.tsv") as file:
        file.write(as_text(pa.table([names, *mean.T * _SE], ["gene", *TISSUES]), 7))


def score_synthetic_calls(told: Told, work: Work) -> None:
    """Write each call's realised FDR and power at the leads, beside its line of Table 3."""
    folder = work.outdir / "synthetic"
    fields = [line.split("\t") for line in (folder / "truth.tsv").read_text().splitlines()[1:]]
    active = {gene: [float(effect) != 0 for effect in rest] for gene, *rest in fields}
    leads, table_3 = map(open_run(folder / "results").table, ("effects", "discovery_counts"))
    signal = np.array([active[gene] for gene in leads["gene"].to_pylist()[:: len(TISSUES)]])
    calls = np.array([to_numpy(leads[call]).reshape(signal.shape) for call in ALL_CALLS])
    errors = false_share(calls, signal)
    columns = {
        "synthetic_data_call": ALL_CALLS,
        "fdr": errors.mean(axis=1),
        "fdr_mc_error": errors.std(axis=1) / math.sqrt(len(signal)),
        "power": (calls & signal).sum(axis=(1, 2)) / np.sum([*active.values()]),
    }
    at_least = np.array([to_numpy(table_3[call]) for call in ALL_CALLS]).T
    columns |= {f"at_least_{x}": genes for x, genes in enumerate(at_least)}
    with atomic(folder / "evaluation.tsv") as file:
        file.write(as_text(pa.table(columns), 3))

"""Each gene's own correlation, from the phenotypes of the genes that were tested."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import single
from tissuewise.base.files import atomic, check_unchanged
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.phenotypes.study import gene_correlations
from tissuewise.phenotypes.tissue import Given, Reader
from tissuewise.storage.sources import read_sources
from tissuewise.storage.store import RUN_CELLS, Store, bucket_spans, read_genes


def read_phenotypes(told: Told, work: Work) -> None:
    given = {}
    for own in read_sources(work.stores(*told.batches), told.tissues):
        for tissue, genes in zip(
            own.tissues, _genes(Path(own.store), len(own.tissues)), strict=True
        ):
            phenotypes, covariates = told.phenotypes[tissue.name]
            tested = (
                genes[:0] if told.has_loci else genes,
                tissue.files[0].format,
                own.source.gene_map,
            )
            given[tissue.name] = Given(tissue.name, tuple(phenotypes), covariates, *tested)
    reader = Reader([given[name] for name in told.tissues], told.matching.exact)
    with atomic(work.folder / "gene_matrices") as file:
        work["phenotypes"].save([gene_correlations(reader, file)])
        check_unchanged(told.phenotype_states)


def _genes(folder: Path, n_tissues: int) -> list[pa.Array]:
    """Those that each of a source's tissues tests."""
    names = single(read_genes(folder)["name"])
    if n_tissues == 1:
        return [names]
    store, tests = Store(folder), np.zeros((n_tissues, len(names) + 1), bool)
    for span in bucket_spans(store.counts, RUN_CELLS):
        for piece in store.pieces(span):
            tests[piece.values["tissue"], piece.values["gene"]] = True
    return [names.filter(own[:-1]) for own in tests]

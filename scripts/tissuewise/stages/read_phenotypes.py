"""Each gene's own correlation, from the phenotypes of the genes that were tested."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import single
from tissuewise.base.errors import InputError
from tissuewise.base.files import atomic, file_state, write_json
from tissuewise.base.typedefs import StrPath
from tissuewise.jobs.settings import PhenotypeSettings
from tissuewise.phenotypes.study import gene_correlations
from tissuewise.phenotypes.tissue import Given, Reader
from tissuewise.storage.records import read_records
from tissuewise.storage.store import RUN_CELLS, Store, bucket_spans, read_genes


def read_phenotypes(
    settings: PhenotypeSettings,
    *,
    stores: Sequence[StrPath],
    records: Sequence[StrPath],
    found: StrPath,
    matrices: StrPath,
) -> None:
    folders = {folder.name: folder for path in stores for folder in Path(path).iterdir()}
    given = {}
    for record in read_records(records, list(settings.files)):
        names, format = record["source"]["tissues"], record["files"][0]["format"]
        tested = _genes(folders[record["label"]], len(names))
        for name, genes in zip(names, tested, strict=True):
            phenotypes, covariates = settings.files[name]
            genes = genes[:0] if settings.has_loci else genes
            gene_map = record["source"]["gene_map"]
            given[name] = Given(name, tuple(phenotypes), covariates, genes, format, gene_map)
    with atomic(matrices) as file:
        learned = gene_correlations(
            Reader([*map(given.__getitem__, settings.files)], settings.exact), file
        )
        for path, state in settings.states.items():
            if file_state(path) != state:
                remedy = "Wait until it is complete, and run again."
                raise InputError("the file changed after the run began.", remedy, path)
    write_json(found, learned)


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

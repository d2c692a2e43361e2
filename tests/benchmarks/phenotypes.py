"""What `correlation: phenotypes` costs: reading GTEx's number of them, and the rest of a run."""

import argparse
import io
import statistics
from pathlib import Path

from benchmarks.measure import FOLDER, SHARED_DONORS, module, pipeline, study

TISSUES, GENES, DONORS = 49, 20_000, 800


def write(folder):
    """All tissues have one body of values, each under its own order of the donors."""
    import numpy as np
    import pandas as pd
    from isal import igzip

    rng, ids = np.random.default_rng(0), [f"GTEX-{i}" for i in range(DONORS)]
    start = pd.DataFrame({"#chr": 1, "start": 0, "end": 1, "gene_id": range(GENES)})
    values = start.join(pd.DataFrame(rng.standard_normal((GENES, DONORS)).round(6)))
    body = igzip.compress(values.to_csv(sep="\t", header=False, index=False).encode())
    folder.mkdir(parents=True, exist_ok=True)
    for j in range(TISSUES):
        header = "\t".join([*start, *rng.permutation(ids)]) + "\n"
        (folder / f"{j}.bed.gz").write_bytes(igzip.compress(header.encode()) + body)
        pd.DataFrame(rng.standard_normal((68, DONORS)), columns=ids).to_csv(folder / f"{j}.csv")


def parse(folder):
    from isal import igzip
    from pyarrow import csv

    for j in range(TISSUES):
        with igzip.open(folder / f"{j}.bed.gz") as file:
            csv.read_csv(file, csv.ReadOptions(use_threads=False), csv.ParseOptions(delimiter="\t"))


def read(folder):
    import pyarrow as pa

    from tissuewise.phenotypes.study import gene_correlations
    from tissuewise.phenotypes.tissue import Given, Reader

    genes = pa.array([*map(str, range(GENES))])
    files = ((str(j), (f"{folder}/{j}.bed.gz",), f"{folder}/{j}.csv") for j in range(TISSUES))
    gene_correlations(Reader([Given(*own, genes) for own in files], exact=False), io.BytesIO())


def add_to_study(folder):
    """Give the study that is like GTEx phenotypes with its correlation, and that as a matrix."""
    import numpy as np
    import pandas as pd

    from benchmarks.gtex_like import Cohort, gene_id

    sheet = pd.read_csv(folder / "tissues.tsv", sep="\t")
    rng, genes = np.random.default_rng(1), len(np.load(folder / "truth.npz")["top"])
    root = Cohort(len(sheet), rng).root
    values = root @ rng.standard_normal((genes, len(sheet), DONORS))
    (people := folder.with_name("people")).mkdir(exist_ok=True)
    for j, tissue in enumerate(sheet.tissue):
        pd.DataFrame(values[:, j], [*map(gene_id, range(genes))]).to_csv(people / f"{tissue}.csv")
    sheet = sheet.assign(path=f"{folder}/" + sheet.path, phenotypes=sheet.tissue + ".csv")
    sheet.to_csv(people / "tissues.tsv", sep="\t", index=False)
    pd.DataFrame(root @ root.T, sheet.tissue, sheet.tissue).round(5).to_csv(people / "sigma.csv")


def main(parent):
    def step(name, folder):
        return module("phenotypes", "--step", name, "--folder", folder)

    if not (files := parent.absolute() / "phenotypes").exists():
        step("write", files)
    for name in ("parse", "read"):
        found = step(name, files)
        print(f"{name}: {found.seconds:.0f} s, {found.peak_mb} MB", flush=True)
    step("add_to_study", data := study(parent, 1_400_000, TISSUES, "gtex_like"))
    people = data.with_name("people")
    seconds = {people / "sigma.csv": [], "phenotypes": []}
    for correlation, own in [*seconds.items()] * 3:
        config = SHARED_DONORS | {"correlation": correlation, "tissues": people / "tissues.tsv"}
        own.append(pipeline(data, **config).seconds)
    one, each = map(statistics.median, seconds.values())
    print(f"A run takes {one:.1f} s with one matrix, and {each:.1f} s with the phenotypes.")


STEPS = {step.__name__: step for step in (write, parse, read, add_to_study)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=FOLDER)
    parser.add_argument("--step", choices=STEPS, help=argparse.SUPPRESS)
    given = parser.parse_args()
    STEPS.get(given.step, main)(given.folder)

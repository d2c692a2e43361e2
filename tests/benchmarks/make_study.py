"""Synthetic studies, in the layouts and the row orders that three tools write.

usage: python -m benchmarks.make_study {matrix_eqtl,gtex,regenie} FOLDER ROWS TISSUES

matrix_eqtl: bare rsIDs, sorted by p-value, like the study of Heller et al.
gtex: gzipped, in order of gene and position, with IDs such as chr1_13550_G_A_b38.
regenie: a GWAS with allele columns. Every third cohort counts the other allele.
"""

import gzip
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv
from scipy import special

WINDOW, STEP, DF = 400, 30, 250  # Matrix eQTL: variants per gene; how far windows are apart
WIDE_WINDOW, WIDE_STEP = 7000, 400  # the same for GTEx; for REGENIE, the variants of a locus
PAIRS_OF_BASES = np.array([*permutations("ACGT", 2)])


def statistics(rows, number, window, share, peaks, decay, noise):
    """Return a tissue's statistics and tested rows. A `share` of the windows has a peak."""
    shared, own = np.random.default_rng(0), np.random.default_rng([1, number])
    windows = -(-rows // window)
    signs = [share / 2, 1 - share, share / 2]
    peak = shared.uniform(*peaks, windows) * shared.choice([-1, 0, 1], windows, p=signs)
    distance = np.abs(np.arange(window) - shared.integers(0, window, (windows, 1)))
    mean = (peak * (own.random(windows) < 0.45))[:, None] * decay**distance
    values = mean.ravel()[:rows] + noise(own)
    expressed = (own.random(windows) > 0.03).repeat(window)[:rows]
    return values, np.flatnonzero(expressed & (own.random(rows) > 0.02))


def joined(*parts, by=""):
    texts = [part if isinstance(part, str) else pa.array(part).cast(pa.string()) for part in parts]
    return pc.binary_join_element_wise(*texts, by)


def matrix_eqtl(rows, number):
    t, tested = statistics(
        rows, number, WINDOW, 0.15, (2, 6), 0.9, lambda r: r.standard_t(DF, rows)
    )
    tested = tested[np.argsort(-np.abs(t[tested]))]
    (gene, offset), t = np.divmod(tested, WINDOW), t[tested]
    p = 2 * special.stdtr(DF, -np.abs(t))
    return {
        "SNP": joined("rs", 1_000_003 + 7 * (gene * STEP + offset)),
        "gene": pa.array([f"ENSG{g:011d}" for g in range(gene.max() + 1)]).take(gene),
        "beta": 0.07 * t,
        "t-stat": t,
        "p-value": p,
        "FDR": np.minimum(p * len(p) / np.arange(1, len(p) + 1), 1),
    }


def wide_windows(rows, number):
    return statistics(rows, number, WIDE_WINDOW, 0.5, (2, 8), 0.99, lambda r: r.normal(size=rows))


def described(site, n_sites):
    """Each site's position, alleles and frequency, which all tissues share."""
    rng = np.random.default_rng(2)
    position = 10_000 + rng.integers(1, 560, n_sites).cumsum() % 230_000_000
    ref, alt = rng.choice(PAIRS_OF_BASES, n_sites)[site].T
    return position[site], ref, alt, rng.uniform(0.02, 0.48, n_sites)[site]


def printed(values):
    """To six significant digits, as these tools print."""
    power = 10 ** np.floor(np.log10(np.abs(values)) - 5)
    return (np.rint(values / power) * power).astype(np.float32)


def gtex(rows, number):
    z, tested = wide_windows(rows, number)
    (gene, offset), z, genes = np.divmod(tested, WIDE_WINDOW), z[tested], -(-rows // WIDE_WINDOW)
    position, ref, alt, maf = described(gene * WIDE_STEP + offset, genes * WIDE_STEP + WIDE_WINDOW)
    se, carriers = 0.05 / np.sqrt(maf), (500 * maf).astype(int)
    return {
        "gene_id": pa.array([f"ENSG{g:011d}.{g % 9 + 1}" for g in range(genes)]).take(gene),
        "variant_id": joined(
            joined("chr", 1 + gene * 22 // genes), position, ref, alt, "b38", by="_"
        ),
        "tss_distance": 280 * offset - 1_000_000,
        "ma_samples": carriers,
        "ma_count": carriers,
        "maf": printed(maf),
        "pval_nominal": printed(np.maximum(2 * special.ndtr(-np.abs(z)), 1e-37)),
        "slope": printed(z * se),
        "slope_se": printed(se),
    }


def regenie(rows, number):
    z, tested = wide_windows(rows, number)
    (position, other, counted, frequency), z = described(tested, rows), z[tested]
    se = 0.05 / np.sqrt(frequency)
    if number % 3 == 0:
        other, counted, frequency, z = counted, other, 1 - frequency, -z
    return {
        "CHROM": 1 + tested * 22 // rows,
        "GENPOS": position,
        "ID": joined("rs", 1_000_003 + 7 * tested),
        "ALLELE0": other,
        "ALLELE1": counted,
        "A1FREQ": printed(frequency),
        "N": np.full(len(z), 50_000),
        "TEST": pa.repeat("ADD", len(z)),
        "BETA": printed(z * se),
        "SE": printed(se),
        "CHISQ": printed(z**2),
        "LOG10P": printed(-np.log10(2 * special.ndtr(-np.abs(z)))),
        "EXTRA": pa.repeat("NA", len(z)),
    }


LAYOUTS = {  # its columns, its delimiter, and the end of its files' names
    "matrix_eqtl": (matrix_eqtl, "\t", "txt"),
    "gtex": (gtex, "\t", "allpairs.txt.gz"),
    "regenie": (regenie, " ", "regenie"),
}


def write_tissue(layout, folder, rows, number):
    columns, delimiter, ending = LAYOUTS[layout]
    table, path = pa.table(columns(rows, number)), folder / f"tissue{number:03d}.{ending}"
    options = csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none")
    with gzip.open(path, "wb", 1) if ending.endswith(".gz") else open(path, "wb") as file:
        file.write(delimiter.join(table.column_names).encode() + b"\n")
        csv.write_csv(table, file, options)


def write_sheet(folder):
    files = sorted(folder.glob("tissue[0-9]*"))
    lines = [f"{file.name.partition('.')[0]}\t{file.name}\n" for file in files]
    (folder / "tissues.tsv").write_text("tissue\tpath\n" + "".join(lines))


if __name__ == "__main__":
    layout, folder, (rows, tissues) = sys.argv[1], Path(sys.argv[2]), map(int, sys.argv[3:])
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(partial(write_tissue, layout, folder, rows), range(1, tissues + 1)))
    write_sheet(folder)

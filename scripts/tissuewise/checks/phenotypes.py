"""Whether the phenotypes are those from which the results were made, and cover them."""

import numpy as np

from tissuewise.base.arrays import run_starts
from tissuewise.base.errors import Notice, Settings, as_option, listed, quoted
from tissuewise.base.typedefs import Floats
from tissuewise.phenotypes.study import People
from tissuewise.stats.correlation.estimate import CorrelationEstimate
from tissuewise.stats.correlation.jackknife import BLOCKS, FEWEST_BLOCKS
from tissuewise.stats.correlation.sampled import Sampled
from tissuewise.stats.model import Model

_SLACK = 0.03  # as the estimate weighs genes by their LD too, and a tool may transform a trait
_LEAST_SLOPE = 0.4  # it is from 0.6 to 1 if they belong, as few variants understate a correlation
_ENOUGH_ROWS, _MOST_GENES, _PAIRS_AT_ONCE = 20, 5000, 2_000_000
_ESTIMATE: Settings = {"correlation": "estimate"}
_REMEDY = (
    "Give each tissue the very phenotypes and covariates that were tested, transformed as the tool "
    f"did, with each donor under one ID. Or run again with {as_option(_ESTIMATE)}."
)


def phenotype_notices(people: People, tissues: list[str]) -> list[Notice]:
    """What was left out."""
    shared, notices = np.array(people["shared_donors"]), []

    def counted(counts: list[int]) -> str:
        return listed(f"{n:,} in {quoted(t)}" for t, n in zip(tissues, counts, strict=True) if n)

    if people["genes_without"]:
        message = (
            "Some tested genes have no phenotype, or one that does not vary "
            f"({counted(people['genes_lacking'])}). They were given the mean correlation, and a "
            "stricter test for not knowing their own. To avoid that, give the phenotypes of all "
            "genes."
        )
        notices.append(Notice(code="phenotypes_missing", message=message))
    if left_out := counted(people["donors_without_covariates"]):
        message = (
            f"Donors without covariates were left out ({left_out}). If the association tool "
            "did not leave them out too, give their covariates."
        )
        notices.append(Notice(code="covariates_missing", message=message))
    if len(tissues) > 1 and (alone := np.count_nonzero(shared, axis=1) == 1).any():
        message = (
            f"No donor of {listed(map(quoted, np.compress(alone, tissues)))} is in another tissue. "
            "That is right for a separate cohort. Otherwise, name each person alike in all files."
        )
        notices.append(Notice(code="donors_unmatched", message=message))
    return notices


def fit_notices(
    model: Model, rows: Sampled, estimate: CorrelationEstimate, tissues: list[str]
) -> list[Notice]:
    """The results must show the phenotypes' correlation: on average, and from gene to gene."""
    expected, slope, se = _compared(model, rows)
    on_average, pairs = estimate.departs_from(expected, _SLACK)
    if on_average or pairs.any():
        gap = np.nan_to_num(np.abs(estimate.value - expected)) * (pairs | on_average)
        i, j = np.unravel_index(gap.argmax(), gap.shape)
        fault = (
            f"The results give {quoted(tissues[i])} and {quoted(tissues[j])} a correlation of "
            f"{estimate.value[i, j]:z.2f}, and their phenotypes {expected[i, j]:z.2f}"
        )
    elif slope + 3.5 * se < _LEAST_SLOPE:
        fault = "The genes whose phenotypes correlate most are not those whose results do"
    else:
        return []
    message = f"{fault}. So the phenotypes do not seem to belong to the results. {_REMEDY}"
    return [Notice(code="correlated_tissues", message=message, settings=_ESTIMATE)]


def _compared(model: Model, rows: Sampled) -> tuple[Floats, float, float]:
    """The genes' mean matrix, weighed as the estimate weighs them; and the slope of the correlation
    in each gene's results on that in its phenotypes, with its error. It is 0 if genes are mixed up.
    """
    mean = model.test.correlation
    assert mean is not None
    order = np.lexsort((rows.position, rows.chromosome, rows.gene))
    genes = np.split(order, run_starts(rows.gene[order])[1:])[:_MOST_GENES]
    if model.matrices is None or not len(order):
        return mean, 1, np.inf
    upper, step = np.triu_indices(len(mean), 1), _PAIRS_AT_ONCE // len(mean) ** 2 + 1
    sums = np.zeros((5, BLOCKS, len(upper[0])))  # by block: of weights, x, y, x x and x y
    weights = np.zeros((2, len(upper[0])))
    for some in (genes[start : start + step] for start in range(0, len(genes), step)):
        first = np.array([gene[0] for gene in some])
        for gene, x in zip(some, model.matrices(rows.gene[first]).pairs(), strict=True):
            y, n = (matrix[upper] for matrix in _in_results(rows.z[gene]))
            w, quiet = np.minimum(n, _ENOUGH_ROWS), n * rows.weight[gene[0]]
            sums[:, rows.block[gene[0]]] += [w, w * x, w * y, w * x * x, w * x * y]
            weights += [quiet, quiet * x]
    whole, expected = sums.sum(axis=1), np.zeros_like(mean)
    expected[upper] = np.divide(weights[1], weights[0], out=mean[upper], where=weights[0] > 0)
    blocks = [block for block in sums.swapaxes(0, 1) if block[0].any()]
    slopes = [_slope(whole - block) for block in blocks]
    se = np.sqrt(len(blocks) - 1) * np.std(slopes) if len(blocks) >= 2 * FEWEST_BLOCKS else np.inf
    return expected + expected.T, _slope(whole), float(se)


def _in_results(z: Floats) -> tuple[Floats, Floats]:
    """A gene's correlations, from the differences of its neighbouring rows, and their number."""
    if len(z) > 1:
        z = z[1:] - z[:-1] * np.where(np.nansum(z[1:] * z[:-1], axis=1) < 0, -1, 1)[:, None]
    tested, z = (z == z).astype(float), np.nan_to_num(z).astype(float)
    squares = (z * z).T @ tested
    return z.T @ z / np.sqrt(np.maximum(squares * squares.T, 1e-300)), tested.T @ tested


def _slope(sums: Floats) -> float:
    w, x, y, xx, xy = sums
    w = np.maximum(w, 1e-300)
    variance = (xx - x * x / w).sum()
    return float((xy - x * y / w).sum() / variance) if variance > 1e-6 * w.sum() else 1

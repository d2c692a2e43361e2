"""A contrast at one variant: the mean effect in some tissues, less that in some others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tissuewise.base.typedefs import Floats, Ints
from tissuewise.stats.correlation.definite import SAFE_EIGENVALUE
from tissuewise.stats.effects.noise import Noise
from tissuewise.stats.numerics.distributions import log_chi2_sf, log_p_from_z

Sides = Sequence[Sequence[int]]  # the tissues that it is `of`, and those that it is `against`

_MULTIPLES = (0, 2)
"""A gene's correlations are from 0 to twice the mean. In real studies nine genes in ten are."""

_KURTOSIS = 3  # the variance of a squared, standardised genotype whose allele has a share of 0.11


@dataclass(frozen=True)
class Contrasted:
    """For each row, and NaN unless both sides have an effect. A side is the mean of the tissues
    that have one. `log_weight` is what the rest of the row says, whatever the difference."""

    difference: Floats
    effect_of: Floats
    effect_against: Floats
    n_of: Ints
    n_against: Ints
    se: Floats
    log_p: Floats
    log_weight: Floats


def contrast(noise: Noise, contrasts: Sequence[Sides], same_traits: bool) -> Contrasted:
    """Rows by contrasts. With `same_traits`, as in a GWAS, all rows have one correlation."""
    cells, test = noise.cells, noise.model.test
    signed = np.isfinite(cells.z)
    squares = test.products(cells, signed, cells.z, np.ones(signed.shape[1]))[0]
    each = [_one(noise, sides, same_traits, squares, signed.sum(axis=1)) for sides in contrasts]
    return Contrasted(
        *map(np.column_stack, zip(*(vars(one).values() for one in each), strict=True))
    )


def _one(noise: Noise, sides: Sides, same_traits: bool, squares: Floats, n: Ints) -> Contrasted:
    tissues, is_of = np.concatenate(sides), np.arange(sum(map(len, sides))) < len(sides[0])
    effect = noise.effect[:, tissues]
    n_of, n_against = ((effect == effect)[:, side].sum(axis=1) for side in (is_of, ~is_of))
    sizes = np.where((n_of > 0) & (n_against > 0), [n_of, n_against], np.nan)
    of, against = [np.nansum(effect[:, side], axis=1) for side in (is_of, ~is_of)] / sizes
    share = np.where(is_of, 1 / sizes[0][:, None], -1 / sizes[1][:, None])
    errors, of_z = (share * np.nan_to_num(se[:, tissues]) for se in (noise.se, noise.se_of_z))
    variance, null_variance = _variances(noise, tissues, errors, of_z, same_traits)

    # The degrees of freedom are those of the tissues that bring the error.
    inverse_df = (errors**2 * noise.inverse_df[:, tissues]).sum(axis=1) / (errors**2).sum(axis=1)
    squared = (of - against) ** 2
    log_p = log_p_from_z(_z_of(squared / variance, inverse_df))
    # Wald's statistic splits into the contrast's part and an independent rest. Under an unknown
    # correlation, the rest would carry the contrast's noise.
    rest = np.fmax(squares - squared / null_variance, 0) * (not noise.model.test.robust)
    log_weight = np.where(log_p == log_p, -log_chi2_sf(rest, np.maximum(n - 1, 1)), np.nan)
    return Contrasted(of - against, of, against, n_of, n_against, variance**0.5, log_p, log_weight)


def _variances(
    noise: Noise, tissues: Ints, errors: Floats, of_z: Floats, same_traits: bool
) -> tuple[Floats, Floats]:
    """That of the difference, at its largest over what is not known; and that under Sigma."""
    model, unrelated = noise.model, (errors**2).sum(axis=1)
    if model.test.robust:  # each side's tissues may be as one, and the sides unrelated
        of, against = (side(errors, 0).sum(axis=1) for side in (np.maximum, np.minimum))
        return of**2 + against**2, unrelated
    shared, null, margin = np.zeros((3, len(unrelated)))
    signal, exact = np.abs(noise.signal(tissues)), noise.is_exact
    for i, j in enumerate(tissues[:-1].tolist() if model.test.correlation is not None else []):
        later = slice(i + 1, None)
        sigma, left = noise.correlations(j, tissues[later])
        pairs = 2 * errors[:, [i]] * errors[:, later]
        shared += (pairs * left).sum(axis=1)
        null += (2 * of_z[:, [i]] * of_z[:, later] * sigma).sum(axis=1)
        doubt = np.full(pairs.shape, 2.0 * model.pair_error)
        if donors := model.donors:  # the shared donors' part in a variant's variance is by chance
            overlap, df = donors.overlap[j, tissues[later]], donors.df[tissues[later]]
            sd = np.sqrt(_KURTOSIS * overlap * (1 - overlap) / np.minimum(df, donors.df[j]))
            doubt += sd * signal[:, [i]] * signal[:, later]
        margin += (np.abs(pairs) * doubt).sum(axis=1)
    shared = np.where(exact | same_traits, shared, np.outer(_MULTIPLES, shared).max(axis=0))
    variance = np.maximum(unrelated + shared + margin, SAFE_EIGENVALUE * unrelated)
    return variance, (of_z**2).sum(axis=1) + null


def _z_of(t_squared: Floats, inverse_df: Floats) -> Floats:
    """The z with the tail of a t, by Wallace (1959): within 0.01 from 20 degrees of freedom."""
    v = np.maximum(inverse_df, 1e-12)
    return np.asarray((8 + v) / (8 + 3 * v) * np.sqrt(np.log1p(t_squared * v) / v))

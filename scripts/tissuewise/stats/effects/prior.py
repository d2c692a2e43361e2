"""Shrunk effects: a prior that is learned from all genes, and each variant's posterior under it.

The prior is a mixture, as in mash (Urbut et al. 2019): no effect, or one of some shapes at one of
some scales. The shapes are the learned patterns, each tissue alone, and equal effects.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from tissuewise.base.arrays import to_numpy
from tissuewise.base.typedefs import Flags, Floats, Ints
from tissuewise.keys.ld_units import unit_hashes
from tissuewise.stats.effects import mixture
from tissuewise.stats.effects.mixture import Directions, Measured, Shrunk
from tissuewise.stats.effects.noise import Noise
from tissuewise.stats.effects.patterns import learn_patterns
from tissuewise.stats.effects.sample import EffectSample
from tissuewise.stats.layered.evidence import FOLDS
from tissuewise.stats.model import Model
from tissuewise.stats.paper.selection import Selection
from tissuewise.stats.slab import Slab

FEWEST_GENES = 10
BY_ITSELF = 0.1
"""The part of an estimate that comes from its tissue's own data, under a prior of its own, since
real effects fit no pattern exactly."""
DOUBT, DOUBT_WITHOUT_SIGMA = 0.25, 0.4
"""That part in the posterior by which an estimate's error is judged. With none, 95% intervals
covered 0.90 in real studies. It is larger where tissues correlate by an amount that is not known
for the gene."""

_MOST_SCALES, _ROUNDS = 20, 120
_EVEN = 0.01  # of a scale's weight goes to all shapes alike
_LEAST_WEIGHT = 1e-9  # so that an effect of a size that the sample lacks keeps that size
_ENTRIES_AT_ONCE, _ENTRIES_OF_GENES = 1_000_000, 4_000_000


@dataclass(frozen=True)
class Prior:
    """`units` are the tissues' usual errors, so that their scales do not matter. With a `power` of
    1, a row's effects are also measured in its own errors, for genes that each have their own unit.

    `roots` are patterns by folds. `weights` is scales by shapes, and `own_weights` scales by
    tissues. What either leaves of 1 is the chance of no effect.
    """

    units: Floats
    roots: Floats
    power: Floats
    scales: Floats
    weights: Floats
    own_weights: Floats

    def shrink(self, model: Model, slab: Slab, has_sizes: Flags | bool = True) -> Shrunk:
        noise, posterior = Noise.of(model, slab, has_sizes), np.empty((3, *slab.log_p.shape))
        is_known = noise.is_exact | (model.test.correlation is None)
        doubt = np.where(is_known, DOUBT, DOUBT_WITHOUT_SIGMA)[:, None]
        for at, shapes, steps in _in_parts(noise, _folds(slab), self.units, self.roots):
            variance = shapes.variance(self.power, self.scales)
            together = self._together(shapes, steps, variance)
            to_alone = self._alone(shapes.tissues, variance) - together
            estimate = together[0] + BY_ITSELF * to_alone[0]
            mean, square, above, below = together + doubt[at] * to_alone
            error = square - 2 * mean * estimate + estimate**2
            posterior[:, at] = estimate, error, np.where(estimate > 0, above, below)
        estimate, error, right = np.where(np.isnan(noise.effect), np.nan, posterior)
        sd = np.sqrt(np.maximum(error, 0))
        return Shrunk(estimate * self.units, sd * self.units, (1 - right).round(10) + 0.0)

    def _together(self, shapes: "_Shapes", steps: list[Floats], variance: Floats) -> Floats:
        chance = _chances(shapes.log_ratio(variance), self.weights, axis=(1, 2))
        k, lines = len(shapes.patterns), _lines(self.units)
        on_lines = mixture.moments(chance[..., k:], *shapes.on_lines.posterior(variance))
        factors = np.array([lines, lines**2, lines > 0, lines > 0]).swapaxes(1, 2)
        moments = mixture.times(factors[:, None], on_lines)
        for i, directions in enumerate(shapes.patterns):
            mean, left = directions.posterior(variance)
            moments += mixture.moments(chance[..., [i]], mean @ steps[i], left @ steps[i] ** 2)
        return moments

    def _alone(self, tissues: Directions, variance: Floats) -> Floats:
        chance = _chances(tissues.log_ratio(variance), self.own_weights, axis=(1,))
        return mixture.moments(chance, *tissues.posterior(variance))


@dataclass(frozen=True)
class _Shapes:
    """Some rows: along each pattern, along the `_lines`, and in each tissue by itself."""

    usual_variance: Floats
    patterns: list[Directions]
    on_lines: Directions
    tissues: Directions

    def variance(self, power: Floats | int, scales: Floats) -> Floats:
        """Rows by scales of the prior's variance."""
        return np.asarray(self.usual_variance[:, None] ** power * scales)

    def log_ratio(self, variance: Floats) -> Floats:
        """Rows by scales by shapes."""
        of_patterns = (pattern.log_ratio(variance).sum(axis=2) for pattern in self.patterns)
        return np.dstack([*of_patterns, self.on_lines.log_ratio(variance)])


def learn_prior(
    sample: EffectSample, model: Model, selection: Selection, has_sizes: Flags | bool = True
) -> tuple[Prior | None, int]:
    """Also returns the number of selected genes with effects that the sample has. Too few give no
    prior."""
    slab, weight = sample.rows[0], sample.weights()
    noise, fold = Noise.of(model, slab, has_sizes), _folds(slab)
    has_effect, log_p = ~np.isnan(noise.effect), to_numpy(slab.keys["log_p"])
    usable = has_effect.any(axis=1) & selection.selects(log_p, to_numpy(slab.keys["size"]))
    strong = np.flatnonzero(usable)[np.argsort(log_p[usable], kind="stable")]
    leads = strong[np.unique(unit_hashes(slab.keys)[strong], return_index=True)[1]]
    if len(leads) < FEWEST_GENES:
        return None, len(leads)

    log_se = np.ma.masked_invalid(np.log(noise.se_of_z)).mean(axis=0)
    units = np.exp(log_se.filled(log_se.mean()))
    some = leads[: max(_ENTRIES_OF_GENES // len(units) ** 2, FEWEST_GENES)]
    patterns = learn_patterns(Measured.of(noise[some], units), fold[some])
    roots = np.linalg.cholesky(patterns.astype(float))
    # The rows' matrices and steps are not kept, as hundreds of tissues would fill the memory.
    parts = [shapes for _, shapes, _ in _in_parts(noise, fold, units, roots)]
    usual = np.concatenate([part.usual_variance for part in parts])
    largest = (np.nan_to_num(noise.effect / units) ** 2).max(axis=1)

    def fitted(power: int) -> tuple[float, Floats, Floats, Floats]:
        scales = _scales(usual ** (1 - power), largest / usual**power)
        ratios = [part.log_ratio(part.variance(power, scales)) for part in parts]
        fit, weights = _fit(np.concatenate(ratios), weight, (1, 2), _smoothed(len(roots)))
        return fit, np.array([power]), scales, weights

    _, power, scales, weights = max(map(fitted, (0, 1)), key=lambda fit: fit[0])
    ratios = [part.tissues.log_ratio(part.variance(power, scales)) for part in parts]
    own_weights = _fit(np.concatenate(ratios), weight, (1,), _pooled)[1]
    return Prior(units, roots, power, scales, weights, own_weights), len(leads)


def _folds(slab: Slab) -> Ints:
    return (unit_hashes(slab.keys) % FOLDS).astype(np.int64)


def _lines(units: Floats) -> Floats:
    """Each tissue alone, and then equal effects. Like a pattern, each has a mean square of 1."""
    lines = np.vstack([np.eye(len(units)), 1 / units])
    return np.asarray(lines / np.sqrt((lines**2).mean(axis=1, keepdims=True)))


def _in_parts(
    noise: Noise, fold: Ints, units: Floats, roots: Floats
) -> Iterator[tuple[slice, _Shapes, list[Floats]]]:
    """Yield some rows at a time: their places, their shapes, and each pattern's steps."""
    step = _ENTRIES_AT_ONCE // (len(units) * (len(units) + 4 * _MOST_SCALES)) + 1
    for at in (slice(start, start + step) for start in range(0, len(fold), step)):
        rows = Measured.of(noise[at], units)
        along = [mixture.along_pattern(rows, root[fold[at]]) for root in roots]
        patterns, steps = map(list, zip(*along, strict=True))
        lines, tissues = mixture.along_lines(rows, _lines(units)), mixture.along_tissues(rows)
        yield at, _Shapes(rows.usual_variance, patterns, lines, tissues), steps


def _scales(errors: Floats, effects: Floats) -> Floats:
    """From far below the squared `errors` to above all squared `effects`, and one far beyond."""
    low = np.quantile(errors, 0.05) / 20
    high = max(2 * effects.max(), 100 * low)
    steps = min(int(np.log2(high / low)) + 2, _MOST_SCALES)
    return np.append(np.geomspace(low, high, steps), 100 * high)


def _chances(log_ratio: Floats, weights: Floats, axis: tuple[int, ...]) -> Floats:
    """The posterior of each component, among those along `axis` and no effect."""
    joint = log_ratio + np.log(weights)
    none = np.log1p(-weights[None].sum(axis=axis, keepdims=True))
    total = np.logaddexp(scipy.special.logsumexp(joint, axis=axis, keepdims=True), none)
    return np.asarray(np.exp(joint - total))


def _fit(
    log_ratio: Floats, weight: Floats, axis: tuple[int, ...], smooth: Callable[[Floats], Floats]
) -> tuple[float, Floats]:
    """The log likelihood and the weights of a mixture, or of one for each tissue, by EM."""
    most = np.maximum(log_ratio.max(axis=axis, keepdims=True), 0)
    ratio, none = np.exp(np.maximum(log_ratio - most, -200)), np.exp(-np.minimum(most, 200))
    weights = np.ones((1, *ratio.shape[1:]))
    weights /= 2 * weights.sum(axis=axis, keepdims=True)
    kept, share = [0, 2][: 3 - len(axis)], (weight / weight.sum())[:, None, None]
    for _ in range(_ROUNDS):
        total = np.einsum(ratio, [0, 1, 2], weights[0], [1, 2], kept).reshape(none.shape)
        total += none * (1 - weights.sum(axis=axis, keepdims=True))
        gain = np.einsum(ratio, [0, 1, 2], (share / total).squeeze(axis), kept, [1, 2])
        weights = smooth(weights[0] * gain + _LEAST_WEIGHT / weights.size)[None]
        weights /= np.maximum(weights.sum(axis=axis, keepdims=True) + _LEAST_WEIGHT, 1)
    return float((share * (np.log(total) + most)).sum()), weights[0]


def _smoothed(n_patterns: int) -> Callable[[Floats], Floats]:
    def smooth(weights: Floats) -> Floats:
        """The tissues share their scales, and no shape is ruled out."""
        alone = weights[:, n_patterns:-1]
        alone[:] = np.outer(alone.sum(axis=1), alone.sum(axis=0)) / alone.sum()
        return np.asarray((1 - _EVEN) * weights + _EVEN * weights.mean(axis=1, keepdims=True))

    return smooth


def _pooled(weights: Floats) -> Floats:
    """A tissue has few strong effects to learn from, and so borrows from the others."""
    return np.asarray((5 * weights + weights.mean(axis=1, keepdims=True)) / 6)

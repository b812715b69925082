"""An atlas as a prior: what its cells are like in one cohort, of another lab, stage or microscope.

A random-effects model. A cell's deviation from the atlas is an offset that the cohort shares, plus each
worm's own. The offset's share of the variance, the intraclass correlation, is estimated from the cohort, so
worms that are like the atlas's leave it as it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.matching.model.statistics import CLIP, Observation, Statistics, index_in, reaches

PRESENCE_WORMS = 3.0  # the atlas counts as at least this many worms in saying which cells there are
VARIANCE_WORMS = 20.0  # and as this many in saying how much they vary
MOST_SHARED = 0.8
CAUTION = 0.7  # worms also share their wrong matches, which is no offset


class Deviations(NamedTuple):
    """How one worm differs from the atlas. Columns are the axes, then the traits."""

    seen: np.ndarray  # (C, columns) the probability that it has the cell, and a value for it
    scores: np.ndarray  # (C, columns) in standard deviations
    reached: np.ndarray  # (C,) whether it reaches the cell's place


def deviations_of(observation: Observation, prior: Statistics, elongated: bool) -> Deviations:
    means, variances = _columns(prior)
    cells = index_in(prior.cells, observation.cells)
    rows, ranks = np.nonzero(cells >= 0)
    cells, values = cells[rows, ranks], np.hstack([observation.points, observation.traits])[rows]
    scores = ((values - means[cells]) / np.sqrt(variances[cells])).clip(-2 * CLIP, 2 * CLIP)
    shares = observation.shares[rows, ranks, None] * np.isfinite(scores)
    seen, total = np.zeros(means.shape), np.zeros(means.shape)
    np.add.at(seen, cells, shares)
    np.add.at(total, cells, shares * np.nan_to_num(scores))
    reached = reaches(observation, prior.means) if elongated else np.ones(len(means), bool)
    return Deviations(seen.clip(0, 1), total / seen.clip(1e-9), reached)


def posterior(prior: Statistics, worms: Sequence[Deviations]) -> Statistics:
    """The atlas's statistics, given these worms."""
    seen, scores, reached = (np.array(part) for part in zip(*worms, strict=True))
    counts, sums = seen.sum(0), (seen * scores).sum(0)
    # The mean product of two worms' deviations estimates the offsets' variance (the method of moments).
    products, pairs = sums**2 - ((seen * scores) ** 2).sum(0), counts**2 - (seen**2).sum(0)
    total = ((seen * scores**2).sum((0, 1)) + 1) / (counts.sum(0) + 1)
    shared = (CAUTION * products.sum(0) / (pairs.sum(0) + 20) / total).clip(0, MOST_SHARED)
    gain = shared / (1 - shared + counts * shared)
    offsets = gain * sums
    squares = (seen * (scores - offsets) ** 2).sum(0)
    factors = (VARIANCE_WORMS + squares) / (VARIANCE_WORMS + counts) + gain * (1 - shared) * total
    means, variances = _columns(prior)
    means, variances = means + offsets * np.sqrt(variances), variances * factors
    has, axes = counts[:, 0], prior.means.shape[1]
    chances = np.maximum(reached.sum(0), has)
    marked = min(1, (has.sum() + 1) / (chances @ prior.presence + 1))  # the share of the cells that is imaged
    expected = marked * prior.presence
    weight = _weight_of(expected, has, chances)
    presence = (weight * expected + has) / (weight + chances)
    return prior._replace(
        means=means[:, :axes].copy(),
        variances=variances[:, :axes].copy(),
        trait_means=means[:, axes:].copy(),
        trait_variances=variances[:, axes:].copy(),
        presence=presence,
    )


def _weight_of(expected: np.ndarray, has: np.ndarray, chances: np.ndarray) -> float:
    """How many worms the expected presence counts as: more if cells are missed at random than if it is
    always the same ones (the moment estimate of a beta-binomial's overdispersion)."""
    binomial = chances * expected * (1 - expected)
    excess = (((has - chances * expected) ** 2).sum() - binomial.sum()) / ((chances - 1) @ binomial + 1e-9)
    return max(1 / max(float(excess), 0.02) - 1, PRESENCE_WORMS)


def _columns(prior: Statistics) -> tuple[np.ndarray, np.ndarray]:
    return np.hstack([prior.means, prior.trait_means]), np.hstack([prior.variances, prior.trait_variances])

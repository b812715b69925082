"""How much likelier a nucleus is to be a given cell than to be debris, and the marginals that follow."""

import math
from typing import NamedTuple

import numpy as np

from napari_greeda.matching.model.predict import UNSEEN, Prediction
from napari_greeda.matching.model.statistics import Statistics
from napari_greeda.matching.model.traits import SHAPE_TRAITS
from napari_greeda.solver.jit import helper, kernel, square

SWEEPS = 12
FREEDOM = 7.0  # of the Student-t that positions follow


class Candidates(NamedTuple):
    """The few cells that each nucleus may be."""

    cells: np.ndarray  # (n, K)
    prior: np.ndarray  # (n, K) log odds from all but position; -inf forbids


class Belief(NamedTuple):
    """What is believed of each candidate. All are (n, K)."""

    cells: np.ndarray
    odds: np.ndarray  # log odds against being debris
    weights: np.ndarray  # below 1 for an outlier, which should not drag its neighbours along
    shares: np.ndarray  # the probability, given that no cell is taken twice


def trait_odds(
    traits: np.ndarray, cells: np.ndarray, statistics: Statistics, weights: np.ndarray
) -> np.ndarray:
    """Log odds, from size, shape and features, of each candidate against debris."""
    unknown = np.isnan(statistics.trait_means)  # never measured in this cell
    variances = statistics.trait_variances * (1 + 1 / statistics.counts[:, None])
    # Debris is the last row.
    means = np.vstack([np.where(unknown, 0, statistics.trait_means), statistics.debris_means])
    variances = np.vstack(
        [np.where(unknown, statistics.trait_spreads, variances), statistics.debris_variances]
    )
    odds, debris = np.zeros(cells.shape), np.full((len(cells), 1), len(means) - 1)
    groups = [(slice(trait, trait + 1), np.eye(1)) for trait in range(len(SHAPE_TRAITS))]
    for group, correlations in [*groups, (slice(len(groups), None), statistics.correlations)]:
        own, mean, variance = (
            np.ascontiguousarray(values[:, group]) for values in (traits, means, variances)
        )
        if np.isfinite(own).any():
            as_debris = _surprise(own, debris, mean, variance, np.eye(len(correlations)))
            as_cell = _surprise(own, cells, mean, variance, np.linalg.inv(correlations))
            odds += weights[group][0] * (as_debris - as_cell - np.linalg.slogdet(correlations)[1] / 2)
    return odds


def _surprise(
    traits: np.ndarray, cells: np.ndarray, means: np.ndarray, variances: np.ndarray, precision: np.ndarray
) -> np.ndarray:
    """Minus the log density of a Student-t with four degrees of freedom, but for a constant."""
    known = ~np.isnan(traits)
    gaps, widths, scores = np.zeros(cells.shape), np.zeros(cells.shape), np.zeros(traits.shape[1])
    _trait_gaps(traits, cells, means, variances**-0.5, np.log(variances), precision, scores, gaps, widths)
    return (widths + (4 + known.sum(1))[:, None] * np.log(1 + gaps / 3)) / 2


@kernel
def _trait_gaps(
    traits: np.ndarray,
    cells: np.ndarray,
    means: np.ndarray,
    sharpness: np.ndarray,
    log_variances: np.ndarray,
    precision: np.ndarray,
    scores: np.ndarray,
    gaps: np.ndarray,
    widths: np.ndarray,
) -> None:
    """Each candidate's squared Mahalanobis distance and summed log variances, over the known traits."""
    for i in range(cells.shape[0]):
        for k in range(cells.shape[1]):
            cell = cells[i, k]
            for a in range(len(scores)):
                scores[a] = 0.0
                if not math.isnan(traits[i, a]):
                    scores[a] = (traits[i, a] - means[cell, a]) * sharpness[cell, a]
                    widths[i, k] += log_variances[cell, a]
                for b in range(a + 1):
                    gaps[i, k] += (1 if a == b else 2) * precision[a, b] * scores[a] * scores[b]


def believe(
    points: np.ndarray, candidates: Candidates, prediction: Prediction, widening: float, temperature: float
) -> Belief:
    """What follows from Student-t positions about a prediction, whose variances are widened by a factor."""
    variances = widening * prediction.variances
    widths = 0.5 * np.log(2 * np.pi * variances).sum(1)
    odds, weights = np.empty((2, *candidates.cells.shape))
    _match_odds(points, candidates, prediction.positions, 1 / (FREEDOM * variances), widths, odds, weights)
    return Belief(
        candidates.cells, odds, weights, marginals(odds, candidates.cells, len(widths), temperature)
    )


@kernel
def _match_odds(
    points: np.ndarray,
    candidates: Candidates,
    positions: np.ndarray,
    precisions: np.ndarray,
    widths: np.ndarray,
    odds: np.ndarray,
    weights: np.ndarray,
) -> None:
    dimensions = points.shape[1]
    for i in range(len(points)):
        for k in range(odds.shape[1]):
            cell, tail = candidates.cells[i, k], 1.0
            for axis in range(dimensions):
                tail += square(points[i, axis] - positions[cell, axis]) * precisions[cell, axis]
            odds[i, k] = candidates.prior[i, k] - widths[cell] - (FREEDOM + dimensions) / 2 * math.log(tail)
            weights[i, k] = min(1.0, (FREEDOM + dimensions) / FREEDOM / tail)


def marginals(odds: np.ndarray, cells: np.ndarray, cell_count: int, temperature: float = 1.0) -> np.ndarray:
    """The probability of each candidate over all matchings, by belief propagation."""
    ratios, shares = np.exp(np.minimum(odds / temperature, 25.0)), np.empty(odds.shape)
    _propagate(ratios, cells.astype(np.uint32), np.zeros(odds.shape), np.ones(cell_count), shares)
    return shares


@kernel
def _propagate(
    ratios: np.ndarray, cells: np.ndarray, claims: np.ndarray, claimed: np.ndarray, shares: np.ndarray
) -> None:
    for sweep in range(SWEEPS):
        for i in range(len(ratios)):
            total = _claim(ratios[i], cells[i], claims[i], claimed, shares[i])
            if sweep == SWEEPS - 1:
                for k in range(shares.shape[1]):
                    shares[i, k] /= total


@helper
def _claim(
    ratios: np.ndarray, cells: np.ndarray, claims: np.ndarray, claimed: np.ndarray, offers: np.ndarray
) -> float:
    """Renew one nucleus's claims on its cells, from what the others leave it. Returns the sum of `offers`."""
    count, total = len(ratios), 1.0
    for k in range(count):
        offers[k] = claimed[cells[k]] = claimed[cells[k]] - claims[k]
    for k in range(count):
        offers[k] = ratios[k] / max(offers[k], 1.0)
        total += offers[k]
    for k in range(count):
        claims[k] = ratios[k] / max(total - offers[k], 1.0)
    for k in range(count):
        claimed[cells[k]] += claims[k]
    return total


def observed_positions(
    points: np.ndarray, belief: Belief, prediction: Prediction
) -> tuple[np.ndarray, np.ndarray]:
    """Where each cell was seen under uncertain matches, and the variance of that observation."""
    found, doubt = np.zeros((2, *prediction.positions.shape))
    _observe(points, belief, prediction.positions, prediction.variances, np.zeros(len(found)), found, doubt)
    return found, doubt


@kernel
def _observe(
    points: np.ndarray,
    belief: Belief,
    positions: np.ndarray,
    variances: np.ndarray,
    mass: np.ndarray,
    found: np.ndarray,
    doubt: np.ndarray,
) -> None:
    cells, dimensions = belief.cells, points.shape[1]
    for i in range(cells.shape[0]):
        for k in range(cells.shape[1]):
            cell, share = cells[i, k], belief.shares[i, k] * belief.weights[i, k]
            mass[cell] += share
            for axis in range(dimensions):
                found[cell, axis] += share * points[i, axis]
                doubt[cell, axis] += share * square(points[i, axis])
    for cell in range(len(mass)):
        for axis in range(dimensions):
            mean, variance = positions[cell, axis], UNSEEN
            if mass[cell] > 0.05:
                mean = found[cell, axis] / mass[cell]
                variance = max(doubt[cell, axis] / mass[cell] - square(mean), 0.0)
                variance += max(1 / mass[cell] - 1, 0.0) * variances[cell, axis]
            found[cell, axis], doubt[cell, axis] = mean, variance

"""How much likelier a nucleus is to be a given cell than to be debris, and the marginals that follow."""

from typing import NamedTuple

import numpy as np

from napari_greeda.matching.model.predict import UNSEEN, Prediction
from napari_greeda.matching.model.statistics import Statistics
from napari_greeda.matching.model.traits import SHAPE_TRAITS
from napari_greeda.solver.jit import kernel

SWEEPS = 12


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


@kernel
def _surprise(
    traits: np.ndarray, cells: np.ndarray, means: np.ndarray, variances: np.ndarray, precision: np.ndarray
) -> np.ndarray:
    """Minus the log density of a Student-t with four degrees of freedom, but for a constant."""
    surprise, scores = np.zeros(cells.shape), np.zeros(traits.shape[1])
    deviations, widths = np.sqrt(variances), 0.5 * np.log(variances)
    for i in range(cells.shape[0]):
        for k in range(cells.shape[1]):
            cell, known, gap = cells[i, k], 0, 0.0
            for a in range(len(scores)):
                scores[a] = 0.0
                if not np.isnan(traits[i, a]):
                    scores[a] = (traits[i, a] - means[cell, a]) / deviations[cell, a]
                    surprise[i, k] += widths[cell, a]
                    known += 1
                for b in range(a + 1):
                    gap += (1 if a == b else 2) * precision[a, b] * scores[a] * scores[b]
            surprise[i, k] += (4 + known) / 2 * np.log(1 + gap / 3)
    return surprise


@kernel
def match_odds(
    points: np.ndarray, candidates: Candidates, prediction: Prediction, scale: float, freedom: float
) -> tuple[np.ndarray, np.ndarray]:
    """Log odds of each candidate, with Student-t positions, and the weight that the t gives each."""
    dimensions = points.shape[1]
    odds, weights = np.empty(candidates.cells.shape), np.empty(candidates.cells.shape)
    width = np.zeros(len(prediction.positions))
    for cell in range(len(width)):
        for axis in range(dimensions):
            width[cell] += 0.5 * np.log(2 * np.pi * scale * prediction.variances[cell, axis])
    for i in range(len(points)):
        for k in range(candidates.cells.shape[1]):
            cell, gap = candidates.cells[i, k], 0.0
            for axis in range(dimensions):
                gap += (points[i, axis] - prediction.positions[cell, axis]) ** 2 / prediction.variances[
                    cell, axis
                ]
            tail = 1 + gap / scale / freedom
            odds[i, k] = candidates.prior[i, k] - width[cell] - (freedom + dimensions) / 2 * np.log(tail)
            weights[i, k] = min(1.0, (freedom + dimensions) / freedom / tail)
    return odds, weights


@kernel
def marginals(odds: np.ndarray, cells: np.ndarray, cell_count: int) -> np.ndarray:
    """The probability of each candidate over all matchings, by belief propagation."""
    n, count = odds.shape
    ratio = np.exp(np.minimum(odds, 25.0))
    claim, shares = np.zeros((n, count)), np.empty((n, count))
    claimed = np.ones(cell_count)
    for _ in range(SWEEPS):
        for i in range(n):
            total = 1.0
            for k in range(count):
                shares[i, k] = ratio[i, k] / max(claimed[cells[i, k]] - claim[i, k], 1.0)
                total += shares[i, k]
            for k in range(count):
                fresh = ratio[i, k] / max(total - shares[i, k], 1.0)
                claimed[cells[i, k]] += fresh - claim[i, k]
                claim[i, k] = fresh
                shares[i, k] /= total
    return shares


@kernel
def observed_positions(
    points: np.ndarray, belief: Belief, prediction: Prediction
) -> tuple[np.ndarray, np.ndarray]:
    """Where each cell was seen under uncertain matches, and the variance of that observation."""
    shape, cells = prediction.positions.shape, belief.cells
    mass, first, second = np.zeros(shape[0]), np.zeros(shape), np.zeros(shape)
    for i in range(cells.shape[0]):
        for k in range(cells.shape[1]):
            cell, share = cells[i, k], belief.shares[i, k] * belief.weights[i, k]
            mass[cell] += share
            for axis in range(shape[1]):
                first[cell, axis] += share * points[i, axis]
                second[cell, axis] += share * points[i, axis] ** 2
    found, doubt = prediction.positions.copy(), np.full(shape, UNSEEN)
    for cell in range(shape[0]):
        if mass[cell] > 0.05:
            for axis in range(shape[1]):
                found[cell, axis] = first[cell, axis] / mass[cell]
                scatter = max(second[cell, axis] / mass[cell] - found[cell, axis] ** 2, 0.0)
                unseen = max(1 / mass[cell] - 1, 0.0) * prediction.variances[cell, axis]
                doubt[cell, axis] = scatter + unseen
    return found, doubt

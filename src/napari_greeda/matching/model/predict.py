"""Predict where each cell lies in one worm from where its neighbours were found."""

from typing import NamedTuple

import numpy as np

from napari_greeda.solver.jit import helper, kernel
from napari_greeda.solver.lanes import LANES, load, store, zeros

UNSEEN = 1e6  # the variance of a cell that was not observed


class Prediction(NamedTuple):
    """Each cell given all others: a local Gaussian-process regression for every axis."""

    positions: np.ndarray  # (C, D)
    variances: np.ndarray  # (C, D)
    slopes: np.ndarray  # (C, D, K) how far the position follows each of the cell's neighbours


def predict(
    means: np.ndarray, near: np.ndarray, covariances: np.ndarray, found: np.ndarray, doubt: np.ndarray
) -> Prediction:
    """`found` (C, D) is where each cell was seen, and `doubt` (C, D) the variance of that observation.

    `covariances[c // LANES, axis, a, b, c % LANES]` is that of the cells `near[c, a]` and `near[c, b]`.
    So the small systems of several cells are solved side by side.
    """
    count = near.shape[1]
    prediction = Prediction(means.copy(), np.empty(means.shape), np.zeros((*means.shape, count)))
    offsets, doubt = (np.ascontiguousarray(values.T, np.float32) for values in (found - means, doubt))
    _predict(near.view(np.uint64), covariances, offsets, doubt, prediction, zeros(count + 2, count, LANES))
    return prediction


@kernel
def _predict(
    near: np.ndarray,
    covariances: np.ndarray,
    offsets: np.ndarray,
    doubt: np.ndarray,
    prediction: Prediction,
    room: np.ndarray,
) -> None:
    cells, count = near.shape
    system, weights, pivots = room[:count], room[count], room[count + 1]
    for first in range(0, cells, LANES):
        lanes = min(LANES, cells - first)
        for axis in range(len(offsets)):
            block = covariances[first // LANES, axis]
            for lane in range(lanes):
                for k in range(1, count):
                    pivots[k, lane] = doubt[axis, near[first + lane, k]]
            _regress_first_on_rest(block, pivots, system, weights)
            for lane in range(lanes):
                cell, shift = first + lane, 0.0
                for k in range(1, count):
                    shift += weights[k, lane] * offsets[axis, near[cell, k]]
                    prediction.slopes[cell, axis, k] = weights[k, lane]
                prediction.positions[cell, axis] += shift
                prediction.variances[cell, axis] = max(system[0, 0, lane], 0.02 * block[0, 0, lane])


@helper
def _regress_first_on_rest(
    block: np.ndarray, pivots: np.ndarray, system: np.ndarray, weights: np.ndarray
) -> None:
    """Eliminate variables from the last to the second, in the lower triangle of their covariance `block`.

    `pivots[1:]` holds the doubt of each, and then one over its pivot. The residual variance of the first is
    left in `system[0, 0]`, and its regression weights in `weights[1:]`.
    """
    count = len(system)
    for k in range(count - 1, -1, -1):
        for j in range(k + 1, count):
            store(weights, (j, 0), load(system, (j, k, 0)) * load(pivots, (j, 0)))
        for a in range(k + 1):
            entry = load(block, (k, a, 0))
            for j in range(k + 1, count):
                entry -= load(weights, (j, 0)) * load(system, (j, a, 0))
            store(system, (k, a, 0), entry)
        if k:
            store(pivots, (k, 0), 1 / (load(system, (k, k, 0)) + load(pivots, (k, 0))))
    for k in range(1, count):
        weight = load(system, (k, 0, 0))
        for a in range(1, k):
            weight -= load(system, (k, a, 0)) * load(weights, (a, 0))
        store(weights, (k, 0), weight * load(pivots, (k, 0)))

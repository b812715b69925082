"""Predict where each cell lies in one worm from where its neighbours were found."""

from typing import NamedTuple

import numpy as np

from napari_greeda.solver.jit import kernel

LANES = 32  # cells whose small systems are solved side by side, which the compiler vectorises
UNSEEN = 1e6  # the variance of a cell that was not observed


class Prediction(NamedTuple):
    """Each cell given all others: a local Gaussian-process regression for every axis."""

    positions: np.ndarray  # (C, D)
    variances: np.ndarray  # (C, D)
    slopes: np.ndarray  # (C, D, K) how far the position follows each of the cell's neighbours


@kernel
def predict(
    means: np.ndarray, near: np.ndarray, covariances: np.ndarray, found: np.ndarray, doubt: np.ndarray
) -> Prediction:
    """`found` (C, D) is where each cell was seen, and `doubt` (C, D) the variance of that observation.

    `covariances[c // LANES, axis, a, b, c % LANES]` is that of the cells `near[c, a]` and `near[c, b]`.
    """
    cells, count = near.shape
    positions, variances = means.copy(), np.empty(means.shape)
    slopes = np.zeros((cells, means.shape[1], count))
    system, weights = np.empty((count, count, LANES), np.float32), np.empty((count, LANES), np.float32)
    for first in range(0, cells, LANES):
        lanes = min(LANES, cells - first)
        for axis in range(means.shape[1]):
            block = covariances[first // LANES, axis]
            for a in range(count):
                for b in range(a + 1):
                    for lane in range(LANES):
                        system[a, b, lane] = block[a, b, lane]
            for a in range(1, count):
                for lane in range(lanes):
                    system[a, a, lane] += doubt[near[first + lane, a], axis]
            _regress_first_on_rest(system, weights)
            for lane in range(lanes):
                cell = first + lane
                variances[cell, axis] = max(system[0, 0, lane], 0.02 * block[0, 0, lane])
                for k in range(1, count):
                    other = near[cell, k]
                    positions[cell, axis] += weights[k, lane] * (found[other, axis] - means[other, axis])
                    slopes[cell, axis, k] = weights[k, lane]
    return Prediction(positions, variances, slopes)


@kernel
def _regress_first_on_rest(system: np.ndarray, weights: np.ndarray) -> None:
    """Eliminate variables from the last to the second, in the lower triangle. The residual variance of
    the first is left in `system[0, 0]`, and its regression weights in `weights[1:]`."""
    count, factor = len(system), np.empty(LANES, np.float32)
    for k in range(count - 1, 0, -1):
        for a in range(k):
            for lane in range(LANES):
                factor[lane] = system[k, a, lane] / system[k, k, lane]
            for b in range(a + 1):
                source, target = system[k, b], system[a, b]
                for lane in range(len(source)):
                    target[lane] -= factor[lane] * source[lane]
    for k in range(1, count):
        for lane in range(LANES):
            factor[lane] = system[k, 0, lane]
        for a in range(1, k):
            for lane in range(LANES):
                factor[lane] -= system[k, a, lane] * weights[a, lane]
        for lane in range(LANES):
            weights[k, lane] = factor[lane] / system[k, k, lane]

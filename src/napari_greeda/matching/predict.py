"""Predict where each cell lies in one worm from where its neighbours were found."""

from typing import NamedTuple

import numpy as np

from napari_greeda.matching.linalg import factorise, substitute
from napari_greeda.solver.jit import kernel


class Prediction(NamedTuple):
    """Each cell given all others: a local Gaussian-process regression for every axis."""

    positions: np.ndarray  # (C, D)
    variances: np.ndarray  # (C, D)
    slopes: np.ndarray  # (C, D, K) how far the position follows each of the cell's neighbours


@kernel
def predict(
    means: np.ndarray, near: np.ndarray, covariances: np.ndarray, found: np.ndarray, doubt: np.ndarray
) -> Prediction:
    """`found` (C, D) is where each cell was seen, and `doubt` (C, D) the variance of that; inf if unseen."""
    cells, count = near.shape
    positions, variances = means.copy(), np.empty(means.shape)
    slopes = np.zeros((cells, means.shape[1], count))
    system, weights, used = np.empty((count, count)), np.empty(count), np.empty(count, np.int64)
    for cell in range(cells):
        size = 0
        for k in range(1, count):
            if doubt[near[cell, k], 0] < np.inf:
                used[size] = k
                size += 1
        for axis in range(means.shape[1]):
            block = covariances[cell, axis]
            for a in range(size):
                for b in range(a, size):
                    system[a, b] = block[used[a], used[b]]
                system[a, a] += doubt[near[cell, used[a]], axis]
                weights[a] = block[0, used[a]]
            factorise(system, size)
            substitute(system, size, weights)
            variance = block[0, 0] * 1.0
            for a in range(size):
                other = near[cell, used[a]]
                positions[cell, axis] += weights[a] * (found[other, axis] - means[other, axis])
                variance -= weights[a] * block[0, used[a]]
                slopes[cell, axis, used[a]] = weights[a]
            variances[cell, axis] = max(variance, 0.02 * block[0, 0])
    return Prediction(positions, variances, slopes)

"""The smooth map into the common frame: affine maps of the cross-section, blended along the body."""

import math

import numpy as np

from napari_greeda.solver.jit import helper, kernel


def affine_image(
    points: np.ndarray, targets: np.ndarray, known: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """`points` under the affine map that takes the `known` ones nearest to their targets."""
    design = np.column_stack([points, np.ones(len(points))])
    return design @ np.linalg.lstsq(design[known], targets[known], None)[0]


def stations(points: np.ndarray) -> np.ndarray:
    """Where each nucleus lies from 0 to 1 along the body, with more room where nuclei are dense."""
    along = points[:, 0]
    ranks = np.argsort(np.argsort(along, kind="stable")) / max(len(along) - 1, 1)
    low, high = np.quantile(along, [0.005, 0.995])
    return 0.5 * ranks + 0.5 * ((along - low) / max(high - low, 1e-9)).clip(0, 1)


def fit_warp(
    points: np.ndarray,
    station: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    pieces: int,
    stiff: float,
) -> np.ndarray:
    """Move `points` toward `targets` by weighted least squares, and return where they land."""
    n, dimensions = points.shape
    size, moved = (pieces + 1) * dimensions, points.copy()
    basis, first = np.empty((n, 2 * dimensions)), np.empty(n, np.int64)
    normal, pull = np.zeros((size, size)), np.zeros((dimensions, size))
    _warp(moved, station, np.ascontiguousarray(targets), weights, stiff, basis, first, normal, pull)
    return moved


@kernel
def _warp(
    points: np.ndarray,
    station: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    stiff: float,
    basis: np.ndarray,
    first: np.ndarray,
    normal: np.ndarray,
    pull: np.ndarray,
) -> None:
    (n, dimensions), size = points.shape, len(normal)
    pieces = size // dimensions - 1
    for i in range(n):
        piece = min(int(station[i] * pieces), pieces - 1)
        share = station[i] * pieces - piece
        first[i] = piece * dimensions
        for axis in range(dimensions):
            term = points[i, axis] if axis else 1.0
            basis[i, axis], basis[i, dimensions + axis] = (1 - share) * term, share * term
        for a in range(2 * dimensions):
            for b in range(a, 2 * dimensions):
                normal[first[i] + a, first[i] + b] += weights[i] * basis[i, a] * basis[i, b]
            for axis in range(dimensions):
                pull[axis, first[i] + a] += weights[i] * basis[i, a] * (targets[i, axis] - points[i, axis])
    for a in range(size):
        normal[a, a] += 1e-2
        if a + dimensions < size:
            tie = stiff * (10.0 if a % dimensions else 0.3)  # a slice shifts more freely than it deforms
            normal[a, a] += tie
            normal[a + dimensions, a + dimensions] += tie
            normal[a, a + dimensions] -= tie
    for axis in range(dimensions):
        _solve(normal, 2 * dimensions, pull[axis], axis == 0)
    for i in range(n):
        for axis in range(dimensions):
            for a in range(2 * dimensions):
                points[i, axis] += basis[i, a] * pull[axis, first[i] + a]


@helper
def _solve(matrix: np.ndarray, band: int, vector: np.ndarray, factorise: bool) -> None:
    """Cholesky's method, in place, in the upper triangle of a banded matrix or of its earlier factor."""
    size = len(matrix)
    for k in range(size):
        end = min(k + band, size)
        if factorise:
            matrix[k, k] = math.sqrt(max(matrix[k, k], 1e-12))
            for j in range(k + 1, end):
                matrix[k, j] /= matrix[k, k]
                for i in range(k + 1, j + 1):
                    matrix[i, j] -= matrix[k, i] * matrix[k, j]
        vector[k] /= matrix[k, k]
        for j in range(k + 1, end):
            vector[j] -= matrix[k, j] * vector[k]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, min(k + band, size)):
            vector[k] -= matrix[k, j] * vector[j]
        vector[k] /= matrix[k, k]

"""The smooth map into the common frame: affine maps of the cross-section, blended along the body."""

import numpy as np

from napari_greeda.matching.pose.linalg import factorise, substitute
from napari_greeda.solver.jit import kernel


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


@kernel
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
    size = (pieces + 1) * dimensions
    basis, first = np.empty((n, 2 * dimensions)), np.empty(n, np.int64)
    normal, pull = np.zeros((size, size)), np.zeros((dimensions, size))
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
    factorise(normal, size)
    moved = points.copy()
    for axis in range(dimensions):
        substitute(normal, size, pull[axis])
        for i in range(n):
            for a in range(2 * dimensions):
                moved[i, axis] += basis[i, a] * pull[axis, first[i] + a]
    return moved

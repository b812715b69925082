"""An extended Kalman filter's update: correct the pose of a slice by the nuclei near its cells."""

import math
from typing import NamedTuple

import numpy as np

from napari_greeda.matching.pose.tracking.association import LEFT, MOMENTS, NEAR, Cells, Nuclei, gather, weigh
from napari_greeda.matching.pose.tracking.slices import ERRORS, SIZE, correct
from napari_greeda.solver.jit import helper, square
from napari_greeda.solver.lanes import LANES, zeros

# The errors that move a cell along each axis, in the order of `_slopes`.
MOVERS = np.array([[0, 4, 5, 6, 10, 11], [1, 3, 4, 7, 9, 10], [2, 3, 5, 8, 9, 11]], np.uint8)
OUTLYING = 0.07  # of a squared residual, added to its variance


class Scratch(NamedTuple):
    """Room for `observe` to work in."""

    rows: np.ndarray
    near: np.ndarray
    prior: np.ndarray  # the inverse of the covariance as it was
    information: np.ndarray  # and as it will be
    error: np.ndarray
    pull: np.ndarray
    slopes: np.ndarray
    place: np.ndarray
    width: np.ndarray
    moments: np.ndarray


def scratch_for(count: int) -> Scratch:
    """For a field of so many nuclei."""
    shapes = (ERRORS, ERRORS), (ERRORS, ERRORS), (ERRORS,), (ERRORS,), MOVERS.shape, (3,), (3,), (MOMENTS,)
    return Scratch(np.empty(count, np.int64), zeros(NEAR, count + 1), *map(np.empty, shapes))


@helper
def observe(
    pose: np.ndarray,
    covariance: np.ndarray,
    station: float,
    reach: float,
    nuclei: Nuclei,
    cells: Cells,
    free: np.ndarray,
    seen: float,
    steps: int,
    scratch: Scratch,
) -> float:
    """Correct a pose by the cells within `reach` of `station`, of which the share `seen` has a nucleus.

    Returns the log likelihood ratio against all nuclei being clutter. `free` (n,) is the probability that a
    nucleus is not yet taken, and is lowered here.
    """
    rows, near, prior, information, error, pull, _, place, width, moments = scratch
    first, last = _rank(cells.points, station - reach), _rank(cells.points, station + reach)
    count = gather(pose, reach + 3.0, nuclei, cells, free, rows, near)
    filled = count + -count % LANES  # with nuclei that are taken
    _invert(covariance, prior)
    for a in range(ERRORS):
        error[a] = 0.0
    score = size_gap = size_weight = 0.0
    for _ in range(steps):
        score = size_gap = size_weight = 0.0
        for a in range(ERRORS):
            total = 0.0
            for b in range(ERRORS):
                information[a, b] = prior[a, b]
                total -= prior[a, b] * error[b]
            pull[a] = total
            score += 0.5 * error[a] * total  # the price of having moved. That of doubt is in the widths
        for k in range(filled):
            near[LEFT, k] = free[rows[k]] if k < count else 0.0
        for cell in range(first, last):
            _expect(cells, cell, station, covariance, scratch)
            ratio = weigh(near, filled, cells, cell, pose, place, width, seen, moments)
            score += math.log(ratio)
            size_gap, size_weight = size_gap + moments[6], size_weight + moments[7]
            _inform(cells, cell, 1 - (1 - seen) / ratio, scratch)
        _invert(information, covariance)
        for a in range(ERRORS):
            for b in range(ERRORS):
                error[a] += covariance[a, b] * pull[b]
    for k in range(count):
        free[rows[k]] = near[LEFT, k]
    pose[SIZE + 1] = 1 / (1 / pose[SIZE + 1] + size_weight)
    pose[SIZE] += pose[SIZE + 1] * size_gap
    correct(pose, error)
    return score


@helper
def _expect(cells: Cells, cell: int, station: float, covariance: np.ndarray, scratch: Scratch) -> None:
    """Set the cell's slopes, and its place and width under the present error and doubt."""
    slopes = scratch.slopes
    place = cells.points[cell, 0] - station, cells.points[cell, 1], cells.points[cell, 2]
    _slopes(place[0], place[1], place[2], slopes)
    for axis in range(3):
        moved, width = place[axis], cells.variances[cell, axis]
        for a in range(6):
            row, doubt = MOVERS[axis, a], 0.0
            for b in range(6):
                doubt += covariance[row, MOVERS[axis, b]] * slopes[axis, b]
            moved += slopes[axis, a] * scratch.error[row]
            width += slopes[axis, a] * doubt
        scratch.place[axis], scratch.width[axis] = moved, width


@helper
def _inform(cells: Cells, cell: int, mass: float, scratch: Scratch) -> None:
    """Add what a cell says to the pull, and to the lower triangle of the information."""
    slopes = scratch.slopes
    for axis in range(3):
        # A cell that hesitates between nuclei, or is far from its own, says less.
        offset, second = scratch.moments[axis], scratch.moments[3 + axis]
        precision = 1 / (cells.variances[cell, axis] + (1 + OUTLYING) * second - square(offset))
        for a in range(6):
            row, slope = MOVERS[axis, a], slopes[axis, a] * precision
            scratch.pull[row] += slope * offset
            for b in range(a + 1):
                scratch.information[row, MOVERS[axis, b]] += mass * slope * slopes[axis, b]


@helper
def _slopes(u: float, v: float, w: float, slopes: np.ndarray) -> None:
    """How far each of `MOVERS` moves a cell at this place in the slice."""
    rows = (1.0, -v, -w, u, -u * v, -u * w), (1.0, -w, u, v, w, u * u / 2), (1.0, v, u, w, v, u * u / 2)
    for a in range(6):
        slopes[0, a], slopes[1, a], slopes[2, a] = rows[0][a], rows[1][a], rows[2][a]


@helper
def _invert(matrix: np.ndarray, inverse: np.ndarray) -> None:
    """Gauss-Jordan elimination of a positive definite matrix, of which the lower triangle is read."""
    for a in range(ERRORS):
        for b in range(a + 1):
            inverse[a, b] = inverse[b, a] = matrix[a, b]
    for k in range(ERRORS):
        pivot = 1 / max(inverse[k, k], 1e-12)
        inverse[k, k] = 1.0
        for b in range(ERRORS):
            inverse[k, b] *= pivot
        for a in range(ERRORS):
            if a != k:
                factor, inverse[a, k] = inverse[a, k], 0.0
                for b in range(ERRORS):
                    inverse[a, b] -= factor * inverse[k, b]


@helper
def _rank(points: np.ndarray, along: float) -> int:
    """How many of the sorted points lie before `along`."""
    low, high = 0, len(points)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if points[middle, 0] < along else (low, middle)
    return low

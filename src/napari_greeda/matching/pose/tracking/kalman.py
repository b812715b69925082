"""The pose of one slice of a body, and an extended Kalman filter that carries it to the next slice.

The measurements are the nuclei near the slice's cells. Which nucleus is which cell is unknown, so each cell
weighs all of them (probabilistic data association: Bar-Shalom and Tse, Automatica 11:451, 1975).
"""

from typing import NamedTuple

import numpy as np

from napari_greeda.matching.pose.linalg import factorise, substitute
from napari_greeda.solver.jit import helper, kernel

# A pose is one array. At CENTRE is where the midline passes; at AXES, three rows of three, are the directions
# along the body and across it; then come the three SCALES, the SHEAR of the cross-section, the midline's BEND
# toward each cross axis, and how much larger the nuclei are than the template's (SIZE, with its variance).
CENTRE, AXES, SCALES, SHEAR, BEND, SIZE, POSE = 0, 3, 12, 15, 16, 18, 20
# Its errors are: three shifts, the roll, two turns, three log scales, the shear and two bends.
ERRORS = 12
# Their standard deviations, set by hand: in a seed, and gained over one unit of length.
AT_FIRST = np.array([0.7, 0.3, 0.3, 0.2, 0.06, 0.06, 0.1, 0.12, 0.12, 0.08, 0.015, 0.015])
DRIFT = np.array([0.22, 0.015, 0.015, 0.04, 0.015, 0.015, 0.024, 0.008, 0.008, 0.008, 0.0035, 0.0035])
# The errors that move a cell along each axis, in the order of `_slopes`.
MOVERS = np.array([[0, 4, 5, 6, 10, 11], [1, 3, 4, 7, 9, 10], [2, 3, 5, 8, 9, 11]])
RELAXING, UNBENDING = 0.0033, 0.01  # per unit of length: toward a round section, and a straight midline
OUTLYING = 0.07  # of a squared residual, added to its variance
PEAK = 0.073  # of the standard Student-t density in three dimensions
PINNED = 1e5  # how much likelier the user's word makes a pair


class Nuclei(NamedTuple):
    """The nuclei of a field, as imaged."""

    points: np.ndarray  # (n, 3)
    sizes: np.ndarray  # (n,) log volume, or NaN
    density: np.ndarray  # (n,) of nuclei around each
    pins: np.ndarray  # (n,) the row in `Cells` that the user has given each, or -1


class Cells(NamedTuple):
    """A template's cells, sorted from head to tail."""

    points: np.ndarray  # (C, 3)
    variances: np.ndarray  # (C, 3)
    sizes: np.ndarray  # (C,)
    size_variances: np.ndarray  # (C,)
    size_spread: float  # the variance of the sizes of all nuclei
    least_density: float  # of cells, in the sparse parts of the body


@kernel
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
) -> float:
    """Correct a pose by the cells within `reach` of `station`, of which the share `seen` has a nucleus.

    Returns the log likelihood ratio against all nuclei being clutter. `free` (n,) is the probability that a
    nucleus is not yet taken, and is lowered here.
    """
    first, last = _rank(cells.points, station - reach), _rank(cells.points, station + reach)
    rows, local = _nearby(pose, nuclei.points, free, reach + 3.0)
    prior = _inverse(covariance)
    volume = pose[SCALES] * pose[SCALES + 1] * pose[SCALES + 2]
    error, pull, slopes = np.zeros(ERRORS), np.empty(ERRORS), np.empty((3, 6))
    place, width, sums = np.empty(3), np.empty(3), np.empty((2, 3))
    left, odds, sizes, rarity = (
        np.empty(len(rows)),
        np.empty(len(rows)),
        np.empty(len(rows)),
        np.empty(len(rows)),
    )
    pins, near = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    for k, row in enumerate(rows):
        sizes[k], pins[k] = nuclei.sizes[row], nuclei.pins[row]
        rarity[k] = 1 / max(nuclei.density[row] * volume, cells.least_density)
        if not np.isnan(sizes[k]):
            rarity[k] *= 1 + (sizes[k] - pose[SIZE]) ** 2 / cells.size_spread / 2
    score = size_gap = size_weight = 0.0
    for _ in range(steps):
        information = prior.copy()
        score = size_gap = size_weight = 0.0
        for a in range(ERRORS):
            pull[a] = 0.0
            for b in range(ERRORS):
                pull[a] -= prior[a, b] * error[b]
        for k in range(len(rows)):
            left[k] = free[rows[k]]
        for cell in range(first, last):
            for axis in range(3):
                place[axis] = cells.points[cell, axis]
            place[0] -= station
            _slopes(place, slopes)
            for axis in range(3):
                width[axis] = cells.variances[cell, axis]
                for a in range(6):
                    place[axis] += slopes[axis, a] * error[MOVERS[axis, a]]
                    for b in range(6):
                        doubt = covariance[MOVERS[axis, a], MOVERS[axis, b]]
                        width[axis] += slopes[axis, a] * slopes[axis, b] * doubt
                sums[0, axis] = sums[1, axis] = 0.0
            peak = seen * PEAK / np.sqrt(width[0] * width[1] * width[2])
            size, size_width = cells.sizes[cell] + pose[SIZE], cells.size_variances[cell] + pose[SIZE + 1]
            size_peak, on_size = np.sqrt(cells.size_spread / size_width), 0.5 / size_width
            u, v, w, on_u, on_v, on_w = place[0], place[1], place[2], 1 / width[0], 1 / width[1], 1 / width[2]
            total, count = 1 - seen, 0
            for k in range(len(rows)):
                gap = (
                    (local[k, 0] - u) ** 2 * on_u
                    + (local[k, 1] - v) ** 2 * on_v
                    + (local[k, 2] - w) ** 2 * on_w
                )
                if pins[k] == cell or (gap < 40 and pins[k] < 0):
                    # A Student-t with five degrees of freedom, over the density of such nuclei there.
                    fall = (1 + 0.2 * gap) ** 2
                    own, fall = peak * left[k] * rarity[k] * (PINNED if pins[k] == cell else 1.0), fall * fall
                    if not np.isnan(sizes[k]):
                        own *= size_peak
                        fall *= 1 + (sizes[k] - size) ** 2 * on_size
                    near[count], odds[count] = k, own / fall
                    total += odds[count]
                    count += 1
            score += np.log(total)
            mass = 1 - (1 - seen) / total
            for j in range(count):
                k, share = near[j], odds[j] / total
                left[k] = max(left[k] - share, 0.0)
                for axis in range(3):
                    sums[0, axis] += share * (local[k, axis] - place[axis])
                    sums[1, axis] += share * (local[k, axis] - place[axis]) ** 2
                if not np.isnan(sizes[k]):
                    size_gap += share * (sizes[k] - size) * 2 * on_size
                    size_weight += share * 2 * on_size
            for axis in range(3):
                # A cell that hesitates between nuclei, or is far from its own, says less.
                scatter = sums[1, axis] - sums[0, axis] ** 2 + OUTLYING * sums[1, axis]
                variance = cells.variances[cell, axis] + scatter
                for a in range(6):
                    pull[MOVERS[axis, a]] += slopes[axis, a] * sums[0, axis] / variance
                    for b in range(6):
                        product = slopes[axis, a] * slopes[axis, b]
                        information[MOVERS[axis, a], MOVERS[axis, b]] += mass * product / variance
        # The price of having moved. That of the doubt which remains is in the widths.
        for a in range(ERRORS):
            for b in range(ERRORS):
                score -= 0.5 * error[a] * prior[a, b] * error[b]
        after = _inverse(information)
        for a in range(ERRORS):
            for b in range(ERRORS):
                error[a] += after[a, b] * pull[b]
                covariance[a, b] = after[a, b]
    for k in range(len(rows)):
        free[rows[k]] = left[k]
    pose[SIZE + 1] = 1 / (1 / pose[SIZE + 1] + size_weight)
    pose[SIZE] += pose[SIZE + 1] * size_gap
    _correct(pose, error)
    return score


@kernel
def advance(pose: np.ndarray, covariance: np.ndarray, length: float) -> None:
    """Carry a pose along its own midline, toward the head if `length` is negative."""
    for half in range(3):  # turn, move, turn: a chord of the arc
        if half == 1:
            for axis in range(3):
                pose[CENTRE + axis] += length * pose[SCALES] * pose[AXES + axis]
        else:
            _turn(pose, 0, 1, pose[BEND] * length / 2)
            _turn(pose, 0, 2, pose[BEND + 1] * length / 2)
    # Each error that grows from another, as a shift does from a turn.
    for target, source in ((0, 6), (1, 4), (2, 5), (4, 10), (5, 11)):
        for a in range(ERRORS):
            covariance[target, a] += length * covariance[source, a]
        for a in range(ERRORS):
            covariance[a, target] += length * covariance[a, source]
    for a in range(ERRORS):
        covariance[a, a] += abs(length) * DRIFT[a] ** 2
    # The three scales stay near each other, and the shear near none.
    mean = (pose[SCALES] * pose[SCALES + 1] * pose[SCALES + 2]) ** (1 / 3)
    for axis in range(3):
        pose[SCALES + axis] += RELAXING * abs(length) * (mean - pose[SCALES + axis])
    pose[BEND] *= 1 - UNBENDING * abs(length)
    pose[BEND + 1] *= 1 - UNBENDING * abs(length)
    pose[SHEAR] *= 1 - RELAXING * abs(length)


@kernel
def _nearby(
    pose: np.ndarray, points: np.ndarray, free: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """The free nuclei around a slice, and where they would lie if it were straight and of unit size."""
    rows, local, count = np.empty(len(points), np.int64), np.empty((len(points), 3)), 0
    bend = np.hypot(pose[BEND], pose[BEND + 1]) + 1e-9
    toward_v, toward_w = pose[BEND] / bend, pose[BEND + 1] / bend
    limit = ((reach + 3) * pose[SCALES]) ** 2
    for row in range(len(points)):
        z, y, x = points[row, 0] - pose[0], points[row, 1] - pose[1], points[row, 2] - pose[2]
        if z * z + y * y + x * x > limit or free[row] < 0.02:
            continue
        u = (z * pose[AXES] + y * pose[AXES + 1] + x * pose[AXES + 2]) / pose[SCALES]
        v = (z * pose[AXES + 3] + y * pose[AXES + 4] + x * pose[AXES + 5]) / pose[SCALES]
        w = (z * pose[AXES + 6] + y * pose[AXES + 7] + x * pose[AXES + 8]) / pose[SCALES]
        inward = 1 - bend * (v * toward_v + w * toward_w)
        sag = (inward - np.sqrt(inward**2 + (bend * u) ** 2)) / bend
        u = np.arctan2(bend * u, inward) / bend
        v = (v + sag * toward_v) * pose[SCALES] / pose[SCALES + 1]
        w = (w + sag * toward_w) * pose[SCALES] / pose[SCALES + 2]
        if abs(u) < reach:
            local[count, 0], local[count, 1], local[count, 2] = u, v - pose[SHEAR] * w, w - pose[SHEAR] * v
            rows[count] = row
            count += 1
    return rows[:count], local[:count]


@kernel
def _inverse(matrix: np.ndarray) -> np.ndarray:
    factor, inverse = matrix.copy(), np.zeros((ERRORS, ERRORS))
    factorise(factor, ERRORS)
    for a in range(ERRORS):
        inverse[a, a] = 1.0
        substitute(factor, ERRORS, inverse[a])
    return inverse


@helper
def _rank(points: np.ndarray, along: float) -> int:
    """How many of the sorted points lie before `along`."""
    low, high = 0, len(points)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if points[middle, 0] < along else (low, middle)
    return low


@helper
def _slopes(place: np.ndarray, slopes: np.ndarray) -> None:
    """How far each of `MOVERS` moves a cell at this place in the slice."""
    u, v, w = place[0], place[1], place[2]
    rows = (1.0, -v, -w, u, -u * v, -u * w), (1.0, -w, u, v, w, u * u / 2), (1.0, v, u, w, v, u * u / 2)
    for axis in range(3):
        for a in range(6):
            slopes[axis, a] = rows[axis][a]


@helper
def _correct(pose: np.ndarray, error: np.ndarray) -> None:
    for axis in range(3):
        for k in range(3):
            pose[CENTRE + k] += error[axis] * pose[SCALES + axis] * pose[AXES + 3 * axis + k]
        pose[SCALES + axis] *= np.exp(error[6 + axis])
    for a, b, k in ((1, 2, 3), (0, 1, 4), (0, 2, 5)):
        _turn(pose, a, b, error[k])
    for k in range(3):
        pose[SHEAR + k] += error[9 + k]


@helper
def _turn(pose: np.ndarray, a: int, b: int, angle: float) -> None:
    """Turn the pose's axis `a` toward its axis `b`."""
    cos, sin = np.cos(angle), np.sin(angle)
    for k in range(3):
        one, other = pose[AXES + 3 * a + k], pose[AXES + 3 * b + k]
        pose[AXES + 3 * a + k], pose[AXES + 3 * b + k] = cos * one + sin * other, cos * other - sin * one

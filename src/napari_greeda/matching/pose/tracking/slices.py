"""The pose of one slice of a body: how it is laid out, corrected, and carried to the next slice."""

import math

import numpy as np

from napari_greeda.solver.jit import helper, square

# A pose is one array. At CENTRE is where the midline passes; at AXES, three rows of three, are the directions
# along the body and across it; then come the three SCALES, the SHEAR of the cross-section, the midline's BEND
# toward each cross axis, and how much larger the nuclei are than the template's (SIZE, with its variance).
CENTRE, AXES, SCALES, SHEAR, BEND, SIZE, POSE = 0, 3, 12, 15, 16, 18, 20
# Its errors are: three shifts, the roll, two turns, three log scales, the shear and two bends.
ERRORS = 12
# Their standard deviations, set by hand: in a seed, and gained over one unit of length.
AT_FIRST = np.array([0.7, 0.3, 0.3, 0.2, 0.06, 0.06, 0.1, 0.12, 0.12, 0.08, 0.015, 0.015])
DRIFT = np.array([0.22, 0.015, 0.015, 0.04, 0.015, 0.015, 0.024, 0.008, 0.008, 0.008, 0.0035, 0.0035])
RELAXING, UNBENDING = 0.0033, 0.01  # per unit of length: toward a round section, and a straight midline
GROWING = np.array([(0, 6), (1, 4), (2, 5), (4, 10), (5, 11)])  # errors from others, as a shift from a turn


@helper
def advance(pose: np.ndarray, covariance: np.ndarray, length: float) -> None:
    """Carry a pose along its own midline, toward the head if `length` is negative."""
    for half in range(3):  # turn, move, turn: a chord of the arc
        if half == 1:
            for axis in range(3):
                pose[CENTRE + axis] += length * pose[SCALES] * pose[AXES + axis]
        else:
            _turn(pose, 0, 1, pose[BEND] * length / 2)
            _turn(pose, 0, 2, pose[BEND + 1] * length / 2)
    for k in range(len(GROWING)):
        target, source = GROWING[k, 0], GROWING[k, 1]
        for a in range(ERRORS):
            covariance[target, a] += length * covariance[source, a]
        for a in range(ERRORS):
            covariance[a, target] += length * covariance[a, source]
    for a in range(ERRORS):
        covariance[a, a] += abs(length) * square(DRIFT[a])
    # The three scales stay near each other, and the shear near none.
    mean = (pose[SCALES] * pose[SCALES + 1] * pose[SCALES + 2]) ** (1 / 3)
    for axis in range(3):
        pose[SCALES + axis] += RELAXING * abs(length) * (mean - pose[SCALES + axis])
    pose[BEND] *= 1 - UNBENDING * abs(length)
    pose[BEND + 1] *= 1 - UNBENDING * abs(length)
    pose[SHEAR] *= 1 - RELAXING * abs(length)


@helper
def correct(pose: np.ndarray, error: np.ndarray) -> None:
    for axis in range(3):
        for k in range(3):
            pose[CENTRE + k] += error[axis] * pose[SCALES + axis] * pose[AXES + 3 * axis + k]
        pose[SCALES + axis] *= math.exp(error[6 + axis])
    _turn(pose, 1, 2, error[3])
    _turn(pose, 0, 1, error[4])
    _turn(pose, 0, 2, error[5])
    for k in range(3):
        pose[SHEAR + k] += error[9 + k]


@helper
def _turn(pose: np.ndarray, a: int, b: int, angle: float) -> None:
    """Turn the pose's axis `a` toward its axis `b`."""
    cos, sin = math.cos(angle), math.sin(angle)
    for k in range(3):
        one, other = pose[AXES + 3 * a + k], pose[AXES + 3 * b + k]
        pose[AXES + 3 * a + k], pose[AXES + 3 * b + k] = cos * one + sin * other, cos * other - sin * one

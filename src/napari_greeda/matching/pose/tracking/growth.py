"""Grow a pose from a seed to both ends of the body, slice by slice, in a beam search over its bends."""

from typing import NamedTuple

import numpy as np

from napari_greeda.matching.pose.tracking.kalman import (
    AXES,
    BEND,
    ERRORS,
    POSE,
    SCALES,
    Cells,
    Nuclei,
    advance,
    observe,
)
from napari_greeda.solver.jit import helper, kernel

STEP = 2.0  # the length of a slice, in nuclear spacings
# A midline may keep its bend, or suddenly take one of these: none, or that of a fold to one of six sides.
FOLDS = np.array([(0.0, 0.0), *(0.22 * np.array([np.cos(a), np.sin(a)]) for a in np.arange(6) * np.pi / 3)])
FOLD_SPREAD = 0.06
FOLD_PRICE = 5.0  # log odds
GIVE_UP = 45.0  # log odds below the best so far: the body has ended, or the track has left it
BEAM = 16.0  # log odds below the best rival


class Seed(NamedTuple):
    """A guess at the pose of one stretch of a body."""

    score: float
    station: float  # its place along the template
    pose: np.ndarray
    covariance: np.ndarray
    seen: float  # the share of the template's cells that have a nucleus


class Track(NamedTuple):
    """A body, followed from end to end."""

    score: float  # the log likelihood ratio against clutter
    stations: np.ndarray  # (k,) rising
    poses: np.ndarray  # (k, POSE)
    gains: np.ndarray  # (k,) each slice's part of the score
    taken: np.ndarray  # (n,) the probability that a nucleus is one of its cells


def grow(seed: Seed, nuclei: Nuclei, cells: Cells, width: int) -> Track:
    """The best track through a seed that a beam of `width` hypotheses finds."""
    free, start = np.ones(len(nuclei.points)), (seed.pose, seed.covariance)
    front, front_gains = _follow(*start, seed.station, -STEP, nuclei, cells, free, seed.seen, width)
    pose, covariance = seed.pose.copy(), seed.covariance.copy()
    advance(pose, covariance, STEP)
    rear, rear_gains = _follow(
        pose, covariance, seed.station + STEP, STEP, nuclei, cells, free, seed.seen, width
    )
    stations = seed.station + STEP * np.arange(1 - len(front), 1 + len(rear))
    gains = np.concatenate([front_gains[::-1], rear_gains])
    return Track(float(gains.sum()), stations, np.concatenate([front[::-1], rear]), gains, 1 - free)


@kernel
def _follow(
    pose: np.ndarray,
    covariance: np.ndarray,
    station: float,
    step: float,
    nuclei: Nuclei,
    cells: Cells,
    free: np.ndarray,
    seen: float,
    width: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The poses and gains of the slices in one direction, up to where the score peaks. Lowers `free`."""
    end = cells.points[-1, 0] if step > 0 else cells.points[0, 0]
    count, branches = max(int((end - station) / step + 1.5), 1), 1 + (len(FOLDS) if width > 1 else 0)
    room = width * branches
    poses, scores = np.empty((count, room, POSE)), np.full((count, room), -np.inf)
    parents, kept = np.zeros((count, room), np.int64), np.zeros(width, np.int64)
    # Only this slice's and the last one's are needed.
    covariances, frees = np.empty((2, room, ERRORS, ERRORS)), np.empty((2, room, len(free)))
    alive, best, best_slice, best_slot = 1, -np.inf, 0, 0
    for now in range(count):
        here, before = now % 2, 1 - now % 2
        for slot in range(alive * branches if now else 1):
            parent, fold = kept[slot // branches], slot % branches - 1
            own, doubt, left = poses[now, slot], covariances[here, slot], frees[here, slot]
            _copy(poses[now - 1, parent] if now else pose, own)
            _copy(frees[before, parent] if now else free, left)
            for a in range(ERRORS):
                _copy(covariances[before, parent, a] if now else covariance[a], doubt[a])
            score = scores[now - 1, parent] if now else 0.0
            if fold >= 0:
                score -= FOLD_PRICE
                if score < scores[now - 1, kept[0]] - BEAM / 1.5:
                    continue
                for k in range(2):
                    own[BEND + k] = FOLDS[fold, k]
                    for a in range(ERRORS):
                        doubt[ERRORS - 2 + k, a] = doubt[a, ERRORS - 2 + k] = 0.0
                    doubt[ERRORS - 2 + k, ERRORS - 2 + k] = FOLD_SPREAD**2
            if now:
                advance(own, doubt, step)
            score += observe(own, doubt, station + now * step, abs(step) / 2, nuclei, cells, left, seen, 2)
            scores[now, slot], parents[now, slot] = score, parent
        alive = _prune(poses[now], scores[now], kept)
        if not alive or scores[now, kept[0]] < best - GIVE_UP:
            break
        if scores[now, kept[0]] >= best:
            best, best_slice, best_slot = scores[now, kept[0]], now, kept[0]
            peak = frees[here, best_slot].copy()
    path, gains = np.empty((best_slice + 1, POSE)), np.empty(best_slice + 1)
    for now in range(best_slice, -1, -1):
        _copy(poses[now, best_slot], path[now])
        parent = parents[now, best_slot]
        gains[now] = scores[now, best_slot] - (scores[now - 1, parent] if now else 0.0)
        best_slot = parent
    if best > -np.inf:
        _copy(peak, free)
    return path, gains


@helper
def _prune(poses: np.ndarray, scores: np.ndarray, kept: np.ndarray) -> int:
    """Fill `kept` with the best hypotheses that differ from each other, and return their number."""
    count, ceiling = 0, np.inf
    while count < len(kept):
        slot, top = -1, -np.inf
        for k in range(len(scores)):
            if top < scores[k] < ceiling:
                slot, top = k, scores[k]
        if slot < 0 or (count and top < scores[kept[0]] - BEAM):
            break
        ceiling, distinct = top, True
        for k in range(count):
            one, other, gap = poses[slot], poses[kept[k]], 0.0
            for a in range(SCALES):
                gap += (one[a] - other[a]) ** 2 * (4 / one[SCALES] ** 2 if a < AXES else 15.0)
            gap += 200 * ((one[BEND] - other[BEND]) ** 2 + (one[BEND + 1] - other[BEND + 1]) ** 2)
            distinct &= gap > 1
        if distinct:
            kept[count] = slot
            count += 1
    return count


@helper
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """`target[:] = source`, which takes Numba a second to compile."""
    for k in range(len(source)):
        target[k] = source[k]

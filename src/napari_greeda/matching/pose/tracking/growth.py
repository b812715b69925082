"""Grow a pose from a seed to both ends of the body, slice by slice, in a beam search over its bends."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.matching.pose.tracking.association import Cells, Nuclei
from napari_greeda.matching.pose.tracking.kalman import Scratch, observe, scratch_for
from napari_greeda.matching.pose.tracking.slices import AXES, BEND, ERRORS, POSE, SCALES, advance
from napari_greeda.solver.jit import helper, kernel, square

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


class _Beam(NamedTuple):
    """The hypotheses of a search. Each slice has a slot for every branch of those that the last one kept."""

    poses: np.ndarray  # (slices, slots, POSE)
    scores: np.ndarray  # (slices, slots)
    parents: np.ndarray  # (slices, slots)
    covariances: np.ndarray  # (2, slots, ERRORS, ERRORS) of the even and the odd slice at hand
    frees: np.ndarray  # (2, slots, n) likewise, the probability that a nucleus is not yet taken
    kept: np.ndarray  # (width,) slots
    path: np.ndarray  # (slices,) in the end, the best one's slots


def _beam(seed: Seed, free: np.ndarray, slices: int, width: int) -> _Beam:
    slots = width * (1 + len(FOLDS)) if width > 1 else 1
    beam = _Beam(
        np.empty((slices, slots, POSE)),
        np.full((slices, slots), -np.inf),
        np.zeros((slices, slots), np.int64),
        np.empty((2, slots, ERRORS, ERRORS)),
        np.empty((2, slots, len(free))),
        np.zeros(width, np.int64),
        np.zeros(slices, np.int64),
    )
    beam.poses[0, 0], beam.covariances[0, 0], beam.frees[0, 0] = seed.pose, seed.covariance, free
    return beam


def refined(seeds: Sequence[Seed], nuclei: Nuclei, cells: Cells, half: float) -> Iterator[Seed]:
    """Each seed, corrected and scored by the cells within `half` of it."""
    scratch = scratch_for(len(nuclei.points))
    for seed in seeds:
        free = np.ones(len(nuclei.points))
        beam = _beam(seed, free, 1, 1)
        _follow(beam, seed.station, 0.0, False, half, 4, seed.seen, nuclei, cells, free, scratch)
        # Growing will see the same nuclei again.
        yield Seed(beam.scores[0, 0], seed.station, beam.poses[0, 0], 3 * beam.covariances[0, 0], seed.seen)


def grow(seed: Seed, nuclei: Nuclei, cells: Cells, width: int) -> Track:
    """The best track through a seed that a beam of `width` hypotheses finds."""
    free, scratch, halves = np.ones(len(nuclei.points)), scratch_for(len(nuclei.points)), []
    for station, step, end in ((seed.station, -STEP, 0), (seed.station + STEP, STEP, -1)):
        beam = _beam(seed, free, max(int((cells.points[end, 0] - station) / step + 1.5), 1), width)
        count = _follow(beam, station, step, step > 0, STEP / 2, 2, seed.seen, nuclei, cells, free, scratch)
        path = np.arange(count), beam.path[:count]
        halves.append((beam.poses[path], np.diff(beam.scores[path], prepend=0)))
    (front, front_gains), (rear, rear_gains) = halves
    stations = seed.station + STEP * np.arange(1 - len(front), 1 + len(rear))
    gains = np.concatenate([front_gains[::-1], rear_gains])
    return Track(float(gains.sum()), stations, np.concatenate([front[::-1], rear]), gains, 1 - free)


@kernel
def _follow(
    beam: _Beam,
    station: float,
    step: float,
    behind: bool,
    reach: float,
    steps: int,
    seen: float,
    nuclei: Nuclei,
    cells: Cells,
    free: np.ndarray,
    scratch: Scratch,
) -> int:
    """Search in one direction from `station`, which the seed may be a step `behind`.

    Returns the number of slices up to where the score peaks, and leaves in `free` what was free there.
    """
    poses, scores, parents, covariances, frees, kept, path = beam
    branches = poses.shape[1] // len(kept)
    alive, best, best_slice, best_slot = 1, -np.inf, 0, 0
    for now in range(len(poses)):
        here, before = now & 1, 1 - (now & 1)
        for slot in range(alive * branches if now else 1):
            own, doubt, left, score = poses[now, slot], covariances[here, slot], frees[here, slot], 0.0
            if now:
                parent, fold = kept[slot // branches], slot % branches - 1
                score, parents[now, slot] = scores[now - 1, parent] - FOLD_PRICE * (fold >= 0), parent
                if fold >= 0 and score < scores[now - 1, kept[0]] - BEAM / 1.5:
                    continue
                _copy(poses[now - 1, parent], own)
                _copy(frees[before, parent], left)
                for a in range(ERRORS):
                    _copy(covariances[before, parent, a], doubt[a])
                if fold >= 0:
                    _fold(own, doubt, fold)
            if now or behind:
                advance(own, doubt, step)
            gain = observe(own, doubt, station + now * step, reach, nuclei, cells, left, seen, steps, scratch)
            scores[now, slot] = score + gain
        alive = _prune(poses[now], scores[now], kept)
        if not alive or scores[now, kept[0]] < best - GIVE_UP:
            break
        if scores[now, kept[0]] >= best:
            best, best_slice, best_slot = scores[now, kept[0]], now, kept[0]
            _copy(frees[here, best_slot], free)
    for now in range(best_slice, -1, -1):
        path[now], best_slot = best_slot, parents[now, best_slot]
    return best_slice + 1


@helper
def _fold(pose: np.ndarray, covariance: np.ndarray, fold: int) -> None:
    """Give a pose a new bend, which owes nothing to the old one."""
    for k in range(2):
        pose[BEND + k], error = FOLDS[fold, k], ERRORS - 2 + k
        for a in range(ERRORS):
            covariance[error, a] = covariance[a, error] = 0.0
        covariance[error, error] = square(FOLD_SPREAD)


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
                gap += square(one[a] - other[a]) * (4 / square(one[SCALES]) if a < AXES else 15.0)
            gap += 200 * (square(one[BEND] - other[BEND]) + square(one[BEND + 1] - other[BEND + 1]))
            distinct &= gap > 1
        if distinct:
            kept[count] = slot
            count += 1
    return count


@helper
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """`target[:] = source`, for which Numba would allocate."""
    for k in range(len(source)):
        target[k] = source[k]

"""Guess which stretch of the template a patch of nuclei is, by trying every place, heading, roll and hand."""

from collections.abc import Iterator
from functools import cache
from itertools import cycle, product
from typing import NamedTuple

import numpy as np

from napari_greeda.matching.pose.tracking.association import Cells, Nuclei
from napari_greeda.matching.pose.tracking.growth import Seed, refined
from napari_greeda.matching.pose.tracking.slices import AT_FIRST
from napari_greeda.solver.jit import kernel
from napari_greeda.solver.lanes import LANES, above, load, store, zeros

# All lengths are in the template's nuclear spacings.
HALF = 7.0  # of a patch's length: short enough to be nearly straight. Sparse cells need longer ones
VOXEL = np.array([0.5, 0.2, 0.2])
BLUR = np.array([0.4, 0.25, 0.25])  # for all that the grid of poses misses
DENSITIES = (0.3, 0.75, 0.45, 0.9)  # quantiles. The crowded head is slow to seed, and often of the wrong hand
ROLLS = 20
SCALES = (0.87, 1.0, 1.15)
SHIFTS = np.array(sorted(product(0.35 * np.arange(-2, 3), repeat=2), key=lambda shift: np.hypot(*shift)))
CROWD = 30  # nuclei: they locate their midline so well that the five smallest shifts do
REFINED = 16  # the best poses of the grid, for each patch


class Patch(NamedTuple):
    """A short stretch of tube."""

    centre: np.ndarray
    axes: np.ndarray  # (3, 3) a rotation, with the direction of the tube as its first row
    bend: np.ndarray  # (2,) toward the other two
    rows: np.ndarray
    local: np.ndarray  # (m, 3) its nuclei, unbent


class DensityMap:
    """The log density of a template's cells over a floor, on a grid whose last axis runs along the body."""

    def __init__(self, cells: Cells, spacing: float) -> None:
        self.half = HALF * float(np.clip(spacing, 1, 3))
        margin = np.array([2 * self.half, 1.5, 1.5])
        self.origin = cells.points.min(0) - margin
        shape = ((cells.points.max(0) + margin - self.origin) / VOXEL).astype(int) + 1
        widths = np.sqrt(cells.variances + BLUR**2)
        u, v, w = (
            _gauss(self.origin[k] + VOXEL[k] * np.arange(shape[k]), cells.points[:, k], widths[:, k])
            for k in range(3)
        )
        density = (v[:, :, None] * w[:, None]).reshape(len(u), -1).T @ u
        self.values = np.log(1 + density / (0.1 * cells.least_density)).reshape(*shape[[1, 2, 0]])
        self.stations = self.origin[0] + VOXEL[0] * np.arange(shape[0])
        self.before = np.cumsum(u.sum(0, float)) * VOXEL[0]

    def expected(self, half: float) -> np.ndarray:
        """How many cells lie within `half` of each station."""
        ahead, behind = (np.interp(self.stations + d, self.stations, self.before) for d in (half, -half))
        return (ahead - behind).clip(0.1)

    def correlate(self, voxels: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each cloud of `voxels` at each station, its highest summed value, and the shift for that."""
        stations = len(self.stations)
        along = np.floor(voxels[..., 0] + 0.5).astype(np.int64)
        margin, length = int(np.abs(along).max()), stations + -stations % LANES
        values = np.pad(self.values, ((0, 0), (0, 0), (margin, margin + length - stations)))
        scores, which = zeros(2, len(voxels), stations)
        across, starts = np.ascontiguousarray(voxels[..., 1:] + 0.5), np.empty(voxels.shape[1], np.int64)
        _correlate(values.ravel(), values.shape, along + margin, across, shifts, starts, scores, which)
        return scores[:, :stations].copy(), which


def _gauss(grid: np.ndarray, means: np.ndarray, widths: np.ndarray) -> np.ndarray:
    # The tails are cut short of numbers so small that they are slow to multiply.
    squares = np.minimum(((grid - means[:, None]) / widths[:, None]) ** 2, 40)
    return (np.exp(-0.5 * squares) / (2.507 * widths[:, None])).astype(np.float32)


def patches(nuclei: Nuclei, radius: float, half: float) -> Iterator[Patch]:
    """Patches around the pinned nuclei, and then in places of various densities."""
    points, density = nuclei.points, np.log(nuclei.density)
    unseen = np.ones(len(points), bool)
    for wanted in cycle(np.quantile(density, DENSITIES)):
        if not unseen.any():
            return
        priority = np.where(nuclei.pins >= 0, 1, -np.abs(density - wanted))
        start = int(np.where(unseen, priority, -np.inf).argmax())
        patch = _patch_at(points, points[start], radius, half)
        unseen[np.linalg.norm(points - points[start], axis=1) < half] = False
        if patch is not None:
            yield patch


def _patch_at(points: np.ndarray, centre: np.ndarray, radius: float, half: float) -> Patch | None:
    """Settle a cylinder on the nuclei around a point, by mean shift and principal axes."""
    rows = np.flatnonzero(np.linalg.norm(points - centre, axis=1) < 2.5 * half)
    near = points[rows]
    weights = np.exp(-0.5 * ((near - centre) ** 2).sum(1) / (0.6 * half) ** 2)
    for turn in range(8):
        mean = weights @ near / weights.sum()
        axes = np.linalg.eigh((near - mean).T * weights @ (near - mean))[1].T[::-1].copy()
        axes[2] *= np.linalg.det(axes)
        centre = mean + (turn > 1) * axes[0] * ((centre - mean) @ axes[0])  # do not slide along the tube
        local = (near - centre) @ axes.T
        across = np.linalg.norm(local[:, 1:], axis=1) / (1.15 * radius)
        weights = 1 / (1 + across**8) / (1 + (local[:, 0] / (1.3 * half)) ** 8) + 1e-12
    design = np.column_stack([np.ones(len(near)), local[:, 0], local[:, 0] ** 2 / 2])
    curve = np.linalg.solve(
        design.T * weights @ design + np.diag([1e-6, 1e-6, 0.6 * half**4]), design.T * weights @ local[:, 1:]
    )
    local[:, 1:] -= design @ curve
    inside = (np.abs(local[:, 0]) < half) & (np.linalg.norm(local[:, 1:], axis=1) < 1.4 * radius)
    if inside.sum() < 5:
        return None
    return Patch(centre + curve[0] @ axes[1:], axes, curve[2], rows[inside], local[inside])


def seeds(patch: Patch, nuclei: Nuclei, cells: Cells, grid: DensityMap) -> list[Seed]:
    """The likeliest poses of a patch, best first."""
    turns, count = _turns(), len(patch.rows)
    placed = (patch.local @ turns.mT[:, None] / np.reshape(SCALES, (-1, 1, 1))).reshape(-1, count, 3)
    voxels = (placed - [0, *grid.origin[1:]]) / VOXEL
    shifts = SHIFTS[: 5 if count >= CROWD else None] / VOXEL[1:]
    scores, which = grid.correlate(voxels[:, :: 1 + count // 80], shifts)
    scores *= count / len(patch.rows[:: 1 + count // 80])
    # A Poisson likelihood, at the share of seen cells that suits each station best; a full share is usual.
    expected = np.array([grid.expected(grid.half / scale) for scale in SCALES])
    seen = np.minimum(count / expected, 1)
    fit = count * (1.15 * np.log(seen) - 3 * np.log(SCALES)[:, None]) - seen * expected
    scores += np.tile(fit, (len(turns), 1))
    for k in np.flatnonzero(nuclei.pins[patch.rows] >= 0):
        gaps = cells.points[nuclei.pins[patch.rows[k]]] - placed[:, k]
        scores -= np.minimum(
            (gaps[:, :1] - grid.stations) ** 2 / 4 + 2 * (gaps[:, 1:] ** 2).sum(1)[:, None], 200
        )
    found, covariance = [], np.diag(AT_FIRST**2)
    by_roll = scores.reshape(-1, ROLLS, len(SCALES), scores.shape[1])
    for _ in range(REFINED):
        way, roll, size, at = np.unravel_index(by_roll.argmax(), by_roll.shape)
        best, scale, turn = by_roll[way, roll, size, at], SCALES[size], turns[way * ROLLS + roll]
        shift = SHIFTS[int(which[(way * ROLLS + roll) * len(SCALES) + size, at])]
        by_roll[way, (roll + np.arange(-1, 2)) % ROLLS, :, max(at - 3, 0) : at + 4] = -np.inf
        axes = turn @ patch.axes
        centre = patch.centre - scale * (shift @ axes[1:])
        bend = scale * turn[1:, 1:] @ patch.bend
        pose = np.concatenate([centre, axes.ravel(), [scale] * 3, [0], bend, [0, 0.1]])
        share = min(max(float(seen[size, at]), 0.15), 0.9)
        found.append(Seed(best, grid.stations[at], pose, covariance, share))
    return sorted(refined(found, nuclei, cells, grid.half), key=lambda seed: -seed.score)


@cache
def _turns() -> np.ndarray:
    """Every hand, heading and roll, as matrices."""
    angles = np.linspace(0, 2 * np.pi, ROLLS, endpoint=False)
    rolls = np.array([[[1, 0, 0], [0, np.cos(a), np.sin(a)], [0, -np.sin(a), np.cos(a)]] for a in angles])
    flips = [np.diag([heading, heading, hand]) for hand in (1, -1) for heading in (1, -1)]
    return np.concatenate([rolls @ flip for flip in flips])


@kernel
def _correlate(
    values: np.ndarray,
    shape: tuple[int, ...],
    along: np.ndarray,
    across: np.ndarray,
    shifts: np.ndarray,
    starts: np.ndarray,
    scores: np.ndarray,
    which: np.ndarray,
) -> None:
    """`values` is the flattened grid of this `shape`, padded to be read from `along` on."""
    for cloud in range(len(along)):
        for shift in range(len(shifts)):
            count = 0
            for i in range(along.shape[1]):
                v = int(across[cloud, i, 0] + shifts[shift, 0])
                w = int(across[cloud, i, 1] + shifts[shift, 1])
                starts[count] = (v * shape[1] + w) * shape[2] + along[cloud, i]
                count += (v >= 0) & (v < shape[0]) & (w >= 0) & (w < shape[1])
            for k in range(0, scores.shape[1], LANES):
                best, chosen = load(scores, (cloud, k)), load(which, (cloud, k))
                total = 0 * best
                for i in range(count):
                    total += load(values, (starts[i] + k,))
                better = above(total, best)
                store(scores, (cloud, k), better * total + (1 - better) * best)
                store(which, (cloud, k), better * shift + (1 - better) * chosen)

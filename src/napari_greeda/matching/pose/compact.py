"""The pose of a compact specimen, such as a head or an embryo, of which any part may be missing.

Many starts climb, by expectation-maximisation, the likelihood of the nuclei x under a map T into the cells:

    sum_i log(debris + sum_c odds_ic N(T x_i | mean_c, variance_c)) + n log|det T|

The determinant makes it a density in the specimen's own space, so that a subset gains nothing by shrinking
into the crowd, and need not fill the template. After each stage only the likeliest starts go on.
"""

import math
from itertools import product

import numpy as np

from napari_greeda.matching.model.odds import trait_odds
from napari_greeda.matching.model.statistics import (
    COMMON,
    Observation,
    Statistics,
    index_in,
    learn_statistics,
)
from napari_greeda.matching.pose.body import Body, principal_axes, spread_of
from napari_greeda.solver.jit import kernel, square

ROLLS = 24
STRAIN = 0.3  # a start may distort the specimen this much more, in log lengths, than the gentlest one does
SHORTER = 0.85  # a specimen whose proportions are this much stubbier than the template's may be cut off
# Each stage: how many starts go into it, at most how many nuclei, and each step's factor on the variances.
STAGES = (
    (None, 48, (3.0,)),
    (48, 100, (3.0, 2.0)),
    (16, 200, (2.0, 2.0, 1.5)),
    (4, 600, (1.5, 1.5, 1.2, 1.0, 1.0)),
)
DEBRIS = 0.01  # nuclei that fit no cell, in a cube of one spacing
RIGID = 0.03  # how much of the pull is toward the nearest map without distortion
STRAIGHT = 3.0  # nuclei's worth of pull against bending
SAME = 0.7  # spacings; starts whose nuclei lie nearer on average have converged
NEGLIGIBLE = DEBRIS / 20
SWEEPS = 3
PIN = 5.0  # a nucleus whose cell the user has given counts as so many others
FEWEST_PINS = 4  # to make a start of their own


def as_cells(points: np.ndarray, traits: np.ndarray) -> Statistics:
    """One specimen as a template."""
    numbers = np.arange(len(points)) + 1
    cells = learn_statistics([Observation.certain(points, traits, numbers)], numbers, elongated=False)
    return cells._replace(trait_means=traits)


def compact_poses(
    body: Body, cells: Statistics, pins: np.ndarray | None, *, mirrored: bool
) -> list[tuple[np.ndarray, float]]:
    """The nuclei in a few distinct poses, best first, each with minus its log likelihood per nucleus."""
    poses = _starts(body.points, cells.means[cells.presence >= min(COMMON, cells.presence.max())], mirrored)
    variances = cells.variances * (1 + 1 / cells.counts[:, None])
    given = np.full(len(body), -1) if pins is None else index_in(cells.cells, pins)
    pinned = np.flatnonzero(given >= 0)
    places, noise = cells.means[given[pinned]], np.median(variances, axis=0)
    if len(pinned) >= FEWEST_PINS:
        start = _maximise(body.points, pinned, places[None], np.ones((1, len(pinned))), noise, mirrored)[0]
        poses = np.concatenate([start, poses])
    costs = np.zeros(len(poses))
    for count, most, widenings in STAGES:
        poses = poses[_distinct(poses, costs, count)] if count else poses
        rows = np.arange(0, len(body), -(-len(body) // most))
        everyone = np.tile(np.arange(len(cells.means)), (len(rows), 1))
        odds = np.exp(trait_odds(body.traits[rows], everyone, cells, np.ones(body.traits.shape[1])))
        odds *= cells.presence
        for widening in widenings:
            targets, mass, _ = _expect(poses.take(rows, 1), cells.means, variances * widening, odds)
            targets = np.concatenate([targets, np.broadcast_to(places, (len(poses), *places.shape))], 1)
            mass = np.pad(mass, ((0, 0), (0, len(pinned))), constant_values=PIN)
            both = np.concatenate([rows, pinned])
            poses, volumes = _maximise(body.points, both, targets, mass, noise * widening, mirrored)
        likelihood = _expect(poses.take(rows, 1), cells.means, variances * widenings[-1], odds)[2]
        astray = np.log1p(((poses[:, pinned] - places) ** 2 / noise).sum(2)).sum(1)
        costs = PIN * astray / len(body) - likelihood / len(rows) - volumes
    return [(poses[index], float(costs[index])) for index in _distinct(poses, costs, len(poses))]


def _starts(points: np.ndarray, means: np.ndarray, mirrored: bool) -> np.ndarray:
    """The body rolled about each principal axis: with the template's spread, and as either end of it."""
    centre = means.mean(0)
    axes = principal_axes(means - centre)
    own, spread = spread_of(points), spread_of((means - centre) @ axes.T)
    maps = np.linalg.inv(own) @ _turns(points.shape[1], mirrored) @ spread
    lengths = np.log(np.linalg.svd(maps, compute_uv=False))
    strain = np.ptp(lengths, axis=1)
    maps = maps[strain <= strain.min() + STRAIN + 0.5 * np.log(spread[1, 1] / spread[-1, -1]).clip(0, 0.4)]
    poses = points @ maps
    share = own[0, 0] / spread[0, 0] * np.mean(np.diag(spread)[1:]) / np.mean(np.diag(own)[1:])
    if share < SHORTER:
        short, shift = poses.copy(), np.eye(len(own))[0] * spread[0, 0] * (1 - share)
        short[..., 0] *= share
        poses = np.concatenate([poses, short - 1.5 * shift, short, short + 1.5 * shift])
    return poses @ axes + centre


def _turns(dimensions: int, mirrored: bool) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, ROLLS, endpoint=False)
    rolls = np.tile(np.eye(dimensions), (ROLLS, 1, 1))
    rolls[:, -2, -2] = rolls[:, -1, -1] = np.cos(angles)
    rolls[:, -2, -1], rolls[:, -1, -2] = np.sin(angles), -np.sin(angles)
    if dimensions == 2:  # turning a flat specimen over is no mirror image
        return np.concatenate([rolls, rolls * [1, -1]])
    cycles = [np.roll(np.eye(3), shift, axis=1) for shift in range(3)]
    flips = [np.diag([heading, heading, -1 if mirrored else 1]) for heading in (1, -1)]
    turns = np.concatenate([a @ flip @ rolls @ b for a, flip, b in product(cycles, flips, cycles)])
    return turns[np.sort(np.unique(turns.round(6) + 0.0, axis=0, return_index=True)[1])]


def _distinct(poses: np.ndarray, costs: np.ndarray, count: int) -> list[int]:
    """The cheapest poses, without those that have converged onto a better one."""
    kept: list[int] = []
    some = poses[:, :: -(-poses.shape[1] // 32)]
    for index in np.argsort(costs, kind="stable").tolist():
        if len(kept) < count and (np.linalg.norm(some[kept] - some[index], axis=2).mean(1) > SAME).all():
            kept.append(index)
    return kept


def _maximise(
    points: np.ndarray,
    rows: np.ndarray,
    targets: np.ndarray,
    mass: np.ndarray,
    noise: np.ndarray,
    mirrored: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """For each start, the points under the likeliest affine map with a bend, and the map's log determinant.

    With points and targets whitened, a singular value s of their covariance gives the map's own a, which
    maximises a s - a^2 / 2 + log a.
    """
    dimensions, mass = points.shape[1], mass[..., None] + 1e-6
    arc = points[:, 0] ** 2 / (np.mean(points[:, 0] ** 2) + 1e-9) - 1
    basis = np.column_stack([np.ones(len(points)), arc.clip(max=8)])
    weighted = (basis[rows] * mass).swapaxes(1, 2)
    smoother = np.linalg.solve(weighted @ basis[rows] + np.diag([0, STRAIGHT]), weighted)
    own = points - basis @ (smoother @ points[rows])
    trend = basis @ (smoother @ targets)
    share = (own[:, rows] * mass).swapaxes(1, 2) / mass.sum(1, keepdims=True)
    scatter, cross = share @ own[:, rows], share @ (targets - trend[:, rows])

    def proper(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        left, values, right = np.linalg.svd(matrix)
        if dimensions == 3:
            sign = np.sign(np.linalg.det(left @ right)) * (-1 if mirrored else 1)
            left[..., -1] *= sign[:, None]
            values[:, -1] *= sign
        return left, values, right

    left, values, right = proper(cross)
    scale = values.sum(1) / (np.trace(scatter, axis1=1, axis2=2) + 1e-9)
    ridge = (RIGID * np.linalg.eigvalsh(scatter)[:, -2] + 1e-2)[:, None, None]
    scatter, cross = scatter + ridge * np.eye(dimensions), cross + ridge * scale[:, None, None] * left @ right
    whiten = np.linalg.inv(np.linalg.cholesky(scatter))
    left, values, right = proper(whiten @ cross / np.sqrt(noise))
    maps = (
        whiten.swapaxes(1, 2)
        @ (left * (values + np.sqrt(values**2 + 4))[:, None] / 2)
        @ right
        * np.sqrt(noise)
    )
    return own @ maps + trend, np.linalg.slogdet(maps)[1]


def _expect(
    poses: np.ndarray, means: np.ndarray, variances: np.ndarray, odds: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pose: where each nucleus is expected, how surely it is a cell, and the log likelihood.

    A cell that is claimed more than once is marked down, as in Sinkhorn's algorithm.
    """
    starts, n, _ = poses.shape
    found = poses.copy(), np.zeros((starts, n)), np.zeros(starts)
    cells = np.ascontiguousarray(means.T), np.ascontiguousarray(1 / variances.T)
    links = np.zeros(n + 1, np.int64), np.empty(odds.size, np.int64), np.empty(odds.size)
    heights = odds / np.sqrt(2 * np.pi * variances).prod(1)
    column, load, weights = np.empty((3, len(means)))
    _share_out(poses, *cells, heights, *links, np.empty(n), column, load, weights, *found)
    return found


@kernel
def _share_out(
    poses: np.ndarray,
    centres: np.ndarray,
    precisions: np.ndarray,
    heights: np.ndarray,
    first: np.ndarray,
    near: np.ndarray,
    affinity: np.ndarray,
    row: np.ndarray,
    column: np.ndarray,
    load: np.ndarray,
    weights: np.ndarray,
    targets: np.ndarray,
    mass: np.ndarray,
    likelihood: np.ndarray,
) -> None:
    (starts, n, dimensions), count = poses.shape, len(column)
    for start in range(starts):
        size = 0
        for i in range(n):
            for cell in range(count):
                weights[cell] = 1.0
            for axis in range(dimensions):
                place, centre, precision = poses[start, i, axis], centres[axis], precisions[axis]
                for cell in range(count):
                    weights[cell] -= square(place - centre[cell]) * precision[cell] / 32
            for cell in range(count):  # (1 - x / 16)^16 stands in for exp(-x), and is vectorised
                weights[cell] = square(square(square(square(max(weights[cell], 0.0))))) * heights[i, cell]
            for cell in range(count):
                near[size], affinity[size] = cell, weights[cell]
                size += weights[cell] > NEGLIGIBLE
            first[i + 1] = size
        for sweep in range(SWEEPS + 1):
            for cell in range(count):
                column[cell], load[cell] = 1 / max(load[cell], 1.0) if sweep else 1.0, 0.0
            for i in range(n):
                row[i] = DEBRIS
                for k in range(first[i], first[i + 1]):
                    row[i] += affinity[k] * column[near[k]]
                for k in range(first[i], first[i + 1]):
                    load[near[k]] += affinity[k] / row[i]
        for i in range(n):
            mass[start, i] = 1 - DEBRIS / row[i]
            likelihood[start] += math.log(row[i])
            for k in range(first[i], first[i + 1]):
                share = affinity[k] * column[near[k]] / (row[i] - DEBRIS + 1e-12)
                for axis in range(dimensions):
                    targets[start, i, axis] += share * (centres[axis, near[k]] - poses[start, i, axis])
        for cell in range(count):
            likelihood[start] -= math.log(column[cell])

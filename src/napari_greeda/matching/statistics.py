"""What matched worms teach about each cell: where it lies, how it looks, and how much both vary."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from napari_greeda.solver.jit import kernel

LENGTHWISE = 2.5  # how much further nuclei stray along an elongated body than across it
POOL = 12  # a cell's variance is shrunk toward that of this many neighbours
PRIOR_POSITION = 6.0  # and those count as this many worms
PRIOR_TRAIT = 6.0
CLIP = 3.5  # deviations beyond this many standard ones are taken for wrong matches
COMMON = 0.4  # a cell that a smaller share of worms has may be debris
FIRST_GUESS = 0.1


class Statistics(NamedTuple):
    """All that is known of C cells in D dimensions with T traits. Lengths are in nuclear spacings."""

    cells: np.ndarray  # (C,) their numbers, rising
    worms: int
    counts: np.ndarray  # (C,) in how many of the worms each cell was seen
    means: np.ndarray  # (C, D)
    variances: np.ndarray  # (C, D)
    modes: np.ndarray  # (C, R, D): modes[..., d] @ modes[..., d].T is the sample correlation along axis d
    trait_means: np.ndarray  # (C, T) NaN where unknown
    trait_variances: np.ndarray  # (C, T)
    trait_spreads: np.ndarray  # (T,) the variance of each trait among all nuclei
    debris_means: np.ndarray  # (T,) the traits of nuclei that are in no common cell
    debris_variances: np.ndarray  # (T,)


def learn_statistics(
    points: Sequence[np.ndarray],
    traits: Sequence[np.ndarray],
    cells: Sequence[np.ndarray],
    wanted: np.ndarray,
    elongated: bool,
) -> Statistics:
    """Statistics of the `wanted` cells (rising, each seen at least once) in aligned, matched worms."""
    columns = [index_in(wanted, own) for own in cells]
    positions, looks = _by_cell(points, columns, len(wanted)), _by_cell(traits, columns, len(wanted))
    counts = np.isfinite(positions[:, :, 0]).sum(1).astype(float)
    scaled = np.nanmean(positions, 1) * lengthwise_metric(positions.shape[2], elongated)
    near = neighbours_of(scaled, counts / len(points), POOL)
    means, variances, modes = _moments(positions, near, PRIOR_POSITION, CLIP, FIRST_GUESS)
    trait_means, trait_variances, _ = _moments(looks, near, PRIOR_TRAIT, CLIP, FIRST_GUESS)
    common = np.append(counts >= COMMON * len(points), False)
    background = _background(np.concatenate(traits), ~common[np.concatenate(columns)])
    return Statistics(
        wanted, len(points), counts, means, variances, modes, trait_means, trait_variances, *background
    )


def index_in(wanted: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Where each of `cells` stands in the rising array `wanted`, or -1."""
    places = np.searchsorted(wanted, cells).clip(0, len(wanted) - 1)
    return np.where(wanted[places] == cells, places, -1)


def lengthwise_metric(dimensions: int, elongated: bool) -> np.ndarray:
    """Factors for each axis, after which nuclei stray about equally far in all directions."""
    return np.array([1 / LENGTHWISE if elongated else 1.0, 1.0, 1.0])[:dimensions]


def neighbours_of(means: np.ndarray, presence: np.ndarray, count: int) -> np.ndarray:
    """Each cell, followed by its nearest cells among those that most worms have."""
    common = np.flatnonzero(presence >= min(COMMON, presence.max()))
    count = min(count + 1, len(common))
    near = common[KDTree(means[common]).query(means, count)[1].reshape(len(means), count)]
    own = np.arange(len(means))[:, None]
    others = np.take_along_axis(near, np.argsort(near == own, axis=1, kind="stable"), 1)
    return np.hstack([own, others[:, :-1]])


def _by_cell(values: Sequence[np.ndarray], columns: Sequence[np.ndarray], count: int) -> np.ndarray:
    """A (cells, worms, columns) array of the nuclei's values, NaN where a worm lacks a cell."""
    table = np.full((count + 1, len(values), values[0].shape[1]), np.nan)
    for worm, (value, column) in enumerate(zip(values, columns, strict=True)):
        table[column, worm] = value
    return table[:-1]


def _background(traits: np.ndarray, is_debris: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The spread of each trait, and its mean and variance in debris: as in any nucleus, until some is seen."""
    known = np.isfinite(traits)
    values, prior = np.where(known, traits, 0), 20
    spreads = ((values**2).sum(0) / known.sum(0).clip(1)).clip(1e-3)
    count = known[is_debris].sum(0) + prior
    means = values[is_debris].sum(0) / count
    return spreads, means, ((values[is_debris] ** 2).sum(0) + prior * spreads) / count - means**2


@kernel
def _moments(
    table: np.ndarray, near: np.ndarray, prior: float, clip: float, guess: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Means that resist outliers, variances shrunk toward the neighbours', and standardised deviations."""
    cells, worms, columns = table.shape
    means, variances = np.zeros((cells, columns)), np.full((cells, columns), 1e30)
    modes = np.zeros((cells, worms, columns), np.float32)
    squares, freedom = np.empty(cells), np.empty(cells)
    for column in range(columns):
        for _ in range(3):
            for cell in range(cells):
                limit, count, shift = clip * np.sqrt(variances[cell, column]), 0, 0.0
                for worm in range(worms):
                    if not np.isnan(table[cell, worm, column]):
                        shift += min(max(table[cell, worm, column] - means[cell, column], -limit), limit)
                        count += 1
                means[cell, column] += shift / count  # NaN if the cell was never measured
                squares[cell], freedom[cell] = 0, max(count - 1, 0)
                for worm in range(worms):
                    if not np.isnan(table[cell, worm, column]):
                        deviation = min(max(table[cell, worm, column] - means[cell, column], -limit), limit)
                        modes[cell, worm, column] = deviation
                        squares[cell] += deviation**2
            overall = (squares.sum() + 10 * guess) / (freedom.sum() + 10) + 1e-4
            for cell in range(cells):
                local, weight = 8 * overall, 8.0
                for other in near[cell, 1:]:
                    local += squares[other]
                    weight += freedom[other]
                variances[cell, column] = (squares[cell] + prior * local / weight) / (freedom[cell] + prior)
        for cell in range(cells):
            for worm in range(worms):
                modes[cell, worm, column] /= np.sqrt(variances[cell, column] * max(freedom[cell], 1))
    return means, variances, modes

"""What matched worms show of each cell: where it lies, how it looks, and how much both vary."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.model.traits import SHAPE_TRAITS
from napari_greeda.matching.nearest import nearest
from napari_greeda.solver.jit import kernel, square

LENGTHWISE = 2.5  # how much further nuclei stray along an elongated body than across it
POOL = 12  # a cell's variance is shrunk toward that of this many neighbours
PRIOR = 6.0  # and those count as this many worms
CLIP = 3.5  # deviations beyond this many standard ones are taken for wrong matches
OVERHANG = 2.0  # spacings beyond its last matched nucleus that a worm still reaches
COMMON = 0.37  # a cell that a smaller share of worms has may be debris
# Variances until worms show better, as with a single training worm: along, and across, an elongated body.
FIRST_GUESS = {True: (0.2, 0.04, 0.025), False: (0.1, 0.1, 0.1)}
FIRST_TRAIT_GUESS = 0.1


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
    presence: np.ndarray  # (C,) the probability that a worm which reaches the cell's place has it
    correlations: np.ndarray  # (F, F) between the features of one cell: a dim nucleus is dim in all colours

    def of_rows(self, rows: np.ndarray) -> "Statistics":
        """Those of some of the cells."""
        by_cell = ("cells", "counts", "means", "variances", "modes", "trait_means", "trait_variances")
        return self._replace(**{name: getattr(self, name)[rows] for name in (*by_cell, "presence")})


class Observation(NamedTuple):
    """One aligned worm's nuclei. One that could be several cells counts toward each in part."""

    points: np.ndarray  # (n, D)
    traits: np.ndarray  # (n, T)
    cells: np.ndarray  # (n, K)
    shares: np.ndarray  # (n, K)

    @classmethod
    def certain(cls, points: np.ndarray, traits: np.ndarray, cells: np.ndarray) -> "Observation":
        return cls(points, traits, cells[:, None].copy(), np.ones((len(cells), 1)))


def learn_statistics(observations: Sequence[Observation], wanted: np.ndarray, elongated: bool) -> Statistics:
    """Statistics of the `wanted` cells (rising, each seen at least once)."""
    points, traits = (
        np.concatenate(part) for part in zip(*(observation[:2] for observation in observations), strict=True)
    )
    dimensions = points.shape[1]
    sizes = np.array([len(observation.points) for observation in observations])
    nuclei, cells, shares = _entries(observations, wanted)
    worms = np.repeat(np.arange(len(observations)), sizes)[nuclei]
    values = np.ascontiguousarray(np.vstack([points.T, traits.T]).take(nuclei, 1))  # a row for each column

    counts = np.bincount(cells, shares, len(wanted)).clip(1e-9)
    rough = np.column_stack([np.bincount(cells, shares * axis, len(wanted)) for axis in values[:dimensions]])
    rough = rough / counts[:, None]
    reached = np.full(len(wanted), len(observations))
    if elongated:
        reached = np.sum([reaches(observation, rough) for observation in observations], axis=0)
    presence = presence_of(counts, reached)
    near = neighbours_of(rough * lengthwise_metric(dimensions, elongated), presence, POOL)
    guesses = *FIRST_GUESS[elongated][:dimensions], *[FIRST_TRAIT_GUESS] * traits.shape[1]
    columns = [_moments(own, cells, shares, near, guess) for own, guess in zip(values, guesses, strict=True)]
    means, variances = (np.column_stack([column[k] for column in columns]) for k in (0, 1))
    modes, pairs = np.empty((len(wanted), len(sizes), dimensions), np.float32), cells * len(sizes) + worms
    for axis in range(dimensions):
        modes[..., axis] = np.bincount(pairs, columns[axis][2], len(wanted) * len(sizes)).reshape(
            len(wanted), -1
        )
    features = slice(dimensions + len(SHAPE_TRAITS), None)
    scores = (values[features].T - means[cells, features]) / np.sqrt(variances[cells, features])
    in_common_cell = np.bincount(nuclei, shares * (presence >= COMMON)[cells], len(points))
    spreads, debris_means, debris_variances = _background(traits, in_common_cell < 0.5)
    # A trait that hardly differs between cells, or was seen in few worms, has means that are mostly noise.
    between = (spreads - variances[:, dimensions:].mean(0)).clip(0.01 * spreads)
    reliability = between / (between + variances[:, dimensions:] / counts[:, None])
    return Statistics(
        wanted,
        len(observations),
        counts.clip(0.5, len(observations)),
        means[:, :dimensions].copy(),
        variances[:, :dimensions].copy(),
        modes,
        means[:, dimensions:] * reliability,
        variances[:, dimensions:].copy(),
        spreads,
        debris_means,
        debris_variances,
        presence,
        _correlations(scores, shares),
    )


def _entries(observations: Sequence[Observation], wanted: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each nucleus and wanted cell that it may be: its row among all, the cell's, and the share."""
    shapes = np.array([observation.cells.shape for observation in observations])
    nuclei = np.repeat(np.arange(shapes[:, 0].sum()), np.repeat(shapes[:, 1], shapes[:, 0]))
    shares = np.concatenate([observation.shares.ravel() for observation in observations])
    kept = np.flatnonzero(shares > 0)
    cells = index_in(
        wanted, np.concatenate([observation.cells.ravel() for observation in observations])[kept]
    )
    kept = kept[cells >= 0]
    return nuclei[kept], cells[cells >= 0], shares[kept]


def _correlations(scores: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Of standard scores, shrunk toward none."""
    scores = np.nan_to_num(scores).clip(-CLIP, CLIP)
    products = (scores.T * shares) @ scores
    products += np.diag(0.1 * np.diag(products) + 20)
    return products / np.sqrt(np.outer(np.diag(products), np.diag(products)))


def reaches(observation: Observation, means: np.ndarray) -> np.ndarray:
    """Whether each cell's place lies in the stretch of the body that a worm's matched nuclei span."""
    along = observation.points[observation.cells[:, 0] != UNMATCHED, 0]
    low, high = along.min(initial=np.inf), along.max(initial=-np.inf)
    return (means[:, 0] >= low - OVERHANG) & (means[:, 0] <= high + OVERHANG)


def presence_of(counts: np.ndarray, reached: np.ndarray | int) -> np.ndarray:
    """The share of worms that have each cell, by additive smoothing: a few worms prove no cell certain."""
    return counts.clip(0.5) / (np.maximum(reached, counts.clip(1)) + 0.3)


def index_in(wanted: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Where each of `cells` stands in the rising array `wanted`, or -1."""
    if wanted[0] >= 0 and wanted[-1] < 20 * np.size(cells):  # then a table is quicker than searching
        table = np.full(wanted[-1] + 3, -1)
        table[wanted + 1] = np.arange(len(wanted))
        return table.take(cells + 1, mode="clip")
    places = np.searchsorted(wanted, cells).clip(0, len(wanted) - 1)
    return np.where(wanted[places] == cells, places, -1)


def lengthwise_metric(dimensions: int, elongated: bool) -> np.ndarray:
    """Factors for each axis, after which nuclei stray about equally far in all directions."""
    return np.array([1 / LENGTHWISE if elongated else 1.0, 1.0, 1.0])[:dimensions]


def neighbours_of(means: np.ndarray, presence: np.ndarray, count: int) -> np.ndarray:
    """Each cell, followed by its nearest cells among those that most worms have."""
    common = np.flatnonzero(presence >= min(COMMON, presence.max()))
    near = common[nearest(means[common], means, count + 1)[1]]
    own = np.arange(len(means))[:, None]
    others = np.take_along_axis(near, np.argsort(near == own, axis=1, kind="stable"), 1)
    return np.hstack([own, others[:, :-1]])


def _background(traits: np.ndarray, is_debris: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each trait's spread, and its mean and variance in debris: as in any nucleus, until some is seen."""
    traits = np.ascontiguousarray(traits.T)  # NumPy sums along rows much faster
    known = np.isfinite(traits)
    values, prior = np.where(known, traits, 0), 20
    spreads = ((values**2).sum(1) / known.sum(1).clip(1)).clip(1e-3)
    count, debris = known[:, is_debris].sum(1) + prior, values[:, is_debris]
    means = debris.sum(1) / count
    return spreads, means, ((debris**2).sum(1) + prior * spreads) / count - means**2


def _moments(
    values: np.ndarray, cells: np.ndarray, shares: np.ndarray, near: np.ndarray, guess: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of one column: means that resist outliers, variances shrunk toward the neighbours', and each entry's
    part in the sample correlations."""
    means, variances, parts = np.zeros(len(near)), np.full(len(near), 1e30), np.zeros(len(values))
    _estimate(values, cells, shares, near, guess, np.empty((5, len(near))), means, variances, parts)
    return means, variances, parts


@kernel
def _estimate(
    values: np.ndarray,
    cells: np.ndarray,
    shares: np.ndarray,
    near: np.ndarray,
    guess: float,
    sums: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    parts: np.ndarray,
) -> None:
    mass, shift, squares, freedom, limits = sums[0], sums[1], sums[2], sums[3], sums[4]
    for _ in range(3):
        for cell in range(len(near)):
            mass[cell] = shift[cell] = squares[cell] = freedom[cell] = 0.0
            limits[cell] = CLIP * math.sqrt(variances[cell])
        for entry in range(len(cells)):
            cell, share = cells[entry], shares[entry]
            if not math.isnan(values[entry]):
                deviation = min(max(values[entry] - means[cell], -limits[cell]), limits[cell])
                mass[cell] += share
                freedom[cell] += square(share)
                shift[cell] += share * deviation
                squares[cell] += share * square(deviation)
                parts[entry] = share * deviation
        all_squares, all_freedom = 10 * guess, 10.0
        for cell in range(len(near)):
            means[cell] += shift[cell] / mass[cell]  # NaN if the cell was never measured
            if mass[cell] > 0:
                squares[cell] = max(squares[cell] - square(shift[cell]) / mass[cell], 0.0)
                freedom[cell] = mass[cell] - freedom[cell] / mass[cell]
                all_squares += squares[cell]
                all_freedom += freedom[cell]
        for cell in range(len(near)):
            local, weight = 8 * (all_squares / all_freedom + 1e-4), 8.0
            for k in range(1, near.shape[1]):
                local += squares[near[cell, k]]
                weight += freedom[near[cell, k]]
            variances[cell] = (squares[cell] + PRIOR * local / weight) / (freedom[cell] + PRIOR)
            limits[cell] = math.sqrt(variances[cell] * max(freedom[cell], 1.0))
    for entry in range(len(cells)):
        parts[entry] /= limits[cells[entry]]

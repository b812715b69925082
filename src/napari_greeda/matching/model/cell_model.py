"""A model of the cells: their statistics, laid out for predicting each cell from its neighbours."""

import numpy as np

from napari_greeda.matching.model.statistics import Statistics, neighbours_of
from napari_greeda.matching.nearest import nearest
from napari_greeda.solver.jit import helper, kernel, square
from napari_greeda.solver.lanes import LANES, load, summed, zeros

NEIGHBOURS = 20
CANDIDATES = {True: 16, False: 28}  # cells that a nucleus may be, by whether the specimens are elongated
PRESENT = 0.97  # no cell is surer than this to have been segmented
# Cells are displaced by two smooth random fields. A row gives a field's share of a cell's variance, then
# how fast its correlation falls with each difference between two cells: along the body and across it (per
# nuclear spacing), in depth (per body radius) and in log size. Depth and size stand in for tissue: the
# pharynx slides within the body wall.
ALONG = ((0.5, 0.3, 1.4, 1.0, 0.15), (0.42, 0.08, 0.4, 2.0, 0.3))
ACROSS = ((0.7, 0.3, 0.7, 1.2, 0.3), (0.06, 0.08, 0.2, 8.0, 0.3))
COMPACT = ((0.5, 0.5, 0.5, 0.0, 0.0), (0.3, 0.2, 0.2, 0.0, 0.0))
NEARNESS = (0.4, 1.0, 3.0, 0.3)  # the same four differences choose a cell's neighbours
TAPER = 0.4  # the cohort's own covariance fades over the same differences, as it is mostly noise far away
PRIOR_WORMS = {True: 15.0, False: 40.0}  # if elongated: with so many worms it counts as much as the fields


class CellModel:
    """A Gaussian model of every cell's displacement, together with that of its neighbours."""

    def __init__(self, statistics: Statistics, elongated: bool) -> None:
        self.statistics, self.elongated = statistics, elongated
        self.means = statistics.means
        cells, dimensions = self.means.shape
        places = np.zeros((cells, 5))
        places[:, :dimensions] = self.means
        places[:, 3], places[:, 4] = _depths(self.means), np.nan_to_num(statistics.trait_means[:, 0])
        fields = np.array([ALONG, ACROSS] if elongated else [COMPACT, COMPACT])
        nearness = np.array(NEARNESS if elongated else (1.0, 1.0, 0.0, 0.0))
        self.near = neighbours_of(places * nearness[[0, 1, 1, 2, 3]], statistics.presence, NEIGHBOURS)
        trust = 1 - PRIOR_WORMS[elongated] / ((statistics.counts - 1).clip(0) + PRIOR_WORMS[elongated])
        self.covariances = _local_covariances(places, self.near, statistics, trust, fields, TAPER * nearness)
        own = self.covariances[:, :, 0, 0].transpose(0, 2, 1).reshape(-1, dimensions)
        self.variances = own[:cells].astype(float)
        self._metric = 1 / np.sqrt(np.median(statistics.variances, axis=0))

    def cells_near(self, points: np.ndarray) -> np.ndarray:
        """The candidates of each nucleus."""
        return nearest(self.means * self._metric, points * self._metric, CANDIDATES[self.elongated])[1]

    def presence_odds(self, debris: float) -> np.ndarray:
        """The log odds of each cell's being there, against debris of this density."""
        presence = self.statistics.presence.clip(0, PRESENT)
        return np.log(presence / (1 - presence) / debris)


def _depths(means: np.ndarray) -> np.ndarray:
    """Each cell's distance from the midline, relative to what is usual at that point of the body."""
    order = np.argsort(means[:, 0], kind="stable")
    window = max(1, len(means) // 14)
    across = means[order, 1:] / (means[:, 1:].std(0) + 1e-6)
    radius = np.linalg.norm(across, axis=1)
    padded = np.pad(radius, (window // 2, (window - 1) // 2), "symmetric")
    depths = np.empty(len(means))
    depths[order] = radius / (np.convolve(padded, np.ones(window) / window, "valid") + 1e-6)
    return depths


def _local_covariances(
    places: np.ndarray,
    near: np.ndarray,
    statistics: Statistics,
    trust: np.ndarray,
    fields: np.ndarray,
    taper: np.ndarray,
) -> np.ndarray:
    """For each cell and axis, the covariance of its neighbourhood: smooth fields blended with the sample."""
    (cells, count), dimensions = near.shape, statistics.variances.shape[1]
    # A mean of few worms is itself uncertain.
    deviations = np.sqrt(statistics.variances * (1 + 1 / statistics.counts[:, None]))
    rank = statistics.modes.shape[1]
    modes = zeros(cells, dimensions, max(rank, 1))
    modes[..., :rank] = statistics.modes.mT * (deviations * np.sqrt(trust)[:, None])[..., None]
    assumed = np.ascontiguousarray(deviations * np.sqrt(1 - trust)[:, None])
    blocks = zeros(-(-cells // LANES), dimensions, count, count, LANES)
    known, known_for = np.empty((cells, dimensions), np.float32), np.full(cells, -1)
    _fill_blocks(
        places, near, np.argsort(near, None), modes, assumed, fields, taper, known, known_for, blocks
    )
    return blocks


@kernel
def _fill_blocks(
    places: np.ndarray,
    near: np.ndarray,
    order: np.ndarray,
    modes: np.ndarray,
    assumed: np.ndarray,
    fields: np.ndarray,
    taper: np.ndarray,
    known: np.ndarray,
    known_for: np.ndarray,
    blocks: np.ndarray,
) -> None:
    """`order` sorts the flattened `near`. Neighbourhoods overlap, and in that order a cell's covariance with
    each partner is computed once and then looked up."""
    count, dimensions = near.shape[1], known.shape[1]
    for entry in order:
        cell, a = entry // count, entry % count
        s = near[cell, a]
        for b in range(a + 1):
            t = near[cell, b]
            if known_for[t] != s:
                known_for[t] = s
                gaps = (
                    square(places[s, 0] - places[t, 0]),
                    square(places[s, 1] - places[t, 1]) + square(places[s, 2] - places[t, 2]),
                    square(places[s, 3] - places[t, 3]),
                    square(places[s, 4] - places[t, 4]),
                )
                fading = _correlation(gaps, taper)
                for axis in range(dimensions):
                    smooth = 0.0
                    for k in range(fields.shape[1]):
                        field = fields[min(axis, 1), k]
                        smooth += field[0] * _correlation(gaps, field[1:])
                    smooth = assumed[s, axis] * assumed[t, axis] * (1.0 if s == t else smooth)
                    known[t, axis] = smooth + fading * _dot(modes[s, axis], modes[t, axis])
            for axis in range(dimensions):
                blocks[cell // LANES, axis, a, b, cell % LANES] = known[t, axis]


@helper
def _correlation(gaps: tuple[float, ...], rates: np.ndarray) -> float:
    along, across, depth, size = gaps
    return 1 / (
        1
        + along * square(rates[0])
        + across * square(rates[1])
        + depth * square(rates[2])
        + size * square(rates[3])
    )


@helper
def _dot(one: np.ndarray, other: np.ndarray) -> float:
    total = load(one, (0,)) * load(other, (0,))
    for k in range(LANES, len(one), LANES):
        total += load(one, (k,)) * load(other, (k,))
    return summed(total)

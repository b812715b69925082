"""A model of the cells: their statistics, laid out for predicting each cell from its neighbours."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from napari_greeda.matching.model.predict import LANES
from napari_greeda.matching.model.statistics import Statistics, neighbours_of
from napari_greeda.solver.jit import helper, kernel

NEIGHBOURS = 20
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
        order = np.argsort(self.near, None)
        self.covariances = _local_covariances(
            places, self.near, order, statistics, trust, fields, TAPER * nearness
        )
        own = self.covariances[:, :, 0, 0].transpose(0, 2, 1).reshape(-1, dimensions)
        self.variances = own[:cells].astype(float)


def _depths(means: np.ndarray) -> np.ndarray:
    """Each cell's distance from the midline, relative to what is usual at that point of the body."""
    order = np.argsort(means[:, 0], kind="stable")
    window = max(1, len(means) // 14)
    across = means[order, 1:] / (means[:, 1:].std(0) + 1e-6)
    radius = np.linalg.norm(across, axis=1)
    depths = np.empty(len(means))
    depths[order] = radius / (uniform_filter1d(radius, window) + 1e-6)
    return depths


@kernel
def _local_covariances(
    places: np.ndarray,
    near: np.ndarray,
    order: np.ndarray,
    statistics: Statistics,
    trust: np.ndarray,
    fields: np.ndarray,
    taper: np.ndarray,
) -> np.ndarray:
    """For each cell and axis, the covariance of its neighbourhood: smooth fields blended with the sample.

    `order` sorts the flattened `near`. Neighbourhoods overlap, and in that order a cell's covariance with
    each partner is computed once and then looked up.
    """
    cells, count = near.shape
    modes, variances, counts = statistics.modes, statistics.variances, statistics.counts
    dimensions = variances.shape[1]
    blocks = np.zeros((-(-cells // LANES), dimensions, count, count, LANES), np.float32)
    known, known_for, gaps = np.empty((cells, dimensions), np.float32), np.full(cells, -1), np.empty(4)
    for entry in order:
        cell, a = entry // count, entry % count
        s = near[cell, a]
        for b in range(a + 1):
            t = near[cell, b]
            if known_for[t] != s:
                known_for[t] = s
                gaps[0], gaps[1] = (places[s, 0] - places[t, 0]) ** 2, (places[s, 1] - places[t, 1]) ** 2
                gaps[1] += (places[s, 2] - places[t, 2]) ** 2
                gaps[2], gaps[3] = (places[s, 3] - places[t, 3]) ** 2, (places[s, 4] - places[t, 4]) ** 2
                trusted = np.sqrt(trust[s] * trust[t]) * _correlation(gaps, taper)
                assumed = np.sqrt((1 - trust[s]) * (1 - trust[t]))
                unsure = (1 + 1 / counts[s]) * (1 + 1 / counts[t])  # a mean of few worms is itself uncertain
                for axis in range(dimensions):
                    sample, smooth = 0.0, 0.0
                    for mode in range(modes.shape[1]):
                        sample += modes[s, mode, axis] * modes[t, mode, axis]
                    for field in fields[min(axis, 1)]:
                        smooth += field[0] * _correlation(gaps, field[1:])
                    scale = np.sqrt(unsure * variances[s, axis] * variances[t, axis])
                    known[t, axis] = scale * (assumed * (1.0 if s == t else smooth) + trusted * sample)
            for axis in range(dimensions):
                blocks[cell // LANES, axis, a, b, cell % LANES] = known[t, axis]
    return blocks


@helper
def _correlation(gaps: np.ndarray, rates: np.ndarray) -> float:
    total = 1.0
    for k in range(len(gaps)):
        total += gaps[k] * rates[k] ** 2
    return 1 / total

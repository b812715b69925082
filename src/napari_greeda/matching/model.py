"""A model of the cells: their statistics, laid out for predicting each cell from its neighbours."""

import numpy as np

from napari_greeda.matching.predict import LANES
from napari_greeda.matching.statistics import Statistics, lengthwise_metric, neighbours_of
from napari_greeda.solver.jit import kernel

NEIGHBOURS = 18
RANGES = (1.5, 5.0)  # of two smooth displacement fields, in nuclear spacings
SHARES = (0.5, 0.15)  # of a cell's variance that each field explains; the rest is the cell's own
TAPER = 6.0  # the distance at which the cohort's own covariance is halved, as it is mostly noise beyond
PRIOR_WORMS = 15.0  # the cohort's own covariance counts as much as the fields once this many worms teach


class CellModel:
    """A Gaussian model of every cell's displacement, together with that of its neighbours."""

    def __init__(self, statistics: Statistics, elongated: bool) -> None:
        self.statistics, self.elongated = statistics, elongated
        self.means = statistics.means
        scaled = self.means * lengthwise_metric(self.means.shape[1], elongated)
        self.near = neighbours_of(scaled, statistics.counts / statistics.worms, NEIGHBOURS)
        trust = 1 - PRIOR_WORMS / ((statistics.counts - 1).clip(0) + PRIOR_WORMS)
        self.covariances = _local_covariances(
            scaled, self.near, np.argsort(self.near, None), statistics, trust
        )
        own = self.covariances[:, :, 0, 0].transpose(0, 2, 1).reshape(-1, self.means.shape[1])
        self.variances = own[: len(self.means)].astype(float)


@kernel
def _local_covariances(
    means: np.ndarray,
    near: np.ndarray,
    places: np.ndarray,
    statistics: Statistics,
    trust: np.ndarray,
) -> np.ndarray:
    """For each cell and axis, the covariance of its neighbourhood: smooth fields blended with the sample.

    `places` are the flat indices into `near`, sorted by the cell that stands there.
    """
    cells, count = near.shape
    dimensions = means.shape[1]
    blocks = np.zeros((-(-cells // LANES), dimensions, count, count, LANES), np.float32)
    modes, sample = statistics.modes, np.empty(dimensions)
    # Neighbourhoods overlap, so a cell's covariance with each partner is computed once and then looked up.
    known, known_for = np.empty((cells, dimensions), np.float32), np.full(cells, -1)
    for place in places:
        cell, a = place // count, place % count
        s = near[cell, a]
        for b in range(a + 1):
            t = near[cell, b]
            if known_for[t] != s:
                known_for[t], gap = s, 0.0
                for axis in range(dimensions):
                    gap += (means[s, axis] - means[t, axis]) ** 2
                    sample[axis] = 0
                for mode in range(modes.shape[1]):
                    for axis in range(dimensions):
                        sample[axis] += modes[s, mode, axis] * modes[t, mode, axis]
                fields = SHARES[0] / (1 + gap / RANGES[0] ** 2) + SHARES[1] / (1 + gap / RANGES[1] ** 2)
                prior = (1.0 if s == t else fields) * np.sqrt((1 - trust[s]) * (1 - trust[t]))
                taper = np.sqrt(trust[s] * trust[t]) / (1 + gap / TAPER**2)
                # A mean of few worms is itself uncertain.
                unsure = (1 + 1 / statistics.counts[s]) * (1 + 1 / statistics.counts[t])
                for axis in range(dimensions):
                    scale = np.sqrt(unsure * statistics.variances[s, axis] * statistics.variances[t, axis])
                    known[t, axis] = scale * (prior + taper * sample[axis])
            for axis in range(dimensions):
                blocks[cell // LANES, axis, a, b, cell % LANES] = known[t, axis]
    return blocks

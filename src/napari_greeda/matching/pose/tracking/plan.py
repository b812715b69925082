"""A body plan: the cells that tracking expects, from an atlas or from a part of one."""

from functools import cached_property

import numpy as np

from napari_greeda.matching.model.statistics import Statistics
from napari_greeda.matching.nearest import nearest
from napari_greeda.matching.pose.body import spacing_of
from napari_greeda.matching.pose.tracking.association import PEAK, Cells
from napari_greeda.matching.pose.tracking.seeds import DensityMap

# Tracking measures in a length that gives every body this radius: for an L1 larva, one nuclear spacing.
RADIUS = 2.6
LOCAL = 0.6  # the share of a cell's variance that is left once its slice is in place
NEIGHBOURS = 12


class Plan:
    """The cells of `statistics`, or those that are `wanted`. Its unit is `length` microns, if known."""

    def __init__(
        self, statistics: Statistics, length: float | None, wanted: np.ndarray | None = None
    ) -> None:
        means = statistics.means
        self.origin = np.array([0, *np.quantile(means[:, 1:], [0.05, 0.95], axis=0).mean(0)])
        radius = np.quantile(np.linalg.norm((means - self.origin)[:, 1:], axis=1), 0.97)
        self.scale = max(float(radius), 0.5) / RADIUS
        self.length = length * self.scale if length else None
        order = np.argsort(means[:, 0], kind="stable")
        order = order if wanted is None else order[wanted[order]]
        self.numbers = statistics.cells[order]
        points = (means[order] - self.origin) / self.scale
        density = density_of(points)
        sizes = np.nan_to_num(statistics.trait_means[order, 0])
        size_variances = np.nan_to_num(statistics.trait_variances[order, 0], nan=1.0).clip(0.01)
        self.size = float(np.median(sizes))
        self.cells = Cells(
            points,
            np.ascontiguousarray(LOCAL * statistics.variances[order] / self.scale**2, float),
            sizes - self.size,
            size_variances,
            float(sizes.var() + size_variances.mean()),
            float(np.quantile(density, 0.2)),
        )
        # The log odds of a nucleus that lies just where its cell is expected.
        clutter = density.clip(self.cells.least_density) * np.sqrt(self.cells.variances.prod(1))
        self.promise = float(np.log(PEAK / clutter).mean())
        self.spacing = spacing_of(points)

    @cached_property
    def grid(self) -> DensityMap:
        return DensityMap(self.cells, self.spacing)

    @cached_property
    def reflection(self) -> np.ndarray:
        """(2, 2): the mirroring of a cross-section that changes the plan least: left for right."""
        angles = np.linspace(0, 2 * np.pi, 36, endpoint=False)
        options = np.array([[np.cos(angles), np.sin(angles)], [np.sin(angles), -np.cos(angles)]]).T
        along, across = self.cells.points[:, :1], self.cells.points[:, 1:]
        return min(options, key=lambda option: self.distance(np.hstack([along, across @ option])).mean())

    def rows_of(self, numbers: np.ndarray) -> np.ndarray:
        """The row of each cell in `cells`, or -1."""
        rows = {number: row for row, number in enumerate(self.numbers.tolist())}
        return np.array([rows.get(number, -1) for number in numbers.tolist()], np.int64)

    def distance(self, points: np.ndarray) -> np.ndarray:
        """To the nearest cell. Cells vary most along the body, so that counts half."""
        return nearest(self.cells.points * [0.5, 1, 1], points * [0.5, 1, 1])[0][:, 0]

    def reflected(self, points: np.ndarray) -> np.ndarray:
        """With left and right swapped."""
        return np.hstack([points[:, :1], points[:, 1:] @ self.reflection])

    def in_frame(self, points: np.ndarray) -> np.ndarray:
        """From the plan's own coordinates to those of its statistics."""
        return points * self.scale + self.origin


def density_of(points: np.ndarray) -> np.ndarray:
    """The number of points in a unit of volume, around each."""
    count = min(NEIGHBOURS, len(points) - 1)
    reach = nearest(points, points, count + 1)[0][:, -1]
    # The part of that ball which can lie within a body.
    return count / (np.pi * reach.clip(0.3) * np.minimum(4 / 3 * reach.clip(0.3) ** 2, 2 * RADIUS**2))

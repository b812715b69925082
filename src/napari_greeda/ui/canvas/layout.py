"""Where each worm is drawn."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from napari_greeda.core.worm_match import WormMatch


class Layout:
    """Worms one under another or on top of each other, heads to the left, in z, y, x of the viewer."""

    def __init__(self, matches: Sequence[WormMatch], *, aligned: bool, stacked: bool) -> None:
        self.matches = {match.worm.name: match for match in matches}
        self.stacked = stacked
        self._local = {name: m.aligned if aligned else posed(m) for name, m in self.matches.items()}
        self.spacing = float(np.median([spacing(points) for points in self._local.values()] or [1.0]))
        self._offsets = {name: np.zeros(3) for name in self.matches}
        top = 0.0
        for name, points in self._local.items() if stacked else ():
            self._offsets[name][1] = top - points[:, 1].min()
            top += np.ptp(points[:, 1]) + 2.5 * self.spacing
        self._homes = dict(self._offsets)

    def line_up(self, rows: dict[str, int], target: np.ndarray, axes: list[int]) -> None:
        """Move each worm from its home, along `axes`, until its nucleus in `rows` is level with `target`."""
        for name, home in self._homes.items():
            self._offsets[name] = home.copy()
            if axes:
                self._offsets[name][axes] = (target - self._anchor(name, rows[name]))[axes]

    def _anchor(self, name: str, row: int) -> np.ndarray:
        """A nucleus's centre in the nearest plane of voxels, which keeps the planes on the slider's steps."""
        match = self.matches[name]
        step = match.worm.source.voxel_size[0]
        z = match.worm.positions[row, 0]
        return self._local[name][row] + match.pose[:3, 0] * (round(z / step) * step - z)

    def points(self, name: str) -> np.ndarray:
        return self._local[name] + self._offsets[name]

    def bounds(self) -> np.ndarray:
        """The lowest and the highest corner of all nuclei."""
        points = np.concatenate([self.points(name) for name in self.matches])
        return np.array([points.min(0) - self.spacing, points.max(0) + self.spacing])

    def placement(self, name: str) -> np.ndarray:
        """The (4, 4) map from the voxels of a worm's mask to the viewer."""
        match = self.matches[name]
        matrix = match.pose @ np.diag([*match.worm.source.voxel_size, 1.0])
        matrix[:3, 3] += self._offsets[name]
        return matrix


def posed(match: WormMatch) -> np.ndarray:
    """The nuclei as imaged, turned so that the head is on the left."""
    return match.worm.positions @ match.pose[:3, :3].T + match.pose[:3, 3]


def spacing(points: np.ndarray) -> float:
    """The usual distance from a nucleus to its nearest neighbour."""
    gaps = KDTree(points).query(points[:: len(points) // 100 + 1], [2])[0]
    gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
    return float(np.median(gaps)) if len(gaps) else 1.0

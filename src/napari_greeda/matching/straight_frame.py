"""The one grid that all worms are straightened into: head left, and dorsal up where the names tell."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.matching.model.directions import directions_of

_MARGIN = 1.5  # from the outermost centres to the grid's edge, in distances between nuclei
_TURN_STEP = math.pi / 12  # so that an edit, or a few degrees, does not turn the frame


@dataclass(frozen=True, eq=False)
class StraightFrame:
    """`Result`'s aligned coordinates, turned about the long axis, and a grid of cubic voxels over them."""

    turn: np.ndarray  # (3, 3): a point of this frame is `aligned @ turn.T`
    origin: np.ndarray  # z, y, x of the first voxel
    step: float
    shape: tuple[int, int, int]  # one plane for 2D worms
    spacing: float  # the usual distance between neighbouring nuclei

    def points(self, match: WormMatch) -> np.ndarray:
        return match.aligned @ self.turn.T

    def axis(self, number: int) -> np.ndarray:
        """The coordinates of the voxels along one axis."""
        return self.origin[number] + self.step * np.arange(self.shape[number])

    def voxels_of(self, points: np.ndarray) -> np.ndarray:
        """The index of the voxel at each point, which may lie outside the grid."""
        return np.rint((points - self.origin) / self.step).astype(int)

    def holds(self, points: np.ndarray) -> np.ndarray:
        voxels = self.voxels_of(points)
        return np.asarray(((voxels >= 0) & (voxels < self.shape)).all(-1))


def straight_frame(result: Result, *, most_voxels: float = 2e8) -> StraightFrame:
    """A grid around all matched nuclei, as fine as the masks unless that would exceed `most_voxels`."""
    matches, turn = result.matches, upright(result)
    gap = float(np.median([spacing(match.aligned) for match in matches[:25]]))
    points = np.concatenate([match.aligned[match.cells != UNMATCHED] for match in matches])
    points = (points if len(points) else np.concatenate([match.aligned for match in matches])) @ turn.T
    # A few strays of a badly matched worm must not widen every strip.
    low, high = np.quantile(points, [0.02, 0.98], axis=0)
    slack = np.maximum(0.5 * (high - low), 2 * gap)
    radii = np.concatenate([np.fmax(m.worm.radii[:, 0], 0) * stretch_of(m) for m in matches[:25]])
    margin = max(_MARGIN * gap, 1.5 * np.quantile(radii, 0.9)) * np.array([points[:, 0].any(), 1, 1])
    low, high = (
        np.maximum(points.min(0), low - slack) - margin,
        np.minimum(points.max(0), high + slack) + margin,
    )

    masks = [match for match in matches if match.worm.source.kind == "mask"][:25]
    step = float(np.median([_voxel(match) for match in masks])) if masks else gap / 6
    extent = (high - low)[high > low]
    step = max(step, (extent.prod() / most_voxels) ** (1 / len(extent)))
    first, last = np.floor(low / step), np.ceil(high / step)
    z, y, x = (last - first + 1).astype(int).tolist()
    return StraightFrame(turn, first * step, step, (z, y, x), gap)


def directions(result: Result) -> dict[str, np.ndarray]:
    """Unit vectors toward "dorsal" and "left" in the aligned coordinates, where the cells' names tell."""
    if not result.names:
        return {}
    cells = np.concatenate([match.cells for match in result.matches])
    aligned = np.concatenate([match.aligned for match in result.matches])
    counts = np.bincount(cells)
    named = [cell for cell in result.names if cell < len(counts) and counts[cell]]
    means = np.column_stack([np.bincount(cells, axis)[named] / counts[named] for axis in aligned.T])
    return directions_of([result.names[cell] for cell in named], means)


def upright(result: Result) -> np.ndarray:
    """The turn about the long axis that brings dorsal to the top of the screen, which is low y."""
    z, y, _ = directions(result).get("dorsal", (0.0, -1.0, 0.0))
    angle = _TURN_STEP * math.trunc(math.atan2(z, -y) / _TURN_STEP + math.copysign(0.25, z))
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]).round(12)


def spacing(points: np.ndarray) -> float:
    """The usual distance from a nucleus to its nearest neighbour."""
    gaps = KDTree(points).query(points[:: len(points) // 100 + 1], [2])[0]
    gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
    return float(np.median(gaps)) if len(gaps) else 1.0


def stretch_of(match: WormMatch) -> float:
    """How many units of the frame one unit of a worm's own makes."""
    return spacing(match.aligned) / spacing(match.worm.positions)


def _voxel(match: WormMatch) -> float:
    """The finest side of a worm's voxels. It is converted only if the frame has quite another unit."""
    source, stretch = match.worm.source, stretch_of(match)
    return min(source.voxel_size[-len(source.shape) :]) * (1.0 if 0.7 < stretch < 1.4 else stretch)

"""Where each worm is drawn, in z, y, x of the viewer."""

from collections.abc import Mapping, Sequence

import numpy as np

from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.matching.straight_frame import StraightFrame, spacing

_GAP = 2.5  # between worms, in distances between nuclei


class Layout:
    """Worms one under another or on top of each other, heads to the left."""

    def __init__(self, matches: Sequence[WormMatch], local: Sequence[np.ndarray], *, stacked: bool) -> None:
        self.matches = {match.worm.name: match for match in matches}
        self.stacked = stacked
        self._local = dict(zip(self.matches, local, strict=True))
        self.spacing = float(np.median([spacing(points) for points in local[:25]] or [1.0]))
        parts: dict[str, list[np.ndarray]] = {}
        for name, points in self._local.items():
            parts.setdefault(self._part(name), []).append(points)
        self._homes = {part: np.zeros(3) for part in parts}
        top = 0.0
        for part, clouds in parts.items() if stacked else ():
            start, height = self._band(np.concatenate(clouds)[:, 1])
            self._homes[part][1] = top - start
            top += height
        self._offsets = dict(self._homes)

    def points(self, name: str) -> np.ndarray:
        return self._local[name] + self._offsets[self._part(name)]

    def bounds(self) -> np.ndarray:
        """The lowest and the highest corner of all nuclei."""
        points = np.concatenate([self.points(name) for name in self.matches])
        return np.array([points.min(0) - self.spacing, points.max(0) + self.spacing])

    def line_up(self, rows: Mapping[str, int], target: np.ndarray, axes: list[int]) -> None:
        """Move each worm from its home, along `axes`, until its nucleus in `rows` is level with `target`.

        Of worms that move together, the first in `rows` decides.
        """
        self._offsets = {part: home.copy() for part, home in self._homes.items()}
        for name, row in reversed(list(rows.items())):
            if name in self.matches:
                self._offsets[self._part(name)][axes] = (target - self.anchor(name, row))[axes]

    def anchor(self, name: str, row: int) -> np.ndarray:
        """The point of a nucleus that is lined up, before its worm is moved."""
        return self._local[name][row]

    def _part(self, name: str) -> str:
        """What a worm moves together with."""
        return name

    def _band(self, y: np.ndarray) -> tuple[float, float]:
        """Where the room for some nuclei starts, and its height."""
        return y.min(), np.ptp(y) + _GAP * self.spacing


class ImagedLayout(Layout):
    """The masks as they are, each turned so that the head of its first animal is on the left."""

    def __init__(self, matches: Sequence[WormMatch], *, stacked: bool) -> None:
        self._poses = {match.worm.file_name: match.pose for match in reversed(matches)}
        local = [posed(match, self._poses[match.worm.file_name]) for match in matches]
        super().__init__(matches, local, stacked=stacked)

    def placement(self, name: str) -> np.ndarray:
        """The (4, 4) map from the voxels of a worm's mask to the viewer."""
        matrix = self._poses[self._part(name)] @ np.diag([*self.matches[name].worm.source.voxel_size, 1.0])
        matrix[:3, 3] += self._offsets[self._part(name)]
        return matrix

    def anchor(self, name: str, row: int) -> np.ndarray:
        """In the nearest plane of voxels, which keeps the planes on the slider's steps."""
        worm = self.matches[name].worm
        step, z = worm.source.voxel_size[0], worm.positions[row, 0]
        return self._local[name][row] + self._poses[worm.file_name][:3, 0] * (round(z / step) * step - z)

    def _part(self, name: str) -> str:
        return self.matches[name].worm.file_name


class StraightLayout(Layout):
    """A strip of the frame's size for each worm, the first starting at y = 0."""

    def __init__(self, matches: Sequence[WormMatch], frame: StraightFrame) -> None:
        self.frame = frame
        self._box = frame.origin, frame.origin + frame.step * np.subtract(frame.shape, 1)
        super().__init__(matches, [frame.points(match).clip(*self._box) for match in matches], stacked=True)

    def line_up(self, rows: Mapping[str, int], target: np.ndarray, axes: list[int]) -> None:
        """No farther than keeps a worm's nuclei within the planes of the layer."""
        super().line_up(rows, target, axes)
        for name, offset in self._offsets.items():
            z = self._local[name][self.matches[name].cells != UNMATCHED, 0]
            room = self._box[0][0] - z.min(initial=0), self._box[1][0] - z.max(initial=0)
            offset[0] = np.clip(offset[0], *np.trunc(np.divide(room, self.frame.step)) * self.frame.step)

    def shifts(self) -> list[int]:
        """By how many planes each strip has been moved."""
        return [round(self._offsets[name][0] / self.frame.step) for name in self.matches]

    def bounds(self) -> np.ndarray:
        size = np.multiply(self.frame.shape, (1, len(self.matches), 1)) * self.frame.step
        return self.frame.origin * (1, 0, 1) + np.array([0 * size, size])

    def anchor(self, name: str, row: int) -> np.ndarray:
        return np.rint(self._local[name][row] / self.frame.step) * self.frame.step

    def _band(self, y: np.ndarray) -> tuple[float, float]:
        return self.frame.origin[1], self.frame.shape[1] * self.frame.step


def posed(match: WormMatch, pose: np.ndarray | None = None) -> np.ndarray:
    """The nuclei as imaged, turned so that the head is on the left, or by another worm's pose."""
    pose = match.pose if pose is None else pose
    return match.worm.positions @ pose[:3, :3].T + pose[:3, 3]

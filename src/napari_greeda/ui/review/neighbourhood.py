"""The nuclei around one place of a worm, straightened, and seen from the side and from above."""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import find_objects, gaussian_filter, map_coordinates
from skimage.measure import find_contours

from napari_greeda.core.body_map import BodyMap
from napari_greeda.core.worm import Worm
from napari_greeda.ui.layers import sample

# Each view's axes: into the picture, down it and across it.
SIDE, ABOVE = (0, 1, 2), (1, 0, 2)
_STEP = 0.1  # spacings between samples
_SLAB = 0.65  # spacings by which a view reaches beyond the things that it must show
_CIRCLE = np.sin(np.linspace(0, 2 * np.pi, 33)[:, None] + np.array([0, np.pi / 2]))


class Voxels(NamedTuple):
    """A worm's mask and raw images, which may be lazy, and the way from the common frame into them."""

    body: BodyMap
    mask: Any
    images: list[tuple[Any, Any]]  # each with the function that turns its values into red, green and blue


class Outline(NamedTuple):
    row: int
    path: np.ndarray  # (k, 2) down and across
    centre: np.ndarray
    in_focus: bool


class View(NamedTuple):
    outlines: list[Outline]  # the furthest first
    picture: np.ndarray | None  # red, green and blue, from -reach to reach


def sizes_of(worm: Worm) -> np.ndarray:
    """Each volume over that of the worm's median nucleus; NaN where unknown."""
    known = worm.volumes > 0
    return np.where(known, worm.volumes, np.nan) / (np.median(worm.volumes[known]) if known.any() else 1)


class Neighbourhood:
    """A box around `centre`. Lengths are in nuclear spacings from there, along the rows of `axes`."""

    def __init__(
        self,
        worm: Worm,
        aligned: np.ndarray,
        centre: np.ndarray,
        axes: np.ndarray,
        spacing: float,
        reach: np.ndarray,
    ) -> None:
        self._worm, self._centre, self._axes, self._spacing = worm, centre, axes, spacing
        self._aligned, self.points = aligned, self.local(aligned)
        self._sizes = sizes_of(worm)
        self._half = np.ceil(reach / _STEP).astype(int)
        self.reach = self._half * _STEP
        self._rows: np.ndarray | None = None  # for each sample, 1 + the row of its nucleus
        self._images: list[tuple[np.ndarray, Any]] = []

    def local(self, aligned: np.ndarray) -> np.ndarray:
        return (aligned - self._centre) @ self._axes.T / self._spacing

    def read(self, voxels: Voxels) -> None:
        """Sample the mask and the images. Without this, the nuclei are balls."""
        worm, ndim = self._worm, voxels.mask.ndim
        grid = np.moveaxis(np.mgrid[tuple(slice(-half, half + 1) for half in self._half)], 0, -1)
        across = grid[:, :, :1] * [1, 1, 0] * _STEP * self._spacing @ self._axes + self._centre
        along = self._centre[2] + grid[0, 0, :, 2] * _STEP * self._spacing
        middle, per_z, per_y = voxels.body.sections(along)
        # The map is smooth, so it misses each nucleus a little. Here it should not.
        near = np.argsort(np.linalg.norm(self.points, axis=1))[:6]
        middle = middle + (worm.positions[near] - voxels.body(self._aligned[near])).mean(0)
        places = ((middle + across[..., :1] * per_z + across[..., 1:2] * per_y) / worm.source.voxel_size)[
            ..., -ndim:
        ]
        inside = ((places > -0.5) & (places < np.array(voxels.mask.shape) - 0.5)).all(-1)
        if not inside.any():
            return
        places = places[inside].clip(0, np.array(voxels.mask.shape) - 1)
        labels, which = np.unique(sample(voxels.mask, np.rint(places).astype(int)), return_inverse=True)
        # Where a worm folds, the box may cut through another stretch of it.
        close = np.flatnonzero((np.abs(self.points) < self.reach + 1.5).all(1))
        rows = dict(zip(worm.labels[close].tolist(), (close + 1).tolist(), strict=True))
        self._rows = np.zeros(inside.shape, np.int32)
        self._rows[inside] = np.array([rows.get(label, 0) for label in labels.tolist()])[which]
        low, high = np.floor(places.min(0)).astype(int), np.ceil(places.max(0)).astype(int) + 1
        for image, colouring in voxels.images:
            box = np.asarray(image[(..., *map(slice, low.tolist(), high.tolist()))], np.float32)
            box = box.reshape(-1, *box.shape[-ndim:]).max(0)  # the brightest of a layer's channels
            values = np.full(inside.shape, -np.inf, np.float32)
            values[inside] = map_coordinates(box, (places - low).T, order=1, mode="nearest")
            self._images.append((values, colouring))

    def view(self, order: tuple[int, int, int], shown: np.ndarray) -> View:
        """The slab that holds the points `shown`, projected. Nuclei at its edges are out of focus."""
        points, depth = self.points[:, order], order[0]
        low, high = shown[:, depth].min(), shown[:, depth].max()
        beyond = np.maximum(low - points[:, 0], points[:, 0] - high)
        within = (beyond < _SLAB) & (np.abs(points[:, 1:]) < self.reach[list(order[1:])] + 0.3).all(1)
        rows = sorted(np.flatnonzero(within).tolist(), key=lambda row: -beyond[row])
        paths = self._silhouettes(rows, order)
        outlines = [
            Outline(row, path, (path.min(0) + path.max(0)) / 2, bool(beyond[row] < 0.6 * _SLAB))
            for row in rows
            for path in [paths[row] if row in paths else points[row, 1:] + self._radius(row) * _CIRCLE]
        ]
        ends = np.clip(
            np.rint(np.array([low - 0.25, high + 0.25]) / _STEP) + self._half[depth], 0, 2 * self._half[depth]
        )
        slab = slice(int(ends[0]), int(ends[1]) + 1)
        layers = [colouring(values.transpose(order)[slab].max(0)) for values, colouring in self._images]
        return View(outlines, np.sum(layers, axis=0).clip(0, 1) if layers else None)

    def _silhouettes(self, rows: list[int], order: tuple[int, int, int]) -> dict[int, np.ndarray]:
        if self._rows is None:
            return {}
        volume, paths = self._rows.transpose(order), {}
        boxes = find_objects(volume, len(self.points))
        for row in rows:
            if (box := boxes[row]) is not None:
                shadow = gaussian_filter(np.pad((volume[box] == row + 1).any(0), 3).astype(float), 1.0)
                corner = np.array([box[1].start, box[2].start]) - 3 - self._half[list(order[1:])]
                paths[row] = (max(find_contours(shadow, shadow.max() / 2), key=len) + corner) * _STEP
        return paths

    def _radius(self, row: int) -> float:
        size = np.nan_to_num(self._sizes[row], nan=1.0)
        return 0.5 * float(np.clip(np.cbrt(size), 0.5, 1.8))

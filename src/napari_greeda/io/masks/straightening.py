"""Resampling a worm's mask and raw images into the straight frame."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from napari_greeda.core.body_map import BodyMap
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import WormMatch
from napari_greeda.io.masks.intensity import load_channels
from napari_greeda.io.masks.matched_masks import label_rows, open_image
from napari_greeda.matching.straight_frame import StraightFrame, stretch_of

_BEYOND = 3.0  # how far a worm's strip runs past its last nucleus, in distances between nuclei
_STRAY = 2.5  # a voxel farther from its nucleus than that, and than as many radii, is a second copy of it


class Straightener:
    """Resamples one worm. Every result has the frame's shape, and is 0 where the worm does not reach."""

    def __init__(self, match: WormMatch, frame: StraightFrame) -> None:
        self._match, self._frame = match, frame
        self._points = frame.points(match)
        x, reach = frame.axis(2), _BEYOND * frame.spacing
        along = self._points[:, 2]
        self._span = slice(*np.searchsorted(x, [along.min() - reach, along.max() + reach]))
        centre, *across = BodyMap(match).sections(x[self._span]) / match.worm.source.voxel_size
        self._squares = np.square(match.worm.source.voxel_size, dtype=np.float32)[:, None, None]
        # In voxels of the mask, as (3, 1, x): the centre line, and a unit of the frame's z and y.
        sections = [centre, *np.tensordot(frame.turn[:2, :2], across, 1)]
        self._sections = [section.T[:, None].astype(np.float32, order="C") for section in sections]

    def nuclei(self, mask: np.ndarray) -> np.ndarray:
        """For each voxel, 1 + the row of its nucleus. Other animals in the mask are left out."""
        frame, worm = self._frame, self._match.worm
        rows = np.zeros(frame.shape, np.min_scalar_type(len(worm)))
        mask = mask.reshape((1, *mask.shape)[-3:])
        last = np.reshape(mask.shape, (3, 1)) - 1
        reach = _STRAY * np.fmax(frame.spacing, worm.radii[:, 0] * stretch_of(self._match))
        for z, within, places in self._planes(mask.shape):
            labels = mask[tuple(np.minimum(np.rint(places).astype(np.intp), last))]
            inside, found = label_rows(labels, worm.labels)
            # Where the body folds or crosses itself, the strip's edge cuts through another stretch of it.
            y, x = np.divmod(np.flatnonzero(within)[inside], within.shape[1])
            x += self._span.start
            voxels = frame.origin + frame.step * np.column_stack([np.full_like(y, z), y, x])
            own = np.linalg.norm(voxels - self._points[found], axis=1) <= reach[found]
            rows[z, y[own], x[own]] = found[own] + 1
        # A nucleus that falls between the voxels of the grid still gets one.
        lost = np.flatnonzero(np.bincount(rows[rows > 0], minlength=len(worm) + 1)[1:] == 0)
        lost = lost[frame.holds(self._points[lost])]
        rows[tuple(frame.voxels_of(self._points[lost]).T)] = lost + 1
        return rows

    def image(self, image: np.ndarray) -> np.ndarray:
        """One channel, interpolated linearly. Its type is kept if ImageJ knows it, or else is float32."""
        image = np.asarray(image, _kept(image.dtype))
        straight = np.zeros(self._frame.shape, image.dtype)
        for z, within, places in self._planes(image.shape):
            straight[z, :, self._span][within] = map_coordinates(image, places, order=1, mode="nearest")
        return straight

    def _planes(self, shape: tuple[int, ...]) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Plane by plane, which keeps the scratch small: which voxels (y, x) lie in an image of this shape,
        and where (axes, voxels)."""
        centre, per_z, per_y = self._sections
        middle = centre + self._frame.axis(1).astype(np.float32)[:, None] * per_y
        # On the inside of a tight bend the sections cross, and beyond that they run backward.
        ahead, ahead_per_z = (
            (np.diff(part) * np.diff(centre) * self._squares).sum(0) for part in (middle, per_z)
        )
        limits = np.reshape(shape, (-1, 1, 1)).astype(np.float32) - 0.5
        for number, z in enumerate(self._frame.axis(0).tolist()):
            places = (middle + z * per_z)[-len(shape) :]
            within = ((places >= -0.5) & (places <= limits)).all(0)
            within[:, 1:] &= ahead + z * ahead_per_z > 0
            yield number, within, places.reshape(len(shape), -1).compress(within.ravel(), 1)


def as_balls(points: np.ndarray, volumes: np.ndarray, frame: StraightFrame) -> np.ndarray:
    """Like `Straightener.nuclei`, for nuclei that have no mask. Where two meet, the nearer centre wins."""
    known = volumes[volumes > 0]
    sizes = np.where(volumes > 0, volumes / np.median(known), 1) if len(known) else np.ones(len(points))
    radii = np.maximum(0.55 * frame.spacing / frame.step * np.cbrt(sizes).clip(0.6, 1.6), 0.9)
    rows, nearest = np.zeros(frame.shape, np.min_scalar_type(len(points))), np.ones(frame.shape, np.float32)
    for row, (centre, radius) in enumerate(zip((points - frame.origin) / frame.step, radii, strict=True)):
        low, high = np.clip([np.ceil(centre - radius), centre + radius + 1], 0, frame.shape).astype(int)
        box = tuple(map(slice, low, high))
        distances = (
            sum((axis - own) ** 2 for axis, own in zip(np.ogrid[box], centre, strict=True)) / radius**2
        )
        nearer = distances < nearest[box]
        rows[box][nearer], nearest[box][nearer] = row + 1, distances[nearer]
    return rows


def channel_types(image: Any, name: str, worm: Worm) -> dict[str, np.dtype]:
    """The names that a raw image's channels are measured under, each with its type once straightened.

    The image is a path or an array. Its voxels are not read.
    """
    stack = open_image(image, f"The image {name} of {worm.name}", raw=True)[0]
    count = math.prod(stack.shape) // math.prod(worm.source.shape)
    return dict.fromkeys(
        [f"{name}_{k + 1}" for k in range(count)] if count > 1 else [name], _kept(stack.dtype)
    )


def channels_of(image: Any, name: str, worm: Worm) -> dict[str, np.ndarray]:
    """The voxels of each of `channel_types`."""
    channels = load_channels(
        *open_image(image, f"The image {name} of {worm.name}", raw=True), worm.source.shape, worm.name
    )
    return dict(zip(channel_types(image, name, worm), channels, strict=True))


def _kept(kind: np.dtype) -> np.dtype:
    kind = kind.newbyteorder("=")
    return kind if kind in (np.uint8, np.uint16) else np.dtype(np.float32)

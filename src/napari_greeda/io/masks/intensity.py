"""Measuring raw images: the mean intensity of each channel in each nucleus, and its background."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import COLUMNS
from napari_greeda.io.limits import check_voxels, shape_text
from napari_greeda.io.masks.matched_masks import label_rows, open_image, planes
from napari_greeda.io.masks.stack import Stack, reading
from napari_greeda.io.pairing import DEFAULT_CHANNEL

_BACKGROUND_VOXELS = 2**18  # a median needs no more


def with_intensities(worm: Worm, mask: np.ndarray, images: Mapping[str, Any]) -> Worm:
    """A whole file's worm, whose only measurements are the images' means over each nucleus's voxels.

    An image's channels are numbered from 1. A channel's background is its median outside the nuclei.
    """
    voxels = [label_rows(plane, worm.labels) for plane in planes(mask)]
    counts = sum(np.bincount(rows, minlength=len(worm)) for _, rows in voxels)
    outside = _some_outside(mask)
    columns, backgrounds = {}, {}
    for name, image in images.items():
        channels = load_channels(
            *open_image(image, f"The image {name} of {worm.name}", raw=True), mask.shape, worm.name
        )
        for number, channel in enumerate(channels, 1):
            column = f"{name}_{number}" if len(channels) > 1 else str(name)
            column = f"{DEFAULT_CHANNEL}_{column}" if column in COLUMNS else column
            if column in columns:
                raise InputError(
                    f"Two channels of {worm.name} would both be called {column}. Rename one image."
                )
            sums = np.zeros(len(worm))
            for plane, (inside, rows) in zip(planes(channel), voxels, strict=True):
                sums += np.bincount(rows, plane[inside].astype(float), len(worm))
            columns[column] = sums / np.where(counts, counts, np.nan)
            levels = channel[outside].astype(float)
            if len(levels := levels[np.isfinite(levels)]):
                backgrounds[column] = float(np.median(levels))
    return replace(worm, measurements=columns, backgrounds=backgrounds)


def _some_outside(mask: np.ndarray) -> tuple[np.ndarray, ...]:
    """The places of the voxels outside the nuclei or, in a large mask, of a fixed random sample of them."""
    if mask.size <= _BACKGROUND_VOXELS:
        return np.nonzero(mask == 0)
    sample = np.sort(np.random.default_rng(0).integers(mask.size, size=_BACKGROUND_VOXELS))
    places = np.unravel_index(sample, mask.shape)
    empty = mask[places] == 0
    return tuple(axis[empty] for axis in places)


def load_channels(stack: Stack, where: str, mask_shape: tuple[int, ...], worm: str) -> np.ndarray:
    """The image, with its channels along the first axis."""
    if stack.dtype.kind not in "buif":
        raise InputError(f"{where} holds {stack.dtype.name} values. Save it as integers or floats.")
    shape = tuple(length for length in stack.shape if length != 1)
    axes = [axis for axis in range(len(shape)) if shape[:axis] + shape[axis + 1 :] == mask_shape]
    if len(axes) > 1:  # as many channels as planes: only the file can tell which is which
        stated = stack.long_axes or "?" * len(shape)
        axes = [axis for axis in axes if stated[axis] in "CS"] or axes
    if len(axes) > 1:
        raise InputError(
            f"{where} is {shape_text(shape)}, and does not say which axis holds the channels. "
            "Save each channel as an image of its own."
        )
    if not axes and shape != mask_shape:
        raise InputError(
            f"{where} is {shape_text(shape)}, but the mask of {worm} is {shape_text(mask_shape)}. "
            "Give the image that the mask was made from, neither cropped nor resized."
        )
    check_voxels(shape, where)
    with reading(where, "an image"):
        data = np.asarray(stack.load()[...]).reshape(shape)
    return np.moveaxis(data, axes[0], 0) if axes else data[None]

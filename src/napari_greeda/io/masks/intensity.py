"""Measuring raw images: the mean intensity of each channel in each nucleus."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, finish
from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import COLUMNS
from napari_greeda.io.atomic import PathLike
from napari_greeda.io.limits import check_voxels, shape_text
from napari_greeda.io.masks.matched_masks import label_rows, matched_mask, open_image, planes
from napari_greeda.io.masks.stack import Stack, reading
from napari_greeda.io.pairing import DEFAULT_CHANNEL, find_images


def measure(
    result: Result,
    images: PathLike | Iterable[PathLike] | Mapping[str, Any],
    *,
    masks: Mapping[str, Any] | None = None,
) -> list[str]:
    """Add each nucleus's mean intensities to a result, and return the names of these columns.

    `images` is files or folders of files named after the worms, or maps a worm's name to its image (a path
    or an array) or to several by channel name. `masks` gives, by name, those that were matched as arrays.
    """
    if not isinstance(images, Mapping):
        paths = [images] if isinstance(images, str | os.PathLike) else images
        images = find_images(result.worms, paths, exclude=[m.worm.source.path for m in result.matches])
    by_channel = {
        worm: image if isinstance(image, Mapping) else {DEFAULT_CHANNEL: image}
        for worm, image in images.items()
    }
    return finish(measure_steps(result, by_channel, masks=masks))


def measure_steps(
    result: Result, images: Mapping[str, Mapping[str, Any]], *, masks: Mapping[str, Any] | None = None
) -> Steps[list[str]]:
    """`measure`, with progress. The result changes only once every worm is measured."""
    matches = [result.match_of(worm) for worm in images]
    measured = []
    for index, match in enumerate(matches):
        worm = match.worm
        yield Progress("Measuring the images", index / len(matches))
        mask = matched_mask(worm, masks or {}, label_binary=result.settings.label_binary)
        measured.append(mean_intensities(mask, worm.labels, images[worm.name], worm.name))
    for match, columns in zip(matches, measured, strict=True):
        match.worm = replace(match.worm, measurements=match.worm.measurements | columns)
    return list(dict.fromkeys(column for columns in measured for column in columns))


def mean_intensities(
    mask: np.ndarray, labels: np.ndarray, images: Mapping[str, Any], worm: str
) -> dict[str, np.ndarray]:
    """By column name, the mean over each label's voxels. An image's channels are numbered from 1."""
    voxels = [label_rows(plane, labels) for plane in planes(mask)]
    counts = sum(np.bincount(rows, minlength=len(labels)) for _, rows in voxels)
    columns = {}
    for name, image in images.items():
        channels = _channels(*open_image(image, f"The image {name} of {worm}"), mask.shape, worm)
        for number, channel in enumerate(channels, 1):
            column = f"{name}_{number}" if len(channels) > 1 else str(name)
            column = f"{DEFAULT_CHANNEL}_{column}" if column in COLUMNS else column
            if column in columns:
                raise InputError(f"Two channels of {worm} would both be called {column}. Rename one image.")
            sums = np.zeros(len(labels))
            for plane, (inside, rows) in zip(planes(channel), voxels, strict=True):
                sums += np.bincount(rows, plane[inside].astype(float), len(labels))
            columns[column] = sums / np.where(counts, counts, np.nan)
    return columns


def _channels(stack: Stack, where: str, mask_shape: tuple[int, ...], worm: str) -> np.ndarray:
    """The image, with its channels along the first axis."""
    if stack.dtype.kind not in "buif":
        raise InputError(f"{where} holds {stack.dtype.name} values. Save it as integers or floats.")
    shape = tuple(length for length in stack.shape if length != 1)
    axes = [axis for axis in range(len(shape)) if shape[:axis] + shape[axis + 1 :] == mask_shape]
    if len(axes) > 1:  # as many channels as planes: only the file can tell which is which
        stated = stack.axes if len(stack.axes) == len(shape) else "?" * len(shape)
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

"""Going back from a result to the voxels of its nuclei."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.worm import Worm
from napari_greeda.io.masks.mask_formats import as_labels, as_stack, load_mask, open_mask, open_raw
from napari_greeda.io.masks.scan import checksum
from napari_greeda.io.masks.stack import Stack


def open_image(image: Any, what: str, *, raw: bool = False) -> tuple[Stack, str]:
    """A file or an array, not yet loaded, and what to call it in a message."""
    if isinstance(image, str | os.PathLike):
        return (open_raw if raw else open_mask)(image), os.fspath(image)
    if not (hasattr(image, "shape") and hasattr(image, "dtype")):
        raise InputError(f"{what} must be a path or an array, not {type(image).__name__}.")
    return as_stack(image), what


def has_mask(worm: Worm, masks: Mapping[str, Any]) -> bool:
    return worm.name in masks or (worm.source.kind == "mask" and worm.source.path is not None)


def matched_mask(worm: Worm, masks: Mapping[str, Any], *, label_binary: bool) -> np.ndarray:
    """A worm's labels, from `masks` or else from its file. Refuses a mask other than the one matched."""
    source, given = worm.source, worm.name in masks
    if not has_mask(worm, masks):
        raise InputError(
            f"{worm.name} was not read from a mask file, so the voxels of its nuclei are unknown. "
            "Match its mask instead, or in Python pass it in `masks`."
        )
    if not given and not os.path.exists(source.path or ""):
        raise InputError(
            f"{source.path}, the mask of {worm.name}, is missing. "
            "Put it back, or say where the masks are now (--inputs)."
        )
    stack, where = open_image(masks.get(worm.name, source.address), f"The mask of {worm.name}")
    is_stack_of_worms = not given or sum(length > 1 for length in stack.shape) > len(source.shape)
    stored = load_mask(stack, where, source.index if is_stack_of_worms else None)
    mask = as_labels(stored, where, label_binary=label_binary)
    # A viewer may show a binary mask with its components labelled, which changes the checksum alone.
    if source.kind == "mask" and checksum(stored) != source.checksum and not (given and _fits(mask, worm)):
        raise InputError(f"{where} has changed since it was matched. Re-match first.")
    return mask


def label_rows(plane: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which voxels belong to one of `labels`, and for each of those, the label's row.

    The labels are searched, not looked up in a table, as an id may be in the billions.
    """
    ids = labels.astype(np.uint64)
    order = np.argsort(ids)
    inside = plane != 0
    values = plane[inside].astype(np.uint64)
    rows = order[np.searchsorted(ids, values, sorter=order).clip(max=len(ids) - 1)]
    known = ids[rows] == values
    inside[inside] = known
    return inside, rows[known]


def planes(volume: np.ndarray) -> np.ndarray:
    """A view to loop over, which keeps scratch arrays as small as one plane."""
    return volume[None] if volume.ndim == 2 else volume


def _fits(mask: np.ndarray, worm: Worm) -> bool:
    """Whether a mask has just this worm's nuclei, each with its size and at its place."""
    sums = np.zeros((4, len(worm)))
    for z, plane in enumerate(planes(mask)):
        inside, rows = label_rows(plane, worm.labels)
        for total, weights in zip(sums, (None, np.full(len(rows), z), *np.nonzero(inside)), strict=True):
            total += np.bincount(rows, weights, len(worm))
    voxel = worm.source.voxel_size
    return bool(
        sums[0].sum() == np.count_nonzero(mask)
        and np.allclose(sums[0] * math.prod(voxel[-mask.ndim :]), worm.volumes)
        and np.allclose((sums[1:] / sums[0]).T * voxel, worm.positions)
    )

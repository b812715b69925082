"""HDF5, as ilastik, PlantSeg and Fiji write it. w1.h5/nuclei is the dataset `nuclei` of the file w1.h5."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.units import MICRONS
from napari_greeda.core.wording import listed
from napari_greeda.io.limits import check_voxels
from napari_greeda.io.masks.formats.axes import in_order, letters, with_steps
from napari_greeda.io.masks.stack import Stack, reading
from napari_greeda.io.optional import library

HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".he5")
_LABELS = re.compile(r"label|seg|mask|instance", re.IGNORECASE)
_RAW = re.compile(r"raw|image|intensit", re.IGNORECASE)
_PREDICTIONS = re.compile(r"pred|prob", re.IGNORECASE)


def open_hdf5(path: Path, dataset: str, *, raw: bool) -> Stack:
    """A dataset, or the only one in the file (or in the group) that could be meant."""
    h5py = library("h5py", path)

    def load() -> np.ndarray:
        check_voxels(shape, str(path))
        with reading(path, "HDF5"), h5py.File(path, "r") as file:
            return file[name][...]

    with reading(path, "HDF5"), h5py.File(path, "r") as file:
        images = _images(file, h5py)
        within = {
            name: kind for name, kind in images.items() if f"{name}/".startswith(f"{dataset}/".lstrip("/"))
        }
        if not within:
            has = f"It has {listed([*images], 8)}." if images else "Save the labels as a 2D or 3D dataset."
            raise InputError(f"{path} has no image{f' called {dataset}' * bool(dataset)}. {has}")
        name = dataset if dataset in within else _choose(within, path, raw=raw)
        shape = file[name].shape
        # A writer may state the voxel size once: for the file, or with the raw image.
        owners = [file, *(file[other] for other in images if file[other].shape == shape), file[name]]
        sizes = {key: one.attrs[key] for one in owners for key in ["element_size_um"] if key in one.attrs}
        note = f"Of its datasets, {name} was read. For another, give {path.name}/NAME."
        stack = Stack(shape, file[name].dtype, load, notes=(note,) * (len(within) > 1))
        return annotated(stack, {**file[name].attrs, **sizes}, [axis.label for axis in file[name].dims], path)


def has_several_images(path: Path) -> bool:
    h5py = library("h5py", path)
    with reading(path, "HDF5"), h5py.File(path, "r") as file:
        return len(_images(file, h5py)) > 1


def annotated(stack: Stack, attributes: Mapping[str, Any], names: Sequence[str], where: Path) -> Stack:
    """An array with the axes and the voxel size that its attributes state, in HDF5 or in plain Zarr."""
    count = len(stack.shape)
    tags = json.loads(attributes["axistags"])["axes"] if "axistags" in attributes else []  # ilastik's
    stated = (attributes.get(key, ()) for key in ("axes", "_ARRAY_DIMENSIONS"))
    options = [
        [tag["key"] for tag in tags],
        names,
        *(a.decode() if isinstance(a, bytes) else a for a in stated),
    ]
    stack = replace(stack, axes=next(filter(None, (letters(one, count) for one in options)), ""))
    if "element_size_um" in attributes:  # z, y, x, whatever the order of the axes
        by_axis = dict(zip("XYZ", np.ravel(attributes["element_size_um"])[::-1], strict=False))
        long = [at for at in range(count) if stack.shape[at] > 1]
        axes = stack.axes or [dict(zip(long[::-1], "XYZ", strict=False)).get(at, "Q") for at in range(count)]
        steps = [float(f"{by_axis[axis]:.7g}") if axis in by_axis else None for axis in axes]
        sized = with_steps(replace(stack, axes="".join(axes)), steps, [MICRONS] * count, where)
        if set(by_axis.values()) != {1}:  # PlantSeg's word for "unknown"
            return sized if stack.axes else replace(sized, axes="")
    if stack.axes and len(tags) == count:
        return with_steps(stack, [tag.get("resolution") for tag in tags], [None] * count, where)
    return in_order(stack, where)


def _images(file: Any, h5py: Any) -> dict[str, str]:
    """The kind of numbers in each dataset that has the shape of an image."""
    found = {}

    def visit(name: str, node: Any) -> None:
        is_numeric = isinstance(node, h5py.Dataset) and node.dtype.kind in "buif"
        if is_numeric and sum(length > 4 for length in node.shape or ()) >= 2:
            found[name] = node.dtype.kind

    file.visititems(visit)
    return found


def _choose(images: dict[str, str], path: Path, *, raw: bool) -> str:
    labels = [name for name in images if _LABELS.search(name)]
    others = [name for name in images if name not in labels]
    if raw and not others:
        raise InputError(
            f"{path} holds labels ({listed(labels)}), and no image to measure. Give the raw image."
        )
    fitting = [name for name in (others if raw else labels) if not _PREDICTIONS.search(name)]
    if raw:
        fitting = [name for name in fitting if _RAW.search(name)] or fitting
    elif not fitting:
        fitting = [name for name in others if images[name] != "f" and not _RAW.search(name)]
    if len(images) > 1 and len(fitting) != 1:
        raise InputError(
            f"{path} holds several images ({listed([*images], 8)}). "
            f"Give the one to use, such as {path / (fitting or [*images])[0]}."
        )
    return (fitting or [*images])[0]

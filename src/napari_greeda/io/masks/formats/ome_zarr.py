"""OME-Zarr (NGFF 0.1 to 0.5): an image, the label images that belong to it, or a plain Zarr array."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.io.masks.formats.axes import letters, with_steps
from napari_greeda.io.masks.formats.hdf5 import annotated
from napari_greeda.io.masks.stack import Stack, reading

_DEEPEST = 3  # a plate has its images in row/column/field


def is_zarr(path: Path) -> bool:
    markers = ("zarr.json", ".zgroup", ".zarray")
    return path.is_dir() and (
        path.suffix.lower() == ".zarr" or any((path / name).exists() for name in markers)
    )


def open_zarr(path: Path, *, raw: bool) -> Stack:
    """The finest level of a store's image if `raw`, and otherwise of its label image, if it has one."""
    with reading(path, "OME-Zarr"):
        found = _images(path)
        if not raw:
            found = [label for image in found for label in _label_images(image)] or found
        elif found and not (found := [image for image in found if not _is_label(image)]):
            raise InputError(f"{path} holds labels, and no image to measure. Give the raw image.")
        if not found:
            raise InputError(f"{path} holds no OME-Zarr image. Give the folder of the image inside it.")
        if len(found) > 1:
            names = [one.relative_to(path).as_posix().removeprefix("labels/") for one in found]
            raise InputError(
                f"{path} has several {'images' if raw else 'label images'} ({listed(names, 8)}). "
                f"Give the one to use, such as {found[0]}."
            )
        stack = _open(found[0])
        return _sized_like_its_image(stack, found[0]) if _is_label(found[0]) else stack


def has_label_images(path: Path) -> bool:
    with reading(path, "OME-Zarr"):
        return any(map(_label_images, _images(path)))


def _node(path: Path) -> Any:
    import zarr  # slow to import, and seldom needed

    return zarr.open(str(path), mode="r")


def _metadata(path: Path) -> dict[str, Any]:
    attributes = dict(_node(path).attrs) if is_zarr(path) else {}
    return attributes | attributes.get("ome", {})


def _images(path: Path, depth: int = 0) -> list[Path]:
    """The images at or below a group. bioformats2raw and plates keep theirs further down."""
    if (depth == 0 or is_zarr(path)) and (
        hasattr(_node(path), "shape") or _metadata(path).get("multiscales")
    ):
        return [path]
    if depth == _DEEPEST:
        return []
    folders = sorted(child for child in path.iterdir() if child.is_dir() and not child.name.startswith("."))
    return [image for folder in folders for image in _images(folder, depth + 1)]


def _label_images(image: Path) -> list[Path]:
    return _images(image / "labels", 1) if (image / "labels").is_dir() else []


def _is_label(path: Path) -> bool:
    return "image-label" in _metadata(path) or _labelled_image(path) is not None


def _labelled_image(label: Path) -> Path | None:
    """The group whose folder `labels` holds a label image."""
    folders = [folder for folder in label.absolute().parents[:_DEEPEST] if folder.name == "labels"]
    return next((folder.parent for folder in folders if is_zarr(folder.parent)), None)


def _open(path: Path) -> Stack:
    array = _node(path)
    is_level = hasattr(array, "shape")
    levels = [
        (multiscale, dataset)
        for multiscale in _metadata(path.parent if is_level else path).get("multiscales", ())
        for dataset in multiscale["datasets"]
        if not is_level or dataset["path"] == path.name
    ]
    if not levels:
        names = getattr(array.metadata, "dimension_names", None) or ()
        return annotated(Stack(array.shape, np.dtype(array.dtype), lambda: array), array.attrs, names, path)
    multiscale, dataset = levels[0]
    array = array if is_level else array[dataset["path"]]
    # Before version 0.3 there were always five axes, and before 0.4 they were mere names.
    stated = multiscale.get("axes") or "tczyx"[-array.ndim :]
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in stated]
    if len(axes) != array.ndim:
        raise InputError(f"{path} names {len(axes)} axes, but its array has {array.ndim}. Save it again.")
    scale = np.ones(array.ndim)
    for owner in (dataset, multiscale):
        for transform in owner.get("coordinateTransformations") or ():
            scale = scale * transform.get("scale", 1)
    stack = Stack(array.shape, np.dtype(array.dtype), lambda: array, axes=_letters(axes))
    return with_steps(stack, scale.tolist(), [axis.get("unit") for axis in axes], path)


def _letters(axes: list[dict[str, Any]]) -> str:
    """An axis is told by its type. Spatial ones that are not called z, y and x are taken in that order."""
    names = [axis["type"] if axis.get("type") in ("time", "channel") else axis["name"] for axis in axes]
    if named := letters(names, len(axes)):
        return named
    spatial = [at for at, name in enumerate(names) if name not in ("time", "channel", "t", "c")]
    renamed = dict(zip(spatial[::-1], "xyz", strict=False))
    return letters([renamed.get(at, name) for at, name in enumerate(names)], len(axes))


def _sized_like_its_image(label: Stack, path: Path) -> Stack:
    """Writers leave a label image's scale at 1, or without a unit. It covers the same space as its image."""
    source = _labelled_image(path)
    if (label.unit and label.voxel_size != (1, 1, 1)) or not source or "multiscales" not in _metadata(source):
        return label
    image = _open(source)
    if image.voxel_size is None or (label.voxel_size and not image.unit):
        return label
    own, its = (dict(zip(stack.axes, stack.shape, strict=False)) for stack in (label, image))
    shrunk = [its.get(axis, 1) / own[axis] if own.get(axis, 1) > 1 else 1 for axis in "ZYX"]
    z, y, x = np.multiply(image.voxel_size, shrunk).tolist()
    return replace(label, calibration=image.calibration._replace(voxel_size=(z, y, x)))

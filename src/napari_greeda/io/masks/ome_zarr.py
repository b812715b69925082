"""Opening the label image of an OME-Zarr store (versions 0.4 and 0.5), or a plain Zarr array."""

from pathlib import Path
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.units import Calibration, calibrate
from napari_greeda.io.masks.stack import Stack, is_flat, reading


def is_zarr(path: Path) -> bool:
    markers = ("zarr.json", ".zgroup", ".zarray")
    return path.is_dir() and (
        path.suffix.lower() == ".zarr" or any((path / name).exists() for name in markers)
    )


def open_zarr(path: Path) -> Stack:
    """Read the header of the finest level. A store with one label image stands for that image."""
    import zarr  # slow to import, and seldom needed

    with reading(path, "OME-Zarr"):
        node: Any = zarr.open(str(path), mode="r")
        if hasattr(node, "shape"):
            return Stack(node.shape, np.dtype(node.dtype), lambda: node)
        if labels := _label_images(path):
            if len(labels) > 1:
                raise InputError(
                    f"{path} has several label images ({', '.join(label.name for label in labels)}). "
                    f"Give the one with the nuclei, such as {labels[0]}."
                )
            return open_zarr(labels[0])
        attributes = dict(node.attrs)
        multiscales = attributes.get("ome", attributes).get("multiscales")
        if not multiscales:
            raise InputError(f"{path} holds no OME-Zarr image. Give the folder of the label image inside it.")
        array = node[multiscales[0]["datasets"][0]["path"]]
        return Stack(
            array.shape, np.dtype(array.dtype), lambda: array, _calibration(multiscales[0], array.shape)
        )


def _label_images(path: Path) -> list[Path]:
    folder = path if path.name == "labels" and not (path / "0").exists() else path / "labels"
    return sorted(filter(is_zarr, folder.iterdir())) if folder.is_dir() else []


def _calibration(multiscale: dict[str, Any], shape: tuple[int, ...]) -> Calibration:
    scale = np.ones(len(shape))
    for owner in (multiscale["datasets"][0], multiscale):
        for transform in owner.get("coordinateTransformations", ()):
            scale = scale * transform.get("scale", 1)
    # The sizes go by the order of the array's axes, whatever these are called.
    sizes: list[float | None] = [None] * 3
    units: list[str | None] = [None] * 3
    for axis, step, length in zip(multiscale.get("axes", ()), scale.tolist(), shape, strict=False):
        name, unit = (axis["name"], axis.get("unit")) if isinstance(axis, dict) else (axis, None)
        if length > 1:
            sizes.append(step if name.lower() in ("z", "y", "x") else None)
            units.append(unit)
    return calibrate(sizes[-3:], units[-3:], flat=is_flat(shape))

"""What a napari layer tells about the worm in it, and what it looked like before matching."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from napari.utils.transforms import Affine
from napari.viewer import Viewer

from napari_greeda.core.errors import InputError
from napari_greeda.core.units import MICRONS, Calibration, microns
from napari_greeda.io.masks.mask_formats import is_there
from napari_greeda.io.masks.scan import scan
from napari_greeda.io.masks.stack import reading

# Keys of `layer.metadata`. What is kept there outlives the widget, and follows a duplicated layer.
STANDS_FOR = "greeda: stands for"  # the id of the layer that this one shows a worm of
DRAWN = "greeda: drawn"  # marks a layer that we draw, which is neither a mask nor a raw image
RAW = "greeda: raw"  # marks an Image that is known to be no mask
_ORIGINAL = "greeda: original look"


@dataclass(frozen=True)
class Original:
    affine: np.ndarray
    units: tuple[str, ...]
    blending: str
    colormap: Any


def remember(layer: Layer) -> None:
    """Call before changing a layer's look."""
    layer.metadata.setdefault(_ORIGINAL, _original(layer))


def is_restyled(layer: Layer) -> bool:
    return _ORIGINAL in layer.metadata


def restore(layer: Layer) -> None:
    if original := layer.metadata.pop(_ORIGINAL, None):
        layer.affine, layer.units, layer.blending = original.affine, original.units, original.blending
        if isinstance(layer, Labels):
            layer.colormap = original.colormap


def _original(layer: Layer) -> Original:
    return layer.metadata.get(_ORIGINAL) or Original(
        layer.affine.affine_matrix.copy(), tuple(map(str, layer.units)), layer.blending, layer.colormap
    )


def users_layers(viewer: Viewer) -> list[Layer]:
    return [layer for layer in viewer.layers if DRAWN not in layer.metadata]


def voxels(layer: Layer) -> Any:
    """The array at full resolution, which may be lazy."""
    return layer.data[0] if layer.multiscale else layer.data


def squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1)


def file_of(layer: Layer) -> Path | None:
    path = layer.metadata.get("path") or layer.source.path
    return Path(path) if isinstance(path, str | Path) and is_there(path) else None


def to_physical(layer: Layer) -> np.ndarray:
    """The layer's transform up to its affine, as a homogeneous matrix."""
    return Affine(layer.scale, layer.translate, rotate=layer.rotate, shear=layer.shear).affine_matrix


def calibration(layer: Layer, *, stack: bool) -> Calibration:
    """The voxel size that the user's own scale, affine and units amount to, leaving out our layout."""
    original = _original(layer)
    own = original.affine @ to_physical(layer)
    axes = [axis for axis, length in enumerate(voxels(layer).shape) if length > 1 and axis >= stack][-3:]
    edges = own[:-1, axes]
    steps = np.linalg.norm(edges, axis=0)
    factors = [microns(original.units[axis]) for axis in axes]
    unit = MICRONS if all(factors) else ""
    if not unit and np.allclose(steps, 1):
        return Calibration()
    sheared = not np.allclose((edges / steps).T @ (edges / steps), np.eye(len(axes)), atol=0.02)
    notes = (f"The shear of {layer.name} is left out of its measurements.",) * sheared
    # Rounded, so that a turned layer has exactly the voxel size of its file.
    z, y, x = (float(f"{step:.12g}") for step in (1, 1, 1, *(steps * factors if unit else steps))[-3:])
    return Calibration((z, y, x), unit, notes)


def holds_mask(layer: Layer) -> bool:
    """Whether a layer is Labels, or an Image whose middle plane would pass for a mask."""
    if not isinstance(layer, Image) or layer.rgb or RAW in layer.metadata:
        return isinstance(layer, Labels)
    data = voxels(layer)
    # Of a stack only the first worm is read, as the others may turn out to differ in shape.
    middle = [length // 2 for length in data.shape[:-2]]
    if len(squeezed(data.shape)) > 3:
        middle[0] = 0
    try:
        with reading(layer.name, "a mask"):
            plane = np.asarray(data[tuple(middle)])
            if plane.any():
                scan(plane, layer.name)
    except InputError:
        return False
    return True


def sample(data: Any, indices: np.ndarray) -> np.ndarray:
    """The voxels at (n, ndim) indices. Their box is read in one go, as lazy arrays take no such lists."""
    low = indices.min(0)
    box = np.asarray(data[tuple(map(slice, low.tolist(), (indices.max(0) + 1).tolist()))])
    return box[tuple((indices - low).T)]

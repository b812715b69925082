"""Turning lists of nuclei into masks, and masks into layers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import tifffile

VOXEL_SIZE = (0.4, 0.25, 0.25)  # z, y, x in microns

Layer: TypeAlias = tuple[np.ndarray, dict[str, Any], str]


def draw_nuclei(positions: np.ndarray, volumes: np.ndarray, labels: Sequence[int]) -> np.ndarray:
    """Draw each nucleus as a ball. Where balls overlap, a voxel goes to the one it lies deepest in."""
    radii = np.cbrt(volumes * 3 / (4 * np.pi))[:, None] / VOXEL_SIZE
    margin = radii.max(0) + 2
    centres = (positions - positions.min(0)) / VOXEL_SIZE + margin
    mask = np.zeros(np.ceil(centres.max(0) + margin).astype(int), np.uint16)
    reach = np.ones(mask.shape, np.float32)
    for centre, radius, label in zip(centres, radii, labels, strict=True):
        box = tuple(slice(int(c - r), int(c + r) + 2) for c, r in zip(centre, radius, strict=True))
        distance = (((np.moveaxis(np.mgrid[box], 0, -1) - centre) / radius) ** 2).sum(-1)
        closer = distance < reach[box]
        mask[box][closer], reach[box][closer] = label, distance[closer]
    return mask


def sample_layer(path: Path, kind: str, credit: str, **options: Any) -> Layer:
    """One of the samples' files, as napari wants it."""
    metadata = {"path": str(path), "credit": credit}
    options |= {"name": path.stem, "scale": VOXEL_SIZE, "units": ("um",) * 3, "metadata": metadata}
    return tifffile.imread(path), options, kind

"""Writing a volume so that Fiji opens it with its voxel size."""

from pathlib import Path

import numpy as np
import tifffile


def write_imagej(
    path: Path, data: np.ndarray, voxel_size: tuple[float, float, float], unit: str, software: str
) -> None:
    """Write a 2D or 3D image of a type that ImageJ knows: uint8, uint16 or float32."""
    z, y, x = voxel_size
    # Without a range, Fiji scales the display to the first plane, which is often empty.
    metadata = {
        "axes": "ZYX"[-data.ndim :],
        "spacing": z,
        "unit": unit or "pixel",
        "min": 0,
        "max": data.max(),
    }
    tifffile.imwrite(
        path,
        data,
        imagej=True,
        photometric="minisblack",
        compression="zlib",
        resolution=(1 / x, 1 / y),
        software=software,
        metadata=metadata,
    )

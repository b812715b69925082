"""Vaa3D's raw stacks: a short header, and then the voxels as channels, z, y, x. It states no voxel size."""

import math
import struct
from pathlib import Path

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.masks.stack import Stack, reading

_SIGNATURE = b"raw_image_stack_by_hpeng"
_TYPES = {1: "u1", 2: "u2", 4: "f4"}  # by the bytes of a voxel
_LONGEST_HEADER = 19  # bytes after the signature


def is_bare_voxels(path: Path) -> bool:
    """Other programs call files .raw too."""
    if path.suffix.lower() != ".raw":
        return False
    with reading(path, "Vaa3D raw"), path.open("rb") as file:
        return file.read(len(_SIGNATURE)) != _SIGNATURE


def open_vaa3d(path: Path) -> Stack:
    if is_bare_voxels(path):
        raise InputError(
            f"{path} is not a raw stack of Vaa3D, and bare voxels do not tell their shape. "
            "Give its header (.mhd or .nhdr) if it has one, or save it as TIFF."
        )
    with reading(path, "Vaa3D raw"), path.open("rb") as file:
        if file.read(len(_SIGNATURE)) != _SIGNATURE:
            raise ValueError("it lacks the signature")
        header = file.read(_LONGEST_HEADER)
        order = {b"L": "<", b"B": ">"}[header[:1]]
        for layout in (f"{order}ch4I", f"{order}ch4H"):  # early versions had two bytes for each length
            _, width, *lengths = struct.unpack_from(layout, header)
            start = len(_SIGNATURE) + struct.calcsize(layout)
            if start + math.prod(lengths) * width == path.stat().st_size:
                break
        else:
            raise InputError(f"{path} is truncated: its size does not fit its header. Copy or save it again.")
        shape, dtype = tuple(lengths[::-1]), np.dtype(order + _TYPES[width])
    return Stack(shape, dtype, lambda: np.fromfile(path, dtype, offset=start).reshape(shape), axes="CZYX")

"""NumPy's files, unless they are pickles."""

import math
from pathlib import Path

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.masks.stack import Stack, reading


def open_npy(path: Path) -> Stack:
    with reading(path, "a NumPy array"), path.open("rb") as file:
        npy = np.lib.format
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(file)
        missing = file.tell() + math.prod(shape) * dtype.itemsize > path.stat().st_size
    if dtype.hasobject:
        raise InputError(
            f"{path} is a pickle, as Cellpose's _seg.npy files are. Opening one can run any code, so it is "
            'not read. Save the mask as TIFF: in Cellpose, "File > Save masks as PNG/tif", or --save_tif.'
        )
    if missing:
        raise InputError(f"{path} is truncated: some of its voxels are missing. Copy or save it again.")
    return Stack(shape, dtype, lambda: np.load(path, allow_pickle=False))

"""A stack saved as one file a plane. folder/w1_z*.tif stands for the files with a number at the star."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.io.limits import MAX_PLANES, check_voxels, shape_text
from napari_greeda.io.masks.formats.tiff import TIFF_SUFFIXES, open_tiff
from napari_greeda.io.masks.stack import Stack, reading

SLICE_SUFFIXES = (*TIFF_SUFFIXES, ".png")


def series_among(files: Iterable[Path]) -> dict[Path, dict[int, Path]]:
    """By their pattern, the sets of files whose names differ in one number alone, by that number."""
    series: dict[Path, dict[int, Path]] = defaultdict(dict)
    for file in files:
        if file.name.lower().endswith(SLICE_SUFFIXES) and not file.name.startswith("."):
            for number in re.finditer(r"[0-9]+", file.stem):
                pattern = f"{file.name[: number.start()]}*{file.name[number.end() :]}"
                series[file.with_name(pattern)][int(number[0])] = file
    return {pattern: dict(sorted(found.items())) for pattern, found in series.items() if len(found) > 1}


def sole_series(folder: Path) -> dict[int, Path]:
    """A folder's pictures by their numbers, if they are all of one series."""
    files = [
        one for one in folder.iterdir() if one.name.lower().endswith(SLICE_SUFFIXES) and one.name[0] != "."
    ]
    return next((found for found in series_among(files).values() if len(found) == len(files)), {})


def open_slices(address: Path) -> Stack:
    """The planes of a pattern, or of a folder that holds nothing else."""
    with reading(address, "a folder of slices"):
        is_pattern = "*" in address.name
        numbered = series_among(address.parent.iterdir()).get(address) if is_pattern else sole_series(address)
    if not numbered:
        raise InputError(f"{address} is not a series of slices, such as z001.tif, z002.tif and so on.")
    numbers, files = [*numbered], [*numbered.values()]
    step = int(np.gcd.reduce(np.diff(numbers)))
    if (numbers[-1] - numbers[0]) // step > MAX_PLANES:
        raise InputError(
            f"{address} has more than {MAX_PLANES:,} planes, the limit. Give one worm at a time."
        )
    if gaps := [number for number in range(numbers[0], numbers[-1], step) if number not in numbered]:
        raise InputError(
            f"{address} lacks some of its slices ({listed(gaps)}). Put them back, even if empty."
        )
    first = open_plane(files[0])
    if not is_plane(first):
        raise InputError(f"{files[0]} is a stack itself, so {address} is not a series of slices.")
    shape = (len(files), *first.shape)

    def load() -> np.ndarray:
        check_voxels(shape, str(address))
        planes = [open_plane(file) for file in files]
        for file, plane in zip(files, planes, strict=True):
            if plane.shape != first.shape:
                sizes = f"{shape_text(plane.shape)}, but {files[0].name} is {shape_text(first.shape)}"
                raise InputError(
                    f"{file} is {sizes}, so they are not slices of one stack. Move or rename it."
                )
        stack = np.empty(shape, np.result_type(*{plane.dtype for plane in planes}))
        for z, plane in enumerate(planes):
            stack[z] = plane.load()
        return stack

    return Stack(shape, first.dtype, load, first.calibration, "Z" + first.axes)


def open_plane(path: Path) -> Stack:
    if path.suffix.lower() != ".png":
        return open_tiff(path, is_slice=True)
    from PIL import Image

    with reading(path, "a PNG"), Image.open(path) as picture:
        shape = (picture.height, picture.width, len(picture.getbands()))
        dtype = np.asarray(Image.new(picture.mode, (1, 1))).dtype

    def load() -> np.ndarray:
        with reading(path, "a PNG"), Image.open(path) as picture:
            return np.asarray(picture)

    return Stack(shape, dtype, load, axes="YXS") if shape[2] > 1 else Stack(shape[:2], dtype, load, axes="YX")


def is_plane(stack: Stack) -> bool:
    return len(stack.shape) == 2 or stack.axes == "YXS"

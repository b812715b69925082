"""Opening a TIFF: which of its pages form the stack, whether all are there, and how large its voxels are."""

import itertools
import math
import struct
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_greeda.core.errors import InputError
from napari_greeda.core.units import Calibration, calibrate, microns
from napari_greeda.core.wording import listed
from napari_greeda.io.limits import MAX_PLANES, check_voxels
from napari_greeda.io.masks.formats.axes import LARGEST_PIXEL, in_order
from napari_greeda.io.masks.formats.ome_tiff import OmeImage, ome_images
from napari_greeda.io.masks.stack import Stack, is_flat, reading

TIFF_SUFFIXES = (".ome.tiff", ".ome.tif", ".ome.btf", ".tiff", ".tif", ".btf", ".tf8")
_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_INCHES = ("inch", "inches", "in", '"')
_INCH = 25_400  # microns


def open_tiff(path: Path, part: str | None = None, *, is_slice: bool = False) -> Stack:
    """Read the header. Axes of length one are dropped. `part` numbers one of several images, from 1."""
    with reading(path, "a TIFF"), tifffile.TiffFile(path) as file:
        _check_whole(file, path)
        images = ome_images(file, path)
        image = images[_chosen(len(images), part, path)] if images else None
        if image and image.spread:
            stack = _spread_stack(image, file, path)
        else:
            series = _main_series(file, path, part)
            shape, axes = tuple(series[0].shape), series[0].axes
            if len(series) > 1:
                shape, axes = (len(series), *shape), "Z" + axes
            stack = Stack(shape, np.dtype(series[0].dtype), lambda: _load(path, part, shape), axes=axes)
        long = tuple(length for length in stack.shape if length != 1)
        calibration = _calibration(file, image.pixels if image else {}, flat=is_flat(long) and not is_slice)
        squeezed = Stack(long, stack.dtype, lambda: stack.load().reshape(long), calibration, stack.long_axes)
        return in_order(squeezed, path)


def ome_files(path: Path) -> list[Path]:
    """The files that hold an OME-TIFF's planes. What is wrong with one is said when it is read."""
    try:
        with reading(path, "a TIFF"), tifffile.TiffFile(path) as file:
            return [holder for image in ome_images(file, path)[:1] for holder in image.files]
    except InputError:
        return []


def software(path: Path) -> str:
    """The program that wrote the file, or nothing if that cannot be told."""
    try:
        with reading(path, "a TIFF"), tifffile.TiffFile(path) as file:
            return file.pages.first.software
    except InputError:
        return ""


def _chosen(count: int, part: str | None, path: Path) -> int:
    if part is None and count == 1:
        return 0
    if part is None or not part.isdecimal() or not 1 <= int(part) <= count:
        raise InputError(
            f"{path} holds {count} separate image{'s' * (count > 1)}. Give one by its number, "
            f"as in {path / '1'}, or save one worm to a file."
        )
    return int(part) - 1


def _spread_stack(image: OmeImage, file: tifffile.TiffFile, path: Path) -> Stack:
    """tifffile would read every file that the XML names, and fill in zeros for those that are gone."""
    if gone := [holder.name for holder in image.files if not holder.is_file()]:
        raise InputError(f"{path} is one of several files of a stack, and these are missing: {listed(gone)}.")
    if len(image.planes) < math.prod(image.shape):
        raise _truncated(path)
    page = file.pages.first
    shape, dtype = (*image.shape, *page.shape), np.dtype(page.dtype)

    def load() -> np.ndarray:
        check_voxels(shape, str(path))
        stack, pages = np.empty((len(image.planes), *shape[3:]), dtype), defaultdict(list)
        for plane, (_, (holder, number)) in zip(stack, sorted(image.planes.items()), strict=True):
            pages[holder].append((number, plane))
        for holder, planes in pages.items():
            with reading(holder, "a TIFF"), tifffile.TiffFile(holder) as other:
                _check_whole(other, holder)
                for number, plane in planes:
                    plane[...] = other.pages[number].asarray(maxworkers=1)
        return stack

    return Stack(shape, dtype, load, axes="TCZ" + page.axes)


def _load(path: Path, part: str | None, shape: tuple[int, ...]) -> np.ndarray:
    check_voxels(shape, str(path))
    with reading(path, "a TIFF"), tifffile.TiffFile(path) as file:
        series = _main_series(file, path, part)
        # One decoder thread: several masks are read at once, on as many threads as the user allows.
        if len(series) == 1:
            return series[0].asarray(maxworkers=1).reshape(shape)
        stack = np.empty(shape, series[0].dtype)
        for plane, one in zip(stack, series, strict=True):
            plane[...] = one.asarray(maxworkers=1).reshape(plane.shape)
        return stack


def _main_series(file: tifffile.TiffFile, path: Path, part: str | None) -> list[Any]:
    """The one image in the file, or its planes if each was written as an image of its own."""
    series = [one for one in file.series if not one.keyframe.is_reduced] or list(file.series)
    first = series[0]
    alike = all((one.shape, one.dtype) == (first.shape, first.dtype) for one in series)
    if part is not None or not (alike and is_flat(first.shape)):
        series = [series[_chosen(len(series), part, path)]]
        first = series[0]
    if first.kind == "ome" and any(page is None for one in series for page in one):
        raise _truncated(path)
    if len(series) == 1 and math.prod(first.shape) < _declared_size(file):
        raise _truncated(path)
    return series


def _declared_size(file: tifffile.TiffFile) -> int:
    """tifffile falls back to the pages that it finds when there are fewer than the metadata promises."""
    if file.is_imagej:
        return int((file.imagej_metadata or {}).get("images", 1)) * file.pages.first.size
    return 0


def _check_whole(file: tifffile.TiffFile, path: Path) -> None:
    """tifffile only logs a broken chain of pages, and returns the planes before the break."""
    handle, layout = file.filehandle, file.tiff
    file.pages.useframes = False
    count = 0
    for page in itertools.islice(file.pages, MAX_PLANES + 1):
        count += 1
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends, default=math.inf) > handle.size:
            raise _truncated(path)
    if count > MAX_PLANES:
        raise InputError(f"{path} has more than {MAX_PLANES:,} planes, the limit. Save one worm to a file.")
    if count == 0:
        raise _truncated(path)
    handle.seek(page.offset)
    (tags,) = struct.unpack(layout.tagnoformat, handle.read(layout.tagnosize))
    handle.seek(page.offset + layout.tagnosize + tags * layout.tagsize)
    if handle.read(layout.offsetsize) != bytes(layout.offsetsize):
        raise _truncated(path)


def _truncated(path: Path) -> InputError:
    return InputError(
        f"{path} is truncated or damaged: some of its planes are missing. Copy or save it again."
    )


def _calibration(file: tifffile.TiffFile, ome: dict[str, str], *, flat: bool) -> Calibration:
    if ome.get("PhysicalSizeX"):
        sizes = [ome.get(f"PhysicalSize{axis}") for axis in "ZYX"]
        return _calibrate(sizes, [ome.get(f"PhysicalSize{axis}Unit", "um") for axis in "ZYX"], flat=flat)
    page = file.pages.first
    y, x = (_pixel_size(page, tag) for tag in ("YResolution", "XResolution"))
    # ImageJ's keys also turn up in tifffile's own metadata, when `imagej=True` was forgotten.
    stated = file.imagej_metadata or next(iter(file.shaped_metadata or ()), {})
    z, unit = stated.get("spacing"), stated.get("unit")
    tagged = _RESOLUTION_UNITS.get(page.resolutionunit) if unit is None else None
    if tagged or unit in _INCHES:
        if x and x * (microns(tagged) or _INCH) < LARGEST_PIXEL:
            unit = unit or tagged
        elif z is None or (x and x <= 1 / 72):  # a printer's 72 or 300 dots an inch
            return Calibration()
    in_pixels = unit in ("pixel", "pixels") and (y, x) != (1, 1)
    if z is None and file.is_imagej and (microns(unit) == 1 or in_pixels) and not flat:
        one = "1" if in_pixels else "1 micron"
        note = f"The file states no z step, so {one} was assumed, as in Fiji. Check the voxel size."
        return calibrate([1, y, x], [unit] * 3, flat=flat)._replace(notes=(note,))
    return _calibrate([z, y, x], [stated.get("zunit", unit), stated.get("yunit", unit), unit], flat=flat)


def _calibrate(sizes: list[Any], units: list[Any], *, flat: bool) -> Calibration:
    """Fiji turns a calibration into inches when a file has passed through a program that knows no other."""
    for axis, unit in enumerate(units):
        if unit in _INCHES and sizes[axis] is not None:
            sizes[axis], units[axis] = float(sizes[axis]) * _INCH, "um"
    return calibrate(sizes, units, flat=flat)


def _pixel_size(page: tifffile.TiffPage, tag: str) -> float | None:
    pixels, length = page.tags.valueof(tag, (1, 1))
    return length / pixels if pixels else None

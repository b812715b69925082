"""Opening a TIFF: which of its pages form the stack, whether all are there, and how large its voxels are."""

import itertools
import math
import os
import struct
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from napari_greeda.core.errors import InputError
from napari_greeda.core.units import Calibration, calibrate, microns
from napari_greeda.io.limits import MAX_PLANES, check_voxels, shape_text
from napari_greeda.io.masks.stack import Stack, is_flat, reading

_RESOLUTION_UNITS = {3: "cm", 4: "mm", 5: "um"}  # inches are left out: they are a printer's 72 or 300 dpi
_LARGEST_PIXEL = 20.0  # microns; a plain TIFF that claims more describes paper, not a specimen


def open_tiff(path: str | os.PathLike) -> Stack:
    """Read the header. Axes of length one are dropped."""
    path = Path(path)
    with reading(path, "a TIFF"), tifffile.TiffFile(path) as file:
        _check_whole(file, path)
        series = _main_series(file, path)
        shape, axes = tuple(series[0].shape), series[0].axes
        if len(series) > 1:
            shape, axes = (len(series), *shape), "Z" + axes
        axes = "".join(axis for axis, length in zip(axes, shape, strict=True) if length > 1)
        shape = tuple(length for length in shape if length > 1)
        return Stack(
            shape, np.dtype(series[0].dtype), lambda: _load(path, shape), _calibration(file, shape), axes
        )


def software(path: Path) -> str:
    """The program that wrote the file, or nothing if that cannot be told."""
    try:
        with reading(path, "a TIFF"), tifffile.TiffFile(path) as file:
            return file.pages.first.software
    except InputError:
        return ""


def _load(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    check_voxels(shape, str(path))
    with reading(path, "a TIFF"), tifffile.TiffFile(path) as file:
        series = _main_series(file, path)
        # One decoder thread: several masks are read at once, on as many threads as the user allows.
        if len(series) == 1:
            return series[0].asarray(maxworkers=1).reshape(shape)
        stack = np.empty(shape, series[0].dtype)
        for plane, one in zip(stack, series, strict=True):
            plane[...] = one.asarray(maxworkers=1).reshape(plane.shape)
        return stack


def _main_series(file: tifffile.TiffFile, path: Path) -> list[Any]:
    """The one image in the file, or its planes if each was written as an image of its own."""
    series = [one for one in file.series if not one.keyframe.is_reduced] or list(file.series)
    first = series[0]
    alike = all((one.shape, one.dtype) == (first.shape, first.dtype) for one in series)
    if len(series) > 1 and not (alike and is_flat(first.shape)):
        shapes = ", ".join(shape_text(one.shape) for one in series[:3])
        raise InputError(
            f"{path} holds {len(series)} separate images ({shapes}). Save the mask alone, one worm to a file."
        )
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


def _calibration(file: tifffile.TiffFile, shape: tuple[int, ...]) -> Calibration:
    flat = is_flat(shape)
    if file.is_ome and (pixels := _ome_pixels(file.ome_metadata or "")).get("PhysicalSizeX"):
        sizes = [pixels.get(f"PhysicalSize{axis}") for axis in "ZYX"]
        return calibrate(sizes, [pixels.get(f"PhysicalSize{axis}Unit", "um") for axis in "ZYX"], flat=flat)
    page = file.pages.first
    y, x = (_pixel_size(page, tag) for tag in ("YResolution", "XResolution"))
    # ImageJ's keys also turn up in tifffile's own metadata, when `imagej=True` was forgotten.
    stated = file.imagej_metadata or next(iter(file.shaped_metadata or ()), {})
    z, unit = stated.get("spacing"), stated.get("unit")
    if unit is None and (tagged := _RESOLUTION_UNITS.get(page.resolutionunit)):
        unit = tagged if x and x * (microns(tagged) or 0) < _LARGEST_PIXEL else None
    if unit is None and page.resolutionunit == tifffile.RESUNIT.INCH and x and x <= 1 / 72:
        return Calibration()
    if z is None and file.is_imagej and microns(unit) == 1 and not flat:
        note = "The file states no z step, so 1 micron was assumed, as in Fiji. Check the voxel size."
        return calibrate([1, y, x], [unit] * 3, flat=flat)._replace(notes=(note,))
    return calibrate([z, y, x], [stated.get("zunit", unit), stated.get("yunit", unit), unit], flat=flat)


def _ome_pixels(xml: str) -> dict[str, str]:
    try:
        pixels = ElementTree.fromstring(xml).find(".//{*}Pixels")
    except ElementTree.ParseError:
        return {}
    return {} if pixels is None else pixels.attrib


def _pixel_size(page: tifffile.TiffPage, tag: str) -> float | None:
    pixels, length = page.tags.valueof(tag, (1, 1))
    return length / pixels if pixels else None

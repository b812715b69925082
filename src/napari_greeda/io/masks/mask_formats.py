"""Label masks, from files or from arrays of any kind, as plain 2D or 3D arrays."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.limits import check_nuclei, check_voxels, shape_text
from napari_greeda.io.masks.ome_zarr import is_zarr, open_zarr
from napari_greeda.io.masks.scan import BinaryMaskError, Scan, scan
from napari_greeda.io.masks.stack import Stack, reading
from napari_greeda.io.masks.tiff import open_tiff

MASK_SUFFIXES = (
    ".ome.tiff",
    ".ome.tif",
    ".ome.btf",
    ".tiff",
    ".tif",
    ".btf",
    ".tf8",
    ".npy",
    ".ome.zarr",
    ".zarr",
)


def open_mask(path: str | os.PathLike) -> Stack:
    """Read a mask file's header."""
    path = Path(path)
    with reading(path, "a mask"):
        if is_zarr(path):
            return open_zarr(path)
        if path.stat().st_size == 0:
            raise InputError(f"{path} is empty (0 bytes). Copy or save it again.")
    return _open_npy(path) if path.suffix.lower() == ".npy" else open_tiff(path)


def open_raw(path: str | os.PathLike) -> Stack:
    """Read a raw image's header."""
    return open_mask(path)


def as_stack(array: Any) -> Stack:
    """Wrap a NumPy, dask, Zarr or similar array, without computing it."""
    return (
        array if isinstance(array, Stack) else Stack(tuple(array.shape), np.dtype(array.dtype), lambda: array)
    )


def as_labels(array: Any, name: str, index: int | None = None, *, label_binary: bool = False) -> np.ndarray:
    """A `Stack` or any array as labels to show: 2D or 3D, unsigned, native, and uint16 if the ids fit.

    A binary mask stays binary unless `label_binary`.
    """
    data = load_mask(as_stack(array), name, index)
    found = scan(data, name)
    if found.is_binary and label_binary:
        data = _components(data, found, name)
    elif found.background:
        data = np.where(data == found.background, 0, data)
    return data.astype(np.promote_types(np.min_scalar_type(int(data.max())), np.uint16), copy=False)


def mask_shape(stack: Stack, where: str, index: int | None = None) -> tuple[int, ...]:
    """The 2D or 3D shape that `load_mask` will return. Refuses all that the header alone gives away."""
    if stack.dtype.kind not in "buif":
        raise InputError(f"{where} holds {stack.dtype.name} values. Save the mask as integers.")
    if index is not None and not (stack.shape and 0 <= index < stack.shape[0]):
        raise InputError(f"{where} has no worm at index {index}: its shape is {shape_text(stack.shape)}.")
    shape = tuple(length for length in stack.shape[index is not None :] if length != 1)
    if len(shape) < 2 or 0 in shape:
        raise InputError(f"{where} is not an image: its shape is {stack.shape}. Give a 2D or 3D label mask.")
    if len(shape) > 3:
        raise InputError(
            f"{where} has {len(shape)} axes ({shape_text(shape)}), so it holds channels, colours or several "
            "worms. Save the labels of each worm as a single-channel stack of its own."
        )
    check_voxels(shape, where)
    return (shape[2], *shape[:2]) if _planes_last(stack, shape) else shape


def load_mask(stack: Stack, where: str, index: int | None = None) -> np.ndarray:
    """The voxels, in their own dtype."""
    shape = mask_shape(stack, where, index)
    with reading(where, "a mask"):
        array = stack.load()
        data = np.squeeze(np.asarray(array[...] if index is None else array[index]))
    if _planes_last(stack, shape):
        data = np.moveaxis(data, -1, 0)
        _refuse_colours(data, where)
    return data


def measure_mask(data: np.ndarray, where: str, *, label_binary: bool, pause: Callable[[], None]) -> Scan:
    """Scan a mask, after labelling it if it is binary and that is allowed."""
    found = scan(data, where, pause)
    if not found.is_binary:
        return found
    if not label_binary:
        raise BinaryMaskError(
            f"{where} is a binary mask: all its nuclei have the value {found.moments.labels[0]}. "
            'To take each connected region as one nucleus, turn on "Label binary masks" '
            "(--label-binary, or label_binary=True)."
        )
    moments = scan(_components(data, found, where), where, pause).moments
    note = "The mask is binary, so each connected region was taken as one nucleus. Nuclei that touch are one."
    return found._replace(moments=moments, notes=(*found.notes, note), relabelled=True)


def _components(data: np.ndarray, found: Scan, where: str) -> np.ndarray:
    from scipy import ndimage  # slow to import, and seldom needed

    with reading(where, "a mask"):
        labels, count = ndimage.label(data == int(found.moments.labels[0]))
    check_nuclei(count, where)
    return labels


def _planes_last(stack: Stack, shape: tuple[int, ...]) -> bool:
    """Writers take three or four planes for the colours of one picture, and some then interleave them."""
    return len(shape) == 3 and stack.axes.endswith("S")


def _refuse_colours(planes: np.ndarray, where: str) -> None:
    """A nucleus keeps its id from plane to plane, whereas a colour has different red, green and blue."""
    both = (planes[1:] != 0) & (planes[:-1] != 0)
    if (planes[1:] != planes[:-1])[both].sum() > both.sum() / 2:
        raise InputError(
            f"{where} is a colour picture, not a label mask. Save the labels themselves, as 16-bit integers."
        )


def _open_npy(path: Path) -> Stack:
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

"""Label masks, from files or from arrays of any kind, as plain 2D or 3D arrays."""

import glob
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.limits import check_nuclei, check_voxels, shape_text
from napari_greeda.io.masks.formats.hdf5 import HDF5_SUFFIXES, has_several_images, open_hdf5
from napari_greeda.io.masks.formats.medical import open_metaimage, open_nifti, open_nrrd
from napari_greeda.io.masks.formats.npy import open_npy
from napari_greeda.io.masks.formats.ome_zarr import has_label_images, is_zarr, open_zarr
from napari_greeda.io.masks.formats.slices import open_slices
from napari_greeda.io.masks.formats.tiff import TIFF_SUFFIXES, open_tiff
from napari_greeda.io.masks.formats.vaa3d import open_vaa3d
from napari_greeda.io.masks.scan import BinaryMaskError, Scan, scan
from napari_greeda.io.masks.stack import Stack, reading

_READERS = {
    ".npy": open_npy,
    **dict.fromkeys((".seg.nrrd", ".nrrd", ".nhdr"), open_nrrd),
    **dict.fromkeys((".nii.gz", ".nii"), open_nifti),
    **dict.fromkeys((".mha", ".mhd"), open_metaimage),
    **dict.fromkeys((".v3draw", ".raw"), open_vaa3d),
}
MASK_SUFFIXES = (*TIFF_SUFFIXES, ".ome.zarr", ".zarr", *HDF5_SUFFIXES, *_READERS)


def open_mask(address: str | os.PathLike) -> Stack:
    """Read a mask's header. Of a file that holds an image and its labels, these are the labels."""
    return _open(Path(address), raw=False)


def open_raw(address: str | os.PathLike) -> Stack:
    """Read a raw image's header. Of a file that holds an image and its labels, this is the image."""
    return _open(Path(address), raw=True)


def split_address(address: str | os.PathLike) -> tuple[Path, str | None]:
    """What is on the disk, and the part of it: w1.h5/nuclei, scenes.ome.tif/2, or folder/w1_z*.tif."""
    path = Path(address)
    if not os.path.exists(path):
        if "*" in path.name:
            return path.parent, path.name
        for file in path.parents:
            if file.name.lower().endswith((*HDF5_SUFFIXES, *TIFF_SUFFIXES)) and os.path.isfile(file):
                return file, path.relative_to(file).as_posix()
    return path, None


def is_there(address: str | os.PathLike) -> bool:
    """Whether the file, or any of the slices, of an address is on the disk."""
    path, part = split_address(address)
    if part and os.path.isdir(path):
        return any(path.glob("*".join(map(glob.escape, part.split("*")))))
    return os.path.exists(path)


def holds_image_and_labels(path: Path) -> bool:
    if os.path.isdir(path):
        return is_zarr(path) and has_label_images(path)
    return path.name.lower().endswith(HDF5_SUFFIXES) and has_several_images(path)


def _open(address: Path, *, raw: bool) -> Stack:
    path, part = split_address(address)
    name = path.name.lower()
    with reading(path, "an image" if raw else "a mask"):
        if is_zarr(path):
            return open_zarr(path, raw=raw)
        if path.is_dir():
            return open_slices(address)
        if path.stat().st_size == 0:
            raise InputError(f"{path} is empty (0 bytes). Copy or save it again.")
    if name.endswith(HDF5_SUFFIXES):
        return open_hdf5(path, part or "", raw=raw)
    reader = next((reader for suffix, reader in _READERS.items() if name.endswith(suffix)), None)
    return reader(path) if reader else open_tiff(path, part)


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
        data, _ = _components(data, found, name)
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


def reading_notes(stack: Stack, index: int | None) -> tuple[str, ...]:
    """What was assumed of a mask's datasets and axes."""
    axes = stack.long_axes
    planes = axes.strip("YX") if index is None and len(axes) == 3 else ""
    # tifffile calls planes channels unless it is told otherwise, and a z step then settles it.
    if planes == "T" or (planes == "C" and (stack.voxel_size is None or stack.calibration.notes)):
        called = "time points" if planes == "T" else "channels"
        return (*stack.notes, f"The file calls its planes {called}. They were taken as z.")
    return stack.notes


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
    labels, inverted = _components(data, found, where)
    note = "The mask is binary, so each connected region was taken as one nucleus. Nuclei that touch are one."
    notes = (*found.notes, note, *["It is inverted: its nuclei are the regions of 0."] * inverted)
    return found._replace(moments=scan(labels, where, pause).moments, notes=notes, relabelled=True)


def _components(data: np.ndarray, found: Scan, where: str) -> tuple[np.ndarray, bool]:
    """The regions, and whether they are the holes of the mask, as with Fiji's black on white."""
    from scipy import ndimage  # slow to import, and seldom needed

    with reading(where, "a mask"):
        labels, count = ndimage.label(data == int(found.moments.labels[0]))
        inverted = False
        if found.moments.counts[0] > data.size / 2:
            holes, hole_count = ndimage.label(labels == 0)
            if inverted := hole_count > count:
                labels, count = holes, hole_count
    check_nuclei(count, where)
    return labels, inverted


def _planes_last(stack: Stack, shape: tuple[int, ...]) -> bool:
    """Writers take three or four planes for the colours of one picture, and some then interleave them."""
    return len(shape) == 3 and stack.long_axes.endswith(("S", "C"))


def _refuse_colours(planes: np.ndarray, where: str) -> None:
    """A nucleus keeps its id from plane to plane, whereas a colour has different red, green and blue."""
    both = (planes[1:] != 0) & (planes[:-1] != 0)
    if (planes[1:] != planes[:-1])[both].sum() > both.sum() / 2:
        raise InputError(
            f"{where} is a colour picture, not a label mask. Save the labels themselves, as 16-bit integers."
        )

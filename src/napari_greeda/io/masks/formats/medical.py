"""NRRD, NIfTI and MetaImage, each through its own library. All three store x first."""

import math
from pathlib import Path

import numpy as np

from napari_greeda.io.limits import check_voxels
from napari_greeda.io.masks.formats.axes import letters, with_loose_steps
from napari_greeda.io.masks.stack import Stack, reading
from napari_greeda.io.optional import library

_NRRD_TYPES = {"char": "i1", "short": "i2", "int": "i4", "longlong": "i8", "float": "f4", "double": "f8"}


def open_nrrd(path: Path) -> Stack:
    nrrd = library("nrrd", path)

    def load() -> np.ndarray:
        check_voxels(shape, str(path))
        with reading(path, "NRRD"):
            return nrrd.read(str(path), index_order="C")[0]

    with reading(path, "NRRD"):
        header = nrrd.read_header(str(path))
        shape, count = tuple(header["sizes"].tolist()[::-1]), header["dimension"]
        steps = list(header.get("spacings", [math.nan] * count))
        if "space directions" in header:  # a vector for each spatial axis
            steps = [math.nan if one is None else math.hypot(*one) for one in header["space directions"]]
        kinds = header.get("kinds", ["domain"] * count)
        spatial = [at for at, kind in enumerate(kinds) if kind in ("domain", "space", "???", "none")]
        by_place = dict(zip(spatial, "xyz", strict=False))
        names = [by_place.get(at, "t" if kinds[at] == "time" else "c") for at in range(count)]
        axes = letters(header.get("labels", ()), count) or letters(names, count) or "X" * count
        units = header.get("units") or [next(iter(header.get("space units", ())), None)] * count
        stack = Stack(shape, _nrrd_type(header["type"]), load, axes=axes[::-1])
        return with_loose_steps(stack, [None if math.isnan(s) else s for s in steps[::-1]], units[::-1], path)


def open_nifti(path: Path) -> Stack:
    nibabel = library("nibabel", path)

    def load() -> np.ndarray:
        check_voxels(shape, str(path))
        with reading(path, "NIfTI"):
            return np.asarray(image.dataobj).T

    with reading(path, "NIfTI"):
        image = nibabel.load(path, mmap=False)
        shape, header = image.shape[::-1], image.header
        stack = Stack(shape, header.get_data_dtype(), load, axes="XYZTCQQ"[: len(shape)][::-1])
        return with_loose_steps(
            stack, header.get_zooms()[::-1], [header.get_xyzt_units()[0]] * len(shape), path
        )


def open_metaimage(path: Path) -> Stack:
    itk = library("SimpleITK", path)

    def load() -> np.ndarray:
        check_voxels(shape, str(path))
        with reading(path, "MetaImage"):
            return itk.GetArrayFromImage(itk.ReadImage(str(path), imageIO="MetaImageIO")).reshape(shape)

    with reading(path, "MetaImage"):
        reader = itk.ImageFileReader()
        reader.SetImageIO("MetaImageIO")
        reader.SetFileName(str(path))
        reader.ReadImageInformation()
        shape = (*reader.GetSize()[::-1], reader.GetNumberOfComponents())
        dtype = itk.GetArrayFromImage(itk.Image([1, 1], reader.GetPixelID())).dtype
        stack = Stack(shape, dtype, load, axes="XYZTQ"[: len(shape) - 1][::-1] + "C")
        return with_loose_steps(stack, [*reader.GetSpacing()[::-1], None], [None] * len(shape), path)


def _nrrd_type(name: str) -> np.dtype:
    """The format knows each type by several of C's names."""
    unsigned = name.startswith("u")
    word = name.replace("long long", "longlong").removeprefix("unsigned ").removeprefix("signed ")
    word = word.split()[0].removeprefix("u").removesuffix("_t")
    dtype = np.dtype(_NRRD_TYPES.get(word, word))
    return np.dtype(f"u{dtype.itemsize}") if unsigned else dtype

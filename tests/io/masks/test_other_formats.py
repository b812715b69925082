"""HDF5, NRRD, NIfTI and MetaImage as their own libraries write them, and Vaa3D's raw stacks."""

import json
import struct
import sys

import numpy as np
import pytest
from small_inputs import VOXEL, assert_boxes, boxes, read, read_all, refused

from napari_greeda.api import gather
from napari_greeda.io.cohort.folders import find_inputs
from napari_greeda.io.cohort.one_worm import current_checksum
from napari_greeda.io.masks.matched_masks import matched_mask

h5py, nibabel, nrrd, itk = map(pytest.importorskip, ("h5py", "nibabel", "nrrd", "SimpleITK"))
BRIGHT = boxes((1000, 2000, 3000))


def by_itk(path, mask):
    image = itk.GetImageFromArray(mask)
    image.SetSpacing(VOXEL[::-1][: mask.ndim])
    itk.WriteImage(image, str(path))


def by_nibabel(unit, factor):
    def write(path, mask):
        image = nibabel.Nifti1Image(mask.T, np.diag([*np.multiply(VOXEL[::-1], factor), 1]))
        image.header.set_xyzt_units(unit)
        nibabel.save(image, path)

    return write


def by_pynrrd(**header):
    return lambda path, mask: nrrd.write(str(path), mask, dict(header), index_order="C")


def plantseg(path, mask):
    with h5py.File(path, "w") as file:
        file.create_dataset("segmentation" if mask.max() < 9 else "raw", data=mask).attrs[
            "element_size_um"
        ] = VOXEL


def ilastik(axes):
    def write(path, mask):
        steps = dict(zip("zyx", VOXEL, strict=True))
        tags = [{"key": axis, "typeFlags": 2, "resolution": steps.get(axis, 0)} for axis in axes]
        with h5py.File(path, "w") as file:
            file["exported_data"] = np.einsum(f"tczyx->{axes}", mask[None, None])
            file["exported_data"].attrs["axistags"] = json.dumps({"axes": tags})

    return write


def vaa3d(layout):
    def write(path, mask):
        header = struct.pack(layout, b"L" if layout[0] == "<" else b"B", 2, *mask.shape[::-1], 1)
        path.write_bytes(b"raw_image_stack_by_hpeng" + header + mask.astype(layout[0] + "u2").tobytes())

    return write


IN_NM = {"space dimension": 3, "space directions": np.diag([-200, 250, 500]), "space units": ["nm"] * 3}
FILES = {
    **dict.fromkeys(("itk.nrrd", "itk.nhdr", "itk.nii", "itk.nii.gz", "itk.mha", "itk.mhd"), by_itk),
    "microns.nii.gz": by_nibabel("micron", 1),
    "millimetres.nii": by_nibabel("mm", 1e-3),
    "spacings.nrrd": by_pynrrd(spacings=VOXEL[::-1]),
    "nanometres.nrrd": by_pynrrd(**IN_NM),
    "plantseg.h5": plantseg,
    "ilastik.h5": ilastik("zyxc"),
    "reversed.hdf5": ilastik("txyzc"),
    "new.v3draw": vaa3d("<ch4I"),
    "old.raw": vaa3d(">ch4H"),
}


@pytest.mark.parametrize("name", FILES)
def test_axis_order_and_voxel_size(name, tmp_path):
    stem, _, suffix = name.partition(".")
    (tmp_path / "raw").mkdir()
    FILES[name](tmp_path / name, boxes())
    FILES[name](tmp_path / "raw" / f"{stem}_gfp.{suffix}", BRIGHT)
    (worm,) = read_all(gather(tmp_path, tmp_path / "raw"))
    assert_boxes(worm, (1, 1, 1) if name.endswith("raw") else VOXEL)
    assert (worm.name, worm.measurements["gfp"].tolist()) == (stem, [1000, 2000, 3000])
    assert find_inputs([tmp_path / "raw"])[0].notes == ()  # of a header's second file


@pytest.mark.parametrize("name", [name for name in FILES if not name.endswith(("hdr", "mhd"))])
def test_a_truncated_file_is_refused(name, tmp_path):
    FILES[name](tmp_path / name, boxes())
    whole = (tmp_path / name).read_bytes()
    for length in (30, len(whole) - 30):
        (tmp_path / name).write_bytes(whole[:length])
        refused(tmp_path / name, "truncated")


@pytest.mark.parametrize("name", ["w.nrrd", "w.nii", "w.mha"])
def test_2d_and_an_assumed_unit(name, tmp_path):
    by_itk(tmp_path / name, boxes(dtype=np.int32)[3])
    worm = read(tmp_path / name)
    assert (worm.source.shape, worm.source.voxel_size) == ((20, 26), (1, *VOXEL[1:]))
    assert "taken to be in microns" in worm.notes[0]


@pytest.mark.parametrize(
    ("name", "module", "package"),
    [
        ("plantseg.h5", "h5py", "h5py"),
        ("itk.nrrd", "nrrd", "pynrrd"),
        ("itk.nii", "nibabel", "nibabel"),
        ("itk.mha", "SimpleITK", "SimpleITK"),
    ],
)
def test_a_missing_library_is_named(name, module, package, tmp_path, monkeypatch):
    FILES[name](tmp_path / name, boxes())
    monkeypatch.setitem(sys.modules, module, None)
    refused(tmp_path / name, f"pip install {package}")


def test_an_hdf5_file_with_several_datasets(tmp_path):
    path = tmp_path / "w.h5"
    with h5py.File(path, "w") as file:
        file["raw"], file["predictions"], file["nuclei"] = BRIGHT, boxes() / 3, boxes()
        file["raw"].attrs["element_size_um"] = VOXEL
    (worm,) = read_all(gather(tmp_path, tmp_path))
    assert_boxes(worm, VOXEL)
    assert worm.measurements["intensity"].tolist() == [1000, 2000, 3000]
    assert "nuclei was read" in worm.notes[0]
    with h5py.File(path, "a") as file:
        file["edited/cells"] = boxes((4, 5, 6))
    refused(path, "several images", "edited/cells")
    refused(path / "cels", "no image called cels")
    worm = read(path / "edited" / "cells")
    assert (worm.name, current_checksum(worm.source)) == ("w", worm.source.checksum)
    np.testing.assert_array_equal(matched_mask(worm, {}, label_binary=False), boxes((4, 5, 6)))

"""A stack that was saved as one file a plane is one worm, and 2D worms are not a stack."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from small_inputs import assert_boxes, boxes, read, read_all, refused

from napari_greeda.api import gather
from napari_greeda.io.cohort.folders import find_inputs
from napari_greeda.io.cohort.one_worm import current_checksum


def slices(folder, pattern, stack=None):
    """Numbered from 8, so that the order of the names is not that of the planes."""
    folder.mkdir(parents=True, exist_ok=True)
    for z, plane in enumerate(boxes() if stack is None else stack, 8):
        path = folder / pattern.format(z)
        Image.fromarray(plane).save(path) if path.suffix == ".png" else tifffile.imwrite(path, plane)
    return folder


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("w1_z{:03}.tif", "w1"),
        ("w1 Slice {}.png", "w1"),
        ("w1_Z{}_ch0.tif", "w1_ch0"),
        ("labels{:04}.tif", "larva"),
        ("{}.tif", "larva"),
    ],
)
def test_a_folder_of_slices_is_one_worm(pattern, name, tmp_path):
    folder = slices(tmp_path / "larva", pattern)
    for given in (folder, tmp_path):
        worm = read(given)
        assert_boxes(worm)
        assert (worm.name, current_checksum(worm.source)) == (name, worm.source.checksum)
        assert "6 files" in find_inputs([given])[0].notes[0]


def test_several_stacks_with_their_images_in_one_folder(tmp_path):
    for worm in ("w1", "w2"):
        slices(tmp_path, worm + "_masks_z{}.tif")
        slices(tmp_path, worm + "_gfp_z{}.tif", boxes((10, 20, 30)))
    for given in (tmp_path, sorted(tmp_path.glob("*masks*"))):
        worms = read_all(gather(given, tmp_path))
        assert [(worm.name, *worm.measurements) for worm in worms] == [
            ("w1_masks", "gfp"),
            ("w2_masks", "gfp"),
        ]
        assert worms[1].measurements["gfp"].tolist() == [10, 20, 30]


def test_a_folder_of_slices_as_an_image(tmp_path):
    folder = slices(tmp_path / "w1_gfp", "img{:04}.tif", boxes((10, 20, 30)))
    for images in (folder, tmp_path, {"w1": {"gfp": folder}}):
        assert read_all(gather({"w1": boxes()}, images))[0].measurements["gfp"].tolist() == [10, 20, 30]


def test_slices_that_do_not_make_a_stack(tmp_path):
    slices(tmp_path, "z{}.tif")
    tifffile.imwrite(tmp_path / "z10.tif", boxes()[2, 1:])
    refused(tmp_path, "z10.tif is 19 x 26")
    (tmp_path / "z10.tif").unlink()
    refused(tmp_path, "lacks some of its slices (10)")


def test_2d_worms_stay_apart(tmp_path):
    plane = boxes()[3]
    different = slices(tmp_path / "different", "w{}.tif", [plane, plane[::-1], plane[:, ::-1], plane * 2])
    assert len(find_inputs([different])) == 4
    assert find_inputs([different])[0].notes == ()
    alike = slices(tmp_path / "alike", "w{}.tif", [np.roll(plane, shift) for shift in (0, 1, 0)])
    first, *others = find_inputs([alike])
    assert len(others) == 2 and "w*.tif" in first.notes[0]
    assert read(alike / "w*.tif").source.shape == (3, 20, 26)

from pathlib import Path

import dask.array
import numpy as np
import pytest
import tifffile
from made_results import CELLS, LABELS, mask_of, result_of
from scipy import ndimage
from small_inputs import write_mask

from napari_greeda import InputError, cell_by_worm, measure
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.masks.intensity import with_intensities
from napari_greeda.io.pairing import find_images, pair_images
from napari_greeda.io.results.measuring import measure_steps

MASK = mask_of(LABELS["a"])
IMAGE = np.random.default_rng(0).integers(0, 60000, MASK.shape).astype(np.uint16)
MEANS = ndimage.mean(IMAGE, MASK, LABELS["a"])


def means(image, mask=MASK, labels=LABELS["a"]):
    worm = Worm("a", np.array(labels, np.uint64), *np.zeros((3, len(labels), 3)))
    return with_intensities(worm, mask, {"raw": image}).measurements


@pytest.mark.parametrize(
    "image", [IMAGE, IMAGE.astype(">f4"), IMAGE[None, :, None], dask.array.from_array(IMAGE, chunks=4)]
)
def test_means_agree_with_scipy(image):
    np.testing.assert_allclose(means(image)["raw"], MEANS)


def test_huge_ids_any_row_order_and_2d():
    labels = [2**63 + 1, 5, 2**63, 4_000_000_000]
    np.testing.assert_allclose(means(IMAGE, mask_of(labels, np.uint64), labels)["raw"], MEANS)
    np.testing.assert_allclose(means(IMAGE[2], MASK[2])["raw"], ndimage.mean(IMAGE[2], MASK[2], LABELS["a"]))


@pytest.mark.parametrize("axis", [0, 1, 3])
def test_channels_are_found_on_any_axis(axis):
    columns = means(np.stack([IMAGE, IMAGE * 2.0], axis))
    np.testing.assert_allclose([columns["raw_1"], columns["raw_2"]], [MEANS, 2 * MEANS])


def test_as_many_channels_as_planes_need_the_files_word(tmp_path):
    image = np.stack([IMAGE * np.float32(k) for k in range(1, 6)], 1)
    with pytest.raises(InputError, match="which axis holds the channels"):
        means(image)
    tifffile.imwrite(tmp_path / "a.tif", image, imagej=True, metadata={"axes": "ZCYX"})
    np.testing.assert_allclose(means(tmp_path / "a.tif")["raw_3"], 3 * MEANS)


def test_measure_pairs_files_and_leaves_the_masks_out(project, tmp_path):
    folder = tmp_path / "project" / "masks"
    for name, factor in ("a", 1), ("b", 2):
        write_mask(folder / f"{name}_gfp.tif", mask_of([factor * k for k in (100, 200, 300, 400)]))
    assert measure(project, folder) == ["gfp"]
    expected = [[100, 200, 300, np.nan], [200, 400, 600, 800], [np.nan] * 4]
    np.testing.assert_equal(cell_by_worm(project, "gfp").values.T, expected)


def test_a_channel_is_not_named_like_a_column(project):
    assert measure(project, {"a": {"x": IMAGE}, "b": IMAGE}) == ["intensity_x", "intensity"]


def test_a_refusal_or_a_cancel_changes_nothing(project):
    with pytest.raises(InputError, match=r"is 5 x 8 x 29, but the mask of b is 5 x 8 x 30"):
        measure(project, {"a": IMAGE, "b": IMAGE[..., 1:]})
    steps = measure_steps(project, {"a": {"gfp": IMAGE}, "b": {"gfp": IMAGE}})
    next(steps), next(steps), steps.close()
    assert project.measurements == []


def test_a_changed_or_missing_mask_is_refused(project):
    path = Path(project.matches[0].worm.source.path)
    for masks in ({"a": np.roll(MASK, 1, 2)}, {"a": mask_of([10, 20, 30])}):
        with pytest.raises(InputError, match="has changed since it was matched"):
            measure(project, {"a": IMAGE}, masks=masks)
    write_mask(path, np.roll(MASK, 1, 2))
    with pytest.raises(InputError, match=r"a\.tif has changed"):
        measure(project, {"a": IMAGE})
    path.unlink()
    with pytest.raises(InputError, match=r"a\.tif, the mask of a, is missing"):
        measure(project, {"a": IMAGE})


def test_worms_matched_as_arrays_need_their_masks():
    stack = np.stack([MASK[::-1, ::-1], MASK])
    result = result_of([Input("a", data=stack, index=1)], [CELLS["a"]])
    with pytest.raises(InputError, match="not read from a mask file"):
        measure(result, {"a": IMAGE})
    for mask in (stack, MASK):
        measure(result, {"a": IMAGE}, masks={"a": mask})
        np.testing.assert_allclose(result.table()["intensity"], MEANS)


def test_a_binary_mask_is_measured_by_its_components():
    result = result_of([Input("a", data=MASK > 0)], [CELLS["a"]], label_binary=True)
    for mask in (MASK > 0, MASK // 10):
        measure(result, {"a": IMAGE}, masks={"a": mask})
        np.testing.assert_allclose(result.table()["intensity"], MEANS)


def test_images_are_paired_by_whole_words():
    images = ["w1_gfp", "RFP w1", "w10_gfp", "w1_b_gfp", "w2", "w3_gfp", "W4-dapi"]
    assert pair_images(["w1", "w10", "w1_b", "w2_cp_masks", "w4"], images) == {
        "w1": {"gfp": "w1_gfp", "RFP": "RFP w1"},
        "w10": {"gfp": "w10_gfp"},
        "w1_b": {"gfp": "w1_b_gfp"},
        "w2_cp_masks": {"intensity": "w2"},
        "w4": {"dapi": "W4-dapi"},
    }


def test_doubtful_pairs_are_refused():
    with pytest.raises(InputError, match="could belong to"):
        pair_images(["w1_masks", "w1_labels"], ["w1_gfp"])
    with pytest.raises(InputError, match="both the channel gfp"):
        pair_images(["w1"], ["w1_gfp", "gfp_w1"])


def test_folders_name_channels_and_tell_worms_apart(tmp_path):
    files = [tmp_path / name for name in ("gfp/w1.TIF", "rfp/w1.ome.tif", "gfp/._w1.tif", "rfp/w1.txt")]
    for file in files:
        file.parent.mkdir(exist_ok=True)
        file.touch()
    folders = [tmp_path / "gfp", tmp_path / "rfp"]
    assert find_images(["w1"], folders) == {"w1": {"gfp": files[0], "rfp": files[1]}}
    expected = {"gfp/w1": {"intensity": files[0]}, "rfp/w1": {"intensity": files[1]}}
    assert find_images(["gfp/w1", "rfp/w1"], folders) == expected
    with pytest.raises(InputError, match=r"holds no image that is named after a worm.*w2_gfp\.tif"):
        find_images(["w2"], folders)

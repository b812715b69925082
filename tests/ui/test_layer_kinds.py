"""Masks as they arrive in the viewer."""

import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from napari.layers import Image
from qtpy.QtCore import Qt, QTimer
from ui.driving import VOXEL, tiny_worm


def assert_matched(user, worms):
    """Every nucleus has its partners' colour, and was measured in microns."""
    assert user.message.startswith(f"Matched {len(worms)} worms: 36 cells.")
    assert [match.worm.source.voxel_size for match in user.session.result.matches] == [VOXEL] * len(worms)
    for place in range(36):
        assert len({user.colour(worm, place) for worm in worms}) == 1


def masks(user, *names):
    for seed, name in enumerate(names):
        mask, user.labels[name] = tiny_worm(seed)
        yield mask


def test_files_that_napari_opened_as_images_without_their_voxel_size(user, mask_files):
    folder, labels = mask_files
    with tifffile.TiffWriter(folder / "c.tif") as planes:  # napari reads only the first of these
        for plane in tiny_worm(ord("c"))[0]:
            planes.write(plane)
    images = user.viewer.open(sorted(folder.iterdir()))
    assert all(isinstance(layer, Image) for layer in images)
    user.wait()
    sizes = [user.widget.match_tab.worms.item(row, 1).text() for row in range(3)]
    assert sizes == ["2 x 1 x 1 µm", "2 x 1 x 1 µm", "not stated"]
    user.widget.match_tab.worms.item(2, 1).setText("2 1 1")
    user.match()
    # a and b are converted where they are. c's layer lacks planes, so another stands in for it.
    user.labels = {"a": labels["a"], "b": labels["b"], "c labels": labels["c"]}
    assert_matched(user, list(user.labels))
    assert [layer.name for layer in user.viewer.layers if isinstance(layer, Image)] == ["c"]
    assert not images[2].visible
    user.click_nucleus("b", 5)
    assert user.session.nucleus == ("b", labels["b"][5])
    user.press("Restore originals")
    assert [layer.name for layer in user.viewer.layers if layer.visible] == ["a", "b", "c"]


@pytest.mark.parametrize("interruption", ["cancel", "delete the image", "delete the labels"])
def test_a_mask_survives_whatever_happens_while_it_is_converted(user, mask_files, interruption):
    folder, _ = mask_files
    layers = user.viewer.layers
    image = user.viewer.open([folder / "a.tif", folder / "b.tif"])[0]
    user.wait()

    def interrupt(event):
        layers.events.inserted.disconnect(interrupt)
        doomed = image if interruption == "delete the image" else event.value
        QTimer.singleShot(
            0, user.widget.runner.cancel if interruption == "cancel" else lambda: layers.remove(doomed)
        )

    layers.events.inserted.connect(interrupt)
    user.match()
    assert any(np.array_equal(layer.data, image.data) for layer in layers if layer.name.startswith("a"))
    user.match()
    assert user.message.startswith("Matched 2 worms: 36 cells.")


def test_a_dropped_folder_whose_worms_differ_in_shape(user, mask_files):
    folder, user.labels = mask_files
    (folder / "b.tif").rename(folder / "z.tif")
    user.labels["z"] = user.labels["b"]
    (stack,) = user.viewer.open(folder)
    assert stack.ndim == 4
    user.match()
    assert_matched(user, "acz")


def test_lazy_multiscale_and_transformed_layers(user):
    lazy, stored, fine, tilted, wide, unticked = masks(user, "dask", "zarr", "pyramid", "nm", "wide", "no")
    add, microns = user.viewer.add_labels, {"scale": VOXEL, "units": "um"}
    add(da.from_array(lazy, chunks=9), name="dask", translate=(7, 300, -40), **microns)
    add(zarr.array(stored), name="zarr", affine=np.diag([2.0, 1, 1, 1]), rotate=30, units="um")
    add([fine, fine[:, ::2, ::2]], name="pyramid", **microns)
    add(tilted, name="nm", scale=np.multiply(VOXEL, 1000), units="nm")
    add(np.where(wide, wide + np.uint64(2**40), 0), name="wide", **microns)
    user.labels["wide"] = [label + 2**40 for label in user.labels["wide"]]
    add(unticked, name="no", scale=(1000, 1000, 1000), units="nm", visible=False)
    user.wait()
    user.widget.match_tab.worms.item(5, 0).setCheckState(Qt.CheckState.Unchecked)
    user.match()
    worms = ["dask", "zarr", "pyramid", "nm", "wide"]
    assert_matched(user, worms)
    assert str(user.viewer.layers.units[0]) == "nanometer"  # because of the layer that was left out
    for worm in worms:
        user.click_nucleus(worm, 30)
        assert user.session.nucleus == (worm, user.labels[worm][30])
    user.press("Restore originals")
    assert user.viewer.layers["dask"].data_to_world((0, 0, 0)) == pytest.approx((7, 300, -40))
    assert str(user.viewer.layers["nm"].units[0]) == "nanometer"


def test_one_layer_with_a_worm_at_each_index(user):
    worms = ["all 0", "all 1", "all 2"]
    stack = np.stack(list(masks(user, *worms)))
    user.viewer.add_image(np.random.default_rng(0).random(stack.shape) + stack, name="raw")
    user.viewer.add_labels(stack, name="all", scale=(1, *VOXEL))
    user.match()
    assert_matched(user, worms)
    user.click_nucleus("all 1", 9)
    assert user.session.nucleus == ("all 1", user.labels["all 1"][9])
    user.tab("Measure")
    user.press("Measure")
    assert (user.session.table["raw"] - user.session.table["label"]).between(0, 1).all()


def test_a_binary_mask_is_labelled_on_request(user):
    for name, mask in zip("ab", masks(user, "a", "b"), strict=True):
        user.viewer.add_labels(mask > 0, name=name, scale=VOXEL)
    user.match()
    assert "is a binary mask" in user.message
    user.press("Label the regions")
    assert user.message.startswith("Matched 2 worms: 36 cells.")
    assert user.viewer.layers["a"].data.max() == 1
    assert user.viewer.layers["a labels"].features["cell"].nunique() == 36
    user.press("Re-match")
    assert user.message.startswith("Re-matched 2 worms: 36 cells.")


def test_2d_masks(user):
    for name, mask in zip("ab", masks(user, "a", "b"), strict=True):
        user.viewer.add_labels(mask.max(0), name=name)
    user.match()
    user.click_nucleus("b", 35)
    assert user.session.result.members(user.session.cell) == {worm: user.labels[worm][35] for worm in "ab"}
    assert user.viewer.dims.ndim == 2


def test_slices_and_datasets_are_shown_matched_and_found_again(user, choose_path, tmp_path):
    h5py = pytest.importorskip("h5py")
    a, b, c = masks(user, "w1", "w2", "w3")
    metadata = {"spacing": VOXEL[0], "unit": "um"}
    for name, mask in (("w1", a), ("w2", b)):
        for z, plane in enumerate(mask):
            tifffile.imwrite(tmp_path / f"{name}_z{z}.tif", plane, resolution=(1, 1), metadata=metadata)
    with h5py.File(tmp_path / "w3.h5", "w") as file:
        file["raw"], file["labels"] = c * 7, c
        file.attrs["element_size_um"] = VOXEL
    choose_path(tmp_path)
    user.press("Open folder")
    user.match()
    assert_matched(user, ["w1", "w2", "w3"])
    user.tab("Save")
    choose_path(tmp_path / "result")
    user.press("Save result")
    user.viewer.layers.clear()
    user.press("Open result")
    assert user.message.startswith("Opened 3 worms: 36 cells.")
    for name, mask in (("w1", a), ("w2", b), ("w3", c)):
        np.testing.assert_array_equal(user.viewer.layers[name].data, mask)

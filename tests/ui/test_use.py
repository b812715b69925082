"""Measuring, exporting, saving and opening."""

import shutil

import napari
import numpy as np
import pandas as pd
import pytest
import tifffile
from ui.driving import VOXEL

from napari_greeda.cli import main
from napari_greeda.io.masks.mask_formats import open_mask
from napari_greeda.ui import reader


def glow(user, worm, gain):
    """An image in which nucleus number n of the body has the value n times `gain`."""
    values = np.zeros(256)
    values[user.labels[worm]] = np.arange(36) * gain
    return values[user.viewer.layers[worm].data] + 0.25


def test_from_images_to_an_expression_table(matched, choose_path, tmp_path):
    user, tab = matched, matched.widget.measure_tab
    named = user.viewer.add_image(glow(user, "a", 1), name="a_gfp")
    shaped = user.viewer.add_image(glow(user, "b", 2), name="only one worm has this shape")
    tifffile.imwrite(tmp_path / "c gfp.tif", glow(user, "c", 3))
    user.tab("Measure")
    tab.pairs.item(1, 2).setText("gfp")
    choose_path(tmp_path / "c gfp.tif")
    user.press("Add image files")
    user.press("Measure")
    assert user.message == "Measured gfp in 3 worms."
    for image, worm in ((named, "a"), (shaped, "b")):
        assert image.data_to_world((3, 4, 5)) == pytest.approx(
            user.viewer.layers[worm].data_to_world((3, 4, 5))
        )
    assert user.colour("a", 6) == user.colour("b", 3) == user.colour("c", 2)

    cell = user.cell("a", 10)
    place = tab.compare.statistics.keys.index(cell)
    assert [tab.compare.statistics.model().index(place, column).data() for column in (2, 3, 4)] == [
        "3",
        "20.2",
        "10",
    ]

    user.tab("Save")
    user.tick(user.widget.save_tab.relabelled)
    choose_path(tmp_path / "out")
    user.press("Export")
    table = pd.read_csv(tmp_path / "out" / "gfp_by_worm.csv", index_col="cell")
    assert table.loc[cell, ["a", "b", "c"]].tolist() == [10.25, 20.25, 30.25]
    copy = tmp_path / "out" / "relabelled" / "b.tif"
    assert np.array_equal(tifffile.imread(copy) == cell, user.viewer.layers["b"].data == user.labels["b"][10])
    assert open_mask(copy).voxel_size == VOXEL

    user.tab("Measure")
    assert not tab.pairs.isVisible()
    user.tick(tab.listed)
    assert tab.pairs.isVisible()
    user.choose(tab.pairs.cellWidget(1, 1), "(no worm)")
    assert shaped.data_to_world((3, 4, 5)) == (3, 4, 5)


def test_a_saved_result_survives_a_move_and_notices_a_changed_mask(user, mask_files, choose_path, tmp_path):
    folder, user.labels = mask_files
    choose_path(*sorted(folder.iterdir()))
    user.press("Open files")
    user.match()
    user.click_nucleus("a", 4)
    user.key("D")
    table = user.session.result.table()
    user.tab("Save")
    choose_path(folder.parent / "result")
    user.press("Save result")
    user.press("Open result")
    assert user.message == "Opened 3 worms: 36 cells."
    assert (
        sum(isinstance(layer, napari.layers.Labels) for layer in user.viewer.layers) == 4
    )  # and Straightened

    user.viewer.layers.clear()
    moved = shutil.move(folder.parent, tmp_path / "elsewhere")
    mask = tifffile.imread(moved / "masks" / "c.tif")
    tifffile.imwrite(moved / "masks" / "c.tif", np.where(mask == 1, 0, mask))
    user.viewer.open(moved / "result" / "result.greeda", plugin=None)  # as on a drop
    user.wait()
    pd.testing.assert_frame_equal(user.session.result.table(), table)
    assert user.widget.outdated.text.text().startswith("The result no longer fits c.")
    assert "c.tif has changed" in user.widget.worms_tab.remarks.toPlainText()
    user.choose(user.widget.look_bar.view, "As imaged")
    user.key("U")
    assert user.colour("a", 4) == user.colour("b", 4)
    assert reader.get_reader(str(moved / "masks")) is None


def test_names_spread_and_a_saved_atlas_names_a_single_worm(user, choose_path, tmp_path):
    user.add_worms("abc")
    (tmp_path / "a.csv").write_text(f"label,name\n{user.labels['a'][8]},AVAL\n")
    form = user.widget.match_tab.form
    choose_path(tmp_path / "a.csv")
    form.fields["names_from"].menu.aboutToShow.emit()
    form.fields["names_from"].menu.actions()[0].trigger()
    user.match()
    cell = user.cell("b", 8)
    assert user.session.result.names == {cell: "AVAL"}
    user.tab("Save")
    choose_path(tmp_path / "mine")
    user.press("Save as atlas")

    user.tab("Match")
    user.press("Leave out")
    user.add_worms("d")
    form.fields["names_from"].value = ()
    choose_path(tmp_path / "mine.atlas")
    user.choose(form.fields["atlas"].native, "An atlas file…")
    user.match()
    assert user.session.result.members("AVAL") == {"d": user.labels["d"][8]}
    assert user.viewer.layers["a"].features.empty


def test_paired_images_can_be_compared_while_matching(user):
    user.add_worms("ab")
    for worm in "ab":
        user.viewer.add_image(glow(user, worm, 1), name=f"{worm} red")
    user.wait()
    features = user.widget.match_tab.form.fields["features"]
    features.menu.aboutToShow.emit()
    features.menu.actions()[0].trigger()
    user.match()
    assert user.session.result.settings.features == ("red",)
    assert user.session.table.groupby("cell")["red"].std().max() == 0


def test_greeda_view_matches_masks_and_shows_a_result(user, mask_files, monkeypatch, tmp_path):
    folder, user.labels = mask_files
    monkeypatch.setattr(napari, "Viewer", lambda: user.viewer)
    monkeypatch.setattr(napari, "run", user.wait)
    assert main(["view", str(folder), "--match", "--seed", "7"]) == 0
    assert user.colour("a", 1) == user.colour("b", 1)
    assert user.session.result.settings.seed == 7

    user.viewer.layers.clear()
    assert main(["match", str(folder), "-o", str(tmp_path / "result"), "--seed", "8"]) == 0
    assert main(["view", str(tmp_path / "result")]) == 0
    assert user.colour("a", 1) == user.colour("b", 1)
    assert user.widget.match_tab.form.read().seed == 8


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["nowhere.tif"], "nowhere.tif"), (["--match"], "need worms"), (["--inputs", "."], "saved")],
)
def test_greeda_view_refuses_before_it_opens_a_window(arguments, words, capsys):
    assert main(["view", *arguments]) != 0
    assert words in capsys.readouterr().err

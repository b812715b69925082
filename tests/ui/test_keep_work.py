"""What the user has made outlasts painting, renaming, matching again, closing and reopening."""

import numpy as np
import pytest
import tifffile

from napari_greeda.ui.widget import MatchWidget


def docks(user):
    return [one for one in user.viewer.window.dock_widgets.values() if isinstance(one, MatchWidget)]


def test_naparis_undo_and_redo_are_noticed(matched):
    user, outdated = matched, matched.widget.outdated
    user.erase("a", 7)
    assert outdated.text.text().startswith("The result no longer fits a.")
    assert user.widget.minimumSizeHint().height() < 600  # it fits a screen of 768 pixels with room to spare
    user.undo_painting("a")
    assert not outdated.isVisible()
    user.undo_painting("a", redo=True)
    user.press("Re-match", within=outdated)
    assert len(user.session.result.match_of("a").worm) == 35
    assert not outdated.isVisible()
    user.undo_painting("a")
    assert outdated.text.text().startswith("The result no longer fits a.")


def test_painting_measurements_names_and_colours_are_there_on_reopening(user, study, choose_path):
    layers, on_disk = user.viewer.layers, (study / "masks" / "a.tif").read_bytes()
    user.tab("Measure")
    user.press("Measure")
    layers["a"].name, user.labels["first"] = "first", user.labels["a"]
    layers["b gfp"].name = "bright"
    user.erase("first", 7)
    layers["first"].data_setitem(tuple(np.argwhere(layers["first"].data == user.labels["a"][9])[:9].T), 0)
    user.tab("Match")
    user.press("Re-match")
    table, painted = user.session.table, layers["first"].data.copy()
    assert table["gfp"].notna().all()
    shrunk = table.set_index(["worm", "label"])["gfp"]["a", user.labels["a"][9]]
    assert shrunk == pytest.approx(layers["a gfp"].data[painted == user.labels["a"][9]].mean())
    assert user.widget.cohort.caption("a") == "first"
    colours = [user.colour("b", place) for place in range(36)]

    user.tab("Save")
    choose_path(study / "result")
    user.press("Save result")
    layers.clear()
    user.viewer.open(study / "result" / "result.greeda", plugin=None)
    user.wait()
    assert docks(user) == [user.widget]
    assert not user.widget.outdated.isVisible()
    assert np.array_equal(layers["first"].data, painted)
    assert np.array_equal(layers["b gfp"].data, tifffile.imread(study / "b gfp.tif"))
    assert [user.colour("b", place) for place in range(36)] == colours
    assert (study / "masks" / "a.tif").read_bytes() == on_disk

    user.match()
    assert user.session.result.worms == ["first", "b", "c"]
    assert user.session.table["gfp"].tolist() == table["gfp"].tolist()


def test_a_mask_is_recognised_under_any_name(matched):
    user = matched
    layer = user.viewer.layers.pop(user.viewer.layers.index("b"))
    user.viewer.add_labels(layer.data.copy(), name="saved under a new name")
    user.wait()
    assert user.message == "saved under a new name is the mask that was matched as b."
    user.labels["saved under a new name"] = user.labels["b"]
    assert user.colour("saved under a new name", 3) == user.colour("a", 3)


def test_a_closed_dock_gives_the_layers_back_and_the_next_one_the_result(user, choose_path, tmp_path):
    user.add_worms()
    layer = user.viewer.layers["b"]
    own = layer.affine.affine_matrix.copy(), user.colour("b", 3)
    user.match()
    result, colour = user.session.result, user.colour("b", 3)
    user.close_dock()
    assert [(one.name, one.visible) for one in user.viewer.layers] == [(name, True) for name in "abc"]
    assert np.array_equal(layer.affine.affine_matrix, own[0])
    assert user.colour("b", 3) == own[1]

    layer.data[0, 0, 0] = 200
    user.open_dock()
    assert user.session.result is result
    assert user.colour("b", 3) == colour
    assert user.widget.outdated.text.text().startswith("The result no longer fits b.")
    user.tab("Save")
    choose_path(tmp_path)
    user.press("Save result")
    user.viewer.open(tmp_path / "result.greeda", plugin=None)
    user.wait()
    assert docks(user) == [user.widget]
    assert user.message.startswith("Opened 3 worms")

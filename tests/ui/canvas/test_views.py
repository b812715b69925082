"""The straightened view, the words on the canvas, and how both fit in with napari."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from qtpy.QtCore import QPointF
from ui.driving import BODY, VOXEL, tiny_worm

import napari_greeda
from napari_greeda.core.result import Result
from napari_greeda.io.masks.straightening import Straightener
from napari_greeda.ui.canvas import compat


def visible(user):
    return [layer.name for layer in user.viewer.layers if layer.visible]


def add_raw(user, worms):
    for worm in worms:
        mask = user.viewer.layers[worm].data
        user.viewer.add_image(
            np.where(mask, 200, 60).astype(np.float32) + 0.5, name=f"{worm} gfp", scale=VOXEL
        )


def test_worms_and_images_are_straightened_in_the_background(user, monkeypatch, choose_path, tmp_path):
    threads, nuclei = set(), Straightener.nuclei
    monkeypatch.setattr(
        Straightener, "nuclei", lambda *args: threads.add(threading.current_thread()) or nuclei(*args)
    )
    user.add_worms()
    add_raw(user, "ab")
    user.match()
    assert threads and threading.main_thread() not in threads
    assert visible(user) == ["Straightened gfp", "Straightened"]
    assert len(user.viewer.layers) == 7

    raw = np.asarray(user.viewer.layers["Straightened gfp"].data)
    labels = np.asarray(user.viewer.layers["Straightened"].data)
    a, _, c = np.split(raw, 3, axis=1)
    assert not c.any()  # it has no image, and those of the others stay in their strips
    assert np.median(raw[(labels > 0) & (raw > 0)]) > 150 > np.median(raw[(labels == 0) & (raw > 0)])
    pitch = a.shape[1] * user.viewer.layers["Straightened"].scale[1]
    for place in (0, 17, 35):
        assert user.centre("b", place) - user.centre("a", place) == pytest.approx((0, pitch, 0), abs=1)

    user.tab("Measure")
    user.press("Measure")
    user.session.result.groups["b"] = "mutant"
    user.session.refresh()
    own, all_worms = user.viewer.layers["b"].features, user.viewer.layers["Straightened"].features
    assert (own["gfp"] == 200.5).all()  # from the original voxels
    assert set(own["group"]) == set(all_worms["group"][all_worms["worm"] == "b"]) == {"mutant"}
    assert "b (mutant)" in dict(user.written())

    user.tab("Save")
    user.tick(user.widget.save_tab.straightened)
    choose_path(tmp_path)
    user.press("Export")
    exported = tifffile.imread(tmp_path / "straightened" / "b.tif")
    assert set(np.unique(exported)) == {0, *own["cell"]}
    assert np.median(tifffile.imread(tmp_path / "straightened" / "b_gfp.tif")[exported > 0]) > 150


def test_raw_images_and_rings_show_in_the_light_theme(user):
    user.add_worms()
    add_raw(user, "abc")
    user.viewer.theme = "light"
    try:
        user.match()
        user.tick(user.widget.look_bar.names)
        for view in ("Straightened", "As imaged"):
            user.show(view)
            user.click_nucleus("a", 35)
            pixels = [user.aim(worm, 35) for worm in "abc"]
            assert user.rings(pixels) == ["orange", "white", "white"]
            assert (
                user.drawn([user.pixel(user.centre("a", 35) - (0, 0, 4))]).max() < 0.5
            )  # the image's background
        user.press("Restore originals")
        assert user.viewer.canvas.background_color[:3] == pytest.approx(1)
    finally:
        user.viewer.theme = "dark"


def test_napari_s_own_controls_lead_to_the_masks_and_back(matched):
    user, layers = matched, matched.viewer.layers
    layers["b"].visible = True
    user.wait()
    assert (visible(user), user.widget.look_bar.view.currentText()) == (["a", "b", "c"], "As imaged")
    layers["Straightened"].visible = True
    user.wait()
    assert visible(user) == ["Straightened"]

    user.click_nucleus("c", 4)
    layers.selection.active = layers["Straightened"]
    # The bucket. The brush would leave a box of napari's on the canvas, which can crash Mesa in a later test.
    user.key("4")
    assert (layers.selection.active.name, layers["c"].mode) == ("c", "fill")
    assert layers["c"].selected_label == user.labels["c"][4]
    size = np.count_nonzero(np.asarray(layers["Straightened"].data))
    layers["c"].selected_label, layers["c"].n_edit_dimensions = 0, 3
    user.click_nucleus("c", 4)
    user.show("Straightened")
    assert np.count_nonzero(np.asarray(layers["Straightened"].data)) < size - 20

    layers.remove("Straightened")
    user.wait()
    assert [layer.name for layer in layers] == visible(user) == ["a", "b", "c"]


def test_names_captions_and_the_camera_follow_the_selection(matched):
    user, camera, result = matched, compat.camera(matched.viewer), matched.session.result
    for place in range(36):
        result.names[int(user.cell("a", place))] = f"N{place}"
    user.session.refresh()
    camera.zoom /= 4
    assert [text for text, _ in user.written()] == ["a", "b", "c"]
    user.click_nucleus("b", 5)
    words = [text for text, _ in user.written()]
    assert words.count("N5") >= 2 and len(set(words) - {*"abc", "N5"}) >= 1  # and a neighbour

    camera.zoom *= 9
    user.session.select_cell(int(user.cell("a", 33)))
    worm = user.session.nucleus.worm
    pixel = user.pixel(user.centre(worm, 33))
    assert 0.15 < pixel.x() / user.canvas.width() < 0.85 and 0.15 < pixel.y() / user.canvas.height() < 0.85
    written = user.written()
    assert worm in dict(written)  # though its head is far out of view
    assert not any(
        box.intersects(other.adjusted(2, 2, -2, -2))
        for k, (_, box) in enumerate(written)
        for _, other in written[:k]
    )
    user.session.select(None)
    pixel = QPointF(user.aim(worm, 33))
    assert [text for text, box in user.written() if box.contains(pixel)] == ["N33"]

    view, colour = (camera.center, camera.zoom), user.colour("a", 33)
    user.press("Re-match")
    assert (camera.center, camera.zoom) == view
    assert user.colour("a", 33) == colour


def test_colours_outlast_a_rematch_saving_and_reopening(user, mask_files, choose_path, tmp_path):
    folder, user.labels = mask_files
    choose_path(folder)
    user.press("Open folder")
    user.match()
    user.click_nucleus("a", 3)
    user.key("D")
    user.press("Re-match")
    result = user.session.result
    result.shades.update({cell: (7 * cell) % 100 for cell in result.shades})  # not what it would choose anew
    user.session.refresh()
    user.wait()
    before = [user.colour("b", place) for place in range(36)]
    user.tab("Save")
    choose_path(tmp_path / "result")
    user.press("Save result")
    user.press("Open result")
    assert user.session.result is not result
    assert [user.colour("b", place) for place in range(36)] == before


def test_each_animal_of_one_layer_is_coloured_and_picked(user, tmp_path):
    (first, own), (second, other) = tiny_worm(1), tiny_worm(2)
    field = np.concatenate([first, np.where(second, second + 100, 0)], 1).astype(np.uint8)
    apart = napari_greeda.match(
        {"one": field * (field < 100), "two": field * (field > 100)}, voxel_size=VOXEL
    )
    tifffile.imwrite(tmp_path / "field.tif", field)
    whole = napari_greeda.match([tmp_path / "field.tif", field], voxel_size=VOXEL).whole_files()["field"]
    rows = [[whole.labels.tolist().index(label) for label in match.worm.labels] for match in apart.matches]
    animals = [
        replace(m, worm=whole.as_animal(k + 1, np.array(rows[k]))) for k, m in enumerate(apart.matches)
    ]
    napari_greeda.save(Result(animals, apart.settings), tmp_path / "result")
    user.widget.workflow.open([tmp_path / "result"])
    user.wait()

    user.labels["field"] = [*own, *(label + 100 for label in other)]
    assert len(user.viewer.layers["field"].features) == 2 * len(BODY)
    assert user.colour("field", 9) == user.colour("field", 36 + 9) != user.colour("field", 10)
    for view in ("Straightened", "As imaged"):
        user.show(view)
        assert {"field#1", "field#2"} <= dict(user.written()).keys()
        for worm, place in (("field#2", 36 + 9), ("field#1", 30)):
            user.click_nucleus("field", place)
            assert user.session.nucleus == (worm, user.labels["field"][place])


def test_the_atlas_is_a_labelled_worm_and_anatomy_gives_colours(matched, tmp_path):
    user, result = matched, matched.session.result
    assert user.widget.look_bar.view.findText("With atlas") < 0
    for place in range(36):
        result.names[int(user.cell("a", place))] = f"N{place}"
    rows = "".join(f"N{place},{'neuron' if place < 20 else 'muscle'}\n" for place in range(36))
    (tmp_path / "anatomy.csv").write_text(f"name,tissue\n{rows}")
    napari_greeda.save_atlas(result, tmp_path / "tiny.atlas", anatomy=tmp_path / "anatomy.csv")
    user.widget.match_tab.form.write(replace(result.settings, atlas=str(tmp_path / "tiny.atlas")))
    user.match()
    user.show("With atlas")
    user.choose(user.widget.look_bar.colour, "tissue")
    assert user.colour("a", 0) == user.colour("b", 19) != user.colour("b", 35)
    assert set(user.viewer.layers["a"].features["tissue"]) == {"neuron", "muscle"}
    assert {"Atlas: tiny", "neuron", "muscle"} <= dict(user.written()).keys()

    layer = user.viewer.layers["Straightened"]
    above = user.centre("a", 35) - (0, layer.data.shape[1] / 4 * layer.scale[1], 0)
    user.aim("a", 35)
    assert [text for text, box in user.written() if box.contains(QPointF(user.pixel(above)))] == ["N35"]
    user.click(user.pixel(above))
    assert user.session.nucleus == ("a", user.labels["a"][35])


def test_a_click_in_3d_takes_the_straightened_nucleus_in_front(matched):
    user = matched
    user.viewer.dims.ndisplay = 3
    user.wait()
    centres = np.array([user.centre("b", place) for place in range(36)])
    apart = np.linalg.norm(centres[:, None, 1:] - centres[:, 1:], axis=2) + 99 * np.eye(36)
    pair = list(np.unravel_index(apart.argmin(), apart.shape))
    front, back = sorted(pair, key=lambda k: centres[k] @ compat.camera(user.viewer).view_direction)
    user.aim("b", back)
    user.click(user.pixel(centres[pair].mean(0)))
    assert user.session.nucleus == ("b", user.labels["b"][front])


def test_long_worms_are_first_seen_close_up_with_a_cell_joined_across_them(user):
    for seed, name in enumerate("ab"):
        user.viewer.add_labels(tiny_worm(seed)[0], name=name, scale=(2, 1, 5))
    user.match()
    words = user.written()
    rows = [box.center().y() for text, box in words if text == str(user.session.cell)]
    assert len(rows) == 2 and np.ptp(rows) > 0.3 * user.canvas.height()
    assert user.widget.look_bar.lines.isChecked()

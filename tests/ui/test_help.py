"""Telling the program what it cannot know: a pose, a table's columns, an atlas's colours and tissue."""

import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QPlainTextEdit
from ui.driving import BODY, LEFT, NO_KEY, VOXEL, tiny_worm

from napari_greeda import Hint, load
from napari_greeda.matching import pipeline
from napari_greeda.ui.dialogs.atlas_dialog import FitDialog
from napari_greeda.ui.dialogs.column_dialog import ColumnDialog
from napari_greeda.ui.dialogs.midline_picture import with_depth
from napari_greeda.ui.dialogs.pose_hints import hint_of, tell


def nuclei(seed):
    """The body as a table, with a name and three colours for each nucleus."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(BODY * VOXEL + rng.normal(0, 0.3, BODY.shape), columns=["z", "y", "x"])
    table[["red", "green", "blue"]] = np.random.default_rng(99).random((36, 3)) + rng.normal(1, 0.02, (36, 3))
    return table.assign(label=rng.permutation(36) + 1, name=[f"N{place}" for place in range(36)])


@pytest.fixture
def handed_in(monkeypatch):
    """The files of each match. Labels over 100 are a second animal, as these are too small to be found."""
    real, runs = pipeline.match_worms, []

    def match_worms(worms, *args, **options):
        runs.append({worm.name: worm for worm in worms})
        animals = []
        for worm in worms:
            second = worm.labels > 100
            split = second.any() and not worm.hint.whole
            animals += [worm.as_animal(1, ~second), worm.as_animal(2, second)] if split else [worm]
        return real(animals, *args, **options)

    monkeypatch.setattr(pipeline, "match_worms", match_worms)
    return runs


def test_a_field_with_two_worms_and_help_with_their_pose(user, handed_in, choose_path, tmp_path):
    user.add_worms("ac")
    (first, labels), (second, more) = tiny_worm(1), tiny_worm(2)
    field = np.concatenate([first, np.where(second > 0, second + 100, 0)], axis=1)
    user.viewer.add_labels(field, name="field", scale=VOXEL)
    user.viewer.add_image(field + 0.5, name="field gfp", scale=VOXEL)
    user.labels["field"] = labels + [label + 100 for label in more]
    user.match()
    assert user.session.result.worms == ["a", "c", "field#1", "field#2"]
    assert user.colour("a", 5) == user.colour("field", 5) == user.colour("field", 36 + 5)
    user.click_nucleus("field", 36 + 5)
    assert user.session.nucleus == ("field#2", more[5] + 100)
    user.tab("Measure")
    user.press("Measure")
    worm = user.session.result.match_of("field#2").worm
    assert worm.measurements["gfp"].tolist() == (worm.labels + 0.5).tolist()

    user.tab("Worms")
    user.press("Correct its pose")
    window = user.widget.worms_tab.pose_window
    assert window.worms.currentText() == "field#2"
    clicked = np.array([(0, 52, 5), (0, 50, 60), (0, 52, 125), (0, 20, 20)], float)
    for point in clicked:
        QTest.mouseClick(window.picture, LEFT, NO_KEY, window.picture.pixel(point).toPoint())
    QTest.mouseClick(window.picture, Qt.MouseButton.RightButton)
    user.choose(window.mirrored, "No")
    user.tick(window.trust)
    user.press("Re-match", within=window)
    hint = handed_in[-1]["field"].animal_hints[2]
    assert np.array(hint.midline)[:, 1:] == pytest.approx(clicked[:3, 1:], abs=0.5)
    assert hint.mirrored is False
    assert user.session.result.settings.trust_names

    user.tick(window.whole)
    user.press("Re-match", within=window)
    assert user.session.result.worms == ["a", "c", "field"]
    assert window.worms.currentText() == "field"
    user.press("Close", within=window)
    user.tab("Save")
    choose_path(tmp_path)
    user.press("Save result")
    saved = load(tmp_path)
    assert (saved.hints["field"].whole, saved.hints["field"].midline) == (True, hint.midline)
    assert len(saved.match_of("field").worm.measurements["gfp"]) == 72


def test_a_midline_can_be_redrawn_though_its_file_is_now_split_otherwise(result):
    first, second, whole = result.matches[:3]
    first.worm, second.worm = (first.worm.as_animal(k, np.arange(len(first.worm))) for k in (1, 2))
    file, wrong, right = first.worm.file_name, ((0, 0, 9), (0, 0, 0)), ((0, 0, 0), (0, 0, 9))
    result.hints = {file: Hint(wrong), f"{whole.worm.name}#2": Hint(wrong, True)}
    assert (hint_of(result, first.worm), hint_of(result, whole.worm)) == (Hint(wrong), Hint(wrong, True))
    tell(result, first.worm, midline=right)
    tell(result, second.worm, mirrored=False)
    tell(result, whole.worm, midline=())
    expected = {
        f"{file}#1": Hint(right, False),
        f"{file}#2": Hint((), False),
        whole.worm.name: Hint((), True),
    }
    assert result.hints == expected


def test_a_click_where_the_body_crosses_itself_takes_its_neighbours_depth():
    along = np.arange(-40.0, 41)
    low, high = (
        np.column_stack([0 * along + z, along * dy, along * dx]) for z, dy, dx in ((0, 0, 1), (9, 1, 0))
    )
    clicks = np.array([(0, x) for x in (-30, -15, 0, 15, 30)], float)
    assert with_depth(clicks, np.vstack([low, high]))[:, 0].tolist() == [0] * 5


def test_a_dialog_answers_a_tables_question(user, choose_path, tmp_path):
    tables = [nuclei(seed)[["x", "y", "z"]].assign(worm=f"w{seed}") for seed in range(3)]
    pd.concat(tables).rename(columns={"z": "down"}).to_csv(tmp_path / "all.csv", index=False)
    choose_path(tmp_path / "all.csv")
    user.press("Open files")
    user.match()
    assert not user.session.has_result
    user.press("Say which column")
    dialog = user.widget.findChild(ColumnDialog)
    user.choose(dialog.roles["z"], "down")
    user.choose(dialog.split_by, "worm")
    user.press("Use these", within=dialog)
    result = user.session.result
    assert result.worms == ["w0", "w1", "w2"]
    assert result.match_of("w1").worm.positions[:, 0] == pytest.approx(tables[1]["z"])

    user.tab("Match")
    user.press("Open files")
    user.press("Re-match")
    assert [entry.title for entry in user.widget.cohort.entries] == user.session.result.worms == result.worms


def test_an_atlas_is_fitted_to_named_worms_and_asks_for_its_colours(user, choose_path, tmp_path):
    form = user.widget.match_tab.form
    (tmp_path / "named").mkdir()
    for seed in range(4):
        nuclei(seed).to_csv(tmp_path / "named" / f"w{seed}.csv", index=False)
    anatomy = pd.DataFrame({"name": nuclei(0)["name"], "tissue": ["neuron"] * 30 + ["muscle"] * 6})
    anatomy.to_csv(tmp_path / "cells.csv", index=False)
    choose_path(tmp_path / "named")
    user.press("Open folder")
    form.fields["features"].value = ("red", "green", "blue")
    user.tab("Save")
    user.press("Fit to named")
    dialog = user.widget.findChild(FitDialog)
    QTest.keyClicks(dialog.anatomy, str(tmp_path / "cells.csv"))
    choose_path(tmp_path / "mine")
    user.press("Fit and save", within=dialog)
    assert "36 cells" in form.findChild(QPlainTextEdit).toPlainText()
    user.press("Close", within=form)
    form.fields["features"].value = ()
    user.press("Use it for the next match")

    user.tab("Match")
    user.press("Leave out")
    new = nuclei(7)[:30].rename(columns={"red": "mNeptune2", "green": "ch2", "blue": "TagBFP"})
    new.drop(columns="name").to_csv(tmp_path / "new.csv", index=False)
    choose_path(tmp_path / "new.csv")
    user.press("Open files")
    assert [box.currentText() for box in form.channels.boxes.values()] == ["mNeptune2", "(none)", "TagBFP"]
    user.match()
    assert user.message.startswith("Choose a different channel for each of red, green, blue")
    user.choose(form.channels.boxes["green"], "ch2")
    tissue = form.fields["tissue"]
    tissue.menu.aboutToShow.emit()
    next(action for action in tissue.menu.actions() if action.text() == "neuron").trigger()
    user.match()
    result = user.session.result
    assert (result.settings.features, result.settings.tissue) == (("mNeptune2", "ch2", "TagBFP"), ("neuron",))
    assert result.table().set_index("label")["name"][new["label"]].tolist() == new["name"].tolist()

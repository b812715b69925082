"""The close-up, the keys, and the anatomy in the Cells tab."""

import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtGui import QColor
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QPushButton
from simulated import l1, true_result
from ui.driving import BODY, LEFT, NO_KEY, VOXEL

from napari_greeda.ui.review.picture import PRESENT, RIVAL
from napari_greeda.ui.session import POINTS, Nucleus

# Two nuclei that lie side by side in one slice.
ONE, OTHER = min(
    ((i, j) for i in range(36) for j in range(i) if BODY[i, 0] == BODY[j, 0]),
    key=lambda pair: np.linalg.norm(BODY[pair[0]] - BODY[pair[1]]),
)


def doubt(user, *places):
    """Make these the most doubtful matches, in this order."""
    for rank, (worm, place) in enumerate(places):
        match = user.session.result.match_of(worm)
        match.confidence[match.row(user.labels[worm][place])] = 0.01 * (rank + 1)
    user.session.refresh()


def selected(user):
    worm, label = user.session.nucleus
    return worm, user.labels[worm].index(label)


def outline_of(picture, cell):
    return next(o for o in picture.sight.view.outlines if picture.sight.cells[o.row] == cell)


def click_cell(user, picture, cell):
    QTest.mouseClick(picture, LEFT, NO_KEY, picture.pixel(outline_of(picture, cell).centre).toPoint())
    user.wait()


def press_key(user, key):
    """As the keyboard does: to whatever has the focus."""
    QTest.keyClick(user.window.focusWidget(), key)
    user.wait()


def test_the_close_up_shows_an_error_and_one_key_mends_its_chain(matched):
    user, result, panel = matched, matched.session.result, matched.widget.cells_tab.close_up
    right, wrong = int(user.cell("a", ONE)), int(user.cell("a", OTHER))
    result.names |= {right: "AVAL", wrong: "<b>RIA"}
    match = result.match_of("b")
    rows = [match.row(user.labels["b"][place]) for place in (ONE, OTHER)]
    match.cells[rows] = wrong, right
    match.alternatives[rows[0]], match.alternative_odds[rows[0]] = (right, 0, 0, 0), (0.9, 0, 0, 0)
    raw = (user.viewer.layers["b"].data == user.labels["b"][ONE]) * np.uint8(255)
    user.viewer.add_image(raw, name="b reporter", scale=VOXEL, colormap="red")
    doubt(user, ("b", ONE))
    before, size = result.table(), user.window.size()

    user.key("N")
    assert (panel.isVisible(), user.window.size()) == (True, size)
    assert panel.effect.text() == "That also moves AVAL → <b>RIA."
    assert "&lt;b&gt;RIA" in panel.present.text()
    (side, above), (reference, _) = panel.pictures[:2]
    assert reference.sight.match.worm.name in "ac"
    for picture in (side, above, reference):
        picture.grab()
        assert min(picture.width(), 1.5 * picture.height()) > 250
        assert {"AVAL", "<b>RIA"} <= picture.written.keys()
        assert len(picture.written) > 4
    # b was imaged head down, yet each cell is expected where the nucleus of the other lies.
    marks = {mark.cell: mark.place for mark in side.sight.marks}
    assert marks[right] == pytest.approx(outline_of(side, wrong).centre, abs=0.3)
    assert marks[wrong] == pytest.approx(outline_of(side, right).centre, abs=0.3)
    assert marks[right] == pytest.approx(outline_of(reference, right).centre, abs=0.3)
    lit = np.argwhere(side.sight.view.picture[..., 0] > 0.5).mean(0) / (
        np.array(side.sight.view.picture.shape[:2]) - 1
    )
    assert (2 * lit - 1) * side.sight.reach == pytest.approx(outline_of(side, wrong).centre, abs=0.1)
    drawn = side.grab().toImage()
    for name, colour in (("AVAL", RIVAL), ("<b>RIA", PRESENT)):
        assert drawn.pixelColor(side.written[name].topLeft().toPoint() + QPoint(1, 1)) == QColor(colour)

    user.key("A")
    assert (user.cell("b", ONE), user.cell("b", OTHER)) == (right, wrong)
    assert f"which moves {user.labels['b'][OTHER]} from AVAL to <b>RIA" in user.message
    user.key("U")
    pd.testing.assert_frame_equal(result.table(), before)

    third = next(
        c for o in reference.sight.view.outlines[::-1] if (c := reference.sight.cells[o.row]) not in marks
    )
    click_cell(user, reference, third)
    assert user.widget.cells_tab.target.currentData() == third
    click_cell(user, side, wrong)
    assert user.widget.cells_tab.target.currentData() == right
    click_cell(user, side, right)
    assert selected(user) == ("b", OTHER)

    QTest.mouseClick(panel.parentWidget().findChild(QPushButton, "QTitleBarCloseButton"), LEFT)
    user.key("N")
    assert not panel.isVisible()
    user.press("Close-up")
    assert side.isVisible()
    user.key("T")
    assert not panel.isVisible()


def test_the_directions_are_those_of_the_body_however_the_frame_lies(user):
    panel = user.widget.cells_tab.close_up
    for turn in ([[0, 1, 0], [-1, 0, 0], [0, 0, 1]], np.diag([-1, 1, 1])):
        result = true_result(2)
        for match in result.matches:
            match.aligned = l1().positions @ turn
        user.session.show(result, show=POINTS)
        pairs = [("MC1DL", "MC1V", 0, "dorsal ↑", "ventral ↓"), ("MC1DR", "MC1DL", 1, "right ↑", "left ↓")]
        for upper, lower, view, top, bottom in pairs:
            upper, lower = result.number_of(upper), result.number_of(lower)
            user.session.select(Nucleus("w0", upper))
            user.widget.cells_tab.target.addItem("", lower)
            user.choose(user.widget.cells_tab.target, "")
            panel.offer()
            user.wait()
            picture = panel.pictures[0][view]
            picture.grab()
            assert {"← anterior", top, bottom} <= picture.written.keys()
            assert outline_of(picture, upper).centre[0] < outline_of(picture, lower).centre[0] - 0.3


def test_the_keys_work_wherever_the_user_was(matched):
    user, tab = matched, matched.widget.cells_tab
    user.window.activateWindow()
    user.key("T")
    user.key("T")  # closed, so that N leaves it so
    user.press("Re-match")
    doubt(user, *(("a", place) for place in range(6)), ("c", 0), ("b", 0))
    press_key(user, "n")
    assert (selected(user), tab.name.text()) == (("a", 0), "")

    lists = user.widget.look_bar.colour, user.widget.look_bar.view, tab.table
    for place, widget in enumerate(lists, 1):
        widget.setFocus()
        press_key(user, "n")
        assert selected(user) == ("a", place)
    QTest.mouseClick(tab.search.lineEdit(), LEFT)
    tab.search.setFocus()
    press_key(user, "n")
    assert (selected(user), tab.search.currentText()) == (("a", 3), "n")
    press_key(user, Qt.Key.Key_Escape)
    press_key(user, "n")
    assert selected(user) == ("a", 4)
    tab.name.setFocus()
    user.click_item(tab.strip, 0)  # which takes no focus itself
    press_key(user, "w")
    assert (user.session.swapping, tab.name.text()) == (True, "")
    press_key(user, Qt.Key.Key_Escape)

    for widget in (user.canvas, tab.table, tab.name, tab.target):
        user.press("Swap")
        assert user.session.swapping
        QTest.keyClick(widget, Qt.Key.Key_Escape)
        assert not (user.session.swapping or tab.swap.isChecked()), widget

    points = user.viewer.add_points([[0, 0, 0]])
    user.key("A")
    assert (len(user.session.result.edits), points.selected_data) == (1, set())
    user.key("U")
    points.mode = "select"  # now the key is napari's
    user.key("A")
    assert not user.session.result.edits

    user.viewer.layers.selection.active = user.viewer.add_image(np.zeros((3, 4, 5)))
    user.key("Y")
    assert user.session.result.edits == [f"Confirm nucleus {user.labels['a'][4]} of a"]
    user.key("N")
    user.viewer.layers.remove("c")
    user.wait()
    user.key("N")
    assert selected(user) == ("b", 0)


def test_anatomy_is_shown_searched_and_filtered(matched):
    user, result, tab = matched, matched.session.result, matched.widget.cells_tab
    assert tab.table.isColumnHidden(5)
    result.names |= {1: "AMSOL", 2: "AMSOR", 3: "BWMDL01"}
    result.anatomy |= {
        1: {"spelling": "AMsoL", "tissue": "socket cell", "lineage": "ABplpaapapa", "partner": "AMSOR"},
        2: {"spelling": "AMsoR", "tissue": "socket cell", "wormbase": "WBbt:0003929"},
        3: {"spelling": "DL1", "tissue": "muscle"},
    }
    user.session.refresh()
    assert [tab.table.model().index(0, column).data() for column in (1, 5)] == ["AMsoL", "socket"]
    for text, cells in [("bwmdl", [3]), ("dl1", [3]), ("WBbt:0003929", [2]), ("(", []), ("abplpaa", [1])]:
        user.type(tab.search, text)
        assert tab.table.keys == cells
    assert (tab.title.text(), tab.name.text()) == ("Cell 1: AMsoL", "AMsoL")
    assert tab.presence.text() == "socket cell · ABplpaapapa · partner AMsoR"
    QTest.keyClick(tab.name, Qt.Key.Key_Return)
    assert (result.names[1], result.edits) == ("AMSOL", [])
    user.choose(tab.search, "socket cell")
    assert tab.table.keys == [1, 2]
    user.type(tab.target, "bwmdl01")
    assert user.session.cell == 3

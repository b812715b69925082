"""From worms in two groups to the cells that differ."""

import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QPushButton
from ui.driving import LEFT, NO_KEY

import napari_greeda as greeda
from napari_greeda.ui.panels.groups_dialog import GroupsDialog

CONTROLS, MUTANTS, PLANTED = "aei", "dhl", 7


@pytest.fixture
def measured(user):
    """One nucleus is 8 times as bright in the mutants, over a background of 20."""
    user.add_worms(CONTROLS + MUTANTS)
    rng = np.random.default_rng(0)
    for worm, labels in user.labels.items():
        levels = np.zeros(256)
        levels[labels] = rng.normal(100, 4, 36)
        levels[labels[PLANTED]] *= 8 if worm in MUTANTS else 1
        user.viewer.add_image(20 + levels[user.viewer.layers[worm].data], name=f"{worm} gfp")
    user.match()
    user.tab("Measure")
    user.press("Measure")
    return user


def open_groups(user):
    user.press("Groups")
    return next(dialog for dialog in user.widget.findChildren(GroupsDialog) if dialog.isVisible())


def press(user, dialog, text):
    QTest.mouseClick(next(b for b in dialog.findChildren(QPushButton) if text in b.text()), LEFT)
    user.wait()


def type_group(user, table, first, last, text):
    for place, keys in ((first, NO_KEY), (last, Qt.KeyboardModifier.ShiftModifier)):
        QTest.mouseClick(table.viewport(), LEFT, keys, table.visualItemRect(table.item(place, 1)).center())
    QTest.keyClick(table, text[0])
    editor = table.indexWidget(table.currentIndex())
    QTest.keyClicks(editor, text[1:])
    QTest.keyClick(editor, Qt.Key.Key_Return)
    user.wait()


def click_mark(user, which, cell, worm=None):
    plot = user.widget.measure_tab.compare.plot
    user.wait()  # the plot is drawn a turn after the panel is filled
    axes, marks = list(plot.marks.items())[which]
    point = marks.points[list(zip(marks.cells, marks.worms, strict=True)).index((cell, worm))]
    x, y = axes.transData.transform(point) / plot.device_pixel_ratio
    QTest.mouseClick(plot, LEFT, NO_KEY, QPoint(round(x), round(plot.height() - y)))
    user.wait()


def save(user, text):
    menu = user.widget.measure_tab.compare.save.menu()
    menu.popup(QPoint(0, 0))
    action = next(action for action in menu.actions() if text in action.text())
    QTest.mouseClick(menu, LEFT, NO_KEY, menu.actionGeometry(action).center())
    user.wait()


def test_typed_groups_lead_to_the_planted_cell_and_its_files(measured, choose_path, tmp_path):
    user, panel, session = measured, measured.widget.measure_tab.compare, measured.session
    assert "put the worms in two or more groups" in panel.verdict.text()
    dialog = open_groups(user)
    type_group(user, dialog.table, 0, 2, "wt")
    type_group(user, dialog.table, 3, 5, "mut")
    user.choose(dialog.background, "Subtract each image's own")
    press(user, dialog, "OK")
    groups = dict.fromkeys(CONTROLS, "wt") | dict.fromkeys(MUTANTS, "mut")
    assert session.result.groups == groups
    assert session.touched
    assert panel.verdict.text().startswith("gfp less background, mut against wt: 1 of 36 cells differs")

    cell = user.cell("a", PLANTED)
    assert panel.differences.keys[0] == cell
    click_mark(user, 0, cell)
    assert session.cell == cell
    click_mark(user, 1, cell, "h")
    assert session.nucleus == ("h", user.labels["h"][PLANTED])
    user.choose(panel.kind, "Heat map")
    click_mark(user, 0, user.cell("e", 30), "e")
    assert session.nucleus == ("e", user.labels["e"][30])
    user.choose(panel.kind, "Along body")
    click_mark(user, 0, cell)
    assert session.cell == cell

    choose_path(tmp_path / "along.svg")
    save(user, "This plot")
    assert "gfp less background: mut against wt" in (tmp_path / "along.svg").read_text(encoding="utf-8")
    choose_path(tmp_path / "cell")
    save(user, "The cell's plot")
    assert (tmp_path / "cell.png").read_bytes().startswith(b"\x89PNG")
    choose_path(tmp_path)
    save(user, "comparison.csv")
    table = pd.read_csv(tmp_path / "comparison.csv")
    assert table["q"].tolist() == pytest.approx(
        greeda.compare(session.result, background=True).table["q"].tolist(), nan_ok=True
    )
    (found,) = table.query("measurement == 'gfp' and q <= 0.05").itertuples()
    assert (found.cell, found.effect) == (cell, pytest.approx(3, abs=0.1))


def test_a_table_gives_groups_and_a_small_one_is_said(matched, choose_path, tmp_path):
    user, panel = matched, matched.widget.measure_tab.compare
    user.tab("Measure")
    dialog = open_groups(user)
    press(user, dialog, "From folders")
    assert "do not lie in a folder for each group" in dialog.message.text()
    (tmp_path / "groups.csv").write_text("worm,group\na,heat\nb,N2\nc,N2\n")
    choose_path(tmp_path / "groups.csv")
    press(user, dialog, "From a table")
    assert dialog.reference.currentText() == "N2"
    user.choose(dialog.background, "Subtract each image's own")
    press(user, dialog, "OK")
    assert "no intensity to subtract a background from" in dialog.message.text()
    assert user.session.result.groups == {}
    user.choose(dialog.background, "Leave it in")
    press(user, dialog, "OK")
    assert "no cell is tested. The group heat is too small to test" in panel.verdict.text()

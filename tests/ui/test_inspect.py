"""Clicking, hovering, the tables, and the ways to show a result."""

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from ui.driving import BODY, LEFT, NO_KEY

from napari_greeda.ui.canvas import compat
from napari_greeda.ui.jobs import opening
from napari_greeda.ui.panels.crops import SIDE


def selected(user):
    worm, label = user.session.nucleus
    return worm, user.labels[worm].index(label)


@pytest.mark.parametrize("view", ["Straightened", "As imaged"])
def test_a_click_in_2d_finds_the_cell_in_every_worm(matched, view):
    user, tab = matched, matched.widget.cells_tab
    user.show(view)
    user.tick(user.widget.look_bar.names)
    user.click_nucleus("b", 7)
    assert selected(user) == ("b", 7)
    assert tab.title.text() == f"Cell {user.cell('b', 7)}"
    assert tab.table.keys[tab.table.selectionModel().selectedRows()[0].row()] == user.cell("b", 7)
    # The partners lay in other slices. Now each is drawn in this one, inside a ring.
    centres = np.array([user.centre(worm, 7) for worm in "abc"])
    assert user.drawn(map(user.pixel, centres)) == pytest.approx(
        0.7 * np.array([user.colour("a", 7)[:3]] * 3), abs=0.03
    )
    assert user.rings(map(user.pixel, centres)) == ["white", "orange", "white"]
    assert user.viewer.layers.selection.active.name == "b"
    for nucleus in tab.strip.crops.nuclei:
        middle = tab.strip.crops.picture(nucleus).pixelColor(SIDE // 2, SIDE // 2)
        assert middle.getRgbF() == pytest.approx(user.colour("a", 7), abs=0.01)

    user.tick(user.widget.look_bar.lines)
    halfway = user.pixel(centres[:2].mean(0))
    assert user.drawn([halfway + QPoint(shift, 0) for shift in range(-3, 4)]).min(1).max() > 0.5
    user.click_item(tab.strip, 2)
    assert selected(user) == ("c", 7)
    camera = compat.camera(user.viewer)
    overview = camera.center
    user.click_item(tab.strip, 1, double=True)
    assert camera.center[1:] == pytest.approx(centres[1, 1:], abs=0.5)
    user.press("Fit all")
    assert camera.center[1:] == pytest.approx(overview[1:])
    user.click_nucleus("a", 20)
    assert tab.presence.text() == "In 2 of 3 worms. Missing in c."

    pixel = user.aim("a", 3)
    QTest.mousePress(user.canvas, LEFT, NO_KEY, pixel)
    user.move(pixel + QPoint(30, 0), LEFT)
    QTest.mouseRelease(user.canvas, LEFT, NO_KEY, pixel + QPoint(30, 0))
    user.viewer.layers.selection.active = user.layer_of("a")
    user.layer_of("a").mode = "pick"
    user.click_nucleus("a", 9)
    assert selected(user) == ("a", 20)  # neither a drag nor a painting tool selects
    user.viewer.layers.selection.active.mode = "pan_zoom"
    user.click(QPoint(5, 5))
    assert user.session.nucleus is None
    assert user.rings([user.aim("a", 20)]) == [None]


def test_a_click_in_3d_takes_the_nearest_nucleus_that_is_shown(matched):
    user = matched
    user.show("As imaged")
    front, back = next(
        (i, j)
        for i, p in enumerate(BODY)
        for j, q in enumerate(BODY)
        if p[0] < q[0] and abs(p - q)[1:].max() < 2
    )
    user.viewer.dims.ndisplay = 3
    user.wait()
    if compat.camera(user.viewer).view_direction[0] < 0:
        front, back = back, front
    user.click_nucleus("a", back)
    assert selected(user) == ("a", front)
    assert user.rings([user.aim("b", front)]) == ["white"]

    user.session.select_cell(int(user.cell("a", back)))
    user.tick(user.widget.look_bar.names)
    assert user.drawn([user.aim("b", back)])[0] == pytest.approx(user.colour("b", back)[:3], abs=0.03)
    user.tick(user.widget.look_bar.isolate)
    assert user.colour("b", front)[3] == 0
    user.click_nucleus("b", back)
    assert selected(user) == ("b", back)


@pytest.mark.parametrize("axes", [2, 3])
def test_a_click_in_a_grid_goes_to_the_worm_of_that_square(matched, axes):
    user = matched
    user.viewer.dims.ndisplay = axes
    compat.grid(user.viewer).enabled = True
    user.wait()
    user.tick(user.widget.look_bar.names)
    for worm in "ca":
        user.click_nucleus(worm, 35)
        assert selected(user) == (worm, 35)
    assert len({user.colour(worm, 35) for worm in "abc"}) == 1
    pixels = [user.pixel(user.centre(worm, 35), user.viewer.layers[worm]) for worm in "abc"]
    assert (np.ptp(user.drawn(pixels), axis=1) > 0.1).all()
    assert user.rings(pixels) == ["orange", "white", "white"]
    compat.grid(user.viewer).enabled = False
    user.wait()
    assert user.viewer.layers["Straightened"].visible


def test_hovering_names_the_cell_as_plain_text(matched):
    user = matched
    user.session.result.rename(int(user.cell("a", 6)), "<i>AVAL</i>")
    user.session.refresh()
    user.viewer.mouse_over_canvas = True
    user.move(user.aim("a", 6))
    user.qtbot.waitUntil(lambda: "(a, label" in str(user.viewer.status), timeout=20_000)
    user.viewer.update_status_from_cursor()  # napari's own description of the active layer comes late
    status = user.viewer.status
    assert status.replace("\u2060", "").startswith(f"Cell {user.cell('a', 6)}: <i>AVAL</i>, confidence ")
    assert "<i>" not in status


def test_the_table_sorts_searches_and_selects(matched):
    user, tab = matched, matched.widget.cells_tab
    header = tab.table.horizontalHeader()
    QTest.mouseClick(header.viewport(), LEFT, NO_KEY, QPoint(header.sectionViewportPosition(2) + 20, 8))
    rising = header.sortIndicatorOrder() == Qt.SortOrder.AscendingOrder
    user.click_item(tab.table, 0 if rising else 35)
    assert selected(user)[1] == 20  # the one cell that a worm lacks
    user.type(tab.name, "ADEL")
    QTest.keyClicks(tab.search, "ade")
    assert tab.table.keys == [user.cell("a", 20)]
    zoom = compat.camera(user.viewer).zoom
    user.click_item(tab.table, 0, double=True)
    assert compat.camera(user.viewer).zoom >= zoom
    assert compat.camera(user.viewer).center[1:] == pytest.approx(user.centre(*selected(user))[1:], abs=0.5)


def test_one_key_steps_through_the_least_confident(matched):
    user, result = matched, matched.session.result
    for worm, place, confidence in [("b", 3, 0.01), ("a", 9, 0.02), ("c", 30, 0.03)]:
        match = result.match_of(worm)
        match.confidence[match.row(user.labels[worm][place])] = confidence
    user.session.refresh()
    user.key("N")
    assert selected(user) == ("b", 3)
    user.key("N", on=user.widget.cells_tab.table)
    assert selected(user) == ("a", 9)
    user.key("N", shift=True)
    assert selected(user) == ("b", 3)

    bar = user.widget.look_bar
    user.choose(bar.colour, "confidence")
    assert bar.bar.isVisible()
    assert user.colour("b", 3) == pytest.approx(bar.bar.scale(np.array([0.01]))[0])
    assert user.colour("b", 3) != user.colour("a", 3)


def test_a_large_cohort_is_points_and_its_masks_open_on_demand(user, mask_files, choose_path, monkeypatch):
    folder, user.labels = mask_files
    rows = "\n".join(f"{place + 1},{2 * z},{y},{x}" for place, (z, y, x) in enumerate(BODY))
    (folder / "d.csv").write_text(f"label,z,y,x\n{rows}")
    user.labels["d"] = list(range(1, 37))
    monkeypatch.setattr(opening, "MOST_MASKS", 2)
    choose_path(folder)
    user.press("Open folder")
    assert not user.viewer.layers
    user.match()

    points = user.viewer.layers["All worms as points"]
    assert len(points.data) == 4 * 36
    user.viewer.screenshot(flash=False)
    user.click(user.pixel(points.data[-1]))
    assert selected(user) == ("d", 35)
    assert user.session.result.members(user.session.cell)["b"] == user.labels["b"][35]
    user.choose(user.widget.look_bar.view, "Overlaid")
    assert np.ptp(points.data[user.session.table["cell"] == user.session.cell], axis=0).max() < 3
    user.show("Straightened")  # from the files, and the table as balls
    assert len(np.unique(user.viewer.layers["Straightened"].data)) == 1 + 4 * 36

    user.tab("Worms")
    tab = user.widget.worms_tab
    user.session.result.match_of("b").warnings = ("It looks cropped.",)
    user.session.refresh()
    assert tab.table.model().index(1, 4).data() == "warning"
    user.click_item(tab.table, 1, double=True)
    assert tab.remarks.toPlainText().startswith("b: It looks cropped.")
    assert "All worms as points" not in user.viewer.layers
    user.click_nucleus("b", 2)
    assert selected(user) == ("b", 2)

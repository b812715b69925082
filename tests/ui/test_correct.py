"""Edits, their undoing, and Re-match."""

import pandas as pd
from ui.driving import BODY

from napari_greeda.ui.canvas.colours import GREY


def test_every_edit_shows_at_once_and_can_be_undone(matched):
    user, tab = matched, matched.widget.cells_tab
    states = [user.session.result.table()]
    cells, colours = (
        [user.cell("a", place) for place in range(4)],
        [user.colour("a", place) for place in range(4)],
    )

    def edited():
        states.append(user.session.result.table())
        assert not states[-1].dropna(subset="cell").duplicated(["worm", "cell"]).any()

    user.click_nucleus("b", 0)
    user.key("W")
    user.click_nucleus("a", 1)
    assert user.message == "A swap stays within one worm: click in b."
    user.click_nucleus("b", 1)
    assert (user.cell("b", 0), user.colour("b", 1)) == (cells[1], colours[0])
    edited()

    user.click_nucleus("c", 2)
    offered = tab.target.currentData()
    assert offered != cells[2]
    user.press("Accept")
    assert user.cell("c", 2) == offered
    edited()
    user.type(tab.target, "no such cell")
    assert "no such cell" in user.message
    user.type(tab.target, str(cells[3]))
    assert (user.colour("c", 2), user.colour("c", 3)) == (colours[3], GREY)
    edited()

    user.click_nucleus("a", 10)
    user.press("Unmatch")
    assert pd.isna(user.cell("a", 10))
    assert (user.colour("a", 10), tab.title.text()) == (GREY, "Unmatched")
    edited()
    user.click_nucleus("a", 11)
    user.press("Confirm")
    assert tab.detail.text().startswith("Set by you")
    edited()
    user.type(tab.name, "AVAL")
    assert "AVAL" in user.viewer.layers["c"].features["name"].tolist()
    edited()

    for state in states[-2::-1]:
        user.key("U")
        pd.testing.assert_frame_equal(user.session.result.table(), state)
    assert user.colour("b", 1) == colours[1]
    user.key("U", shift=True)
    for _ in states[2:]:
        user.press("Redo")
    pd.testing.assert_frame_equal(user.session.result.table(), states[-1])


def test_rematch_keeps_edits_and_takes_in_new_and_repainted_masks(matched):
    user = matched
    before = {place: (user.cell("a", place), user.colour("a", place)) for place in range(36)}
    user.click_nucleus("b", 12)
    user.key("D")
    user.add_worms("d")

    # Paint the nucleus that c lacks.
    layer = user.viewer.layers["c"]
    shift = (layer.data == user.labels["c"][0]).nonzero()
    layer.n_edit_dimensions, layer.brush_size = 3, 4
    layer.paint([axis.mean() for axis in shift] + BODY[20] - BODY[0], user.labels["c"][20])
    assert user.widget.outdated.text.text().startswith("The result no longer fits c.")

    user.press("Re-match")
    assert user.message.startswith("Re-matched 4 worms: 36 cells.")
    assert not user.widget.outdated.isVisible()
    assert pd.isna(user.cell("b", 12))
    for worm in "acd":
        assert {place: (user.cell(worm, place), user.colour(worm, place)) for place in range(36)} == before
    assert user.centre("d", 0)[1] > user.centre("c", 0)[1]
    assert {match.worm.source.voxel_size for match in user.session.result.matches} == {(2, 1, 1)}
    user.key("U")
    assert user.cell("b", 12) == before[12][0]

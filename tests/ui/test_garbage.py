"""Garbage collection is held off only while the widget works."""

import gc
import weakref


class Knot:
    def __init__(self):
        self.own = self


def is_collected(action):
    """Whether an old cycle that is dropped after the action is found at once, and a reference to it."""
    knot = Knot()
    reference = weakref.ref(knot)
    action()
    del knot
    gc.collect()
    return reference() is None, reference


def test_old_objects_are_left_alone_while_a_cell_is_selected_and_collected_afterward(matched, qtbot):
    session = matched.session
    matched.widget._garbage.end()
    at_once, reference = is_collected(lambda: session.select_cell(int(session.result.cells[3])))
    assert not at_once
    qtbot.waitUntil(lambda: gc.collect() >= 0 and reference() is None, timeout=30_000)


def test_closing_the_dock_ends_the_hold(matched):
    matched.widget._garbage.end()
    assert is_collected(lambda: (matched.session.restyle(), matched.close_dock()))[0]

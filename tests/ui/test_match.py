"""Pressing Match, and what can go wrong while it runs."""

import os
import subprocess
import sys
import threading
from collections import Counter
from dataclasses import fields

import napari
import numpy as np
import pytest
from qtpy.QtCore import Qt, QTimer
from qtpy.QtGui import QCloseEvent
from qtpy.QtTest import QTest
from ui.driving import User

from napari_greeda import job
from napari_greeda.core.progress import Progress
from napari_greeda.core.settings import Settings
from napari_greeda.samples.simulated import answers
from napari_greeda.ui.canvas.colours import GREY
from napari_greeda.ui.widget import dock


@pytest.fixture
def gate(monkeypatch):
    """Holds each job at its start, yielding, until `gate.open` is set."""
    real = job.run

    def run(*args, **options):
        run.started += 1
        try:
            while not run.open.wait(0.01):
                yield Progress("Held", 0.4)
            return (yield from real(*args, **options))
        finally:
            run.ended.set()

    run.started, run.open, run.ended = 0, threading.Event(), threading.Event()
    monkeypatch.setattr(job, "run", run)
    yield run
    run.open.set()


def start(user):
    user.add_worms()
    user.press("Match", wait=False)
    user.qtbot.waitUntil(lambda: user.widget.progress.stage.text() == "Held", timeout=60_000)


def test_the_sample_gets_the_same_colour_for_the_same_cell(user):
    user.viewer.open_sample("napari-greeda", "simulated")
    truth = answers()
    before = {worm: user.viewer.layers[worm].data.copy() for worm in truth}
    user.match()

    by_name, by_colour, by_both = Counter(), Counter(), Counter()
    for worm, names in truth.items():
        layer = user.viewer.layers[worm]
        assert np.array_equal(layer.data, before[worm])
        cells = layer.features.set_index("index")["cell"]
        assert set(cells.index) == set(names)
        for label, name in names.items():
            colour = tuple(layer.get_color(label))
            assert (colour == GREY) == cells.isna()[label]
            by_name[name] += 1
            if colour != GREY:
                by_colour[colour] += 1
                by_both[name, colour] += 1
    true, claimed, right = (sum(n * (n - 1) for n in c.values()) for c in (by_name, by_colour, by_both))
    assert 2 * right / (true + claimed) > 0.88
    assert len(by_colour) == len(user.session.result.cells)


def test_worms_lie_one_under_another_until_they_are_restored(user):
    user.add_worms()
    layers = list(user.viewer.layers)
    layers[0].features = {"index": [user.labels["a"][0]], "name": ["mine"]}
    before = {worm: (user.centre(worm, 0), user.colour(worm, 0)) for worm in "abc"}
    user.match()

    user.tick(user.widget.look_bar.names)
    user.show("As imaged")
    rows = [np.array([user.centre(worm, place) for place in range(36) if place != 20]) for worm in "abc"]
    assert rows[0][:, 1].max() < rows[1][:, 1].min() < rows[1][:, 1].max() < rows[2][:, 1].min()
    assert all(row[0, 2] + 80 < row[-1, 2] for row in rows)
    for place in (0, 17, 35):
        assert len({user.colour(worm, place) for worm in "abc"}) == 1
    drawn = user.drawn([user.aim("b", 17)])[0]
    assert drawn == pytest.approx(np.multiply(user.colour("b", 17)[:3], layers[1].opacity), abs=0.03)
    assert layers[0].features["name_input"].dropna().tolist() == ["mine"]

    user.press("Restore originals")
    assert list(user.viewer.layers) == layers
    for worm, (centre, colour) in before.items():
        assert user.centre(worm, 0) == pytest.approx(centre)
        assert user.colour(worm, 0) == colour
    user.press("Show matches")
    assert user.centre("b", 0) == pytest.approx(rows[1][0])

    layers[0].new_colormap()  # the shuffle button
    assert user.colour("a", 0) != user.colour("b", 0)
    user.press("Put them back")
    assert user.colour("a", 0) == user.colour("b", 0)


def test_cancel_stops_the_job_and_a_second_press_starts_none(user, gate):
    start(user)
    assert user.widget.progress.bar.value() == 39
    user.press("Match", wait=False)
    user.press("Cancel")
    assert gate.ended.wait(60)
    assert (gate.started, user.message, user.session.has_result) == (1, "Cancelled.", False)
    assert user.viewer.layers["a"].features.empty
    gate.open.set()
    user.match()
    assert user.cell("a", 3) == user.cell("b", 3)


def test_layers_can_be_deleted_renamed_and_reordered_during_a_run(user, gate):
    start(user)
    layers = user.viewer.layers
    layers.remove("c")
    layers["a"].name, user.labels["first"] = "first", user.labels["a"]
    layers.move(0, 2)
    gate.open.set()
    user.wait()
    assert user.session.result.worms == ["a", "b", "c"]
    assert user.colour("first", 5) == user.colour("b", 5)
    user.click_nucleus("first", 5)
    user.key("Y")
    user.press("Re-match")
    assert user.session.result.worms == ["a", "b"]
    assert user.session.result.match_of("a").pinned.sum() == 1
    layers.clear()
    user.wait()
    user.key("N")
    assert len(user.widget.cells_tab.strip.crops.nuclei) == 2


def test_closing_the_dock_cancels_and_hiding_it_does_not(user, gate):
    callbacks = len(user.viewer.mouse_drag_callbacks)
    start(user)
    user.widget.parent().hide()
    user.qtbot.wait(50)
    assert user.session.busy
    user.viewer.window.remove_dock_widget(user.widget)
    assert gate.ended.wait(60)
    assert len(user.viewer.mouse_drag_callbacks) == callbacks - 1
    assert not user.viewer.keymap
    user.widget = dock(user.viewer)
    assert len(user.widget.cohort.chosen) == 3


def test_closing_the_viewer_cancels(viewer, qtbot, gate):
    user = User(napari.Viewer(), qtbot)
    start(user)
    user.viewer.close()
    qtbot.waitUntil(gate.ended.is_set, timeout=60_000)


def test_unsaved_edits_are_not_lost_without_asking(matched, questions, choose_path, tmp_path):
    user, result = matched, matched.session.result
    user.click_nucleus("a", 4)
    user.key("D")
    questions.append("Cancel")
    user.match()
    assert user.session.result is result

    questions.append("Cancel")
    closing = QCloseEvent()
    closing.spontaneous = lambda: True  # as from the window's own close button
    assert user.widget.eventFilter(user.window, closing)
    assert not closing.isAccepted()

    questions.append("Save")
    choose_path(tmp_path)
    QTimer.singleShot(0, lambda: user.viewer.window.remove_dock_widget(user.widget))
    user.qtbot.waitUntil((tmp_path / "matches.csv").exists, timeout=60_000)
    assert not result.unsaved
    assert [layer.name for layer in user.viewer.layers] == ["a", "b", "c"]


def test_errors_are_plain_sentences(user, monkeypatch):
    user.match()
    assert user.message.startswith("There are no worms to match.")
    user.viewer.add_image(np.random.default_rng(0).random((4, 30, 30)), name="odds")
    user.match()
    assert "odds must be raw images or probability maps" in user.message
    user.add_worms("a")
    user.viewer.layers["a"].name = "<b>a</b>"
    user.match()
    assert user.message.startswith("<b>a</b> is the only worm")
    assert user.widget.notice.text.textFormat() == Qt.TextFormat.PlainText

    def broken(*_, **__):
        yield Progress("Starting", 0)
        raise RuntimeError("out of order")

    monkeypatch.setattr(job, "run", broken)
    user.match()
    assert "out of order" in user.message
    QTest.keyClicks(user.widget.match_tab.form.fields["voxel_size"].native, "1 2")
    user.match()
    assert user.message.startswith('"1 2" is not a voxel size.')


def test_the_form_holds_every_setting(user, choose_path):
    form = user.widget.match_tab.form
    assert form.read() == Settings()
    assert all(form.fields[setting.name].tooltip for setting in fields(Settings))
    assert not form.fields["method"].native.isVisible()
    user.press("More settings")
    user.choose(form.fields["method"].native, "sync")
    user.choose(form.fields["effort"].native, "thorough")
    choose_path("mine.atlas")
    user.choose(form.fields["atlas"].native, "An atlas file…")
    QTest.keyClicks(form.fields["voxel_size"].native, "0,4 x 0,25 x 0,25")
    QTest.keyClicks(form.fields["features"].line.native, "red; far red")
    chosen = {"voxel_size": (0.4, 0.25, 0.25), "features": ("red", "far red"), "atlas": "mine.atlas"}
    assert form.read() == Settings(method="sync", effort="thorough", **chosen)
    other = Settings(atlas="l1", names_from=("a",), learn=False, seed=2**32 - 1, threads=3)
    form.write(other)
    assert form.read() == other


def test_it_survives_the_fallback_threading_layer(display):
    """napari runs parallel kernels on the GUI thread. Were ours parallel too, Numba would abort."""
    test = f"{__file__}::test_matching_while_napari_recolours"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test]
    environment = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr


def test_matching_while_napari_recolours(user):
    user.add_worms()
    wide = user.viewer.add_labels(np.arange(4096, dtype=np.int32).reshape(64, 64))
    user.widget.cohort.entries[-1].chosen = False
    user.press("Match", wait=False)
    while user.session.busy:
        wide.new_colormap()
        user.qtbot.wait(5)
    assert user.cell("a", 3) == user.cell("b", 3)

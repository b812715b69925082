import gc

import napari
import numpy as np
import pytest
import tifffile
from napari.settings import get_settings
from qtpy.QtWidgets import QFileDialog, QMessageBox
from ui.driving import VOXEL, User, tiny_worm

from napari_greeda.ui.canvas import compat


@pytest.fixture(scope="package")
def viewer(qapp):
    """One real window for all tests, as each takes seconds to open without a graphics card."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            type(get_settings()), "save", lambda *_, **__: None
        )  # the developer's own stay as they are
        viewer = napari.Viewer()
        viewer.window.resize(1366, 730)
        gc.freeze()  # napari collects garbage whenever a layer goes, and need not look at itself each time
        yield viewer
        gc.unfreeze()
        viewer.close()


@pytest.fixture
def user(viewer, qtbot, questions):
    user = User(viewer, qtbot)
    yield user
    if user.widget.parent():
        viewer.window.remove_dock_widget(user.widget)
    with viewer.layers.batched_update():
        viewer.layers.clear()
        compat.vispy_canvas(viewer).set_current()  # as `OwnLayers.remove` does
    viewer.dims.ndisplay, compat.grid(viewer).enabled = 2, False


@pytest.fixture
def matched(user):
    user.add_worms()
    user.match()
    assert user.message == "Matched 3 worms: 36 cells."
    return user


@pytest.fixture
def questions(monkeypatch):
    """The answers to give to the message boxes to come. A box that is not expected fails the test."""
    answers = []

    def answer(box):
        wanted = answers.pop(0)
        next(button for button in box.buttons() if wanted in button.text()).click()

    monkeypatch.setattr(QMessageBox, "exec", answer)
    yield answers
    assert not answers, "a question was not asked"


@pytest.fixture
def choose_path(monkeypatch):
    """Sets what the next file dialogs return."""

    def choose(*paths):
        names = [str(path) for path in paths]
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: names[0])
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (names, ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (names[0], ""))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (names[0], ""))

    return choose


@pytest.fixture
def mask_files(tmp_path):
    """A folder with the ImageJ TIFFs a, b and c, and their labels by worm."""
    folder, labels = tmp_path / "study" / "masks", {}
    folder.mkdir(parents=True)
    for name in "abc":
        mask, labels[name] = tiny_worm(ord(name), turned=name == "b")
        metadata = {"axes": "ZYX", "spacing": VOXEL[0], "unit": "um"}
        tifffile.imwrite(folder / f"{name}.tif", mask, imagej=True, resolution=(1, 1), metadata=metadata)
    return folder, labels


@pytest.fixture
def study(user, mask_files, choose_path):
    """The folder of three matched masks, each with an image such as "a gfp" open, from a file."""
    folder, user.labels = mask_files
    choose_path(*sorted(folder.iterdir()))
    user.press("Open files")
    for name in "abc":
        path = folder.parent / f"{name} gfp.tif"
        tifffile.imwrite(path, np.random.default_rng(ord(name)).random(user.viewer.layers[name].data.shape))
        user.viewer.open(path)
    user.match()
    return folder.parent

"""Tiny worms, and a user who works the real window with mouse and keys."""

from itertools import product

import numpy as np
from qtpy.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from qtpy.QtGui import QKeySequence, QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QLineEdit, QPushButton, QWidget
from scipy.ndimage import maximum_filter1d

from napari_greeda.ui.canvas import compat
from napari_greeda.ui.layers import voxels
from napari_greeda.ui.widget import dock

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
VOXEL = (2.0, 1.0, 1.0)


def _body():
    """The voxels at the centres of 36 nuclei, crowded at the head."""
    rng = np.random.default_rng(1)
    sites = np.array(list(product(range(2, 12, 4), range(4, 26, 7), range(4, 130, 7))))
    odds = np.exp(-sites[:, 2] / 45)
    chosen = sites[rng.choice(len(sites), 36, replace=False, p=odds / odds.sum())]
    return chosen[np.argsort(chosen[:, 2], kind="stable")] + rng.integers(0, 2, (36, 3)) * (0, 1, 1)


BODY = _body()


def tiny_worm(seed, *, without=(), turned=False):
    """A mask, and the label that each nucleus of `BODY` has in it."""
    rng = np.random.default_rng(seed)
    mask, labels = np.zeros((18, 36, 140), np.uint8), rng.permutation(len(BODY)) + 1
    for place, (z, y, x) in enumerate(BODY + np.array([seed % 4, *rng.integers(0, 4, 2)])):
        if place not in without:
            mask[z - 1 : z + 2, y - 2 : y + 3, x - 2 : x + 3] = labels[place]
    return (np.rot90(mask, 1, (1, 2)).copy() if turned else mask), labels.tolist()


class User:
    def __init__(self, viewer, qtbot):
        self.viewer, self.qtbot = viewer, qtbot
        self.labels = {}
        self.widget = dock(viewer)
        self.session = self.widget.session
        self.window = self.widget.window()
        widgets = self.window.findChildren(QWidget)
        self.canvas = next(widget for widget in widgets if widget.inherits("QOpenGLWidget"))

    def add_worms(self, names="abc"):
        """b is imaged head down, and c lacks nucleus 20."""
        for name in names:
            mask, self.labels[name] = tiny_worm(ord(name), without=[20] * (name == "c"), turned=name == "b")
            self.viewer.add_labels(mask, name=name, scale=VOXEL)

    @property
    def message(self):
        return self.widget.notice.text.text()

    def wait(self):
        self.qtbot.waitUntil(lambda: not (self.session.busy or self.widget.scene.behind), timeout=600_000)
        self.qtbot.wait(20)
        self.qtbot.waitUntil(lambda: not self.widget.cells_tab.close_up.behind, timeout=600_000)

    def tab(self, title):
        bar = self.widget.tabs.tabBar()
        place = [bar.tabText(place) for place in range(bar.count())].index(title)
        QTest.mouseClick(bar, LEFT, NO_KEY, bar.tabRect(place).center())
        self.qtbot.wait(10)

    def press(self, text, *, wait=True, within=None):
        """Click the visible button whose text is, or starts with, these words."""
        QApplication.processEvents()
        buttons = [
            button for button in (within or self.widget).findChildren(QPushButton) if button.isVisible()
        ]
        QTest.mouseClick(next(button for button in buttons if button.text().startswith(text)), LEFT)
        if wait:
            self.wait()

    def match(self):
        self.tab("Match")
        self.press("Match")

    def tick(self, box):
        QTest.mouseClick(box, LEFT, NO_KEY, QPoint(8, box.height() // 2))
        self.wait()

    def choose(self, combo, text):
        """Go to an item of a drop-down list with the arrow keys' help."""
        place = combo.findText(text)
        assert place >= 0, text
        combo.setCurrentIndex(place - 1 if place else 1)
        QTest.keyClick(combo, Qt.Key.Key_Down if place else Qt.Key.Key_Up)
        self.wait()

    def type(self, line, text):
        QTest.keySequence(line, QKeySequence(QKeySequence.StandardKey.SelectAll))
        QTest.keyClicks(line, text)
        QTest.keyClick(line, Qt.Key.Key_Return)

    def key(self, letter, *, shift=False, on=None):
        modifier = Qt.KeyboardModifier.ShiftModifier if shift else NO_KEY
        QTest.keyClick(on or self.canvas, letter.upper() if shift else letter.lower(), modifier)
        self.wait()

    def erase(self, worm, place):
        """Paint a nucleus of `BODY` away, as napari's fill bucket does."""
        layer = self.viewer.layers[worm]
        layer.n_edit_dimensions = 3
        layer.fill(np.argwhere(layer.data == self.labels[worm][place])[0], 0)
        self.wait()

    def undo_painting(self, worm, *, redo=False):
        self.viewer.layers.selection.active = self.viewer.layers[worm]
        held = Qt.KeyboardModifier.ControlModifier | (Qt.KeyboardModifier.ShiftModifier if redo else NO_KEY)
        QTest.keyClick(self.canvas, Qt.Key.Key_Z, held)
        self.wait()

    def type_group(self, worm, group):
        table = self.widget.worms_tab.table
        self.tab("Worms")
        self.click_item(table, table.keys.index(worm), 1, double=True)
        self.type(table.findChild(QLineEdit), group)
        self.wait()

    def close_dock(self):
        """From within the event loop, as its close button does."""
        loop = QEventLoop()
        QTimer.singleShot(0, lambda: (self.widget.parent().destroyOnClose(), loop.quit()))
        loop.exec()

    def open_dock(self):
        """As the Plugins menu does."""
        self.widget = self.viewer.window.add_plugin_dock_widget("napari-greeda", "Match worms")[1]
        self.session = self.widget.session
        self.wait()

    def click_item(self, view, row, column=0, *, double=False):
        index = view.model().index(row, column)
        view.scrollTo(index)
        QTest.mouseClick(view.viewport(), LEFT, NO_KEY, view.visualRect(index).center())
        if double:
            QTest.mouseDClick(view.viewport(), LEFT, NO_KEY, view.visualRect(index).center())
        self.wait()

    def cell(self, worm, place):
        """The cell that a layer's features give to a nucleus of `BODY`."""
        return self.viewer.layers[worm].features.set_index("index")["cell"][self.labels[worm][place]]

    def colour(self, worm, place):
        return tuple(self.viewer.layers[worm].get_color(self.labels[worm][place]))

    def show(self, view):
        self.choose(self.widget.look_bar.view, view)

    def layer_of(self, worm):
        """The layer in which a worm is drawn."""
        return self.viewer.layers["Straightened" if self.widget.scene.shows_strips else worm]

    def written(self):
        """The words on the canvas, each with its rectangle."""
        self.viewer.screenshot(flash=False)
        return self.widget.scene.marks.written

    def rings(self, pixels):
        """For each pixel, the colour of the ring that is drawn around it: "orange", "white" or None."""
        picture = self.viewer.screenshot(flash=False)[..., :3].astype(int)
        ratio, found = picture.shape[1] / self.canvas.width(), []
        turns = np.exp(1j * np.linspace(0, 2 * np.pi, 24, endpoint=False))
        for pixel in pixels:
            rays = ratio * (pixel.x() + 1j * pixel.y() + np.arange(4, 60, 0.5)[:, None] * turns)
            seen = picture[
                rays.imag.astype(int).clip(0, len(picture) - 1),
                rays.real.astype(int).clip(0, picture.shape[1] - 1),
            ]
            inks = {"orange": (255, 157, 0), "white": (255, 255, 255)}
            # A ring's ink is met at about the same distance in every direction, and then its dark rim.
            rim, colour = seen[3:].max(2) < 130, None
            for name, ink in reversed(inks.items()):  # a white canvas passes for a white ring
                hit = (np.abs(seen[:-3] - ink).max(2) < 90) & rim
                colour = name if maximum_filter1d(hit, 7, axis=0).mean(1).max() > 0.8 else colour
            found.append(colour)
        return found

    def centre(self, worm, place):
        """Where napari draws a nucleus."""
        layer, value = self.layer_of(worm), self.labels[worm][place]
        if layer.name == "Straightened":
            name = self.widget.cohort.worm_at(self.viewer.layers[worm], value)
            value = layer.features.set_index(["worm", "label"])["index"][name, value]
        inside = np.asarray(voxels(layer)) == value
        return np.array(layer.data_to_world(np.argwhere(inside).mean(0))) / compat.world_step(self.viewer)

    def pixel(self, point, layer=None):
        """Where a point is on the canvas, seen from above, in the grid's cell of `layer`."""
        viewer, camera, grid = self.viewer, compat.camera(self.viewer), compat.grid(self.viewer)
        size = np.array([self.canvas.height(), self.canvas.width()]) / grid.actual_shape(viewer.layers)
        corner = grid.position(viewer.layers.index(layer), viewer.layers) * size if layer else 0
        y, x = corner + size / 2 + (point[-2:] - camera.center[-2:]) * camera.zoom
        return QPoint(round(x), round(y))

    def aim(self, worm, place):
        """Scroll to a nucleus's slice, and return its pixel."""
        centre = self.centre(worm, place)
        if self.viewer.dims.ndisplay == 2 and len(centre) == 3:
            self.viewer.dims.set_point(self.viewer.dims.ndim - 3, centre[0])
        self.viewer.screenshot(flash=False)  # the canvas maps clicks as it was last drawn
        return self.pixel(centre, self.layer_of(worm))

    def click(self, pixel):
        QTest.mouseClick(self.canvas, LEFT, NO_KEY, pixel)
        self.wait()

    def click_nucleus(self, worm, place):
        self.click(self.aim(worm, place))

    def move(self, pixel, buttons=Qt.MouseButton.NoButton):
        """QTest would move the real pointer, which needs a window manager."""
        places = QPointF(pixel), QPointF(self.canvas.mapToGlobal(pixel))
        event = QMouseEvent(QEvent.Type.MouseMove, *places, Qt.MouseButton.NoButton, buttons, NO_KEY)
        QApplication.sendEvent(self.canvas, event)

    def drawn(self, pixels):
        """The red, green and blue on the canvas at each pixel."""
        picture = self.viewer.screenshot(flash=False)
        ratio = picture.shape[1] / self.canvas.width()
        return (
            np.array([picture[int(pixel.y() * ratio), int(pixel.x() * ratio), :3] for pixel in pixels]) / 255
        )

"""Remakes the screenshots of the walk-through and the README.

    python benchmarks/cohort.py real --worms 6 --masks --pose --bend
    python docs/images/screenshots.py real/worms     (without a display: xvfb-run -a python ...)

Without a folder of real worms, matched.png is left as it is.
"""

import sys
import time
from pathlib import Path

import napari
from PIL import Image
from qtpy.QtWidgets import QApplication, QDockWidget

from napari_greeda.ui.widget import MatchWidget, dock


def settle(widget: MatchWidget) -> None:
    for _ in range(2):  # the first turn may leave work for the next
        end = time.monotonic() + 1
        while widget.session.busy or widget.scene.behind or time.monotonic() < end:
            QApplication.processEvents()
            time.sleep(0.02)


def shoot(viewer: napari.Viewer, widget: MatchWidget, name: str) -> None:
    settle(widget)
    picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
    picture = picture.quantize(256, Image.Quantize.FASTOCTREE)
    picture.save(Path(__file__).with_name(f"{name}.png"), optimize=True)


def start(theme: str) -> tuple[napari.Viewer, MatchWidget]:
    """A window without napari's own panels."""
    viewer = napari.Viewer()
    viewer.theme = theme
    widget = dock(viewer)
    for panel in widget.window().findChildren(QDockWidget):
        panel.setVisible(panel.isAncestorOf(widget))
    widget.window().setGeometry(0, 0, 1366, 768)
    widget.match_tab.form.fields["atlas"].value = "l1"
    settle(widget)
    return viewer, widget


def match(widget: MatchWidget) -> None:
    widget.match_tab.match.click()
    settle(widget)


def walk_through() -> None:
    viewer, widget = start("dark")
    session, compare = widget.session, widget.measure_tab.compare
    viewer.open_sample("napari-greeda", "two_groups")
    shoot(viewer, widget, "open")

    match(widget)
    shoot(viewer, widget, "straightened")

    widget.cells_tab.next.click()
    shoot(viewer, widget, "check")
    widget.cells_tab.close_up.toggle()

    widget.tabs.setCurrentWidget(widget.measure_tab)
    widget.measure_tab.measure.click()
    settle(widget)
    compare.differences.selectRow(0)
    session.surveyed.emit()
    shoot(viewer, widget, "differences")
    viewer.close()


def real_worms(folder: str) -> None:
    viewer, widget = start("dark")
    widget.workflow.open([folder])
    settle(widget)
    match(widget)
    widget.scene.introduce()
    shoot(viewer, widget, "matched")
    viewer.close()


if __name__ == "__main__":
    walk_through()
    if sys.argv[1:]:
        real_worms(sys.argv[1])

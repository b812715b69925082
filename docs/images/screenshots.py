"""Remakes the screenshots of the walk-through and the README.

    python benchmarks/cohort.py real --worms 10 --masks --pose
    python docs/images/screenshots.py real/worms     (without a display: xvfb-run -a python ...)

Without a folder of real worms, matched.png is left as it is.
"""

import sys
import time
from pathlib import Path

import napari
from PIL import Image
from qtpy.QtWidgets import QApplication, QDockWidget

from napari_greeda.ui.session import POINTS
from napari_greeda.ui.widget import MatchWidget, dock


def settle(widget: MatchWidget) -> None:
    end = time.monotonic() + 1
    while widget.session.busy or time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.02)


def shoot(viewer: napari.Viewer, widget: MatchWidget, name: str) -> None:
    for _ in range(2):  # the first turn may leave work for the next
        settle(widget)
    picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
    picture = picture.quantize(256, Image.Quantize.FASTOCTREE)
    picture.save(Path(__file__).with_name(f"{name}.png"), optimize=True)


def start(theme: str) -> tuple[napari.Viewer, MatchWidget]:
    viewer = napari.Viewer()
    viewer.theme = theme
    for panel in viewer.window.add_plugin_dock_widget("napari-greeda")[0].parent().findChildren(QDockWidget):
        panel.hide()
    widget = dock(viewer)
    viewer.window.resize(1200, 700)
    widget.match_tab.form.fields["atlas"].value = "l1"
    settle(widget)
    return viewer, widget


def match(widget: MatchWidget) -> None:
    widget.match_tab.match.click()
    settle(widget)


def walk_through() -> None:
    viewer, widget = start("light")
    session = widget.session
    viewer.open_sample("napari-greeda", "simulated")
    shoot(viewer, widget, "open")

    match(widget)
    widget.cells_tab.next.click()
    widget.cells_tab.zoom.click()
    widget.look_bar.lines.click()
    shoot(viewer, widget, "check")

    widget.look_bar.lines.click()
    widget.tabs.setCurrentWidget(widget.measure_tab)
    widget.measure_tab.measure.click()
    settle(widget)
    session.restyle(show=POINTS)
    session.select_cell(int(session.table.groupby("cell")["reporter"].mean().idxmax()))
    shoot(viewer, widget, "measure")
    viewer.close()


def real_worms(folder: str) -> None:
    viewer, widget = start("dark")
    widget.workflow.open([folder])
    settle(widget)
    match(widget)
    viewer.dims.ndisplay = 3
    widget.look_bar.lines.click()
    widget.session.select_cell(next(c for c, name in widget.session.result.names.items() if name == "Z2"))
    shoot(viewer, widget, "matched")
    viewer.close()


if __name__ == "__main__":
    walk_through()
    if sys.argv[1:]:
        real_worms(sys.argv[1])

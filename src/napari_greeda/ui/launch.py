"""Starts napari with the widget."""

from collections.abc import Sequence
from pathlib import Path

import napari

from napari_greeda.core.settings import Settings
from napari_greeda.ui.widget import dock


def launch(
    paths: Sequence[Path], settings: Settings, *, images: Sequence[Path], inputs: Path | None, match: bool
) -> None:
    """Returns when the window is closed."""
    widget = dock(napari.Viewer())
    widget.match_tab.form.write(settings)
    window = widget.window()
    window.setGeometry(window.screen().availableGeometry())  # not every display has a window manager
    window.showMaximized()

    def go_on() -> None:
        if (not images or widget.measure_tab.add_files(images)) and match:
            widget.workflow.match()

    if paths:
        widget.workflow.open(paths, inputs=inputs, then=go_on)
    napari.run()

"""Starts napari with the widget."""

from collections.abc import Sequence
from pathlib import Path

import napari

from napari_greeda.matching.settings import Settings
from napari_greeda.ui.widget import dock


def launch(paths: Sequence[Path], settings: Settings, *, match: bool) -> None:
    """Returns when the window is closed."""
    widget = dock(napari.Viewer())
    widget.match_tab.form.write(settings)
    if paths:
        widget.open(paths, match=match)
    napari.run()

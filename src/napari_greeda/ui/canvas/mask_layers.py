"""Colours and places the users' layers. Their voxels are never touched."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from napari.utils.colormaps import CyclicLabelColormap, DirectLabelColormap
from napari.viewer import Viewer
from qtpy.QtCore import QObject, Signal

from napari_greeda.ui.canvas.colours import GREY
from napari_greeda.ui.layers import is_restyled, remember, restore, to_physical


class Masks(QObject):
    """Each method compares first, since napari is slow to redo any of this for thirty layers."""

    recoloured = Signal()  # by someone else, such as napari's shuffle button

    def __init__(self, viewer: Viewer, parent: QObject) -> None:
        super().__init__(parent)
        self._viewer = viewer
        self._cell_colours: dict[Any, tuple[bytes, DirectLabelColormap]] = {}
        self._shown: dict[Any, tuple[Any, Any]] = {}  # what was asked for, and the colormap that shows it
        self._moved: Layer | None = None

    def colour(self, layer: Labels, labels: np.ndarray, colours: np.ndarray) -> None:
        """Give each label its colour."""
        key, wanted = layer.unique_id, labels.tobytes() + colours.tobytes()
        if self._cell_colours.get(key, (None,))[0] != wanted:
            table = {None: GREY, 0: "transparent"} | dict(zip(labels.tolist(), colours, strict=True))
            self._cell_colours[key] = wanted, DirectLabelColormap(color_dict=table)
        self._show(layer, wanted, lambda: self._cell_colours[key][1])

    def isolate(self, layer: Labels, labels: np.ndarray, colours: np.ndarray, shown: np.ndarray) -> None:
        """Give the labels that are `shown` their colours, and hide the others.

        napari's `show_selected_label` would do, if its shader did not lose some 16-bit labels to rounding.
        """

        def colormap() -> DirectLabelColormap | CyclicLabelColormap:
            if layer.dtype.itemsize > 2:
                own = dict(zip(labels[shown].tolist(), colours[shown], strict=True))
                return DirectLabelColormap(color_dict={None: (*GREY[:3], 0), 0: "transparent"} | own)
            # For narrow types, napari takes a tenth of a second to tabulate a direct colormap.
            table = np.zeros((int(labels.max()) + 1, 4), np.float32)
            table[labels[shown]] = colours[shown]
            return CyclicLabelColormap(colors=table)

        self._show(layer, (labels[shown].tobytes(), colours[shown].tobytes()), colormap)

    def _show(self, layer: Labels, wanted: Any, colormap: Callable[[], Any]) -> None:
        if self._shown.pop(layer.unique_id, (None,))[0] != wanted:
            remember(layer)
            layer.colormap = colormap()
            if layer.show_selected_label:
                layer.show_selected_label = True  # a new colormap does not know of the user's choice
            layer.events.colormap.connect(self._on_colormap)
        self._shown[layer.unique_id] = wanted, layer.colormap

    def _on_colormap(self, event: Any) -> None:
        ours = self._shown.get(event.source.unique_id)
        if ours and event.source.colormap is not ours[1]:
            del self._shown[event.source.unique_id]
            self.recoloured.emit()

    def place(self, layer: Layer, placement: np.ndarray, unit: str) -> None:
        """Make a layer's whole transform the given (4, 4) map, through its affine alone. Then `announce`."""
        remember(layer)
        if any(str(own) != unit for own in layer.units[-3:]):
            layer.units = (*layer.units[:-3], *[unit] * min(layer.ndim, 3))
        if isinstance(layer, Image) and layer.blending.startswith("translucent"):
            layer.blending = "additive"  # or the corners of a turned image would cover its neighbours
        target, size = np.eye(layer.ndim + 1), min(layer.ndim, 3) + 1
        target[-size:, -size:] = placement[-size:, -size:]
        affine = (target @ np.linalg.inv(to_physical(layer))).round(12)
        if not np.allclose(affine, layer.affine.affine_matrix):
            with layer.events.affine.blocker():
                layer.affine = affine
            self._moved = layer

    def announce(self) -> None:
        """Tell napari of the moves. It goes through all layers each time, so once is enough."""
        moved, self._moved = self._moved, None
        if moved:
            moved.events.affine()

    def restore_all_but(self, kept: list[Layer]) -> None:
        for layer in self._viewer.layers:
            if is_restyled(layer) and layer not in kept:
                self._shown.pop(layer.unique_id, None)
                restore(layer)

"""Colours and places the users' layers. Their voxels are never touched."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Image, Labels, Layer
from napari.utils.colormaps import CyclicLabelColormap, DirectLabelColormap
from napari.viewer import Viewer
from qtpy.QtCore import QObject, Signal

from napari_greeda.ui.canvas.colours import GREY
from napari_greeda.ui.layers import is_restyled, remember, restore, to_physical

_OWN_COLUMNS = "greeda: own features"


class Masks(QObject):
    """Each method compares first, since napari is slow to redo any of this for thirty layers."""

    recoloured = Signal()  # by someone else, such as napari's shuffle button

    def __init__(self, viewer: Viewer, parent: QObject) -> None:
        super().__init__(parent)
        self._viewer = viewer
        self._cell_colours: dict[Any, tuple[bytes, DirectLabelColormap]] = {}
        self._shown: dict[Any, tuple[Any, Any]] = {}  # what was asked for, and the colormap that shows it
        self._features: dict[Any, pd.DataFrame] = {}
        self._captioned: set[Any] = set()
        self._moved: Layer | None = None
        self._hidden: set[Any] = set()

    def colour(self, layer: Labels, labels: np.ndarray, colours: np.ndarray) -> None:
        """Give each label its colour."""
        key, wanted = layer.unique_id, labels.tobytes() + colours.tobytes()
        if self._cell_colours.get(key, (None,))[0] != wanted:
            table = {None: GREY, 0: "transparent"} | dict(zip(labels.tolist(), colours, strict=True))
            self._cell_colours[key] = wanted, DirectLabelColormap(color_dict=table)
        self._show(layer, wanted, lambda: self._cell_colours[key][1])

    def spotlight(
        self, layer: Labels, labels: np.ndarray, label: int, colour: np.ndarray, rest: float
    ) -> None:
        """Show one label in its colour (none for 0), and the others in grey with the opacity `rest`.

        napari's `show_selected_label` would do, if its shader did not lose some 16-bit labels to rounding.
        """

        def colormap() -> DirectLabelColormap | CyclicLabelColormap:
            grey = (*GREY[:3], rest)
            if layer.dtype.itemsize > 2:
                return DirectLabelColormap(color_dict={None: grey, label: colour, 0: "transparent"})
            # For narrow types, napari takes a tenth of a second to tabulate a direct colormap.
            table = np.full((int(labels.max()) + 1, 4), grey, np.float32)
            table[label] = colour
            table[0] = 0
            return CyclicLabelColormap(colors=table)

        self._show(layer, (label, colour.tobytes(), rest), colormap)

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

    def describe(self, layer: Labels, nuclei: pd.DataFrame) -> None:
        """Set `features` from a worm's rows of `Result.table()`, keeping the user's own columns."""
        features = nuclei[["label", "cell", "name", "confidence"]].rename(columns={"label": "index"})
        features = features.reset_index(drop=True)
        if features.equals(self._features.get(layer.unique_id)):
            return
        self._features[layer.unique_id] = features
        own = layer.metadata.setdefault(_OWN_COLUMNS, layer.features.copy())
        if len(own.columns):
            own = own if "index" in own else own.rename_axis("index").reset_index()
            features = features.merge(own, "left", "index", suffixes=("", "_input"))
        layer.features = features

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

    def caption_only(self, layers: list[Labels]) -> None:
        """Write the names of these layers into their cells of the grid."""
        wanted = {layer.unique_id for layer in layers}
        for layer in self._viewer.layers:
            if layer.unique_id in wanted ^ self._captioned and hasattr(layer, "name_overlay"):
                layer.name_overlay.font_size = 7
                layer.name_overlay.visible = layer.unique_id in wanted
        self._captioned = wanted

    def hide_only(self, layers: list[Layer]) -> None:
        """Hide these layers and show those that we hid before, leaving the user's own choices alone."""
        wanted = {layer.unique_id for layer in layers}
        for layer in self._viewer.layers:
            if layer.unique_id in wanted and layer.visible:
                self._hidden.add(layer.unique_id)
                layer.visible = False
            elif layer.unique_id in self._hidden - wanted:
                self._hidden.remove(layer.unique_id)
                layer.visible = True

    def restore_all_but(self, kept: list[Layer]) -> None:
        for layer in self._viewer.layers:
            if is_restyled(layer) and layer not in kept:
                self._shown.pop(layer.unique_id, None)
                restore(layer)

    def forget_features(self, layer: Labels) -> None:
        """Take the cells out of the features of a layer that is no longer in the result."""
        if _OWN_COLUMNS in layer.metadata:
            self._features.pop(layer.unique_id, None)
            layer.features = layer.metadata.pop(_OWN_COLUMNS)

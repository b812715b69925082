"""Colours, places and isolates the users' layers. Their voxels are never touched."""

from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Image, Labels, Layer
from napari.utils.colormaps import DirectLabelColormap
from napari.viewer import Viewer
from qtpy.QtCore import QObject, Signal

from napari_greeda.ui.colours import GREY
from napari_greeda.ui.layers import is_restyled, remember, restore, to_world

_OWN_COLUMNS = "greeda: own features"


class Masks(QObject):
    """Each method compares first, since napari is slow to redo any of this for thirty layers."""

    recoloured = Signal()  # by someone else, such as napari's shuffle button

    def __init__(self, viewer: Viewer, parent: QObject) -> None:
        super().__init__(parent)
        self._viewer = viewer
        self._colours: dict[Any, tuple[DirectLabelColormap, bytes]] = {}
        self._features: dict[Any, pd.DataFrame] = {}
        self._isolated: set[Any] = set()
        self._hidden: set[Any] = set()

    def colour(self, layer: Labels, labels: np.ndarray, colours: np.ndarray) -> None:
        wanted = labels.tobytes() + colours.tobytes()
        if layer.unique_id in self._colours and self._colours[layer.unique_id][1] == wanted:
            return
        remember(layer)
        table = dict(zip(labels.tolist(), colours, strict=True))
        # Unlisted labels are newly painted ones, unless a background other than 0 is among them.
        colormap = DirectLabelColormap(color_dict={None: GREY, 0: "transparent"} | table)
        self._colours.pop(layer.unique_id, None)
        layer.colormap = colormap
        if layer.show_selected_label:
            layer.show_selected_label = True  # a new colormap does not know of it
        self._colours[layer.unique_id] = layer.colormap, wanted
        layer.events.colormap.connect(self._on_colormap)

    def _on_colormap(self, event: Any) -> None:
        ours = self._colours.get(event.source.unique_id)
        if ours and event.source.colormap is not ours[0]:
            del self._colours[event.source.unique_id]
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

    def place(self, placements: list[tuple[Layer, np.ndarray]], unit: str, *, quietly: bool = False) -> None:
        """Make each layer's whole transform the given (4, 4) map, through its affine alone.

        napari goes through all layers whenever one moves. `quietly` lets it do so for the last one only.
        """
        moves = []
        for layer, placement in placements:
            remember(layer)
            if str(layer.units[-1]) != unit or len(set(layer.units[-3:])) > 1:
                layer.units = (*layer.units[:-3], *[unit] * min(layer.ndim, 3))
            if isinstance(layer, Image) and layer.blending.startswith("translucent"):
                layer.blending = "additive"  # or the corners of a turned image would cover its neighbours
            target, size = np.eye(layer.ndim + 1), min(layer.ndim, 3) + 1
            target[-size:, -size:] = placement[-size:, -size:]
            if not np.allclose(target, now := to_world(layer)):
                moves.append((layer, target @ np.linalg.inv(now) @ layer.affine.affine_matrix))
        for layer, affine in moves:
            with layer.events.affine.blocker() if quietly and layer is not moves[-1][0] else nullcontext():
                layer.affine = affine.round(12)

    def isolate(self, layer: Labels, label: int | None) -> None:
        """Show one label only (none for 0), or all of them again for None."""
        if label is not None:
            self._isolated.add(layer.unique_id)
            layer.selected_label = label
            if not layer.show_selected_label:
                layer.show_selected_label = True
        elif layer.unique_id in self._isolated:
            self._isolated.remove(layer.unique_id)
            layer.show_selected_label = False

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
                self._colours.pop(layer.unique_id, None)
                self.isolate(layer, None)
                restore(layer)

    def forget_features(self, layer: Labels) -> None:
        """Take the cells out of the features of a layer that is no longer in the result."""
        if _OWN_COLUMNS in layer.metadata:
            self._features.pop(layer.unique_id, None)
            layer.features = layer.metadata.pop(_OWN_COLUMNS)

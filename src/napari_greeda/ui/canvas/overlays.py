"""The layers that we add: the overview, the worms' names, and the rings and lines of the selected cell."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.layers import Layer, Points, Vectors
from napari.viewer import Viewer

OVERVIEW, NAMES, LINES, RINGS = "All worms as points", "Worm names", "Lines", "Selected cell"
ACCENT = "#ff9d00"
_ON_TOP = "translucent_no_depth"  # in 3D too, where the nucleus may lie behind others


class Overlays:
    """Seen from above in 2D, these layers have no z axis, so that they show in every slice."""

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        self._layers: dict[str, Layer] = {}
        self.unit = "pixel"

    @property
    def flat(self) -> bool:
        dims = self._viewer.dims
        return dims.ndisplay == 2 and min(dims.displayed) >= dims.ndim - 2

    def shows(self, name: str) -> bool:
        layer = self._layers.get(name)
        return layer is not None and layer in self._viewer.layers and layer.visible

    def remove(self, *names: str) -> None:
        """Take these layers away, or all of ours. napari collects garbage after each batch, which is slow."""
        layers = self._viewer.layers
        ours = [self._layers.pop(name) for name in names or list(self._layers) if name in self._layers]
        if present := [layer for layer in ours if layer in layers]:
            with self._keeping_selection(), layers.batched_update():
                for layer in present:
                    layers.remove(layer)

    def overview(self, points: np.ndarray, colours: np.ndarray, size: float) -> None:
        data = self._project(points)
        layer = self._layer(OVERVIEW, lambda **shared: Points(data, border_width=0, opacity=1, **shared))
        if not np.array_equal(layer.data, data):
            layer.data = data
        layer.size, layer.face_color = size, colours
        layer.shading = "none" if self.flat else "spherical"

    def thin_out(self, shown: np.ndarray) -> None:
        """Show only these points of the overview."""
        if self.shows(OVERVIEW) and not np.array_equal(self._layers[OVERVIEW].shown, shown):
            self._layers[OVERVIEW].shown = shown

    def names(self, points: np.ndarray, names: list[str]) -> None:
        data = self._project(points)
        layer = self._layer(NAMES, lambda **shared: Points(data, size=0, blending=_ON_TOP, **shared))
        if not np.array_equal(layer.data, data):
            layer.data = data
        layer.face_color = layer.border_color = "transparent"
        layer.text = {"string": {"array": names, "default": ""}, "color": "#888888", "size": 6}

    def rings(self, partners: np.ndarray, selected: np.ndarray, size: float, width: float) -> None:
        """Ring the nuclei of a cell, and the selected one again in the accent colour."""
        if not len(partners) and not self.shows(RINGS):
            return
        data = self._project(np.concatenate([partners, selected]))
        style = {"border_width_is_relative": False, "blending": _ON_TOP, "opacity": 1}
        layer, layers = (
            self._layer(RINGS, lambda **shared: Points(data, **style, **shared)),
            self._viewer.layers,
        )
        layer.data = data
        if len(data):
            layer.size = [size] * len(partners) + [size + 3 * width] * len(selected)
            layer.border_width = width
            layer.border_color = [self._ink()] * len(partners) + [ACCENT] * len(selected)
            layer.face_color, layer.selected_data = "transparent", set()
        if layers[-1] is not layer:
            with self._keeping_selection():
                layers.move(layers.index(layer), len(layers))

    def lines(self, points: np.ndarray, width: float) -> None:
        if len(points) < 2 and not self.shows(LINES):
            return
        ends = self._project(points)
        data = np.stack([ends[:-1], np.diff(ends, axis=0)], 1)
        layer = self._layer(
            LINES, lambda **shared: Vectors(data, vector_style="line", blending=_ON_TOP, **shared)
        )
        layer.data = data
        layer.edge_width, layer.edge_color = width, self._ink()

    def _ink(self) -> str:
        return "black" if self._viewer.theme == "light" else "white"

    def _project(self, points: np.ndarray) -> np.ndarray:
        return points[:, 1:] if self.flat else points

    def _layer(self, name: str, make: Callable[..., Layer]) -> Any:
        layers, ndim = self._viewer.layers, 2 if self.flat else 3
        if any(layer.ndim != ndim or str(layer.units[-1]) != self.unit for layer in self._layers.values()):
            self.remove()
        layer = self._layers.get(name)
        if layer is None or layer not in layers:
            layer = self._layers[name] = make(name=name, ndim=ndim, units=[self.unit] * ndim)
            layer.editable = False
            with self._keeping_selection():
                self._viewer.add_layer(layer)
        return layer

    @contextmanager
    def _keeping_selection(self) -> Iterator[None]:
        """The user's layer stays the active one."""
        viewer = self._viewer
        selection, hovering = list(viewer.layers.selection), viewer.mouse_over_canvas
        # napari fails to describe a Labels layer with features in 3D if the mouse has not moved since 2D.
        viewer.mouse_over_canvas = False
        yield
        if selection := [layer for layer in selection if layer in viewer.layers]:
            viewer.layers.selection = selection
        viewer.mouse_over_canvas = hovering

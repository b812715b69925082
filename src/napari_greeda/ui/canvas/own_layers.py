"""The layers that we add to the viewer, and the user's layers that we hide while ours stand in for them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.layers import Layer, Points
from napari.viewer import Viewer

from napari_greeda.ui.canvas import compat
from napari_greeda.ui.layers import DRAWN

OVERVIEW = "All worms as points"


class OwnLayers:
    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        self._layers: dict[str, Layer] = {}
        self._hidden: set[Any] = set()
        self.unit = "pixel"

    @property
    def sliced(self) -> bool:
        return self._viewer.dims.ndisplay == 2

    @property
    def flat(self) -> bool:
        """Whether the worms are seen from above, in 2D."""
        dims = self._viewer.dims
        return self.sliced and min(dims.displayed) >= dims.ndim - 2

    def get(self, name: str) -> Any:
        layer = self._layers.get(name)
        return layer if layer is not None and layer in self._viewer.layers else None

    def shows(self, name: str) -> bool:
        return bool((layer := self.get(name)) and layer.visible)

    def ensure(self, name: str, ndim: int, make: Callable[..., Layer], *, below: str = "") -> Any:
        """Our layer of this name, which is made if need be."""
        layers, layer = self._viewer.layers, self.get(name)
        if layer is None or layer.ndim != ndim:
            self.remove(name)
            layer = self._layers[name] = make(name=name, units=[self.unit] * ndim, metadata={DRAWN: True})
            place = layers.index(above) if (above := self.get(below)) else len(layers)
            with self.keeping_selection():
                compat.insert_unselected(self._viewer, place, layer)
        elif str(layer.units[-1]) != self.unit:
            layer.units = [self.unit] * ndim
        return layer

    def remove(self, *names: str) -> None:
        """Take these layers away. napari collects garbage after each batch, which is slow."""
        layers = self._viewer.layers
        ours = [self._layers.pop(name) for name in names if name in self._layers]
        if present := [layer for layer in ours if layer in layers]:
            with self.keeping_selection(), layers.batched_update():
                for layer in present:
                    layers.remove(layer)
                # napari now frees their textures in whichever OpenGL context is current, which may be Qt's.
                compat.vispy_canvas(self._viewer).set_current()

    def remove_all(self) -> None:
        self.remove(*self._layers)

    def overview(self, points: np.ndarray, colours: np.ndarray, size: float) -> None:
        """Seen from above, the points have no z axis, so that they show in every slice."""
        data = points[:, 1:] if self.flat else points
        layer = self.ensure(
            OVERVIEW, data.shape[1], lambda **shared: Points(data, border_width=0, opacity=1, **shared)
        )
        if not np.array_equal(layer.data, data):
            layer.data = data
        layer.size, layer.face_color, layer.editable = size, colours, False
        layer.shading = "none" if self.flat else "spherical"

    def thin_out(self, shown: np.ndarray) -> None:
        """Show only these points of the overview."""
        if self.shows(OVERVIEW) and not np.array_equal(self._layers[OVERVIEW].shown, shown):
            self._layers[OVERVIEW].shown = shown

    def hide(self, layers: list[Layer]) -> None:
        for layer in layers:
            if layer.visible:
                self._hidden.add(layer.unique_id)
                layer.visible = False

    def hide_only(self, layers: list[Layer]) -> None:
        """Hide these layers and show those that we hid before, leaving the user's own choices alone."""
        self.hide(layers)
        freed = self._hidden - {layer.unique_id for layer in layers}
        for layer in self._viewer.layers:
            if layer.unique_id in freed:
                self._hidden.remove(layer.unique_id)
                layer.visible = True

    def wanted(self, layer: Layer) -> bool:
        """Whether a layer would be visible but for us."""
        return layer.visible or layer.unique_id in self._hidden

    @contextmanager
    def keeping_selection(self, active: Layer | None = None) -> Iterator[None]:
        """Afterward the same layers are selected, or else the one that is to be `active`."""
        viewer = self._viewer
        selection, hovering = [active] if active else list(viewer.layers.selection), viewer.mouse_over_canvas
        # napari fails to describe a Labels layer with features in 3D if the mouse has not moved since 2D.
        viewer.mouse_over_canvas = False
        yield
        selection = [layer for layer in selection if layer in viewer.layers]
        if len(selection) == 1:
            viewer.layers.selection.active = selection[0]
        elif selection:
            viewer.layers.selection = selection
        viewer.mouse_over_canvas = hovering

"""Follows what the user does in napari's own controls with the view and the backdrop that go with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from napari.layers import Image
from napari.viewer import Viewer
from qtpy.QtCore import QObject, Signal

from napari_greeda.ui.canvas import compat
from napari_greeda.ui.canvas.imaged import ImagedView
from napari_greeda.ui.canvas.own_layers import OwnLayers
from napari_greeda.ui.canvas.straight.view import StraightView
from napari_greeda.ui.controls import timer
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import ATLAS, MASKS, STRAIGHT, Session

_TOOLS = ("paint", "fill", "erase", "polygon")


class Switcher(QObject):
    """As imaged is shown for a mask's eye, a painting tool, the grid, or if Straightened is deleted."""

    shown_or_hidden = Signal()  # some layer

    def __init__(
        self,
        viewer: Viewer,
        session: Session,
        cohort: Cohort,
        imaged: ImagedView,
        straight: StraightView,
        layers: OwnLayers,
    ) -> None:
        super().__init__(session)
        self._viewer, self._session, self._cohort = viewer, session, cohort
        self._imaged, self._straight, self._layers = imaged, straight, layers
        self._paused = self._darkened = False
        self._before_grid = ""
        self._wanted = "", ""  # a view and a tool
        self.soon = timer(self, self._switch)  # napari's handlers must finish before layers come or go
        viewer.layers.events.connect(self._on_layer)
        compat.grid(viewer).events.enabled.connect(self._on_grid)

    def detach(self) -> None:
        self.soon.stop()
        self._viewer.layers.events.disconnect(self._on_layer)
        compat.grid(self._viewer).events.enabled.disconnect(self._on_grid)
        self._darken(False)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For changes of our own."""
        self._paused = True
        try:
            yield
        finally:
            self._paused = False
        self._fit_backdrop()

    def _on_layer(self, event: Any) -> None:
        if self._paused or not self._session.has_result or self._session.look.original:
            return
        layer, show, straight = event.sources[0], self._session.look.show, self._straight
        strips = show in (STRAIGHT, ATLAS)
        if event.type == "visible":
            self._fit_backdrop()
            self.shown_or_hidden.emit()
            if layer.visible and show != MASKS and layer in self._imaged.layers:
                self._ask(MASKS)
            elif layer.visible and not strips and layer in straight.layers:
                self._ask(STRAIGHT)
        elif event.type == "mode" and layer in straight.layers and layer.mode in _TOOLS:
            self._ask(MASKS, layer.mode)
            layer.mode = "pan_zoom"
        elif event.type == "removed" and strips and straight.layout and not straight.labels:
            self._ask(MASKS)

    def _on_grid(self) -> None:
        """A grid has a cell for each layer, and all straightened worms are in one."""
        show, before, self._before_grid = self._session.look.show, self._before_grid, ""
        if not compat.grid(self._viewer).enabled:
            if before and show == MASKS:
                self._ask(before)
        elif show in (STRAIGHT, ATLAS) and self._cohort.masks:
            self._before_grid = show
            self._ask(MASKS)

    def _ask(self, show: str, tool: str = "") -> None:
        self._wanted = show, tool
        self.soon.start()

    def _switch(self) -> None:
        (show, tool), session, masks = self._wanted, self._session, self._cohort.masks
        session.restyle(show=show)
        if tool and masks:
            mask = masks.get(session.nucleus.worm if session.nucleus else "") or next(iter(masks.values()))
            with self._layers.keeping_selection(mask):
                mask.mode = tool
            session.say(f"Painting goes into the mask as it was imaged, here {mask.name}.")

    def _fit_backdrop(self) -> None:
        """Light that is added to a white canvas cannot be seen, so raw images get a black one."""
        ours = [] if self._session.look.original else [*self._imaged.layers, *self._straight.layers]
        self._darken(any(isinstance(i, Image) and i.visible and i.blending == "additive" for i in ours))

    def _darken(self, wanted: bool) -> None:
        canvas = self._viewer.canvas
        if wanted and canvas.background_color_override is None and canvas.background_color[:3].mean() > 0.5:
            canvas.background_color_override, self._darkened = "black", True
        elif self._darkened and not wanted:
            canvas.background_color_override, self._darkened = None, False

"""Keeps the canvas in step with the session."""

from typing import Any

import numpy as np
from napari.layers import Labels, Layer
from napari.viewer import Viewer
from qtpy.QtCore import QObject, QTimer

from napari_greeda.io.units import microns
from napari_greeda.ui import compat
from napari_greeda.ui.cohort import Cohort
from napari_greeda.ui.images import Images
from napari_greeda.ui.layers import STANDS_FOR
from napari_greeda.ui.layout import Layout
from napari_greeda.ui.masks import Masks
from napari_greeda.ui.overlays import LINES, NAMES, OVERVIEW, RINGS, Overlays
from napari_greeda.ui.session import MASKS, OVERLAID, Message, Session

_MOST_NAMES = 40  # more would run into each other


class Scene(QObject):
    def __init__(self, viewer: Viewer, session: Session, cohort: Cohort, images: Images) -> None:
        super().__init__(session)
        self._viewer, self._session, self._cohort, self._images = viewer, session, cohort, images
        self._masks = Masks(viewer, self)
        self.overlays = Overlays(viewer)
        self.layout = Layout([], aligned=False, stacked=False)
        self._arranged: Any = None  # what the layout was made for
        self._paired: dict[str, list[Any]] = {}
        # napari's own handlers must finish before layers are added or removed.
        self._later = QTimer(self, singleShot=True, interval=0)
        self._later.timeout.connect(self.update)
        self._events = [viewer.dims.events.ndisplay, viewer.dims.events.order, viewer.events.theme]
        self._events.append(compat.grid(viewer).events.enabled)
        for event in self._events:
            event.connect(self._update_soon)
        cohort.changed.connect(self._on_cohort_changed)
        session.replaced.connect(self._forget_layout)
        session.changed.connect(self.update)
        session.restyled.connect(self.update)
        session.selected.connect(self._highlight)
        session.sought.connect(self._seek)
        self._masks.recoloured.connect(self._offer_colours)

    def detach(self) -> None:
        """Take away our own layers. The masks keep their colours and places."""
        for event in self._events:
            event.disconnect(self._update_soon)
        self._later.stop()
        self._masks.blockSignals(True)
        self.overlays.remove()
        self._masks.hide_only(self._replaced_layers())
        for layer in self._cohort.masks.values():
            self._masks.isolate(layer, None)

    @property
    def shows_masks(self) -> bool:
        return self._session.look.show == MASKS or self._session.look.original

    @property
    def point_size(self) -> float:
        return self.layout.spacing * (0.3 if self._session.look.show == OVERLAID else 0.75)

    @property
    def _gridded(self) -> bool:
        return compat.grid(self._viewer).enabled

    def _update_soon(self) -> None:
        self._later.start()

    def _on_cohort_changed(self) -> None:
        if self._arranged and (
            self._arrangement() != self._arranged or self._images.layers() != self._paired
        ):
            self._later.start()

    def _forget_layout(self) -> None:
        self._arranged = None

    def _offer_colours(self) -> None:
        text = "A mask no longer has the colours of its cells."
        self._session.said.emit(Message(text, offer="Put them back", accept=self.update))

    def _arrangement(self) -> tuple:
        look = self._session.look
        return look.show, look.original, self._gridded, set(self._cohort.masks)

    def update(self) -> None:
        session, masks = self._session, self._cohort.masks
        if not session.has_result:
            return
        before, self._arranged = self._arranged, self._arrangement()
        self._paired = self._images.layers()
        ours = [*masks.values(), *(image for images in self._paired.values() for image in images)]
        self._describe(masks)
        if session.look.original:
            self.overlays.remove()
            self._masks.restore_all_but([])
            self._masks.hide_only([layer for layer in self._viewer.layers if STANDS_FOR in layer.metadata])
        else:
            self._masks.restore_all_but(ours)
            physical = any(microns(str(layer.units[-1])) for layer in self._viewer.layers)
            self.overlays.unit = "micrometer" if physical else "pixel"
            if before != self._arranged:
                self._lay_out()
            if self.shows_masks:
                self._draw_masks(masks)
            self._masks.hide_only(self._replaced_layers() + ([] if self.shows_masks else ours))
            self._draw_points()
        if before is None or before[:3] != self._arranged[:3] or before[3] < self._arranged[3]:
            self._fit()
        self._highlight()
        self._later.stop()

    def _replaced_layers(self) -> list[Layer]:
        replaced = {layer.metadata.get(STANDS_FOR) for layer in self._viewer.layers}
        return [layer for layer in self._viewer.layers if layer.unique_id in replaced]

    def _describe(self, masks: dict[str, Labels]) -> None:
        for name, nuclei in self._session.table.groupby("worm"):
            if name in masks:
                self._masks.describe(masks[name], nuclei)
        for layer in self._viewer.layers:
            if layer not in masks.values():
                self._masks.forget_features(layer)

    def _lay_out(self) -> None:
        matches, masks = self._session.result.matches, self._cohort.masks
        if self.shows_masks:
            shown = [match for match in matches if match.worm.name in masks]
            self.layout = Layout(shown, aligned=False, stacked=not self._gridded)
        else:
            self.layout = Layout(matches, aligned=True, stacked=self._session.look.show != OVERLAID)

    def _draw_masks(self, masks: dict[str, Labels]) -> None:
        self._place()
        for name, match in self.layout.matches.items():
            self._masks.colour(masks[name], match.worm.labels, self._session.colours.by_worm[name])

    def _place(self, *, quietly: bool = False) -> None:
        placements = [
            (layer, self.layout.placement(name))
            for name, mask in self._cohort.masks.items()
            if name in self.layout.matches
            for layer in (mask, *self._paired.get(name, ()))
        ]
        self._masks.place(placements, self.overlays.unit, quietly=quietly)

    def _draw_points(self) -> None:
        layout, names = self.layout, list(self.layout.matches)
        points = [layout.points(name) for name in names]
        if self.shows_masks:
            self.overlays.remove(OVERVIEW)
        else:
            colours = np.concatenate([self._session.colours.by_worm[name] for name in names])
            self.overlays.overview(np.concatenate(points), colours, self.point_size)
        if self._gridded or self._session.look.show == OVERLAID or not 0 < len(names) <= _MOST_NAMES:
            self.overlays.remove(NAMES)
        else:
            left = layout.bounds()[0, 2]
            corners = np.array([(0, worm[:, 1].min() - 0.3 * layout.spacing, left) for worm in points])
            self.overlays.names(corners, names)

    def _highlight(self) -> None:
        session, layout = self._session, self.layout
        if not session.has_result or session.look.original:
            return
        members = {name: row for name, row in session.members().items() if name in layout.matches}
        # In a grid each layer has a cell of its own, so rings cannot lie over the masks.
        isolate = session.nucleus and (session.look.isolate or self._gridded) and not session.swapping
        if self.shows_masks:
            self._level()
            for name, layer in self._cohort.masks.items():
                label = int(layout.matches[name].worm.labels[members[name]]) if name in members else 0
                self._masks.isolate(layer, label if isolate else None)
        if self._gridded:
            self.overlays.remove(RINGS, LINES)
            return
        points = np.array([layout.points(name)[row] for name, row in members.items()]).reshape(-1, 3)
        chosen = np.array([bool(session.nucleus and name == session.nucleus.worm) for name in members])
        self.overlays.lines(points if session.look.lines else points[:0], 0.15 * layout.spacing)
        self.overlays.rings(
            points, chosen, (2.2 * layout.spacing if self.shows_masks else 2 * self.point_size)
        )

    def _level(self) -> None:
        """In 2D, slide each worm along z until its part of the selected cell lies in the slice."""
        dims = self._viewer.dims
        if dims.ndim < 3:
            return
        if not self.overlays.flat:
            self.layout.level({}, 0.0)
        elif self._session.nucleus:
            self.layout.level(self._session.sites(), dims.point[-3] * compat.world_step(self._viewer))
        self._place(quietly=True)

    def _fit(self) -> None:
        """Show all worms. napari would fit the corners of their masks, and of hidden layers too."""
        viewer, step = self._viewer, compat.world_step(self._viewer)
        viewer.reset_view()
        original = self._session.look.original
        if viewer.dims.ndim >= 3:
            low, high, _ = viewer.dims.range[-3]
            viewer.dims.set_point(viewer.dims.ndim - 3, (low + high) / 2 if original else 0)
        size = compat.view_size(viewer)
        if size and self.layout.matches and not original:
            low, high = self.layout.bounds() / step
            camera = compat.camera(viewer)
            camera.center, camera.zoom = (low + high) / 2, 0.92 * np.min(size / (high - low)[1:])

    def _seek(self, close_up: bool) -> None:
        nucleus = self._session.nucleus
        if nucleus is None or nucleus.worm not in self.layout.matches or self._session.look.original:
            return
        camera, step = compat.camera(self._viewer), compat.world_step(self._viewer)
        point = self.layout.points(nucleus.worm)[self._session.locate(nucleus)[1]] / step
        size = np.array(compat.view_size(self._viewer) or (300, 300))
        if close_up:
            camera.zoom = max(camera.zoom, size.min() * step / (16 * self.layout.spacing))
        if close_up or (abs(point - camera.center)[1:] * camera.zoom > 0.48 * size).any():
            camera.center = point

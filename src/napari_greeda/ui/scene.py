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
_LETTER = 7  # pixels that a letter of a name takes
_FILL = 0.94  # of the canvas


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
        self._zoomed = QTimer(self, singleShot=True, interval=200)  # rings and lines stay large enough to see
        self._zoomed.timeout.connect(self._ring)
        compat.camera(viewer).events.zoom.connect(self._on_zoom)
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
        compat.camera(self._viewer).events.zoom.disconnect(self._on_zoom)
        self._later.stop()
        self._zoomed.stop()
        self._masks.blockSignals(True)
        self.overlays.remove()
        self._masks.hide_only(self._replaced_layers())
        self._masks.caption_only([])
        if self._session.has_result and self.shows_masks and not self._session.look.original:
            self._colour(spotlight=False)

    @property
    def shows_masks(self) -> bool:
        return self._session.look.show == MASKS or self._session.look.original

    @property
    def isolating(self) -> bool:
        """Whether the selected cell is set off by its colour, as it must be in a grid, which has no rings."""
        session = self._session
        return bool(session.nucleus) and (session.look.isolate or self._gridded) and not session.swapping

    @property
    def point_size(self) -> float:
        return self.layout.spacing * (0.3 if self._session.look.show == OVERLAID else 0.75)

    @property
    def _gridded(self) -> bool:
        return compat.grid(self._viewer).enabled

    def _update_soon(self) -> None:
        self._later.start()

    def _on_zoom(self) -> None:
        if self._session.nucleus and self.overlays.shows(RINGS):
            self._zoomed.start()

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
        self._masks.caption_only(list(masks.values()) if self._gridded and not session.look.original else [])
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
                self._place()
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

    def _colour(self, *, spotlight: bool) -> None:
        members = self._session.members()
        # In 3D even a faint nucleus hides those behind it.
        rest = 0.0 if self._session.look.isolate or self._viewer.dims.ndisplay == 3 else 0.45
        for name, layer in self._cohort.masks.items():
            labels, colours = (
                self._session.result.match_of(name).worm.labels,
                self._session.colours.by_worm[name],
            )
            if not spotlight:
                self._masks.colour(layer, labels, colours)
            elif name in members:
                self._masks.spotlight(layer, labels, int(labels[members[name]]), colours[members[name]], rest)
            else:
                self._masks.spotlight(layer, labels, 0, colours[0], rest)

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
        if captions := self._captions():
            # Centred in a margin, as napari anchors text by its centre in 3D.
            middle = layout.bounds()[0, 2] - self._margin() / 2
            self.overlays.names(np.array([(0, np.median(worm[:, 1]), middle) for worm in points]), captions)
        else:
            self.overlays.remove(NAMES)

    def _captions(self) -> list[str]:
        names = list(self.layout.matches)
        if self._gridded or self._session.look.show == OVERLAID or len(names) > _MOST_NAMES:
            return []
        return [name if len(name) <= 18 else f"{name[:6]}...{name[-9:]}" for name in names]

    def _margin(self) -> float:
        """The room that the names take to the left of the worms, when all worms are in view."""
        height, width = compat.view_size(self._viewer) or (600, 600)
        pixels = min(_LETTER * max(map(len, self._captions()), default=0), width / 3)
        _, tall, long = np.ptp(self.layout.bounds(), axis=0)
        return pixels * max(tall / height, long / (width - pixels)) / _FILL

    def _highlight(self) -> None:
        session, layout = self._session, self.layout
        if not session.has_result or session.look.original:
            return
        if self.shows_masks:
            self._line_up()
            self._colour(spotlight=self.isolating)
        else:
            members = session.members()
            rows = [np.arange(len(m.worm)) == members.get(name, -1) for name, m in layout.matches.items()]
            self.overlays.thin_out(np.concatenate(rows) | (not self.isolating))
        self._ring()

    def _ring(self) -> None:
        session, layout = self._session, self.layout
        if self._gridded or not session.has_result or session.look.original:
            self.overlays.remove(RINGS, LINES)
            return
        members = {name: row for name, row in session.members().items() if name in layout.matches}
        points = np.array([layout.points(name)[row] for name, row in members.items()]).reshape(-1, 3)
        selected = points[[bool(session.nucleus and name == session.nucleus.worm) for name in members]]
        size = 2.2 * layout.spacing if self.shows_masks else 2 * self.point_size
        pixel = compat.world_step(self._viewer) / compat.camera(self._viewer).zoom
        self.overlays.lines(points if session.look.lines else points[:0], 1.5 * pixel)
        self.overlays.rings(points, selected, max(size, 15 * pixel))

    def _line_up(self) -> None:
        """Bring the selected cell into the slice in every worm, and in a grid to the same spot as well."""
        session, dims, target = self._session, self._viewer.dims, np.zeros(3)
        axes = [0] if self.overlays.flat and dims.ndim >= 3 else []
        if session.nucleus is None:
            if axes:  # the worms stay as they are, or the picture would jump
                return
        elif self._gridded and session.nucleus.worm in self.layout.matches:
            target = self.layout.points(session.nucleus.worm)[session.locate(session.nucleus)[1]]
            axes = [0, 1, 2]
        if self.overlays.flat and dims.ndim >= 3:
            target[0] = dims.point[-3] * compat.world_step(self._viewer)
        self.layout.line_up(session.sites(), target, axes)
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
            low, high = (self.layout.bounds() - [(0, 0, self._margin()), (0, 0, 0)]) / step
            camera = compat.camera(viewer)
            camera.center, camera.zoom = (low + high) / 2, _FILL * np.min(size / (high - low)[1:])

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

"""Keeps the canvas in step with the session."""

import time
from typing import Any

import numpy as np
from napari.layers import Labels, Layer
from napari.viewer import Viewer
from qtpy.QtCore import QObject

from napari_greeda.core.units import microns
from napari_greeda.ui.canvas import compat, framing
from napari_greeda.ui.canvas.layout import Layout
from napari_greeda.ui.canvas.mask_layers import Masks
from napari_greeda.ui.canvas.overlays import LINES, NAMES, OVERVIEW, RINGS, Overlays
from napari_greeda.ui.controls import timer
from napari_greeda.ui.images import Images
from napari_greeda.ui.layers import STANDS_FOR
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import MASKS, OVERLAID, Message, Session

_PATIENCE = 0.2  # seconds for which a selection may hold up the window


class Scene(QObject):
    def __init__(self, viewer: Viewer, session: Session, cohort: Cohort, images: Images) -> None:
        super().__init__(session)
        self._viewer, self._session, self._cohort, self._images = viewer, session, cohort, images
        self._masks = Masks(viewer, self)
        self.overlays = Overlays(viewer)
        self.layout = Layout([], aligned=False, stacked=False)
        self._arranged: Any = None  # what the layout was made for
        self._paired: dict[str, list[Any]] = {}
        self.behind: list[str] = []  # the worms whose masks have yet to follow the selection
        self._later = timer(self, self.update)  # napari's handlers must finish before layers come or go
        self._next_turn = timer(self, self._catch_up)
        self._zoomed = timer(self, self._rescale, 200)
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
        session.surveyed.connect(self._survey)
        self._masks.recoloured.connect(self._offer_colours)

    def detach(self) -> None:
        """Take away our own layers. The masks keep their colours and places."""
        for event in self._events:
            event.disconnect(self._update_soon)
        compat.camera(self._viewer).events.zoom.disconnect(self._on_zoom)
        for pending in (self._later, self._next_turn, self._zoomed):
            pending.stop()
        self._masks.blockSignals(True)
        self.overlays.remove()
        self._masks.hide_only(self._replaced_layers())
        self._masks.caption_only([])
        if self._session.has_result and self.shows_masks and not self._session.look.original:
            for name, layer in self._cohort.masks.items():
                self._colour(name, layer, None)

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
        self._zoomed.start()

    def _rescale(self) -> None:
        """Names, rings and lines keep their size on the screen."""
        if self.overlays.shows(NAMES):
            self._caption()
        if self._session.nucleus and self.overlays.shows(RINGS):
            self._ring()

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
            if self._gridded:
                self.overlays.remove(NAMES, LINES, RINGS)
            if before != self._arranged:
                self._lay_out()
            if self.shows_masks and before != self._arranged:
                for name, layer in masks.items():
                    self._place(name, layer)
                self._masks.announce()
            self._masks.hide_only(self._replaced_layers() + ([] if self.shows_masks else ours))
            self._draw_points()
        if before is None or before[:3] != self._arranged[:3] or before[3] < self._arranged[3]:
            self._fit()
        self._caption()
        self._highlight(patience=np.inf)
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
            if not shown:
                self._session.say("No matched mask is open. Show Points, or open one in the Worms tab.")
        else:
            self.layout = Layout(matches, aligned=True, stacked=self._session.look.show != OVERLAID)

    def _draw_points(self) -> None:
        layout, colours = self.layout, self._session.colours.by_worm
        if self.shows_masks:
            self.overlays.remove(OVERVIEW)
        else:
            points = np.concatenate([layout.points(name) for name in layout.matches])
            self.overlays.overview(
                points, np.concatenate([colours[n] for n in layout.matches]), self.point_size
            )

    def _fit(self) -> None:
        if self._session.look.original:
            framing.show_layers(self._viewer)
        else:
            framing.show_worms(self._viewer, self.layout)

    def _survey(self) -> None:
        self._fit()
        self._highlight()  # the slice has changed

    def _caption(self) -> None:
        if (captions := framing.captions(self.layout)) and not (self._gridded or self._session.look.original):
            self.overlays.names(framing.caption_places(self._viewer, self.layout), captions)
        else:
            self.overlays.remove(NAMES)

    def _highlight(self, *, patience: float = _PATIENCE) -> None:
        session, layout = self._session, self.layout
        self.behind = []
        if not session.has_result or session.look.original:
            return
        if self.shows_masks:
            self._line_up()
            names = list(layout.matches)
            first = (
                names.index(session.nucleus.worm) if session.nucleus and session.nucleus.worm in names else 0
            )
            self.behind = sorted(names, key=lambda name: abs(names.index(name) - first))
        else:
            members = session.members()
            rows = [np.arange(len(m.worm)) == members.get(name, -1) for name, m in layout.matches.items()]
            self.overlays.thin_out(np.concatenate(rows) | (not self.isolating))
        self._catch_up(patience=patience)
        self._ring()

    def _catch_up(self, *, patience: float = _PATIENCE) -> None:
        """Move and colour the masks. napari slices each anew, so the far ones may wait for the next turn."""
        masks, members = self._cohort.masks, self._session.members() if self.isolating else None
        deadline = time.monotonic() + patience
        while self.behind and time.monotonic() < deadline:
            if (name := self.behind.pop(0)) in masks:
                self._place(name, masks[name])
                self._colour(name, masks[name], members)
        if self.behind:
            self._next_turn.start()
        else:
            self._masks.announce()

    def _place(self, name: str, mask: Labels) -> None:
        for layer in (mask, *self._paired.get(name, ())):
            self._masks.place(layer, self.layout.placement(name), self.overlays.unit)

    def _colour(self, name: str, mask: Labels, spotlit: dict[str, int] | None) -> None:
        session = self._session
        labels, colours = session.result.match_of(name).worm.labels, session.colours.by_worm[name]
        # In 3D even a faint nucleus hides those behind it.
        rest = 0.0 if session.look.isolate or self._viewer.dims.ndisplay == 3 else 0.45
        if spotlit is None:
            self._masks.colour(mask, labels, colours)
        elif name in spotlit:
            self._masks.spotlight(mask, labels, int(labels[spotlit[name]]), colours[spotlit[name]], rest)
        else:
            self._masks.spotlight(mask, labels, 0, colours[0], rest)

    def _ring(self) -> None:
        session, layout = self._session, self.layout
        if self._gridded or not session.has_result or session.look.original:
            self.overlays.remove(RINGS, LINES)
            return
        members = {name: row for name, row in session.members().items() if name in layout.matches}
        points = np.array([layout.points(name)[row] for name, row in members.items()]).reshape(-1, 3)
        selected = points[[bool(session.nucleus and name == session.nucleus.worm) for name in members]]
        size = 1.7 * layout.spacing if self.shows_masks else 2 * self.point_size
        pixel = framing.pixel_size(self._viewer)
        if session.look.lines:
            self.overlays.lines(points, 1.5 * pixel)
        else:
            self.overlays.remove(LINES)
        self.overlays.rings(points, selected, max(size, 15 * pixel), 2 * pixel)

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

    def _seek(self, close_up: bool) -> None:
        session, nucleus = self._session, self._session.nucleus
        if nucleus and nucleus.worm in self.layout.matches and not session.look.original:
            point = self.layout.points(nucleus.worm)[session.locate(nucleus)[1]]
            framing.seek(self._viewer, point, self.layout.spacing, close_up=close_up)

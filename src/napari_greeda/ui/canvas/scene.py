"""Keeps the canvas in step with the session."""

from typing import Any

import numpy as np
from napari.layers import Layer
from napari.viewer import Viewer
from qtpy.QtCore import QObject

from napari_greeda.core.errors import InputError
from napari_greeda.core.units import microns
from napari_greeda.core.worm_match import WormMatch
from napari_greeda.matching.straight_frame import upright
from napari_greeda.ui.canvas import aiming, compat, framing
from napari_greeda.ui.canvas.imaged import ImagedView
from napari_greeda.ui.canvas.layer_features import Features
from napari_greeda.ui.canvas.layout import Layout
from napari_greeda.ui.canvas.marks.marks import Marks, Subject
from napari_greeda.ui.canvas.own_layers import OVERVIEW, OwnLayers
from napari_greeda.ui.canvas.pacing import Pacer, Turns
from napari_greeda.ui.canvas.straight.reference import reference_worm
from napari_greeda.ui.canvas.straight.view import NUCLEI, StraightView
from napari_greeda.ui.canvas.switching import Switcher
from napari_greeda.ui.controls import timer
from napari_greeda.ui.images import Images
from napari_greeda.ui.layers import STANDS_FOR
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import ATLAS, MASKS, OVERLAID, STRAIGHT, Session

_BORDER, _BORDER_OF_A_CLICK = 0.2, 0.04  # shares of the canvas that the selected nucleus is kept out of


class Scene(QObject):
    def __init__(self, viewer: Viewer, session: Session, cohort: Cohort, images: Images) -> None:
        super().__init__(session)
        self._viewer, self._session, self._cohort, self._images = viewer, session, cohort, images
        self.layers, self._features = OwnLayers(viewer), Features(viewer, session, cohort)
        self.imaged = ImagedView(viewer, session, cohort, self.layers)
        self.straight = StraightView(session, cohort, images, self.layers)
        self.marks = Marks(viewer, session, self._subject)
        self._switcher = Switcher(viewer, session, cohort, self.imaged, self.straight, self.layers)
        self.pacer = Pacer(self, compat.vispy_canvas(viewer).native, self._switcher.paused)
        self._is_new = False  # the result, which takes too long to draw in one go
        self.layout: Layout = self.imaged.layout
        self.reference: WormMatch | None = None  # the atlas, while it is shown
        self._arranged: Any = None  # what the layout was made for
        self._framed: Any = None  # what the camera was pointed at
        self._contents: Any = None  # the masks and images that were drawn
        self._members: dict[str, int] = {}
        self._later = timer(self, self.update)  # napari's handlers must finish before layers come or go
        self._first_sight = timer(
            self, self._on_first_sight, 30
        )  # once the dock has made room, and been drawn
        self._moved = timer(self, self._ask_for_strips, 100)
        camera, dims = compat.camera(viewer).events, viewer.dims.events
        soon = dims.ndisplay, dims.order, viewer.events.theme, compat.grid(viewer).events.enabled
        self._events = [(event, self._update_soon) for event in soon]
        self._events += [(event, self._on_moved) for event in (camera.zoom, camera.center)]
        for event, slot in self._events:
            event.connect(slot)
        self._switcher.shown_or_hidden.connect(self._on_moved)
        cohort.changed.connect(self._on_cohort_changed)
        session.replaced.connect(self._on_replaced)
        session.changed.connect(self.update)
        session.restyled.connect(self.update)
        session.selected.connect(self._on_selected)
        session.sought.connect(self._seek)
        session.surveyed.connect(self._survey)

    def detach(self) -> None:
        """Leave the viewer as it was, but for the masks' features."""
        for event, slot in self._events:
            event.disconnect(slot)
        for pending in (self._later, self._moved, self._first_sight):
            pending.stop()
        self._switcher.detach()
        self.marks.glass.detach()
        self.straight.close()
        if self.pacer.stop() or self._arranged:
            self._show_originals()
            framing.show_layers(self._viewer)
        self._arranged = None

    def is_drawing(self) -> bool:
        return self.pacer.busy or bool(self.imaged.behind)

    @property
    def behind(self) -> bool:
        """Whether the canvas has yet to catch up."""
        timers = [self._later, self._first_sight, self._switcher.soon, self.imaged.announcing]
        timers += [self._moved] * self.shows_strips
        waiting = any(pending.isActive() for pending in timers)
        return waiting or self.is_drawing() or self.straight.resampler.busy

    @property
    def shows_masks(self) -> bool:
        return self._session.look.show == MASKS or self._session.look.original

    @property
    def shows_strips(self) -> bool:
        look = self._session.look
        return self._session.has_result and look.show in (STRAIGHT, ATLAS) and not look.original

    @property
    def only(self) -> dict[str, int] | None:
        """While all other cells are hidden: by worm, the row of the selected one."""
        session = self._session
        return self._members if session.nucleus and session.look.isolate and not session.swapping else None

    @property
    def point_size(self) -> float:
        """0 unless the nuclei are drawn as points."""
        share = 0.3 if self._session.look.show == OVERLAID else 0.75
        return 0.0 if self.shows_masks or self.shows_strips else share * self.layout.spacing

    def update(self) -> None:
        self._later.stop()
        if not self._session.has_result:
            return
        self.pacer.stop()
        paced, self._is_new = self._is_new, False
        if paced:
            self.pacer.start(self._update(paced=True))
        else:
            with self._switcher.paused():
                list(self._update(paced=False))

    def _update(self, *, paced: bool) -> Turns:
        session = self._session
        self.imaged.images, self._contents = self._images.layers(), self._present_contents()
        before, after, self._arranged = self._arranged, self._arrangement(), None
        stays = bool(self._framed and session.nucleus and self.layout.matches)
        stays = stays and framing.is_zoomed_in(self._viewer, self.layout)
        if session.look.original:
            self._show_originals()
        else:
            yield from self._draw(anew=before != after)
        yield
        self._features.update(self.straight if self.shows_strips else None)
        yield
        self._arranged = after
        framed, self._framed = self._framed, self._arranged
        moves = framed is None or framed[:3] != self._framed[:3] or framed[3] < self._framed[3]
        if moves and (not stays or session.look.original or framed[1:3] != self._framed[1:3]):
            self._fit()
        self._highlight()
        if moves:
            self._seek(False, border=0.5 if stays else 0.0)
        if not session.look.original:
            # Hidden masks follow too, for other plugins. After a new layout they take their time.
            at_once = self.shows_masks or (before == self._arranged and not self.imaged.behind)
            self.imaged.follow(self.only if self.shows_masks else None, at_once=at_once)
        self._ask_for_strips()
        if framed is None:
            self._first_sight.start()
        if paced:
            self._on_cohort_changed()  # layers may have come or gone meanwhile

    def introduce(self) -> None:
        """Show at a glance that the same cells were found: the heads close up, and one cell joined up."""
        self.pacer.finish()
        if self.layout.matches and (nucleus := aiming.showpiece(self._viewer, self._session, self.layout)):
            self._session.restyle(lines=True)
            self._session.select(nucleus)

    def _on_first_sight(self) -> None:
        untouched = self.shows_strips and self._arranged and not self._session.nucleus
        if untouched and framing.is_mostly_empty(self._viewer, self.layout):
            self.introduce()

    def _update_soon(self) -> None:
        self._later.start()

    def _on_moved(self) -> None:
        self._moved.start()

    def _on_cohort_changed(self) -> None:
        if self._arranged and (self._arrangement(), self._present_contents()) != (
            self._arranged,
            self._contents,
        ):
            self._later.start()
        self.marks.glass.refresh()  # a layer may have been renamed

    def _on_replaced(self) -> None:
        self._arranged, self._is_new, self.imaged.behind = None, True, []
        self.straight.forget()
        if not self._session.continued:
            self._framed = None

    def _arrangement(self) -> tuple:
        look = self._session.look
        return look.show, look.original, compat.grid(self._viewer).enabled, set(self._cohort.masks)

    def _present_contents(self) -> tuple:
        files = [(e.image_files.copy(), self.shows_strips and e.revision) for e in self._cohort.entries]
        return self._images.pairs(), files

    def _show_originals(self) -> None:
        self.straight.ask_for([])
        self.layers.remove_all()
        self.imaged.restore()
        self.layers.hide_only([layer for layer in self._viewer.layers if STANDS_FOR in layer.metadata])

    def _draw(self, *, anew: bool) -> Turns:
        viewer, imaged, straight = self._viewer, self.imaged, self.straight
        imaged.masks.restore_all_but(imaged.layers)
        physical = any(microns(str(layer.units[-1])) for layer in viewer.layers)
        self.layers.unit = "micrometer" if physical else "pixel"
        replaced = {layer.metadata.get(STANDS_FOR) for layer in viewer.layers}
        hidden: list[Layer] = [layer for layer in viewer.layers if layer.unique_id in replaced]
        hidden += [] if self.shows_masks else imaged.layers
        hidden += [] if self.shows_strips else straight.layers
        for layer in hidden:  # first, as napari slices a visible layer at each change
            self.layers.hide([layer])
            yield
        if anew:
            self._lay_out()
            yield
        if self.shows_strips:
            yield from straight.build()
        if self.point_size:
            points = [self.layout.points(name) for name in self.layout.matches]
            colours = list(self._colours().values())
            self.layers.overview(np.concatenate(points), np.concatenate(colours), self.point_size)
        else:
            self.layers.remove(OVERVIEW)
        self.layers.hide_only(hidden)

    def _lay_out(self) -> None:
        session, self.reference = self._session, None
        self.layout = self.imaged.lay_out(stacked=not compat.grid(self._viewer).enabled)
        if session.look.show == ATLAS:
            try:
                self.reference = reference_worm(session.result)
            except InputError as error:
                session.say(f"The atlas cannot be shown. {error}", problem=True)
        if self.shows_strips:
            self.layout = self.straight.lay_out(self.reference)
        elif not self.shows_masks:
            matches, turn = session.result.matches, upright(session.result)
            local = [match.aligned @ turn.T for match in matches]
            self.layout = Layout(matches, local, stacked=session.look.show != OVERLAID)
        elif not self.layout.matches:
            session.say("No matched mask is open. Show Points, or open one in the Worms tab.")

    def _colours(self) -> dict[str, np.ndarray]:
        colours = self._session.colours
        return {
            name: colours.of_cells(match.cells) if match is self.reference else colours.by_worm[name]
            for name, match in self.layout.matches.items()
        }

    def _captions(self) -> dict[str, str]:
        """Overlaid worms have none. A worm's group is added, unless its name tells it."""
        captions = {}
        for name in self.layout.matches if self.layout.stacked or self.shows_masks else ():
            text, group = self._cohort.caption(name), self._session.result.groups.get(name, "")
            captions[name] = framing.shortened(text) + f" ({framing.shortened(group)})" * (group not in text)
        return captions

    def _subject(self) -> Subject | None:
        if self._arranged != self._arrangement() or self._session.look.original:
            return None
        masks, ours = self._cohort.masks, self.layers.get(NUCLEI if self.shows_strips else OVERVIEW)
        layers = {name: masks[name] if self.shows_masks else ours for name in self.layout.matches}
        isolating = self.only is not None
        return Subject(
            self.layout, layers, self._captions(), self._members, self._colours(), isolating, self.point_size
        )

    def _fit(self) -> None:
        if self._session.look.original:
            framing.show_layers(self._viewer)
        else:
            framing.show_worms(self._viewer, self.layout, self._captions().values())

    def _survey(self) -> None:
        self._fit()
        self._follow_selection()  # the slice has changed

    def _on_selected(self) -> None:
        self._follow_selection()
        nucleus = self._session.nucleus
        if nucleus and (mask := self._cohort.masks.get(nucleus.worm)):
            with self.layers.keeping_selection(mask):
                if mask.dtype.kind in "iu" and nucleus.label <= np.iinfo(mask.dtype).max:
                    mask.selected_label = nucleus.label  # which a brush then paints with
        self._seek(False, border=_BORDER_OF_A_CLICK)

    def _follow_selection(self) -> None:
        if self._arranged == self._arrangement() and not self._session.look.original:
            self._highlight()
            if self.shows_masks:
                self.imaged.follow(self.only)

    def _highlight(self) -> None:
        session, layout = self._session, self.layout
        self.marks.glass.refresh()
        if session.look.original:
            return
        self._members = {name: row for name, row in session.members().items() if name in layout.matches}
        if self.reference and (row := self.reference.find(session.cell)) is not None:
            self._members = {self.reference.worm.name: row} | self._members
        only = self.only
        shown = {
            name: np.full(len(match.worm), True)
            if only is None
            else np.arange(len(match.worm)) == only.get(name, -1)
            for name, match in layout.matches.items()
        }
        if self.point_size:
            self.layers.thin_out(np.concatenate(list(shown.values())))
            return
        depth = aiming.line_up(self._viewer, session, layout, self._members)
        if self.shows_strips:
            self.straight.colour({name: own * shown[name][:, None] for name, own in self._colours().items()})
            self.straight.draw()
        if depth is not None:
            aiming.slide_to(self._viewer, depth)

    def _seek(self, close_up: bool, border: float = _BORDER) -> None:
        session, nucleus = self._session, self._session.nucleus
        if self._arranged and nucleus and nucleus.worm in self.layout.matches and not session.look.original:
            point = self.layout.points(nucleus.worm)[session.locate(nucleus)[1]]
            if not framing.is_zoomed_in(self._viewer, self.layout):  # the other worms would leave the view
                border = min(border, _BORDER_OF_A_CLICK)
            framing.seek(self._viewer, point, self.layout.spacing, close_up=close_up, border=border)

    def _ask_for_strips(self) -> None:
        """Those that are in view or nearly so, from the middle outward."""
        viewer, layout = self._viewer, self.layout
        if not (self.shows_strips and self._arranged == self._arrangement()):
            self.straight.ask_for([])
            return
        low, high = layout.bounds()[:, 1]
        pitch, middle = (
            (high - low) / len(layout.matches),
            compat.camera(viewer).center[1] * compat.world_step(viewer),
        )
        away = {name: abs(low + (k + 0.5) * pitch - middle) for k, name in enumerate(layout.matches)}
        reach = compat.view_size(viewer)[0] * framing.pixel_size(viewer) / 2 + 1.5 * pitch
        near = [name for name in away if away[name] < reach or not self.layers.flat]
        self.straight.ask_for(sorted(near, key=away.__getitem__))

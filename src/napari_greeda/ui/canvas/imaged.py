"""Keeps the user's masks and images in the colours and places of the result, a few at a time."""

import time
from collections.abc import Mapping

import numpy as np
from napari.layers import Image, Labels
from napari.viewer import Viewer
from qtpy.QtCore import QObject

from napari_greeda.ui.canvas.layout import ImagedLayout
from napari_greeda.ui.canvas.mask_layers import Masks
from napari_greeda.ui.canvas.own_layers import OwnLayers
from napari_greeda.ui.controls import timer
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Message, Session

_PATIENCE = 0.04  # seconds after which no further mask may hold up the window
_PAUSE = 150  # milliseconds


class ImagedView(QObject):
    def __init__(self, viewer: Viewer, session: Session, cohort: Cohort, layers: OwnLayers) -> None:
        super().__init__(session)
        self._session, self._cohort, self._layers = session, cohort, layers
        self.masks = Masks(viewer, self)
        self.layout = ImagedLayout([], stacked=False)
        self.images: dict[str, list[Image]] = {}  # by worm
        self.behind: list[str] = []  # a worm of each mask that has yet to follow
        self._only: Mapping[str, int] | None = None
        self._next_turn = timer(self, self._catch_up)
        # napari then slices every mask again, to no visible effect, so it waits until the user pauses.
        self.announcing = timer(self, self.masks.announce, _PAUSE)
        self.masks.recoloured.connect(self._offer_colours)

    @property
    def layers(self) -> list[Labels | Image]:
        return [*self._cohort.masks.values(), *(image for own in self.images.values() for image in own)]

    def lay_out(self, *, stacked: bool) -> ImagedLayout:
        masks = self._cohort.masks
        self.layout = ImagedLayout(
            [m for m in self._session.result.matches if m.worm.name in masks], stacked=stacked
        )
        for mask, names in self._cohort.shown:
            self._place(mask, names[0])
        self.masks.announce()
        return self.layout

    def follow(self, only: Mapping[str, int] | None = None, *, at_once: bool = True) -> None:
        """Move and colour the masks, hiding all but the rows `only`. The selected worm comes first."""
        shown, nucleus = [names for _, names in self._cohort.shown], self._session.nucleus
        first = next((k for k, names in enumerate(shown) if nucleus and nucleus.worm in names), 0)
        self.behind = [shown[k][0] for k in sorted(range(len(shown)), key=lambda k: abs(k - first))]
        self._only = only
        self.announcing.stop()
        if at_once:
            self._catch_up()
        else:
            self._next_turn.start(_PAUSE)

    def restore(self) -> None:
        """Give all layers their own look back."""
        self.behind = []
        self._next_turn.stop()
        self.announcing.stop()
        self.masks.restore_all_but([])

    def _catch_up(self) -> None:
        """napari slices each mask anew, so the far ones wait for the next turn."""
        masks, deadline = self._cohort.masks, time.monotonic() + _PATIENCE
        while self.behind and time.monotonic() < deadline:
            if (name := self.behind.pop(0)) in masks and name in self.layout.matches:
                self._place(masks[name], name)
                self._colour(masks[name])
        if self.behind:
            self._next_turn.start(0)
        else:
            self.announcing.start()

    def _place(self, mask: Labels, worm: str) -> None:
        for layer in (mask, *self.images.get(worm, ())) if worm in self.layout.matches else ():
            self.masks.place(layer, self.layout.placement(worm), self._layers.unit)

    def _colour(self, mask: Labels) -> None:
        worms = [self.layout.matches[name].worm for name in self._cohort.worms_in(mask)]
        labels = np.concatenate([worm.labels for worm in worms])
        colours = np.concatenate([self._session.colours.by_worm[worm.name] for worm in worms])
        if self._only is None:
            self.masks.colour(mask, labels, colours)
        else:
            shown = [np.arange(len(worm)) == self._only.get(worm.name, -1) for worm in worms]
            self.masks.isolate(mask, labels, colours, np.concatenate(shown))

    def _offer_colours(self) -> None:
        text = "A mask no longer has the colours of its cells."
        self._session.said.emit(Message(text, offer="Put them back", accept=self._session.restyle))

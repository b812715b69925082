"""Keeps the result of a dock that is closed, for the next dock in its viewer."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from napari.viewer import Viewer

from napari_greeda.core.result import Result
from napari_greeda.ui.images import Images, Memory
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.roster.entry import Entry
from napari_greeda.ui.session import Look, Session


class Shelved(NamedTuple):
    """What a closed dock leaves for the next one in its viewer."""

    result: Result
    look: Look
    touched: bool
    stored: bool
    entries: list[Entry]
    pairs: Memory

    def is_shown_in(self, viewer: Viewer) -> bool:
        """Whether any of its masks is still open."""
        return any(entry.worm and entry.layer and entry.layer in viewer.layers for entry in self.entries)

    def resume(self, session: Session, cohort: Cohort, images: Images) -> None:
        images.memory.by_hand.update(self.pairs.by_hand)
        images.memory.by_name.update(self.pairs.by_name)
        cohort.adopt(self.entries)
        session.look = self.look
        session.show(self.result, show=self.look.show)
        session.touched, session.stored = self.touched, self.stored
        session.say("This is the result that you had when the dock was closed.")


_shelves: WeakKeyDictionary[Viewer, Shelved] = WeakKeyDictionary()


def shelve(viewer: Viewer, session: Session, cohort: Cohort, images: Images) -> None:
    state = session.result, session.look, session.touched, session.stored
    _shelves[viewer] = Shelved(*state, list(cohort.entries), images.memory)


def shelved(viewer: Viewer) -> Shelved | None:
    return _shelves.get(viewer)


def clear(viewer: Viewer) -> None:
    _shelves.pop(viewer, None)

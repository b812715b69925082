"""What all views share: the result, the selected nucleus, and how the result is shown."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from qtpy.QtCore import QObject, Signal

from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.ui.canvas.colours import BY_CELL, Colours, colourings

STRAIGHT, MASKS, POINTS, OVERLAID, ATLAS = "Straightened", "As imaged", "Points", "Overlaid", "With atlas"


class Nucleus(NamedTuple):
    worm: str
    label: int


class Message(NamedTuple):
    """A sentence for the user, perhaps with a button that does something about it."""

    text: str
    problem: bool = False
    offer: str = ""
    accept: Callable[[], object] | None = None


@dataclass(frozen=True)
class Look:
    colour_by: str = BY_CELL
    show: str = STRAIGHT
    lines: bool = False
    isolate: bool = False
    names: bool = True
    original: bool = False  # the layers look as they did before matching


class Session(QObject):
    """The state of one widget. Views change it through its methods, and follow its signals."""

    replaced = Signal()  # there is a new result; `changed` follows
    changed = Signal()  # matches, names or measurements
    selected = Signal()
    restyled = Signal()
    sought = Signal(bool)  # the selection should be brought into view, and whether close up
    surveyed = Signal()  # all worms should be brought into view
    busy_changed = Signal(bool)
    said = Signal(object)  # a Message

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._result: Result | None = None
        self.table = pd.DataFrame()
        self.colours = Colours()
        self.look = Look()
        self.nucleus: Nucleus | None = None
        self.busy = False
        self.swapping = False  # the next nucleus that is picked swaps cells with the selected one
        self.gone: set[str] = set()  # the result's worms whose layers were deleted
        self.touched = False  # the result has more than edits that is not saved, such as measurements
        self.continued = False  # the result is a re-match of the one before
        self.stored = False  # the result was saved or opened, whatever was done to it since

    @property
    def has_result(self) -> bool:
        return self._result is not None

    @property
    def result(self) -> Result:
        if self._result is None:
            raise InputError("Match some worms first.")
        return self._result

    def show(self, result: Result, *, show: str, continued: bool = False) -> None:
        """Take a new result. One that continues the last keeps its colours and its selection."""
        self._result, self.swapping = result, False
        self.stored, self.continued = False, continued
        self.colours = Colours(result.shades)
        if not continued:
            self.nucleus = None
        elif self.nucleus:
            worm, label = self.nucleus
            if worm not in result.worms or result.match_of(worm).find(label) is None:
                self.nucleus = None
        self.look = replace(self.look, show=show, original=False)
        self._recompute()
        self.replaced.emit()
        self.changed.emit()

    def refresh(self, **look: Any) -> None:
        """Tell the views that the result was changed in place."""
        self.look = replace(self.look, **look)
        self._recompute()
        self.changed.emit()

    def touch(self) -> None:
        """Note that the user has added to the result other than by an edit, which is worth saving."""
        self.touched = True

    def note_saved(self) -> None:
        self.touched, self.stored = False, True

    @property
    def has_unsaved_work(self) -> bool:
        """Whether something that the user made, and that no match would bring back, is in no file."""
        return self.has_result and (self.result.unsaved or self.touched)

    def restyle(self, **changes: Any) -> None:
        self.look = replace(self.look, **changes)
        if "colour_by" in changes:
            self.colours.update(self.table, self.look.colour_by, self.result)
        self.restyled.emit()

    def _recompute(self) -> None:
        self.table = self.result.table()
        if self.look.colour_by not in colourings(self.result, self.table):
            self.look = replace(self.look, colour_by=BY_CELL)
        self.colours.update(self.table, self.look.colour_by, self.result)

    def set_busy(self, busy: bool) -> None:
        self.busy = busy
        self.busy_changed.emit(busy)

    def say(self, text: str, *, problem: bool = False) -> None:
        self.said.emit(Message(text, problem))

    def locate(self, nucleus: Nucleus) -> tuple[WormMatch, int]:
        match = self.result.match_of(nucleus.worm)
        return match, match.row(nucleus.label)

    @property
    def cell(self) -> int:
        """The cell of the selected nucleus."""
        if self.nucleus is None:
            return UNMATCHED
        match, row = self.locate(self.nucleus)
        return int(match.cells[row])

    def members(self) -> dict[str, int]:
        """By worm, the row of the selected nucleus and those of its partners."""
        if self.nucleus is None:
            return {}
        cell = self.cell
        if cell == UNMATCHED:
            return {self.nucleus.worm: self.locate(self.nucleus)[1]}
        return {m.worm.name: int(row) for m in self.result.matches for row in np.flatnonzero(m.cells == cell)}

    def sites(self) -> dict[str, int]:
        """As `members`, and for each other worm the row of the nucleus nearest to where the cell belongs."""
        members, matches = self.members(), self.result.matches
        if not members:
            return {}
        centre = np.median([m.aligned[members[m.worm.name]] for m in matches if m.worm.name in members], 0)
        return {m.worm.name: int(((m.aligned - centre) ** 2).sum(1).argmin()) for m in matches} | members

    def title(self, cell: int) -> str:
        """A cell's number and its name."""
        name = self.result.shown_name(cell)
        return "Unmatched" if cell == UNMATCHED else f"Cell {cell}: {name}" if name else f"Cell {cell}"

    def verdict(self, nucleus: Nucleus) -> str:
        """How far the match of a nucleus can be trusted."""
        match, row = self.locate(nucleus)
        if match.pinned[row]:
            return "set by you"
        return "no partner" if match.cells[row] == UNMATCHED else f"confidence {match.confidence[row]:.0%}"

    def select(self, nucleus: Nucleus | None, *, seek: bool = False) -> None:
        self.swapping = False
        self.nucleus = nucleus
        self.selected.emit()
        if seek and nucleus:
            self.sought.emit(False)

    def select_cell(self, cell: int) -> None:
        """Select a cell by its least confident nucleus, which is the one to check."""
        members = [Nucleus(*member) for member in self.result.members(cell).items()]
        confidences = [match.confidence[row] for match, row in map(self.locate, members)]
        self.select(members[int(np.argmin(confidences))] if members else None, seek=True)

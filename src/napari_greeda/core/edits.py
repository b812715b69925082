"""Manual corrections, and their undoing.

A result is a cell for each nucleus, so it is cycle-consistent as long as no cell occurs twice in one
worm. Every change goes through `_apply`, which keeps that true whatever it is asked to do.
"""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

import numpy as np

from napari_greeda.core.worm_match import UNMATCHED, WormMatch


@dataclass(frozen=True)
class NucleusState:
    """All that an edit can change about a nucleus. It is keyed by label, as rows change on repainting."""

    worm: str
    label: int
    cell: int
    confidence: float
    pinned: bool


@dataclass(frozen=True)
class NameState:
    """All that an edit can change about a cell."""

    cell: int
    name: str
    by_hand: bool


@dataclass(frozen=True)
class BeliefState:
    """How sure a match is, as revised by a decision nearby. It holds only while the nucleus has that cell."""

    worm: str
    label: int
    cell: int
    confidence: float
    alternatives: tuple[int, ...]  # a row of `WormMatch.alternatives`
    odds: tuple[float, ...]


@dataclass(frozen=True)
class Edit:
    """One correction, with the states that reverse it: those to put back on undo, or on redo if undone."""

    description: str
    nuclei: tuple[NucleusState, ...] = ()
    names: tuple[NameState, ...] = ()
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    beliefs: tuple[BeliefState, ...] = ()


@dataclass
class History:
    """The edits of one result, oldest first."""

    done: list[Edit] = field(default_factory=list)
    undone: list[Edit] = field(default_factory=list)
    saved: tuple[str, ...] = ()  # the ids of `done` at the last saving or opening

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(edit.id for edit in self.done)

    def copy(self) -> "History":
        return History(list(self.done), list(self.undone), self.saved)


class Editable(Protocol):
    """The parts of a result that edits change."""

    matches: list[WormMatch]
    names: dict[int, str]
    renamed: set[int]
    history: History


def pinned_to(worm: str, label: int, cell: int) -> NucleusState:
    """The state of a nucleus that the user has decided on."""
    return NucleusState(worm, int(label), int(cell), np.nan if cell == UNMATCHED else 1.0, True)


def perform(result: Editable, edit: Edit) -> None:
    """Make a new edit."""
    result.history.done.append(_apply(result, edit))
    result.history.undone.clear()


def reverse(result: Editable, source: list[Edit], target: list[Edit]) -> str | None:
    """Undo or redo the last edit of `source`, and return its description."""
    if not source:
        return None
    target.append(_apply(result, source.pop()))
    return target[-1].description


def _apply(result: Editable, edit: Edit) -> Edit:
    """Put an edit's states in place, and return the edit that brings back the present ones."""
    beliefs = tuple(_belief(match, row) for _, match, row in _present(result, edit.beliefs))
    before: dict[tuple[str, int], NucleusState] = {}

    def put(match: WormMatch, row: int, cell: int, confidence: float, pinned: bool) -> None:
        worm, label = match.worm.name, int(match.worm.labels[row])
        now = int(match.cells[row]), float(match.confidence[row]), bool(match.pinned[row])
        before.setdefault((worm, label), NucleusState(worm, label, *now))
        match.cells[row], match.confidence[row], match.pinned[row] = cell, confidence, pinned

    for state, match, row in _present(result, edit.nuclei):
        if state.cell != UNMATCHED:
            for holder in np.flatnonzero(match.cells == state.cell).tolist():
                put(match, holder, UNMATCHED, np.nan, False)
        put(match, row, state.cell, state.confidence, state.pinned)
    for belief, match, row in _present(result, edit.beliefs):
        if match.cells[row] == belief.cell:
            match.alternatives[row], match.alternative_odds[row] = belief.alternatives, belief.odds
            if not match.pinned[row]:
                match.confidence[row] = belief.confidence

    names = tuple(
        NameState(n.cell, result.names.get(n.cell, ""), n.cell in result.renamed) for n in edit.names
    )
    for named in edit.names:
        result.names.pop(named.cell, None)
        result.renamed.discard(named.cell)
        if named.name:
            result.names[named.cell] = named.name
        if named.by_hand:
            result.renamed.add(named.cell)
    return replace(edit, nuclei=tuple(before.values()), names=names, beliefs=beliefs)


_State = TypeVar("_State", NucleusState, BeliefState)


def _present(result: Editable, states: Sequence[_State]) -> Iterator[tuple[_State, WormMatch, int]]:
    """Each state with its worm and row, but for those whose nucleus was gone by a later re-match."""
    matches = {match.worm.name: match for match in result.matches}
    for state in states:
        match = matches.get(state.worm)
        if match is not None and (row := match.find(state.label)) is not None:
            yield state, match, row


def _belief(match: WormMatch, row: int) -> BeliefState:
    now = int(match.worm.labels[row]), int(match.cells[row]), float(match.confidence[row])
    others = tuple(match.alternatives[row].tolist()), tuple(match.alternative_odds[row].tolist())
    return BeliefState(match.worm.name, *now, *others)

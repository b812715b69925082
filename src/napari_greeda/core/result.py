"""What a run produces: its tables, and the corrections that a user can make to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_greeda.core import edits, result_tables
from napari_greeda.core.carry_over import (
    carried_groups,
    carried_history,
    fits_earlier_images,
    with_earlier_measurements,
)
from napari_greeda.core.edits import Edit, History, NameState, pinned_to
from napari_greeda.core.errors import InputError
from napari_greeda.core.hints import Hint
from napari_greeda.core.settings import Settings
from napari_greeda.core.whole_file import whole_file
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import UNMATCHED, WormMatch, column_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(eq=False, repr=False)
class Result:
    """Which nucleus is which, across a cohort.

    A worm is given by its name, a nucleus by its label, and a cell by its number or its name. An edit pins
    the nuclei that it is given, so that a re-match leaves them as they are.
    """

    matches: list[WormMatch]
    settings: Settings
    names: dict[int, str] = field(default_factory=dict)  # by cell
    renamed: set[int] = field(default_factory=set)  # cells named by hand, which a re-match leaves alone
    notes: tuple[str, ...] = ()  # sentences about the whole run, disagreements between names among them
    history: History = field(default_factory=History)
    hints: dict[str, Hint] = field(default_factory=dict)  # by worm: the user's help, for the next match
    groups: dict[str, str] = field(default_factory=dict)  # by worm: its strain or treatment
    anatomy: dict[int, dict[str, str]] = field(default_factory=dict)  # by cell: spelling, tissue, lineage...
    images: dict[str, dict[str, str]] = field(default_factory=dict)  # by `Worm.file_name` and channel: paths
    shades: dict[int, int] = field(default_factory=dict)  # by cell: its place in the viewer's palette
    titles: dict[str, str] = field(default_factory=dict)  # by `Worm.file_name`: its layer's name, if renamed
    # By `Worm.file_name`: the checksums of files that a painted mask has taken the place of.
    painted_over: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Result: {len(self.matches)} worms, {len(self.cells)} cells, {len(self.edits)} edits>"

    @property
    def worms(self) -> list[str]:
        """The names of the worms."""
        return [match.worm.name for match in self.matches]

    @property
    def cells(self) -> np.ndarray:
        """The numbers of the cells that have a nucleus, in rising order."""
        cells = np.unique(np.concatenate([match.cells for match in self.matches]))
        return cells[cells != UNMATCHED]

    @property
    def next_cell(self) -> int:
        """The number that starts a new cell when a nucleus is assigned to it."""
        used = [int(a.max(initial=0)) for match in self.matches for a in (match.cells, match.alternatives)]
        return max(0, *used, *self.names) + 1

    @property
    def measurements(self) -> list[str]:
        """The columns of `table()` that hold further measurements, such as intensities."""
        return list(dict.fromkeys(column_of(name) for m in self.matches for name in m.worm.measurements))

    def match_of(self, worm: str) -> WormMatch:
        """The matches of one worm."""
        for match in self.matches:
            if match.worm.name == worm:
                return match
        if animals := [match.worm.name for match in self.matches_in(worm)]:
            raise InputError(f"{worm} holds several animals. Choose one of {', '.join(animals)}.")
        raise InputError(f"No worm is called {worm!r}. The worms are {', '.join(self.worms)}.")

    def matches_in(self, file_name: str) -> list[WormMatch]:
        """The matches of the worm, or the several animals, in one mask or table."""
        return [match for match in self.matches if match.worm.file_name == file_name]

    def whole_files(self) -> dict[str, Worm]:
        """The nuclei of each mask or table, whatever animals they belong to."""
        animals: dict[str, list[Worm]] = {}
        for match in self.matches:
            animals.setdefault(match.worm.file_name, []).append(match.worm)
        return {name: whole_file(worms) for name, worms in animals.items()}

    def file_name(self, name: str) -> str:
        """The name of a mask or table, from its own or from that of an animal in it."""
        return name if self.matches_in(name) else self.match_of(name).worm.file_name

    def by_file(self, masks: Mapping[str, Any]) -> dict[str, Any]:
        """Things given by the name of a worm or of its file, by the latter."""
        files = {match.worm.name: match.worm.file_name for match in self.matches}
        return {files.get(name, name): mask for name, mask in masks.items()}

    def shown_name(self, cell: int) -> str:
        """A cell's name in its usual spelling, such as AMsoL for AMSOL. Empty if it has none."""
        name = self.names.get(cell, "")
        return (name and (cell not in self.renamed and self.anatomy.get(cell, {}).get("spelling"))) or name

    def members(self, cell: int | str) -> dict[str, int]:
        """The label of a cell's nucleus in each worm that has one."""
        number = self.number_of(cell) if isinstance(cell, str) else cell
        return {
            match.worm.name: label
            for match in self.matches
            for label in match.worm.labels[(match.cells == number) & (match.cells != UNMATCHED)].tolist()
        }

    def alternatives(self, worm: str, label: int) -> list[tuple[int, float]]:
        """The other cells that a nucleus could be, each with its probability, the likeliest first."""
        match = self._holder(worm, label)
        row = match.row(label)
        options = zip(match.alternatives[row].tolist(), match.alternative_odds[row].tolist(), strict=True)
        return [(cell, odds) for cell, odds in options if cell not in (UNMATCHED, match.cells[row])]

    def table(self) -> pd.DataFrame:
        """One row for every nucleus: the content of `matches.csv`."""
        return result_tables.data_frame(self._nucleus_columns())

    def cell_table(self) -> pd.DataFrame:
        """One row for every cell: its name, how many worms have it, how sure that is, and its anatomy."""
        return result_tables.data_frame(self._cell_columns())

    def worm_table(self) -> pd.DataFrame:
        """One row for every worm: its quality and its warnings."""
        return result_tables.data_frame(self._worm_columns())

    def midline_table(self) -> pd.DataFrame:
        """The midline that was found in each elongated worm, as numbered points from nose to tail."""
        return result_tables.data_frame(result_tables.midline_columns(self.matches))

    def assign(self, worm: str, label: int, cell: int | str) -> None:
        """Give a nucleus to a cell. The worm's nucleus that had it is left unmatched, free for a re-match."""
        worm = self._holder(worm, label).worm.name
        number = self.number_of(cell, new=True)
        description = f"Assign nucleus {label} of {worm} to cell {number}"
        edits.perform(self, Edit(description, (pinned_to(worm, label, number),)))

    def swap(self, worm: str, label: int, other: int) -> None:
        """Exchange the cells of two nuclei of one worm."""
        match = self._holder(worm, label)
        worm = match.worm.name
        first, second = match.cells[[match.row(label), match.row(other)]]
        if first == second:
            raise InputError("There is nothing to swap: choose two nuclei, at least one of them matched.")
        states = pinned_to(worm, label, second), pinned_to(worm, other, first)
        edits.perform(self, Edit(f"Swap nuclei {label} and {other} of {worm}", states))

    def unmatch(self, worm: str, label: int) -> None:
        """Take a nucleus out of its cell, and keep it out of all others."""
        worm = self._holder(worm, label).worm.name
        edits.perform(self, Edit(f"Unmatch nucleus {label} of {worm}", (pinned_to(worm, label, UNMATCHED),)))

    def confirm(self, worm: str, label: int) -> None:
        """Declare that a nucleus is right as it is."""
        match = self._holder(worm, label)
        worm = match.worm.name
        state = pinned_to(worm, label, match.cells[match.row(label)])
        edits.perform(self, Edit(f"Confirm nucleus {label} of {worm}", (state,)))

    def rename(self, cell: int | str, name: str) -> None:
        """Name a cell, or clear its name with "". Another cell that had the name loses it."""
        number = self.number_of(cell)
        if not isinstance(name, str) or "".join(name.splitlines()) != name or "\0" in name:
            raise InputError(f"A cell's name must be one line of text, not {name!r}.")
        name = name.strip()
        losers = [NameState(c, "", False) for c, known in self.names.items() if known == name and c != number]
        description = f"Name cell {number} {name}" if name else f"Clear the name of cell {number}"
        edits.perform(self, Edit(description, names=(*losers, NameState(number, name, True))))

    def undo(self) -> str | None:
        """Take back the last edit. Returns its description, or None if there is none."""
        return edits.reverse(self, self.history.done, self.history.undone)

    def redo(self) -> str | None:
        """Make the last undone edit again. Returns its description, or None if there is none."""
        return edits.reverse(self, self.history.undone, self.history.done)

    @property
    def edits(self) -> list[str]:
        """The edits in force, as sentences, oldest first."""
        return [edit.description for edit in self.history.done]

    @property
    def unsaved(self) -> bool:
        """Whether edits were made or undone since the result was last saved or opened."""
        return self.history.ids != self.history.saved

    def inherit(self, previous: Result | None) -> Result:
        """After a re-match, take over the edit log and all else that the user has added."""
        if previous is not None:
            earlier, worms = [m.worm for m in previous.matches], [m.worm for m in self.matches]
            self.history = carried_history(previous.history, earlier, worms)
            self.hints, self.shades = dict(previous.hints), dict(previous.shades)
            self.anatomy = self.anatomy or dict(previous.anatomy)
            self.keep_measurements(previous)
        return self

    def keep_measurements(self, previous: Result) -> None:
        """Take over what does not depend on the cells: measurements, and each worm's images and group."""
        files = previous.whole_files()
        for match in self.matches:
            if earlier := files.get(match.worm.file_name):
                match.worm = with_earlier_measurements(match.worm, earlier)
        before, worms = [m.worm for m in previous.matches], [m.worm for m in self.matches]
        self.groups = carried_groups(previous.groups, before, worms) | self.groups
        present = self.whole_files()
        for name, images in previous.images.items():
            if name in present and fits_earlier_images(present[name], files[name]):
                self.images[name] = images | self.images.get(name, {})
        self.titles = {name: old for name, old in previous.titles.items() if name in present} | self.titles
        self.painted_over = {name: sums for name, sums in previous.painted_over.items() if name in present}

    def number_of(self, cell: int | str, *, new: bool = False) -> int:
        """The number of a cell, from its number, its name or its usual spelling. `new` allows `next_cell`."""
        if isinstance(cell, str):
            spellings = {number: self.shown_name(number) for number in self.names}
            for names in self.names, spellings:
                found = [number for number, name in names.items() if name == cell] or [
                    number for number, name in names.items() if name.casefold() == cell.casefold()
                ]
                if len(found) == 1:
                    return found[0]
            alike = [
                name for name in spellings.values() if cell and name.casefold().startswith(cell.casefold())
            ]
            way_out = f"Choose from {listed(alike)}." if alike else "Give the cell's number instead."
            raise InputError(f"No one cell is called {cell!r}. {way_out}")
        highest = self.next_cell if new else self.next_cell - 1
        if isinstance(cell, bool) or not isinstance(cell, Integral) or not 1 <= int(cell) <= highest:
            raise InputError(f"There is no cell {cell!r}. Choose one from 1 to {highest}.")
        return int(cell)

    def _holder(self, name: str, label: int) -> WormMatch:
        """The matches of the worm that has a nucleus. Labels are a file's own, so its name will do."""
        for match in self.matches_in(name) or [self.match_of(name)]:
            if match.find(label) is not None:
                return match
        raise InputError(f"{name} has no nucleus with the label {label!r}.")

    def _nucleus_columns(self) -> result_tables.Columns:
        return result_tables.nucleus_columns(self.matches, self.names)

    def _cell_columns(self) -> result_tables.Columns:
        anatomy = {cell: facts | {"spelling": self.shown_name(cell)} for cell, facts in self.anatomy.items()}
        return result_tables.cell_columns(self.matches, self.names, anatomy)

    def _worm_columns(self) -> result_tables.Columns:
        return result_tables.worm_columns(self.matches, self.groups)

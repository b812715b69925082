"""Carry a result's edits, names and colours over to the cell numbers of another atlas."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_greeda.core.edits import Edit, History
from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.state import Member


def renumbering(
    members: Sequence[Member], earlier: Sequence[Member | None], first_free: int
) -> dict[int, int]:
    """For each earlier cell, the present one that has most of its nuclei, or else a number not yet used."""
    votes: Counter[tuple[int, int]] = Counter()
    for member, before in zip(members, earlier, strict=True):
        if before is not None:
            _, theirs, own = np.intersect1d(before.body.rows, member.body.rows, return_indices=True)
            votes.update(zip(before.cells[theirs].tolist(), member.cells[own].tolist(), strict=True))
    numbers, taken = {UNMATCHED: UNMATCHED}, {UNMATCHED}
    for (old, new), _ in votes.most_common():
        if old not in numbers and new not in taken:
            numbers[old] = new
            taken.add(new)
    orphans = sorted({old for old, _ in votes} - set(numbers))
    return numbers | {old: first_free + index for index, old in enumerate(orphans)}


def renumbered(previous: Result, numbers: dict[int, int]) -> Result:
    """A result's names and edits after its cells have changed numbers, so that edits can still be undone."""

    def translated(edit: Edit) -> Edit:
        nuclei = tuple(replace(state, cell=numbers.get(state.cell, UNMATCHED)) for state in edit.nuclei)
        names = tuple(
            replace(state, cell=numbers[state.cell]) for state in edit.names if state.cell in numbers
        )
        return replace(edit, nuclei=nuclei, names=names, beliefs=())

    old = previous.history
    history = History(list(map(translated, old.done)), list(map(translated, old.undone)), old.saved)
    names = {numbers[cell]: name for cell, name in previous.names.items() if cell in numbers}
    renamed = {numbers[cell] for cell in previous.renamed if cell in numbers}
    shades = {numbers[cell]: shade for cell, shade in previous.shades.items() if cell in numbers}
    return replace(previous, names=names, renamed=renamed, history=history, shades=shades)

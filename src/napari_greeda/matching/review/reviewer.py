"""Decisions on single nuclei. Each becomes one edit, with the chain that it moves and the new confidences."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from napari_greeda.core import edits
from napari_greeda.core.edits import Edit, NucleusState, pinned_to
from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.statistics import index_in
from napari_greeda.matching.review.beliefs import revised
from napari_greeda.matching.review.chain import chain_of, likeliest
from napari_greeda.matching.review.expectation import Expectation, Posterior
from napari_greeda.matching.review.models import Models
from napari_greeda.matching.saved_frame import as_aligned


class Move(NamedTuple):
    """A nucleus that changes its cell because of a decision on another."""

    label: int
    old: int
    new: int


class Expected(NamedTuple):
    """What a cell should be like in one worm."""

    place: np.ndarray  # z, y, x as in `WormMatch.aligned`, as its neighbours there predict
    spread: np.ndarray  # the standard deviations of that
    size: float  # its volume over that of the worm's median nucleus; NaN if unknown


class Reviewer:
    """The edits of `Result`, but with their consequences."""

    def __init__(self, result: Result, atlas: Atlas | None = None) -> None:
        self.result, self.models = result, Models(result, atlas)
        self._latest: tuple[object, tuple[Expectation, Posterior] | None] = None, None

    def confirm(self, worm: str, label: int) -> None:
        match = self.result.match_of(worm)
        self._decide(match, {label: match.cells[match.row(label)]}, f"Confirm nucleus {label} of {worm}")

    def unmatch(self, worm: str, label: int) -> None:
        self._decide(self.result.match_of(worm), {label: UNMATCHED}, f"Unmatch nucleus {label} of {worm}")

    def assign(self, worm: str, label: int, cell: int | str) -> None:
        match, new = self.result.match_of(worm), self.result.number_of(cell, new=True)
        if (old := int(match.cells[match.row(label)])) == new:
            self.confirm(worm, label)
        else:
            self._decide(match, {label: new}, f"Change nucleus {label} of {worm} {self._from_to(old, new)}")

    def swap(self, worm: str, label: int, other: int) -> None:
        match = self.result.match_of(worm)
        first, second = match.cells[[match.row(label), match.row(other)]]
        if first == second:
            raise InputError("There is nothing to swap: choose two nuclei, at least one of them matched.")
        self._decide(match, {label: second, other: first}, f"Swap nuclei {label} and {other} of {worm}")

    def moves(self, worm: str, label: int, cell: int) -> list[Move]:
        """What else would change if the nucleus were given this cell."""
        return self._consequences(self.result.match_of(worm), {label: cell})[0]

    def expected(self, worm: str, cell: int) -> Expected | None:
        """None for a cell that neither the atlas nor another worm has."""
        if (outlook := self._outlook(self.result.match_of(worm))) is None:
            return None
        expectation, posterior = outlook
        if (row := index_in(expectation.cells, np.array([cell]))[0]) < 0:
            return None
        place, spread = as_aligned(
            np.array([posterior.places[row], posterior.spreads[row]]), self.models.spacing
        )
        return Expected(
            place, np.abs(spread), float(np.exp(expectation.model.statistics.trait_means[row, 0]))
        )

    def name(self, cell: int) -> str:
        return "no cell" if cell == UNMATCHED else self.result.shown_name(cell) or f"cell {cell}"

    def _from_to(self, old: int, new: int) -> str:
        return f"from {self.name(old)} to {self.name(new)}"

    def _decide(self, match: WormMatch, decided: Mapping[int, int], description: str) -> None:
        moves, nuclei, beliefs = self._consequences(match, decided)
        if moves:
            others = (f"{move.label} {self._from_to(move.old, move.new)}" for move in moves)
            description += ", which moves " + ", ".join(others)
        edits.perform(self.result, Edit(description, nuclei, beliefs=beliefs))

    def _consequences(
        self, match: WormMatch, decided: Mapping[int, int]
    ) -> tuple[list[Move], tuple[NucleusState, ...], tuple[edits.BeliefState, ...]]:
        """Of giving cells to nuclei, which are known by their labels. Only these become pinned."""
        rows, chosen = [match.row(label) for label in decided], list(decided.values())
        displaced = np.isin(match.cells, chosen) & (match.cells != UNMATCHED)
        cells, pinned = np.where(displaced, UNMATCHED, match.cells), match.pinned & ~displaced
        cells[rows], pinned[rows] = chosen, True
        beliefs: tuple[edits.BeliefState, ...] = ()
        if outlook := self._outlook(match):
            expectation, before = outlook
            after = expectation.posterior(cells, pinned, match.confidence).shares
            wanted = likeliest(after, expectation.cells, cells, pinned)
            chain = chain_of(rows, match.cells, wanted)
            cells[chain] = wanted[chain]
            beliefs = tuple(revised(match, cells, pinned, expectation.cells, before.shares, after))
        worm, labels = match.worm.name, match.worm.labels
        moves = [
            Move(int(labels[row]), int(match.cells[row]), int(cells[row]))
            for row in chain_of(rows, match.cells, cells)[len(rows) :]
        ]
        # The beliefs fill in the confidence of those that move.
        moved = (NucleusState(worm, move.label, move.new, np.nan, False) for move in moves)
        return moves, (*(pinned_to(worm, *pair) for pair in decided.items()), *moved), beliefs

    def _outlook(self, match: WormMatch) -> tuple[Expectation, Posterior] | None:
        """The model for a worm, and what it makes of the present matches."""
        key, (latest, outlook) = (match, self.result.history.ids), self._latest
        if key != latest:
            expectation = self.models.expectation(match)
            state = match.cells, match.pinned, match.confidence
            outlook = (expectation, expectation.posterior(*state)) if expectation else None
            self._latest = key, outlook
        return outlook

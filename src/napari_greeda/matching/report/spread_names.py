"""Spread the names that the user gave to some nuclei over their cells."""

from collections import defaultdict
from collections.abc import Sequence

from napari_greeda.core.worm_match import UNMATCHED, WormMatch


def spread_names(
    matches: Sequence[WormMatch], known: dict[int, str], by_hand: dict[int, str]
) -> tuple[dict[int, str], list[str]]:
    """Each cell's name, and a sentence for every disagreement.

    A name set `by_hand` beats the worms' given names, which beat those already `known` (from an atlas).
    No name goes to two cells.
    """
    voters: dict[tuple[int, str], list[str]] = defaultdict(list)
    weights: dict[tuple[int, str], float] = defaultdict(float)
    notes = []
    for match in matches:
        for label, name in match.worm.given_names.items():
            row = match.find(label)
            if row is None or not name:
                continue
            cell, where = int(match.cells[row]), f"nucleus {label} of {match.worm.name}"
            if cell == UNMATCHED:
                notes.append(f"The name {name} was not spread from {where}, which is unmatched.")
            else:
                voters[cell, name].append(where)
                weights[cell, name] += 1 + match.confidence[row] / 1000  # confidence breaks ties

    names: dict[int, str] = {}
    owners: dict[str, int] = {}
    for cell, name in [*by_hand.items(), *sorted(weights, key=lambda vote: -weights[vote]), *known.items()]:
        if cell not in names and name.casefold() not in owners:
            names[cell] = name
            if name:
                owners[name.casefold()] = cell

    for (cell, name), nuclei in sorted(voters.items()):
        given = f"{name} is the name of {', '.join(nuclei[:3])}{' and others' if len(nuclei) > 3 else ''}"
        if owners.get(name.casefold()) != cell:
            other = f"is called {names[cell]}" if names.get(cell) else f"is not {name}: another cell is"
            notes.append(f"Names disagree: {given}, but its cell {cell} {other}.")
        elif known.get(cell, name).casefold() != name.casefold():
            notes.append(f"Names disagree: {given}, so cell {cell} is no longer called {known[cell]}.")
    return {cell: name for cell, name in sorted(names.items()) if name}, notes

"""Notice that a reporter marks a single tissue, without having been told."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.pose.body import Body
from napari_greeda.matching.state import Member

MOSTLY = 0.85  # of a worm's cells
STRAY = 0.005  # how much less the cells of other tissues are then expected


def only_tissue(atlas: Atlas, bodies: Sequence[Body], earlier: Sequence[Member | None]) -> str:
    """The tissue by whose plan most worms were tracked, or that their earlier cells are of; else empty."""
    tissues = {cell: facts.get("tissue", "") for cell, facts in atlas.anatomy_by_cell.items()}
    votes: Counter[str] = Counter()
    for body, member in zip(bodies, earlier, strict=True):
        cells = body.tracked.cells if body.tracked else None
        cells = member.cells[member.cells > 0] if member and cells is None else cells
        if cells is not None and len(cells):
            tissue, count = Counter(tissues.get(cell, "") for cell in cells.tolist()).most_common(1)[0]
            votes[tissue if count > MOSTLY * len(cells) else ""] += 1
    found = [tissue for tissue, count in votes.items() if count > len(bodies) / 2]
    return found[0] if found and len(atlas.tissues) > 1 else ""


def expecting(atlas: Atlas, tissue: str) -> Atlas:
    """With the other tissues' cells unlikely, but still on offer."""
    marked = np.array([facts.get("tissue") == tissue for facts in atlas.anatomy])
    presence = atlas.statistics.presence * np.where(marked, 1, STRAY)
    return replace(atlas, statistics=atlas.statistics._replace(presence=presence))

"""Whether a worm has a cell, lacks it, or was not imaged where the cell belongs."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import UNMATCHED

_NEIGHBOURS = 60  # the cells that make up a place's surroundings
_LOST = 5  # this many of them, all beyond the worm's last nucleus, mean a cut and not a gap
_MARGIN = 1.5  # how far a cell may stray from its usual place, in distances between neighbouring cells
_STEPS = np.array([step for step in product((-1, 0, 1), repeat=3) if any(step)])
_DIRECTIONS = (_STEPS / np.linalg.norm(_STEPS, axis=1, keepdims=True)).T


def presence(result: Result, places: np.ndarray, min_confidence: float) -> np.ndarray:
    """(cells, worms): 1 where the worm has the cell, 0 where it lacks it, and NaN where that is not known.

    It is not known for a match less sure than `min_confidence`, nor where the worm does not reach.
    `places` are the cells' usual z, y and x in the common frame.
    """
    cells = result.cells
    known = np.full((len(cells), len(result.matches)), np.nan)
    ranks = list(range(1, min(_NEIGHBOURS, len(cells)) + 1))
    distances, neighbours = KDTree(places).query(places, ranks)
    margin = _MARGIN * np.median(distances[:, :2].max(1))
    for column, match in zip(known.T, result.matches, strict=True):
        matched = match.cells != UNMATCHED
        rows = np.searchsorted(cells, match.cells[matched])
        column[rows] = np.where(match.confidence[matched] < min_confidence, np.nan, 1.0)
        lacking = np.ones(len(cells), bool)
        lacking[rows] = False
        nuclei = match.aligned[matched]
        for row in np.flatnonzero(lacking):
            others = neighbours[row, 1:]
            lost = places[others[lacking[others]]]
            if _reaches(nuclei - places[row], lost - places[row], distances[row, -1], margin):
                column[row] = 0.0
    return known


def _reaches(nuclei: np.ndarray, lost: np.ndarray, radius: float, margin: float) -> bool:
    """Whether a worm goes on past a place, given its nuclei and the nearby cells that it lacks, from there.

    It must do so toward head and tail. In any other direction it may end at its own surface, but not at a
    cut through the body, as at the top of a stack that is too thin.
    """
    near = nuclei[np.linalg.norm(nuclei, axis=1) <= radius]
    if not len(near) or nuclei[:, 2].min() > -margin or nuclei[:, 2].max() < margin:
        return False
    extents = (near @ _DIRECTIONS).max(0)
    beyond = (lost @ _DIRECTIONS > extents).sum(0)
    return not ((extents < margin) & (beyond >= _LOST)).any()

"""The nuclei that a decision displaces.

Two matchings differ by alternating paths and cycles. Of those between the present matching and the one that
is best given the decision, only the ones through the decided nuclei are followed: nothing else moves.
"""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import linear_sum_assignment

from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.model.statistics import index_in

STAY = 0.1  # by how much another cell must be more probable than the one that a nucleus has


def likeliest(shares: np.ndarray, known: np.ndarray, cells: np.ndarray, pinned: np.ndarray) -> np.ndarray:
    """The cells with which most nuclei are expected to be right. `shares` are those of a `Posterior`."""
    own = index_in(known, cells)
    shares = shares.copy()
    shares[np.arange(len(own)), own] += STAY
    gains = (shares[:, :-1] - shares[:, -1:]).clip(0)
    gains[pinned], gains[:, own[pinned & (own >= 0)]] = 0, 0
    rows, columns = linear_sum_assignment(gains, maximize=True)
    worth = gains[rows, columns] > 0
    # A cell that only this worm has is not in the model, and stays unless its nucleus finds a better one.
    best = np.where(pinned | (own < 0), cells, UNMATCHED)
    best[rows[worth]] = known[columns[worth]]
    return best


def chain_of(rows: Iterable[int], cells: np.ndarray, wanted: np.ndarray) -> list[int]:
    """`rows`, then each nucleus that loses its cell to one before it, or takes the cell that one has left."""
    chain = list(rows)
    for row in chain:
        displaced = np.flatnonzero((cells == wanted[row]) & (cells != UNMATCHED))
        following = np.flatnonzero((wanted == cells[row]) & (wanted != UNMATCHED))
        chain += [other for other in dict.fromkeys([*displaced, *following]) if other not in chain]
    return [int(row) for row in chain]

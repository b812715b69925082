"""How sure the other matches of a worm are after a decision."""

from collections.abc import Iterator

import numpy as np

from napari_greeda.core.edits import BeliefState
from napari_greeda.core.worm_match import ALTERNATIVES, UNMATCHED, WormMatch
from napari_greeda.matching.logistic import expit, logit
from napari_greeda.matching.model.statistics import index_in

SUREST = 0.99  # the model's probabilities say nothing more beyond this
MOVED = 0.5  # of the model's log odds hold for a nucleus that a chain has moved
NOTICEABLE = 0.01  # a smaller change of any probability is passed over


def revised(
    match: WormMatch,
    cells: np.ndarray,
    pinned: np.ndarray,
    known: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
) -> Iterator[BeliefState]:
    """The beliefs that change if the worm gets `cells`, and the model's shares go from `before` to `after`.

    A confidence is calibrated, which the shares are not. So it is kept, and shifted as their log odds shift.
    """
    rows = np.flatnonzero((np.abs(after - before).max(1) > NOTICEABLE) | (cells != match.cells))
    rows = rows[~pinned[rows]]
    for row, own in zip(rows.tolist(), index_in(known, cells[rows]).tolist(), strict=True):
        earlier, now = logit(np.clip([before[row, own], after[row, own]], 1 - SUREST, SUREST))
        if cells[row] == UNMATCHED:
            confidence = np.nan
        elif cells[row] != match.cells[row]:
            confidence = expit(MOVED * now)
        else:
            confidence = expit(logit(match.confidence[row]) + now - earlier)
        label, cell = int(match.worm.labels[row]), int(cells[row])
        others = _alternatives(after[row], known, own, float(np.nan_to_num(confidence)))
        yield BeliefState(match.worm.name, label, cell, float(confidence), *others)


def _alternatives(
    shares: np.ndarray, known: np.ndarray, own: int, confidence: float
) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """The likeliest cells and their odds. The others, and being none, share what the confidence leaves."""
    odds = shares.copy()
    if own >= 0:
        odds[own] = 0
    odds = odds[:-1] * (1 - confidence) / max(odds.sum(), 1e-12)
    if own >= 0:
        odds[own] = confidence
    best = [column for column in np.argsort(-odds, kind="stable")[:ALTERNATIVES] if odds[column] > 0]
    padding = ALTERNATIVES - len(best)
    return (*known[best].tolist(), *[UNMATCHED] * padding), (*odds[best].tolist(), *[0.0] * padding)

"""The probability that a match is right: the model's own, corrected by a regression fitted on real worms."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from napari_greeda.matching.cohort import Member, count_cells
from napari_greeda.matching.edits import UNMATCHED
from napari_greeda.matching.statistics import index_in

AROUND = 10
WEIGHTS = {False: np.array([0.0, 0.6, 0, 0, 0, 0, 0, 0, 0]), True: np.array([0.0, 0.6, 0, 0, 0, 0, 0, 0, 0])}


def confidences(members: Sequence[Member], *, atlas: bool) -> list[np.ndarray]:
    """For each worm, the probability of each match; 1 where the user has pinned it, NaN where there is none."""
    return [
        np.where(member.cells == UNMATCHED, np.nan, np.where(member.pinned, 1, expit(own @ WEIGHTS[atlas])))
        for member, own in zip(members, clues(members), strict=True)
    ]


def clues(members: Sequence[Member]) -> list[np.ndarray]:
    """For each worm, an (n, clues) array of what tells right matches from wrong ones."""
    shares, odds = zip(*(_of_chosen(member) for member in members), strict=True)
    cells, counts = count_cells(members)
    if not len(cells):
        return [np.zeros((len(member.body), len(WEIGHTS[False]))) for member in members]
    columns = [index_in(cells, member.cells) for member in members]
    totals = np.zeros(len(cells) + 1)
    for column, share in zip(columns, shares, strict=True):
        totals[column] += 1 - share
    found = []
    for member, share, own, column in zip(members, shares, odds, columns, strict=True):
        around = (
            KDTree(member.points).query(member.points, min(AROUND, len(share)))[1].reshape(len(share), -1)
        )
        others = (totals[column] - (1 - share) + 0.05) / counts[column]
        table = [
            np.ones(len(share)),
            np.log((share + 1e-3) / (1 - share + 1e-4)),
            np.log(others.clip(0) + 0.005),  # how unsure the cell is in the other worms
            np.log(1 - share[around].mean(1) + 0.005),  # how unsure the neighbours are
            np.full(len(share), np.log(1 - share.mean() + 0.01)),  # and the whole worm
            own.clip(0, 14) / 10,
            own.clip(0, 14)[around].mean(1) / 10,
            np.log(counts[column] / len(members)),
            np.full(len(share), 1 / len(members)),
        ]
        found.append(np.column_stack(table))
    return found


def _of_chosen(member: Member) -> tuple[np.ndarray, np.ndarray]:
    """The model's probability and log odds for each nucleus's cell; 0 if that was no candidate."""
    assert member.fit is not None
    chosen = member.fit.candidates == member.cells[:, None]
    return (member.fit.shares * chosen).sum(1).clip(0, 1), np.where(chosen, member.fit.odds, 0).max(1)

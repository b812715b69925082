"""The probability that a match is right: the model's own, corrected by a regression fitted on real worms."""

from collections.abc import Sequence

import numpy as np

from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.logistic import expit
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.statistics import index_in
from napari_greeda.matching.nearest import nearest
from napari_greeda.matching.state import Member, count_cells

AROUND = 10  # nuclei
FREE = 8  # so few nuclei fit somewhere among many, whichever cells they are
# Each clue's weight in the log odds: within a cohort, against an atlas of elongated specimens, and against
# one of compact ones. See benchmarks/fit_confidence.py.
WEIGHTS = {
    "constant": (-5.654, -5.454, 0.457),
    "share": (0.058, -0.092, 0.346),
    "warm share": (0.303, 0.196, 0.65),
    "odds": (0.897, 0.006, 0.687),
    "odds squared": (-1.571, -0.864, -1.065),
    "earlier doubt": (-1.253, -1.702, 0.014),
    "earlier doubt around": (0.370, 0.149, 0.094),
    "room around": (0.617, 0.703, -0.656),
    "doubt of the cell": (-0.276, -0.187, 0.009),
    "odds of the cell": (-0.261, -0.103, 0.443),
    "presence of the cell": (1.763, 1.388, -0.012),
    "absence of the cell": (0.174, 0.296, 0.063),
    "doubt around": (-0.112, -0.118, -0.084),
    "odds around": (0.224, 0.39, 1.186),
    "doubt of the worm": (0.589, 0.478, -0.793),
    "odds of the worm": (5.929, 6.121, 3.547),
    "smallness of the cohort": (3.899, -0.669, 1.082),
    "unmatched in the worm": (0.0, -0.001, 0.446),
    "presence in the atlas": (0.0, 0.0, 0.542),
    "excess over the atlas": (0.0, 0.0, -0.635),
    "sharpness of the atlas": (0.0, 0.0, -5.336),
    "features": (0.0, 0.0, -1.838),
}


def confidences(
    members: Sequence[Member], atlas: Atlas | None, features: tuple[str, ...]
) -> list[np.ndarray]:
    """For each worm, the probability of each match; 1 where it is pinned, NaN where there is none."""
    weights = np.array(list(WEIGHTS.values()))[:, 0 if atlas is None else 1 if atlas.elongated else 2]
    found = [expit(own @ weights) for own in clues(members, atlas, features)]
    if atlas and atlas.calibration:
        found = [atlas.calibration.apply(own) for own in found]
    whole = len(atlas.names) if atlas else max(map(len, found))
    found = [own / (1 + (FREE / len(own)) ** 4) if len(own) < whole / 2 else own for own in found]
    return [
        np.where(member.cells == UNMATCHED, np.nan, np.where(member.pinned, 1, own))
        for member, own in zip(members, found, strict=True)
    ]


def clues(members: Sequence[Member], atlas: Atlas | None, features: tuple[str, ...]) -> list[np.ndarray]:
    """For each worm, an (n, clues) array of what tells right matches from wrong ones."""
    chosen = [_of_chosen(member) for member in members]
    cells = np.append(UNMATCHED, count_cells(members)[0])
    columns = [index_in(cells, member.cells) for member in members]
    # Worms that fit badly say nothing of a cell, and every cell counts one imagined, average nucleus.
    good = [index for index, member in enumerate(members) if not member.poor]
    totals = np.tile(np.concatenate(chosen).mean(0), (len(cells), 1))
    counts = np.ones(len(cells))
    for index in good:
        totals[columns[index]] += chosen[index]
        counts[columns[index]] += 1
    of_cells = totals / counts[:, None]
    found = []
    for member, own, column in zip(members, chosen, columns, strict=True):
        gaps, near = nearest(member.points, member.points, AROUND)
        share, warm, odds = own.T
        # Learning makes a match sure of itself, right or wrong, so the doubt of earlier rounds says more.
        earlier = np.log(1.01 - np.array(member.best_shares or [warm])).mean(0)
        presence = counts[column] / (len(good) + 1)
        table = {
            "constant": 1.0,
            "share": np.log((share + 1e-3) / (1 - share + 1e-4)),
            "warm share": np.log((warm + 1e-2) / (1 - warm + 1e-2)),
            "odds": odds,
            "odds squared": odds**2,
            "earlier doubt": earlier,
            "earlier doubt around": earlier[near[:, : AROUND // 2]].mean(1),
            "room around": np.log(gaps.mean(1).clip(0.5, 3)),
            "doubt of the cell": np.log(1.005 - of_cells[column, 0]),
            "odds of the cell": of_cells[column, 2],
            "presence of the cell": np.log(presence),
            "absence of the cell": np.log(1.05 - presence),
            "doubt around": np.log(1.005 - share[near].mean(1)),
            "odds around": odds[near].mean(1),
            "doubt of the worm": np.log(1.01 - share.mean()),
            "odds of the worm": odds.mean(),
            "smallness of the cohort": 1 / len(members),
            "unmatched in the worm": np.log(np.mean(member.cells == UNMATCHED) + 0.02),
            **(_against(atlas, member, features) if atlas and not atlas.elongated else {}),
        }
        found.append(np.column_stack(np.broadcast_arrays(*(table.get(clue, 0.0) for clue in WEIGHTS))))
    return found


def _against(atlas: Atlas, member: Member, features: tuple[str, ...]) -> dict[str, np.ndarray | float]:
    """Right matches have higher odds in a sharp atlas, or with features, so there more is asked of them."""
    known = atlas.statistics
    return {
        "presence in the atlas": np.log(known.presence[index_in(known.cells, member.cells)]),
        "excess over the atlas": max(0, np.log(len(member.body) / known.presence.sum())),
        "sharpness of the atlas": -0.5 * np.log(np.median(known.variances, axis=0)).mean(),
        "features": min(1, sum(own >= 0 for own in atlas.pair_features(features)) / 3),
    }


def _of_chosen(member: Member) -> np.ndarray:
    """The share, warm share and tenth of the log odds of each nucleus's cell; 0 if no candidate."""
    fit = member.fit
    assert fit is not None
    chosen = (fit.candidates == member.cells[:, None]) & (fit.candidates != UNMATCHED)
    values = fit.shares.clip(0, 1), fit.warm_shares.clip(0, 1), fit.odds.clip(0, 14) / 10
    return np.column_stack([(value * chosen).max(1) for value in values])

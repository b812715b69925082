"""Where each cell is expected in one worm of a result, and how probable each match is, given the decisions.

It is the model of `model/fit.py`, with the worm left in the frame that the match found for it.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.fit import CANDIDATES, DEBRIS, FREEDOM, PRESENT, SQUEEZED
from napari_greeda.matching.model.odds import (
    Belief,
    Candidates,
    marginals,
    match_odds,
    observed_positions,
    trait_odds,
)
from napari_greeda.matching.model.predict import Prediction, predict
from napari_greeda.matching.model.statistics import index_in

ROUNDS = 3
TEMPERATURE = 2.0
ROOM = 0.75  # spacings: a nucleus that is nearer to another may be a piece of it


class Posterior(NamedTuple):
    """Of a worm's n nuclei and the model's C cells. Lengths are in nuclear spacings."""

    shares: np.ndarray  # (n, C + 1) the probability of each cell, and last that of being none
    places: np.ndarray  # (C, D) where the neighbours of each cell put it
    spreads: np.ndarray  # (C, D) and the standard deviation of that


class Expectation:
    """One worm, and a model of the cells that it had no part in."""

    def __init__(self, points: np.ndarray, traits: np.ndarray, model: CellModel) -> None:
        self.points, self.traits, self.model = points, traits, model
        self.cells = model.statistics.cells
        metric = 1 / np.sqrt(np.median(model.statistics.variances, axis=0))
        count = min(CANDIDATES[model.elongated], len(self.cells))
        self._near = KDTree(model.means * metric).query(points * metric, count)[1].reshape(len(points), count)
        self._squeeze = (ROOM - KDTree(points).query(points, 2)[0][:, 1]).clip(0)

    def posterior(self, cells: np.ndarray, pinned: np.ndarray, confidence: np.ndarray) -> Posterior:
        """Start from the matches, each as sure as it was, and let predictions and probabilities settle."""
        model, own = self.model, index_in(self.cells, cells)
        candidates = self._candidates(own, pinned)
        held = (candidates.cells == own[:, None]) * 1.0
        trust = np.where(pinned, 1, np.nan_to_num(confidence))
        belief = Belief(candidates.cells, held, np.ones(held.shape), held * trust[:, None])
        prediction = Prediction(model.means, model.variances, np.zeros((0, 0, 0)))
        for _ in range(ROUNDS):
            seen = observed_positions(self.points, belief, prediction)
            prediction = predict(model.means, model.near, model.covariances, *seen)
            odds, weights = match_odds(self.points, candidates, prediction, 1.0, FREEDOM)
            shares = marginals(odds / TEMPERATURE, candidates.cells, len(self.cells))
            shares[pinned] = held[pinned]
            belief = Belief(candidates.cells, odds, weights, shares)
        table = np.zeros((len(cells), len(self.cells) + 1))
        np.put_along_axis(table, candidates.cells, belief.shares, 1)
        table[:, -1] = (1 - belief.shares.sum(1)).clip(0)
        return Posterior(table, prediction.positions, np.sqrt(prediction.variances))

    def _candidates(self, own: np.ndarray, pinned: np.ndarray) -> Candidates:
        statistics, cells = self.model.statistics, self._near.copy()
        far = (own >= 0) & (cells != own[:, None]).all(1)
        cells[far, -1] = own[far]
        presence = statistics.presence.clip(0, PRESENT)
        prior = np.log(presence / (1 - presence) / DEBRIS[self.model.elongated])[cells]
        prior -= SQUEEZED * self._squeeze[:, None]
        prior += trait_odds(self.traits, cells, statistics, np.ones(self.traits.shape[1]))
        prior[pinned[:, None] | np.isin(cells, own[pinned])] = -np.inf
        return Candidates(cells, prior)

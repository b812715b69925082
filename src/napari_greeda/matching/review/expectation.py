"""Where each cell is expected in one worm of a result, and how probable each match is, given the decisions.

It is the model of `model/fit.py`, with the worm left in the frame that the match found for it.
"""

from typing import NamedTuple

import numpy as np

from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.fit import DEBRIS, SQUEEZED
from napari_greeda.matching.model.odds import (
    Belief,
    Candidates,
    believe,
    observed_positions,
    trait_odds,
)
from napari_greeda.matching.model.predict import Prediction, predict
from napari_greeda.matching.model.statistics import index_in
from napari_greeda.matching.pose.body import squeeze_of

ROUNDS = 3
TEMPERATURE = 2.0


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
        self._near, self._squeeze = model.cells_near(points), squeeze_of(points)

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
            belief = believe(self.points, candidates, prediction, 1.0, TEMPERATURE)
            belief.shares[pinned] = held[pinned]
        table = np.zeros((len(cells), len(self.cells) + 1))
        np.put_along_axis(table, candidates.cells, belief.shares, 1)
        table[:, -1] = (1 - belief.shares.sum(1)).clip(0)
        return Posterior(table, prediction.positions, np.sqrt(prediction.variances))

    def _candidates(self, own: np.ndarray, pinned: np.ndarray) -> Candidates:
        statistics, cells = self.model.statistics, self._near.copy()
        far = (own >= 0) & (cells != own[:, None]).all(1)
        cells[far, -1] = own[far]
        prior = self.model.presence_odds(DEBRIS[self.model.elongated])[cells]
        prior -= SQUEEZED * self._squeeze[:, None]
        prior += trait_odds(self.traits, cells, statistics, np.ones(self.traits.shape[1]))
        prior[pinned[:, None] | np.isin(cells, own[pinned])] = -np.inf
        return Candidates(cells, prior)

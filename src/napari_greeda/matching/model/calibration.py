"""What held-out specimens showed of an atlas: how far to trust its confidence, and what a good fit is."""

from typing import NamedTuple

import numpy as np

from napari_greeda.matching.logistic import expit, logit

PRIOR = 5.0  # the weight of "the confidence is right as it is", as a Gaussian prior's precision
BINS = 10


class Calibration(NamedTuple):
    """Platt scaling: a confidence p becomes expit(slope * logit(p) + intercept)."""

    slope: float
    intercept: float
    quality: float  # the median `WormMatch.quality` of specimens that suit the atlas

    def apply(self, confidence: np.ndarray) -> np.ndarray:
        return expit(self.slope * _logit(confidence) + self.intercept)


def platt_scaling(confidence: np.ndarray, right: np.ndarray) -> tuple[float, float]:
    """The slope and intercept that are likeliest, given which matches were right."""
    from scipy.optimize import minimize  # slow to import, and matching does without it

    table, unchanged = np.column_stack([_logit(confidence), np.ones(len(right))]), np.array([1.0, 0.0])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logits, change = table @ weights, weights - unchanged
        value = (np.logaddexp(0, logits) - right * logits).sum() + PRIOR / 2 * change @ change
        return value, table.T @ (expit(logits) - right) + PRIOR * change

    slope, intercept = minimize(loss, unchanged, jac=True, bounds=[(0.1, 5), (-10, 10)]).x
    return float(slope), float(intercept)


def calibration_error(confidence: np.ndarray, right: np.ndarray) -> float:
    """The expected calibration error: sum over ten equal bins of |sum(confidence - right)|, over n."""
    bins = np.minimum(confidence * BINS, BINS - 1).astype(int)
    return float(np.abs(np.bincount(bins, confidence - right)).sum() / max(len(right), 1))


def _logit(confidence: np.ndarray) -> np.ndarray:
    return logit(confidence.clip(1e-6, 1 - 1e-6))

"""Between probabilities and log odds, without waiting for SciPy to be imported."""

from typing import Any

import numpy as np


def expit(odds: np.ndarray | float) -> Any:
    with np.errstate(invalid="ignore"):  # NaN stays NaN
        return np.exp(-np.logaddexp(0, -odds))


def logit(probabilities: np.ndarray | float) -> Any:
    with np.errstate(divide="ignore"):  # certainty has infinite odds
        return np.log(probabilities) - np.log1p(-probabilities)

"""From worms to a result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from napari_greeda.matching.progress import Progress, Steps
from napari_greeda.matching.result import ALTERNATIVES, Result, WormMatch
from napari_greeda.matching.settings import Settings
from napari_greeda.matching.worm import Worm


def match_worms(
    worms: Sequence[Worm], settings: Settings, *, atlas: Any = None, previous: Result | None = None
) -> Steps[Result]:
    """Match each centred worm to the first by one linear assignment."""
    matches = []
    target = worms[0].positions - worms[0].positions.mean(0)
    for index, worm in enumerate(worms):
        yield Progress("Matching", index / len(worms))
        n, pose = len(worm), np.eye(4)
        pose[:3, 3] = -worm.positions.mean(0)
        aligned = worm.positions + pose[:3, 3]
        gaps = cdist(aligned, target, "sqeuclidean")
        rows, columns = linear_sum_assignment(gaps)
        cells, confidence = np.zeros(n, np.int64), np.full(n, np.nan)
        cells[rows], confidence[rows] = columns + 1, 1 / (1 + gaps[rows, columns])
        near = np.argsort(gaps, 1)[:, :ALTERNATIVES]
        odds = 1 / (1 + np.take_along_axis(gaps, near, 1))
        matches.append(WormMatch(worm, cells, confidence, np.zeros(n, bool), near + 1, odds, aligned, pose))
    return Result(matches, settings)

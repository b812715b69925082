"""What a worm of a finished result is judged against: the other worms, and the atlas if it had one."""

import numpy as np

from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.posterior import deviations_of, posterior
from napari_greeda.matching.model.statistics import Observation, Statistics, index_in, learn_statistics
from napari_greeda.matching.model.traits import traits_of
from napari_greeda.matching.review.expectation import Expectation
from napari_greeda.matching.saved_frame import frame_of, well_matched

MOST_WORMS = 24  # to learn from at each decision, which must not keep the user waiting
ASTRAY = 3.0  # spacings from their cells' places: nuclei that usually lie further had another atlas


class Models:
    """It reads the result's cells anew each time, and so follows the edits."""

    def __init__(self, result: Result, atlas: Atlas | None) -> None:
        frame = frame_of(result)
        self.atlas = atlas if atlas and _was_used(atlas, result, frame.points, frame.spacing) else None
        self.spacing = self.atlas.spacing if self.atlas else frame.spacing
        self.elongated = self.atlas.elongated if self.atlas else frame.elongated
        self._points = dict(zip(result.matches, frame.points, strict=True))
        self._scale = frame.spacing / self.spacing
        self._best = sorted(well_matched(result), key=lambda match: -match.quality)[: MOST_WORMS + 1]
        self._features = tuple(
            name
            for name in result.settings.features
            if all(name in m.worm.measurements for m in result.matches)
        )
        self._learns = result.settings.learn
        self._traits: dict[WormMatch, np.ndarray] = {}

    def expectation(self, match: WormMatch) -> Expectation | None:
        """None if there is no cell to be learned of."""
        others = [m for m in self._best if m is not match] or [m for m in self._points if m is not match]
        statistics = self._statistics([self._observation(other) for other in others[:MOST_WORMS]])
        if statistics is None:
            return None
        own = self._observation(match)
        return Expectation(own.points, own.traits, CellModel(statistics, self.elongated))

    def _statistics(self, others: list[Observation]) -> Statistics | None:
        if self.atlas:
            prior = self.atlas.with_features(self._features)
            if not (others and self._learns):
                return prior
            return posterior(prior, [deviations_of(other, prior, self.elongated) for other in others])
        cells = np.unique(np.concatenate([[UNMATCHED], *(other.cells[:, 0] for other in others)]))[1:]
        return learn_statistics(others, cells, self.elongated) if len(cells) else None

    def _observation(self, match: WormMatch) -> Observation:
        """A doubtful match counts for less."""
        if match not in self._traits:
            self._traits[match] = traits_of(match.worm, self._features)
        shares = np.nan_to_num(match.confidence, nan=1.0).clip(0.05)
        points = self._points[match] * self._scale
        return Observation(points, self._traits[match], match.cells[:, None].copy(), shares[:, None])


def _was_used(atlas: Atlas, result: Result, points: list[np.ndarray], spacing: float) -> bool:
    """Whether the result lies in this atlas's frame. The file may have been replaced since the match."""
    means, found = atlas.statistics.means, np.concatenate(points) * spacing / atlas.spacing
    rows = index_in(atlas.statistics.cells, np.concatenate([match.cells for match in result.matches]))
    if means.shape[1] != found.shape[1] or (rows < 0).all():
        return False
    return bool(np.median(np.linalg.norm(found - means[rows], axis=1)[rows >= 0]) < ASTRAY)

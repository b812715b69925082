"""Convert between the frame that matching works in and the `aligned` coordinates of a result."""

from typing import NamedTuple

import numpy as np

from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import WormMatch
from napari_greeda.matching.pose.body import are_elongated, spacing_of


class Frame(NamedTuple):
    """A result's worms in the common frame: the long axis first, in units of `spacing`."""

    points: list[np.ndarray]
    spacing: float
    elongated: bool


def as_aligned(points: np.ndarray, spacing: float) -> np.ndarray:
    """z, y, x in physical units."""
    aligned = np.zeros((len(points), 3))
    aligned[:, 3 - points.shape[1] :] = points[:, ::-1] * _signs(points.shape[1]) * spacing
    return aligned


def frame_of(result: Result) -> Frame:
    """The inverse of `as_aligned`, for every worm of a result."""
    dimensions = 3 if any(match.aligned[:, 0].any() for match in result.matches) else 2
    spacing = float(np.median([spacing_of(match.aligned) for match in result.matches[:25]]))
    scale = _signs(dimensions) / spacing
    points = [np.ascontiguousarray((m.aligned[:, -dimensions:] * scale)[:, ::-1]) for m in result.matches]
    return Frame(points, spacing, are_elongated([m.worm for m in result.matches], result.settings.specimen))


def well_matched(result: Result) -> list[WormMatch]:
    """The worms that the frame and the cells can be trusted in."""
    usual = np.median([match.quality for match in result.matches])
    return [match for match in result.matches if match.quality >= 0.75 * usual]


def _signs(dimensions: int) -> np.ndarray:
    """Reversing the order of the axes mirrors a worm, and negating one mirrors it back."""
    return np.array([-1, 1, 1])[:dimensions]

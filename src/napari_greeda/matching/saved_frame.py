"""Convert between the frame that matching works in and the `aligned` coordinates of a result."""

from typing import NamedTuple

import numpy as np

from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import WormMatch
from napari_greeda.matching.pose.body import are_elongated, is_flat, spacing_of

# Of quality. A worm is reported, and left out of what is built on the result, if it is below the first,
# or below that share of its cohort's median.
UNRELIABLE, LAGGING = 0.4, 0.85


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
    dimensions = 2 if is_flat(result.matches[0].worm) else 3
    spacing = float(np.median([spacing_of(match.aligned) for match in result.matches[:25]]))
    scale = _signs(dimensions) / spacing
    points = [np.ascontiguousarray((m.aligned[:, -dimensions:] * scale)[:, ::-1]) for m in result.matches]
    # Results of format 1 have no midlines.
    elongated = any(len(match.midline) for match in result.matches) or are_elongated(
        [match.worm for match in result.matches], result.settings.specimen
    )
    return Frame(points, spacing, elongated)


def well_matched(result: Result) -> list[WormMatch]:
    """The worms that the frame and the cells can be trusted in."""
    usual = np.median([match.quality for match in result.matches])
    return [match for match in result.matches if match.quality >= LAGGING * usual]


def _signs(dimensions: int) -> np.ndarray:
    """Reversing the order of the axes mirrors a worm, and negating one mirrors it back."""
    return np.array([-1, 1, 1])[:dimensions]

"""A worm reduced to what matching may see: its shape and its nuclei's traits, free of pose and order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from napari_greeda.core.worm import Worm
from napari_greeda.matching.model.traits import traits_of
from napari_greeda.matching.nearest import room_around
from napari_greeda.matching.pose.straighten import straighten
from napari_greeda.matching.pose.tracking.smoothing import smoothed

ELONGATED = 20.0  # length over radius: an L1 larva has about 40, an adult's head 12, an embryo 5
TOUCHING = 0.75  # of the spacing: two nuclei that are nearer may be halves of one, or one may be debris


class Rivals(NamedTuple):
    """Other poses, for a track that is not beyond doubt."""

    whole: "Body"  # the worm, straightened as a whole
    reflected: np.ndarray  # `Tracked.places`, had the worm the other hand


class Tracked(NamedTuple):
    """How a worm was followed through its field."""

    places: np.ndarray  # (N, 3) in the common frame, for all rows of the worm, those outside its body too
    mirrored: bool
    adjoining: int = 0  # nuclei outside the body that may be more of it
    rivals: Rivals | None = None
    against_evidence: bool = False  # the user's word has given it the hand that fits clearly worse
    cells: np.ndarray | None = None  # those of the plan that was followed
    trust: np.ndarray | None = None  # (N,) the probability that the pose is right around each nucleus
    seen: float = 1.0  # the share of the plan's cells, in its stretch, that it has


@dataclass(frozen=True, eq=False)
class Body:
    """Nuclei sorted by position, so that neither row order nor label order can reach the matching."""

    rows: np.ndarray  # (n,) the row in the worm of each nucleus
    points: np.ndarray  # (n, 2 or 3) centred, the long axis first, in units of `spacing`
    traits: np.ndarray  # (n, T) size, elongation, then the user's features; NaN where unknown
    squeeze: np.ndarray  # (n,) how much nearer another nucleus is than whole nuclei come; mostly 0
    spacing: float  # the typical distance between neighbouring nuclei, in the worm's own units
    imaged: np.ndarray  # (n, 2 or 3) as it lay in the field, in units of `spacing`
    hand: bool | None = None  # whether it is mirrored, if the user has said
    tracked: Tracked | None = None  # then `rows` leave out the debris around it
    anchors: np.ndarray | None = None  # (N,) by row of the worm: the cell of a trusted name, or 0

    def __len__(self) -> int:
        return len(self.rows)


def is_flat(worm: Worm) -> bool:
    """Whether all nuclei lie in one z plane, as those of a 2D mask do."""
    return bool(np.ptp(worm.positions[:, 0]) == 0)


def are_elongated(worms: Sequence[Worm], specimen: str) -> bool:
    """Whether the specimens are long enough to have a midline: as the user says, or as most of them are."""
    if specimen != "auto":
        return specimen == "elongated"
    return bool(np.mean([_is_elongated(worm) for worm in worms[:: max(1, len(worms) // 9)]]) >= 0.5)


def _is_elongated(worm: Worm) -> bool:
    if len(worm) < 20:
        return False
    straight = straighten(worm.positions[sorted_rows(worm)], np.array(worm.hint.midline), folded=False)
    length = np.ptp(np.quantile(straight[:, 0], [0.05, 0.95])) / 0.9  # a head may trail a thin nerve cord
    return bool(length > ELONGATED * np.median(np.linalg.norm(straight[:, 1:], axis=1)))


def body_of(worm: Worm, *, elongated: bool, flat: bool, features: Sequence[str]) -> Body:
    """Straighten an elongated worm or turn a compact one onto its principal axes. Never mirrors it."""
    rows = sorted_rows(worm)
    points, guide = (
        p[:, int(flat) :] for p in (worm.positions[rows], np.reshape(worm.hint.midline, (-1, 3)))
    )
    spacing, centre = spacing_of(points), points.mean(0)
    points, guide = (points - centre) / spacing, (guide - centre) / spacing
    imaged = points
    points = straighten(points, guide) if elongated and len(rows) >= 20 else points @ principal_axes(points).T
    points -= points.mean(0)
    points[:, 1:] = points[:, 1:] @ principal_axes(points[:, 1:]).T
    hand = None if flat else worm.hint.mirrored
    return Body(rows, points, traits_of(worm, features)[rows], squeeze_of(imaged), spacing, imaged, hand)


def tracked_body(
    worm: Worm,
    tracked: Tracked,
    inside: np.ndarray,
    spacing: float,
    usual_size: float,
    features: Sequence[str],
    *,
    smooth: bool = False,
) -> Body:
    """The body of the nuclei `inside`. `usual_size` is the median log volume in the whole animal."""
    rows = sorted_rows(worm)
    rows = rows[inside[rows]]
    traits = traits_of(worm, features)[rows]
    with np.errstate(divide="ignore"):
        traits[:, 0] = np.where(np.isnan(traits[:, 0]), np.nan, np.log(worm.volumes[rows]) - usual_size)
    points, imaged = tracked.places[rows], worm.positions[rows] / spacing
    if smooth:
        tracked = tracked._replace(places=tracked.places.copy())
        points, tracked.places[rows] = smoothed(imaged, points)
    points = points * [1, 1, -1 if tracked.mirrored else 1]
    return Body(rows, points, traits, squeeze_of(imaged), spacing, imaged, worm.hint.mirrored, tracked)


def in_mirrored_frame(body: Body) -> Body:
    """The same body, if the common frame is the mirror image of the one that it was tracked in."""
    if body.tracked is None:
        return body
    places, mirrored, _, rivals, *_ = body.tracked
    rivals = rivals._replace(reflected=rivals.reflected * [1, 1, -1]) if rivals else None
    tracked = body.tracked._replace(places=places * [1, 1, -1], mirrored=not mirrored, rivals=rivals)
    return replace(body, tracked=tracked)


def squeeze_of(points: np.ndarray) -> np.ndarray:
    """See `Body.squeeze`."""
    return (TOUCHING - room_around(points)).clip(0)


def spacing_of(points: np.ndarray) -> float:
    """The median distance to the nearest other nucleus; 1 if there is no such distance."""
    room = room_around(points)
    if not room.all():
        room = room_around(np.unique(points, axis=0))
    return float(np.median(room)) if len(room) > 1 else 1.0


def principal_axes(points: np.ndarray) -> np.ndarray:
    """A proper rotation whose rows are the axes of centred points, longest first."""
    axes = np.linalg.eigh(points.T @ points)[1].T[::-1].copy()
    axes[-1] *= np.sign(np.linalg.det(axes))
    return axes


def sorted_rows(worm: Worm) -> np.ndarray:
    return np.lexsort((worm.volumes, *worm.positions.T))


def spread_of(points: np.ndarray) -> np.ndarray:
    """The square root of the covariance, which a line or a plane of nuclei also has. Debris is left out."""
    reach = np.abs(points) <= 5 * np.median(np.abs(points), axis=0) + 3
    inliers = points[reach.all(1)] if reach.all(1).any() else points
    values, vectors = np.linalg.eigh(inliers.T @ inliers / len(inliers))
    return vectors * np.sqrt(np.maximum(values, 0.01)) @ vectors.T

"""A worm reduced to what matching may see: its shape and its nuclei's traits, free of pose and order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from napari_greeda.core.worm import Worm
from napari_greeda.matching.model.traits import traits_of
from napari_greeda.matching.pose.straighten import straighten

ELONGATED = 20.0  # length over radius: an L1 larva has about 40, an adult's head 12, an embryo 5
TOUCHING = 0.75  # of the spacing: two nuclei that are nearer may be halves of one, or one may be debris


@dataclass(frozen=True, eq=False)
class Body:
    """Nuclei sorted by position, so that neither row order nor label order can reach the matching."""

    rows: np.ndarray  # (n,) the row in the worm of each nucleus
    points: np.ndarray  # (n, 2 or 3) centred, the long axis first, in units of `spacing`
    traits: np.ndarray  # (n, T) size, elongation, then the user's features; NaN where unknown
    squeeze: np.ndarray  # (n,) how much nearer another nucleus is than whole nuclei come; mostly 0
    spacing: float  # the typical distance between neighbouring nuclei, in the worm's own units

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
    straight = straighten(worm.positions[_order(worm)])
    return bool(np.ptp(straight[:, 0]) > ELONGATED * np.median(np.linalg.norm(straight[:, 1:], axis=1)))


def body_of(worm: Worm, *, elongated: bool, flat: bool, features: Sequence[str]) -> Body:
    """Straighten an elongated worm or turn a compact one onto its principal axes. Never mirrors it."""
    rows = _order(worm)
    points = worm.positions[rows][:, 1:] if flat else worm.positions[rows]
    spacing = spacing_of(points)
    points = (points - points.mean(0)) / spacing
    squeeze = (TOUCHING - KDTree(points).query(points, 2)[0][:, 1]).clip(0)
    points = straighten(points) if elongated and len(points) >= 20 else points @ principal_axes(points).T
    points -= points.mean(0)
    points[:, 1:] = points[:, 1:] @ principal_axes(points[:, 1:]).T
    return Body(rows, points, traits_of(worm, features)[rows], squeeze, spacing)


def spacing_of(points: np.ndarray) -> float:
    """The median distance to the nearest other nucleus; 1 if there is no such distance."""
    distinct = np.unique(points, axis=0)
    return float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1])) if len(distinct) > 1 else 1.0


def principal_axes(points: np.ndarray) -> np.ndarray:
    """A proper rotation whose rows are the axes of centred points, longest first."""
    axes = np.linalg.eigh(points.T @ points)[1].T[::-1].copy()
    axes[-1] *= np.sign(np.linalg.det(axes))
    return axes


def _order(worm: Worm) -> np.ndarray:
    return np.lexsort((worm.volumes, *worm.positions.T))

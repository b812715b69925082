"""Bring a body onto a template without knowing any match.

An elongated one is tried at each roll, and a soft assignment is annealed. For others, see `compact`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from napari_greeda.matching.model.statistics import Statistics, lengthwise_metric
from napari_greeda.matching.model.traits import SHAPE_TRAITS
from napari_greeda.matching.nearest import nearest
from napari_greeda.matching.pose.body import Body, spread_of
from napari_greeda.matching.pose.compact import as_cells, compact_poses
from napari_greeda.matching.pose.soft import soft_targets, trait_likeness
from napari_greeda.matching.pose.warp import affine_image, fit_warp, stations

CANDIDATES = 14
ROLLS = 12
# Each stage: the blur in nuclear spacings, and the share of the warp's pieces that are in use.
ROUGH = ((0.9, 0.15), (0.7, 0.3), (0.6, 0.3))
FINE = ((0.6, 0.5), (0.5, 0.7), (0.45, 1.0), (0.4, 1.0), (0.35, 1.0))
STEPS = 3  # warps fitted at each stage
STIFFNESS = 1.0
OVERSHOOT = 1.5  # soft targets understate the way to go
POSES_KEPT = 4
FEATURE_PRECISION = 4.0  # a feature that the user chose says more than size does


class Template:
    """What bodies are aligned to: a real worm, or the mean of many."""

    def __init__(
        self, points: np.ndarray, traits: np.ndarray, elongated: bool, cells: Statistics | None = None
    ) -> None:
        self.points, self.traits, self.elongated, self.cells = points, traits, elongated, cells
        self.metric = lengthwise_metric(points.shape[1], elongated)
        self.pieces = pieces_for(points)
        self.trait_precision = np.full(traits.shape[1], FEATURE_PRECISION)
        self.trait_precision[: len(SHAPE_TRAITS)] = 1.0

    def nearest(self, points: np.ndarray, count: int = CANDIDATES) -> tuple[np.ndarray, np.ndarray]:
        return nearest(self.points * self.metric, points * self.metric, count)


class Placement(NamedTuple):
    """One way to lay a body on a template."""

    points: np.ndarray
    mirrored: bool
    cost: float


def pieces_for(points: np.ndarray) -> int:
    """How many affine pieces the nuclei can support."""
    return int(np.clip(len(points) // 32, 1, 18))


def placements(
    body: Body, template: Template, *, mirrored: bool = False, count: int = 1, pins: np.ndarray | None = None
) -> list[Placement]:
    """The `count` best placements of one handedness, best first. `pins` are the cells of some nuclei."""
    if not template.elongated:
        cells = template.cells or as_cells(template.points, template.traits)
        found = compact_poses(body, cells, pins if template.cells else None, mirrored=mirrored)
        return [Placement(points, mirrored, cost) for points, cost in found[:count]]
    poses = list(_poses(body, template, mirrored))
    stride = max(1, len(body) // 600)
    costs = [_rough_cost(posed[::stride], template) for posed in poses]
    promising = [poses[i] for i in np.argsort(costs, kind="stable")[:POSES_KEPT]]
    rough = [_anneal(body, template, posed, Placement(posed, mirrored, 0), ROUGH) for posed in promising]
    fine = [_anneal(body, template, promising[i], rough[i], FINE) for i in _distinct(rough)[:count]]
    return sorted(fine, key=lambda placement: placement.cost)


def polished(body: Body, template: Template, start: Placement) -> Placement:
    """A placement that is nearly right, warped onto the template as closely as one that was searched for."""
    posed = affine_image(body.points, start.points)
    return start._replace(points=_anneal(body, template, posed, start, FINE).points)


def _distinct(options: list[Placement]) -> list[int]:
    """The placements by cost, without those that have converged onto a better one."""
    kept: list[int] = []
    for i in np.argsort([option.cost for option in options], kind="stable").tolist():
        if all(np.linalg.norm(options[i].points - options[k].points, axis=1).mean() > 0.7 for k in kept):
            kept.append(i)
    return kept


def _poses(body: Body, template: Template, mirrored: bool) -> Iterator[np.ndarray]:
    """The body at each heading and roll, with the template's spread along every axis."""
    centre = template.points.mean(0)
    target = template.points - centre
    points = body.points @ np.linalg.inv(spread_of(body.points))
    spread = spread_of(target)
    for turn in _turns(points.shape[1], mirrored):
        posed = points @ turn @ spread
        posed[:, 0] = _match_quantiles(posed[:, 0], target[:, 0])
        yield posed + centre


def _turns(dimensions: int, mirrored: bool) -> Iterator[np.ndarray]:
    if dimensions == 2:  # turning a flat specimen over is no mirror image
        yield from (np.diag([heading, side]) for heading in (1, -1) for side in (1, -1))
        return
    for heading in (1, -1):
        for angle in np.linspace(0, 2 * np.pi, ROLLS, endpoint=False):
            roll = np.eye(3)
            roll[1:, 1:] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
            yield np.diag([heading, heading, -1 if mirrored else 1]) @ roll


def _match_quantiles(along: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Stretch the body so that as many nuclei lie before each point as in the template."""
    shares = np.linspace(0.02, 0.98, 9)
    own, theirs = (np.sort(values)[(shares * len(values)).astype(int)] for values in (along, target))
    return along + np.interp(along, own, theirs - own)


def _rough_cost(points: np.ndarray, template: Template) -> float:
    return float(np.log1p(template.nearest(points, 1)[0] ** 2).mean())


def _anneal(
    body: Body,
    template: Template,
    posed: np.ndarray,
    start: Placement,
    stages: tuple[tuple[float, float], ...],
) -> Placement:
    """Warp `posed` onto the template, from `start` on, with ever sharper matches and more pieces."""
    points, station = start.points, stations(posed)
    own = nearest(points * template.metric, points * template.metric, CANDIDATES)[1]
    own_likeness = trait_likeness(body.traits, body.traits, own, template.trait_precision)
    for blur, share in stages:
        near = template.nearest(points)[1]
        likeness = trait_likeness(body.traits, template.traits, near, template.trait_precision)
        precision, pieces = (template.metric / blur) ** 2, max(1, round(share * template.pieces))
        # Soft targets pull every cloud inward, even toward a copy of itself: take that pull away.
        inward = soft_targets(points, points, own, own_likeness, precision)[0] - points
        for _ in range(STEPS):
            means, mass, cost = soft_targets(points, template.points, near, likeness, precision)
            targets = points + OVERSHOOT * (means - inward - points)
            points = fit_warp(posed, station, targets, mass, pieces, STIFFNESS)
    return start._replace(points=points, cost=cost)

"""Generalised Procrustes analysis: lay named specimens on their own mean shape.

It minimises sum_i sum_c rho(|T_i(x_ic) - m_c|) over the mean m and a smooth map T_i for each specimen, by
turns. rho is Cauchy's loss, so that wrong names pull little.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.model.statistics import lengthwise_metric
from napari_greeda.matching.pose.align import pieces_for
from napari_greeda.matching.pose.warp import fit_warp, stations

FEWEST_NAMES = 5  # that a specimen must share with the others
REFERENCES = 5  # specimens that are tried as the first mean
TURNS, REWEIGHTINGS = 4, 8
STIFFNESS = 5.0


class Overlay(NamedTuple):
    """One specimen on the mean shape."""

    points: np.ndarray  # (n, D)
    linear: np.ndarray  # (D, D) the linear part of its map
    gaps: np.ndarray  # (n,) from each named nucleus to its cell's mean; NaN for the others

    @property
    def mirrored(self) -> bool:
        return len(self.linear) == 3 and bool(np.linalg.det(self.linear) < 0)

    @property
    def misfit(self) -> float:
        return float(np.nanmedian(self.gaps))


def superimpose(
    clouds: Sequence[np.ndarray], cells: Sequence[np.ndarray], elongated: bool
) -> tuple[np.ndarray, list[Overlay | None]]:
    """The mean of each cell, by number (NaN if unknown), and each cloud on it (None if it shares too few)."""
    size = max(int(own.max()) for own in cells) + 1
    fullest = np.argsort([-np.count_nonzero(own) for own in cells], kind="stable")

    def misfit(means: np.ndarray) -> float:
        tried = [overlay(clouds[i], means[cells[i]], elongated) for i in fullest[: 2 * REFERENCES]]
        return float(np.median([one.misfit if one else np.inf for one in tried]))

    means = min((_medians([clouds[i]], [cells[i]], size) for i in fullest[:REFERENCES]), key=misfit)
    turns, placed = 0, 0
    while True:
        overlays = [overlay(cloud, means[own], elongated) for cloud, own in zip(clouds, cells, strict=True)]
        found = [(one, own) for one, own in zip(overlays, cells, strict=True) if one]
        # Partial specimens may join only once others have brought in their cells.
        turns, placed = (turns + 1 if len(found) <= placed else 1), max(placed, len(found))
        if turns > TURNS or not found:
            return means, overlays
        means = _medians([one.points for one, _ in found], [own for _, own in found], size)
        # Least squares shrinks what it maps, so the mean is given back the specimens' usual proportions.
        stretch = np.median([_stretch(one.linear) for one, _ in found], axis=0)
        means = (means - np.nanmean(means, axis=0)) @ np.linalg.inv(stretch)


def overlay(cloud: np.ndarray, targets: np.ndarray, elongated: bool) -> Overlay | None:
    """Map a cloud to its targets, of which some are NaN, by iteratively reweighted least squares."""
    known = np.isfinite(targets[:, 0])
    if known.sum() < FEWEST_NAMES:
        return None
    targets, weights = np.nan_to_num(targets), known * 1.0
    metric = lengthwise_metric(cloud.shape[1], elongated)
    for turn in range(REWEIGHTINGS):
        linear, points = _affine(cloud, targets, weights)
        if turn >= REWEIGHTINGS // 2:
            pieces = pieces_for(points[known])
            points = fit_warp(points, stations(points), targets, weights, pieces, STIFFNESS)
        gaps = np.where(known, np.linalg.norm((points - targets) * metric, axis=1), np.nan)
        weights = np.nan_to_num(1 / (1 + (gaps / (2 * np.nanmedian(gaps) + 1e-6)) ** 2))
    return Overlay(points, linear, gaps)


def _affine(cloud: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ridge regression toward the best similarity (Kabsch), which decides where a few names cannot."""
    centre = np.average(targets, 0, weights)
    own = cloud - np.average(cloud, 0, weights)
    cross, scatter = (own.T * weights) @ (targets - centre), (own.T * weights) @ own
    left, values, right = np.linalg.svd(cross)
    similarity = left @ right * max(values.sum(), 1e-9) / max(np.trace(scatter), 1e-9)
    ridge = np.eye(len(cross))  # as much as one nucleus, a spacing from the centre
    linear = np.linalg.solve(scatter + ridge, cross + ridge @ similarity)
    return linear, own @ linear + centre


def _stretch(linear: np.ndarray) -> np.ndarray:
    """S of the polar decomposition linear = R S."""
    _, values, right = np.linalg.svd(linear)
    return right.T * values.clip(1e-3) @ right


def _medians(clouds: Sequence[np.ndarray], cells: Sequence[np.ndarray], size: int) -> np.ndarray:
    table = np.full((size, len(clouds), clouds[0].shape[1]), np.nan)
    for index, (cloud, own) in enumerate(zip(clouds, cells, strict=True)):
        table[own, index] = cloud
    table[UNMATCHED] = np.nan
    seen, means = np.isfinite(table).any((1, 2)), table[:, 0].copy()
    means[seen] = np.nanmedian(table[seen], axis=1)
    return means

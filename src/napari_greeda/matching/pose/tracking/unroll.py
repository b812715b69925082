"""From a track to each nucleus's place in the body plan."""

import numpy as np

from napari_greeda.matching.pose.tracking.growth import STEP, Track
from napari_greeda.matching.pose.tracking.plan import Plan
from napari_greeda.matching.pose.tracking.slices import AXES, BEND, SCALES, SHEAR

BLEND = 2 * STEP  # the standard deviation of the window in which slices are averaged
NEAR = np.arange(-4, 5)  # the slices in that window


def unroll(points: np.ndarray, track: Track, plan: Plan) -> np.ndarray:
    """Where a body passes a nucleus twice, the pass with a nearer cell gets it."""
    centres = track.poses[:, :AXES]
    gaps = (points**2).sum(1)[:, None] - 2 * points @ centres.T + (centres**2).sum(1)
    nearest = gaps.argmin(1)
    places = _blend(points, track, nearest)
    apart = np.abs(track.stations - track.stations[nearest, None]) > 6 * STEP
    second = np.where(apart, gaps, np.inf).argmin(1)
    rows = np.flatnonzero(apart.any(1) & (gaps[np.arange(len(points)), second] < (3 * STEP) ** 2))
    others = _blend(points[rows], track, second[rows])
    better = plan.distance(others) < plan.distance(places[rows])
    places[rows[better]] = others[better]
    return places


def _blend(points: np.ndarray, track: Track, nearest: np.ndarray) -> np.ndarray:
    wanted = nearest[:, None] + NEAR
    slices = wanted.clip(0, len(track.stations) - 1)
    local = _in_slices(points, track.poses[slices])
    # A slice that has turned away says little, though the nucleus be level with it.
    costs = (local[..., 0] / BLEND) ** 2 + ((track.stations[slices] - track.stations[nearest, None]) / 8) ** 2
    weights = np.exp(-0.5 * (costs - costs.min(1, keepdims=True))) * np.where(slices == wanted, 1, 1e-6)
    local[..., 0] += track.stations[slices]
    return (local * weights[..., None]).sum(1) / weights.sum(1)[:, None]


def _in_slices(points: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """(n, k, 3): each point as `association.gather` sees it from each of its (n, k) poses."""
    axes = poses[..., AXES:SCALES].reshape(*poses.shape[:2], 3, 3)
    scales, bends = poses[..., SCALES:SHEAR], poses[..., BEND : BEND + 2]
    local = np.einsum("nkij,nkj->nki", axes, points[:, None] - poses[..., :AXES]) / scales[..., :1]
    bend = np.linalg.norm(bends, axis=-1) + 1e-9
    inward = 1 - (local[..., 1:] * bends).sum(-1)
    sag = (inward - np.hypot(inward, bend * local[..., 0])) / bend
    across = (local[..., 1:] + (sag / bend)[..., None] * bends) * scales[..., :1] / scales[..., 1:]
    along = np.arctan2(bend * local[..., 0], inward) / bend
    return np.concatenate([along[..., None], across - poses[..., SHEAR, None] * across[..., ::-1]], axis=-1)

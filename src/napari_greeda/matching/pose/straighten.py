"""Straighten an elongated specimen from the centroids of its nuclei alone."""

import numpy as np

from napari_greeda.matching.nearest import nearest

KNOT_GAP = 4.0  # in body radii: a stiffer midline misses bends, a softer one follows single organs
STIFFNESS = 0.01
SAMPLES = 400
# A uniform cubic B-spline: a row for each power, and a column for each control point.
CUBIC = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


def straighten(points: np.ndarray, guide: np.ndarray | None = None, *, folded: bool = True) -> np.ndarray:
    """Coordinates along the midline (first column) and across it, with the handedness of `points`.

    A `guide` is a rough midline from nose to tail, as the user draws it. Unless the specimen may be
    `folded`, the midline cuts across gaps, and so does not wind through a compact one.
    """
    from napari_greeda.matching.pose.graphs import geodesic_order

    if guide is not None and len(guide):
        return straighten_along(points, along_guide(points, guide)[:, 0])
    return straighten_along(points, geodesic_order(points, folded))


def straighten_along(points: np.ndarray, along: np.ndarray) -> np.ndarray:
    """The same, given a rough position of each point along the body."""
    length = np.ptp(along)
    if length <= 0:
        return points - points.mean(0)
    pieces, weights = 8, np.ones(len(points))
    for _ in range(3):
        straight = _unroll(points, _midline(points, along, weights, pieces))
        along, distance = straight[:, 0], np.linalg.norm(straight[:, 1:], axis=1)
        radius = max(float(np.median(distance)), 1e-3 * length)
        weights = 1 / (1 + (distance / (2.5 * radius)) ** 6)  # debris beside the body must not pull it
        pieces = int(np.clip(round(np.ptp(along) / (KNOT_GAP * radius)), 1, min(40, 1 + len(points) // 20)))
    return straight


def along_guide(points: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """The points, unrolled along a smooth curve through a few others. They begin at the first of those."""
    from napari_greeda.matching.pose.graphs import curve_through

    return _unroll(points, curve_through(guide, SAMPLES))


def _midline(points: np.ndarray, along: np.ndarray, weights: np.ndarray, pieces: int) -> np.ndarray:
    """Samples of a penalised cubic spline through the nuclei."""
    position = (along - along.min()) / max(np.ptp(along), 1e-12) * pieces
    basis = _spline_basis(position, pieces)
    bending = np.diff(np.eye(pieces + 3), 2, axis=0)
    weighted = basis.T * weights
    stiffness = STIFFNESS * len(points) / pieces
    control = np.linalg.lstsq(weighted @ basis + stiffness * bending.T @ bending, weighted @ points, None)[0]
    return _spline_basis(np.linspace(0, pieces, SAMPLES), pieces) @ control


def _spline_basis(position: np.ndarray, pieces: int) -> np.ndarray:
    piece = position.astype(int).clip(0, pieces - 1)
    basis = np.zeros((len(position), pieces + 3))
    np.put_along_axis(basis, piece[:, None] + np.arange(4), np.vander(position - piece, 4, True) @ CUBIC, 1)
    return basis


def _unroll(points: np.ndarray, midline: np.ndarray) -> np.ndarray:
    """Express each point in a frame that is carried along the midline without twist."""
    steps = np.gradient(midline, axis=0)
    lengths = np.maximum(np.linalg.norm(steps, axis=1), 1e-12)
    tangents = steps / lengths[:, None]
    frames = np.empty((len(midline), points.shape[1], points.shape[1]))
    frames[:, 0] = tangents
    if points.shape[1] == 2:
        frames[:, 1] = tangents[:, ::-1] * [-1, 1]
    else:
        frames[:, 1] = _carried_normals(tangents)
        frames[:, 2] = np.cross(tangents, frames[:, 1])
    level = nearest(midline, points)[1][:, 0]
    straight = np.einsum("nij,nj->ni", frames[level], points - midline[level])
    straight[:, 0] += np.cumsum(lengths)[level]
    return straight


def _carried_normals(tangents: np.ndarray) -> np.ndarray:
    """Parallel transport: take any smooth normal field, then turn away the twist that it has."""
    helper = np.linalg.svd(tangents, full_matrices=False)[2][-1]  # the direction least along the body
    first = np.cross(tangents, helper)
    first /= np.maximum(np.linalg.norm(first, axis=1, keepdims=True), 1e-12)
    second = np.cross(tangents, first)
    turns = np.arctan2((first[1:] * second[:-1]).sum(1), (first[1:] * first[:-1]).sum(1))
    twist = np.concatenate([[0], np.cumsum(turns)])[:, None]
    return np.cos(twist) * first - np.sin(twist) * second

"""Straighten an elongated specimen from the centroids of its nuclei alone."""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, PchipInterpolator
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree
from scipy.spatial import KDTree

KNOT_GAP = 4.0  # in body radii: a stiffer midline misses bends, a softer one follows single organs
STIFFNESS = 0.01
SAMPLES = 400
SHORT = 2.0  # nuclear spacings


def straighten(points: np.ndarray, guide: np.ndarray | None = None, *, folded: bool = True) -> np.ndarray:
    """Coordinates along the midline (first column) and across it, with the handedness of `points`.

    A `guide` is a rough midline from nose to tail, as the user draws it. Unless the specimen may be
    `folded`, the midline cuts across gaps, and so does not wind through a compact one.
    """
    if guide is not None and len(guide):
        return straighten_along(points, along_guide(points, guide)[:, 0])
    return straighten_along(points, _geodesic_order(points, folded))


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


def _geodesic_order(points: np.ndarray, folded: bool) -> np.ndarray:
    """Position along the body, from path lengths through neighbouring nuclei to its two ends."""
    graph = _connected_graph(points)
    if folded:  # only a spanning tree and the short edges, as longer ones would jump across a fold
        spacing = np.median(KDTree(points).query(points, 2)[0][:, 1])
        graph = minimum_spanning_tree(graph).maximum(graph.multiply((graph > 0) > (graph > SHORT * spacing)))
    one_end = dijkstra(graph, directed=False, indices=0).argmax()
    from_one = dijkstra(graph, directed=False, indices=one_end)
    return (from_one - dijkstra(graph, directed=False, indices=from_one.argmax())) / 2


def _connected_graph(points: np.ndarray) -> sparse.csr_matrix:
    """The nearest-neighbour graph, with any gaps in the body bridged at their narrowest."""
    n = len(points)
    _, near = KDTree(points).query(points, min(n, 9))
    rows, columns = np.repeat(np.arange(n), near.shape[1]), near.ravel()
    while True:
        # An edge of length zero would count as absent.
        lengths = np.linalg.norm(points[rows] - points[columns], axis=1) + 1e-12
        graph = sparse.csr_matrix((lengths, (rows, columns)), shape=(n, n))
        count, part = connected_components(graph, directed=False)
        if count == 1:
            return graph
        smallest = part == np.bincount(part).argmin()
        inside, outside = np.flatnonzero(smallest), np.flatnonzero(~smallest)
        across, partners = KDTree(points[outside]).query(points[inside])
        rows = np.append(rows, inside[across.argmin()])
        columns = np.append(columns, outside[partners[across.argmin()]])


def along_guide(points: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """The points, unrolled along a smooth curve through a few others. They begin at the first of those."""
    knots = np.append(0, np.cumsum(np.linalg.norm(np.diff(guide, axis=0), axis=1)))
    curve = PchipInterpolator(knots, guide)(np.linspace(0, knots[-1], SAMPLES))
    return _unroll(points, gaussian_filter1d(curve, SAMPLES / 100, axis=0, mode="nearest"))


def _midline(points: np.ndarray, along: np.ndarray, weights: np.ndarray, pieces: int) -> np.ndarray:
    """Samples of a penalised cubic spline through the nuclei."""
    position = (along - along.min()) / max(np.ptp(along), 1e-12) * pieces
    knots = np.arange(-3.0, pieces + 4)
    basis = BSpline.design_matrix(position.clip(0, pieces), knots, 3).toarray()
    bending = np.diff(np.eye(pieces + 3), 2, axis=0)
    weighted = basis.T * weights
    stiffness = STIFFNESS * len(points) / pieces
    control = np.linalg.lstsq(weighted @ basis + stiffness * bending.T @ bending, weighted @ points, None)[0]
    return BSpline(knots, control, 3)(np.linspace(0, pieces, SAMPLES))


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
    nearest = KDTree(midline).query(points)[1]
    straight = np.einsum("nij,nj->ni", frames[nearest], points - midline[nearest])
    straight[:, 0] += np.cumsum(lengths)[nearest]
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

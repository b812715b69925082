"""Paths and groups in the graph of neighbouring nuclei, and a curve through a few points.

These need SciPy, which is slow to import, and a larva that is tracked from end to end needs none of them. So
they are imported where they are used, and kept in one module, as two threads that import different parts of
SciPy at once can fail.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree
from scipy.spatial import KDTree

from napari_greeda.matching.nearest import nearest, room_around

SHORT = 2.0  # nuclear spacings


def geodesic_order(points: np.ndarray, folded: bool) -> np.ndarray:
    """Position along the body, from path lengths through neighbouring nuclei to its two ends."""
    graph = _connected_graph(points)
    if folded:  # only a spanning tree and the short edges, as longer ones would jump across a fold
        spacing = np.median(room_around(points))
        graph = minimum_spanning_tree(graph).maximum(graph.multiply((graph > 0) > (graph > SHORT * spacing)))
    one_end = dijkstra(graph, directed=False, indices=0).argmax()
    from_one = dijkstra(graph, directed=False, indices=one_end)
    return (from_one - dijkstra(graph, directed=False, indices=from_one.argmax())) / 2


def _connected_graph(points: np.ndarray) -> sparse.csr_matrix:
    """The nearest-neighbour graph, with any gaps in the body bridged at their narrowest."""
    n = len(points)
    _, near = nearest(points, points, 9)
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
        across, partners = nearest(points[outside], points[inside])
        rows = np.append(rows, inside[across.argmin()])
        columns = np.append(columns, outside[partners[across.argmin(), 0]])


def groups_of(points: np.ndarray, step: float) -> np.ndarray:
    """For each point, the number of the group that it is linked to by steps of at most this length."""
    pairs = KDTree(points).query_pairs(step, output_type="ndarray")
    links = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points), len(points)))
    return connected_components(links, directed=False)[1]


def curve_through(guide: np.ndarray, samples: int) -> np.ndarray:
    # As slow to import as all the rest, and only a drawn midline needs them.
    from scipy.interpolate import PchipInterpolator
    from scipy.ndimage import gaussian_filter1d

    knots = np.append(0, np.cumsum(np.linalg.norm(np.diff(guide, axis=0), axis=1)))
    curve = PchipInterpolator(knots, guide)(np.linspace(0, knots[-1], samples))
    return gaussian_filter1d(curve, samples / 100, axis=0, mode="nearest")

"""The compiled part of `GeometricCosts`."""

from typing import NamedTuple

import numpy as np

from napari_greeda.solver.costs.interface import linear_cost, match_cost
from napari_greeda.solver.jit import helper, implements, kernel


class GeometricArrays(NamedTuple):
    points: np.ndarray  # (V, 3)
    features: np.ndarray  # (V, F)
    reach: np.ndarray  # (V,) squared
    first: np.ndarray  # (V + 1,) int64: vertex u has the neighbours first[u]:first[u + 1]
    neighbour: np.ndarray  # uint32
    reward: float
    position_weight: float
    position_nu: float
    feature_weight: float
    feature_nu: float
    offset_weight: float
    offset_scale: float


class Links(NamedTuple):
    """Which cliques of a partial solution hold neighbouring vertices, and the offsets between those."""

    first: np.ndarray  # (cliques + 1,): a clique has the links first[c]:first[c + 1]
    target: np.ndarray  # the clique at the far end of each link
    start: np.ndarray  # link k has the offsets start[k]:start[k + 1]
    offsets: np.ndarray  # (n, 3)


@helper
def _squared_distance(a: np.ndarray, i: int, b: np.ndarray, j: int) -> float:
    return (a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + (a[i, 2] - b[j, 2]) ** 2


@helper
def _bell(x: float) -> float:
    """exp(-x) to within 1e-13, for x >= 0: twice as fast as the library's, and most of the work here."""
    y = min(x, 40.0) * (-1 / 256)
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720))))))
    for _ in range(8):
        y *= y
    return y


@implements(linear_cost, GeometricArrays)
def _linear_cost(arrays: GeometricArrays, u: int, v: int) -> float:
    gap = _squared_distance(arrays.points, u, arrays.points, v)
    if gap > arrays.reach[u] and gap > arrays.reach[v]:
        return np.inf
    unlike = 0.0
    for k in range(arrays.features.shape[1]):
        unlike += (arrays.features[u, k] - arrays.features[v, k]) ** 2
    cost = arrays.position_weight * np.log(1 + gap / arrays.position_nu) - arrays.reward
    return cost + arrays.feature_weight * np.log(1 + unlike / arrays.feature_nu) if unlike else cost


@implements(match_cost, GeometricArrays)
def _match_cost(arrays: GeometricArrays, clique_of: np.ndarray, u: int, v: int) -> float:
    points, total = arrays.points, linear_cost(arrays, u, v)
    for k in range(np.uint64(arrays.first[u]), np.uint64(arrays.first[u + 1])):
        j = arrays.neighbour[k]
        if clique_of[j] >= 0:
            for m in range(np.uint64(arrays.first[v]), np.uint64(arrays.first[v + 1])):
                t = arrays.neighbour[m]
                if clique_of[t] == clique_of[j]:
                    difference = 0.0
                    for x in range(3):
                        difference += (points[j, x] - points[u, x] - points[t, x] + points[v, x]) ** 2
                    total -= arrays.offset_weight * _bell(0.5 / arrays.offset_scale**2 * difference)
    return total


@kernel
def within_reach(
    names: np.ndarray,
    points: np.ndarray,
    reach: np.ndarray,
    other_names: np.ndarray,
    other_points: np.ndarray,
    other_reach: np.ndarray,
    axis: int,
    one_sided: bool,
) -> np.ndarray:
    """Name the pairs in which a point reaches another (`one_sided`: and is not reached by it).

    Both sets are sorted along `axis`, so each point need only look at a slab of the others.
    """
    pairs = np.empty((0, 2), np.int32)
    for _ in range(2):  # count, then fill
        n = middle = 0
        for i in range(len(points)):
            while middle < len(other_points) and other_points[middle, axis] < points[i, axis]:
                middle += 1
            for step in (-1, 1):
                j = middle + min(step, 0)
                while (
                    0 <= j < len(other_points) and (other_points[j, axis] - points[i, axis]) ** 2 <= reach[i]
                ):
                    gap = _squared_distance(points, i, other_points, j)
                    if gap <= reach[i] and not (one_sided and gap <= other_reach[j]):
                        if len(pairs):
                            pairs[n, 0], pairs[n, 1] = names[i], other_names[j]
                        n += 1
                    j += step
        if len(pairs) == 0:
            pairs = np.empty((n, 2), np.int32)
    return pairs


@kernel
def links_of(arrays: GeometricArrays, table: np.ndarray, clique_of: np.ndarray) -> Links:
    most = 0
    for u in table.ravel():
        if u >= 0:
            most += arrays.first[u + 1] - arrays.first[u]
    first, start = np.zeros(len(table) + 1, np.int64), np.zeros(most + 1, np.int64)
    target, offsets = np.empty(most, np.int32), np.empty((most, 3), np.float64)
    count, link_to = np.zeros(len(table), np.int64), np.zeros(len(table), np.int64)
    n = filled = 0
    for clique in range(len(table)):
        for u in table[clique]:
            if u >= 0:
                for k in range(arrays.first[u], arrays.first[u + 1]):
                    far = clique_of[arrays.neighbour[k]]
                    if count[far] == 0:
                        target[n], link_to[far] = far, n
                        n += 1
                    count[far] += 1
        first[clique + 1] = n
        for link in range(first[clique], n):
            start[link + 1] = filled  # it moves up to its true value as the offsets arrive
            filled += count[target[link]]
            count[target[link]] = 0
        for u in table[clique]:
            if u >= 0:
                for k in range(arrays.first[u], arrays.first[u + 1]):
                    v = arrays.neighbour[k]
                    link = link_to[clique_of[v]]
                    for x in range(3):
                        offsets[start[link + 1], x] = arrays.points[v, x] - arrays.points[u, x]
                    start[link + 1] += 1
    return Links(first, target, start, offsets)


@kernel
def sum_quadratic(
    arrays: GeometricArrays, left: Links, right: Links, first: np.ndarray, rights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An edge joins the assignments (i, s) and (j, t) where i is linked to j, and s to t."""
    most = 0
    for i in range(len(first) - 1):
        for a in range(first[i], first[i + 1]):
            most += (left.first[i + 1] - left.first[i]) * (
                right.first[rights[a] + 1] - right.first[rights[a]]
            )
    edges, quadratic = np.empty((most // 2, 2), np.int32), np.empty(most // 2, np.float64)
    hits, falloff = np.empty((len(rights) + 1, 2), np.int64), 0.5 / arrays.offset_scale**2
    link_to = np.zeros(len(right.first), np.int64)  # one more than the link from s, or stale
    n = 0
    for i in range(len(first) - 1):
        for a in range(first[i], first[i + 1]):
            low, high = right.first[rights[a]], right.first[rights[a] + 1]
            for link in range(low, high):
                link_to[right.target[link]] = link + 1
            found = 0
            for near in range(left.first[i], left.first[i + 1]):
                j = left.target[near]
                for b in range(np.uint64(first[j]), np.uint64(first[j + 1] if j > i else 0)):
                    far = link_to[np.uint32(rights[b])] - 1
                    hits[np.uint64(found), 0], hits[np.uint64(found), 1] = b, near
                    found += (low <= far) & (far < high)  # a branch here would be mispredicted all the time
            for hit in range(found):
                b, near = hits[hit, 0], hits[hit, 1]
                far = link_to[rights[b]] - 1
                total = 0.0
                for k in range(np.uint64(left.start[near]), np.uint64(left.start[near + 1])):
                    for m in range(np.uint64(right.start[far]), np.uint64(right.start[far + 1])):
                        total += _bell(falloff * _squared_distance(left.offsets, k, right.offsets, m))
                edges[n, 0], edges[n, 1], quadratic[n] = a, b, -arrays.offset_weight * total
                n += 1
    return edges[:n], quadratic[:n]

"""The compiled part of `GeometricCosts`."""

from typing import NamedTuple

import numpy as np

from napari_greeda.solver.costs.interface import is_allowed, linear_cost, match_cost
from napari_greeda.solver.jit import helper, implements, kernel, square
from napari_greeda.solver.lanes import prefetch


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
    k, m = np.uint64(i), np.uint64(j)  # an unsigned index spares the test for a negative one
    return square(a[k, 0] - b[m, 0]) + square(a[k, 1] - b[m, 1]) + square(a[k, 2] - b[m, 2])


@helper
def _bell(x: float) -> float:
    """exp(-x) to within 1e-13, for x >= 0: twice as fast as the library's, and most of the work here."""
    y = min(x, 40.0) * (-1 / 256)
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720))))))
    for _ in range(8):
        y *= y
    return y


@helper
def _unlikeness(arrays: GeometricArrays, u: int, v: int) -> float:
    total = 0.0
    for k in range(arrays.features.shape[1]):
        total += square(arrays.features[np.uint64(u), k] - arrays.features[np.uint64(v), k])
    return total


@implements(is_allowed, GeometricArrays)
def _is_allowed(arrays: GeometricArrays, u: int, v: int) -> bool:
    gap = _squared_distance(arrays.points, u, arrays.points, v)
    return gap <= max(arrays.reach[np.uint64(u)], arrays.reach[np.uint64(v)])


@implements(linear_cost, GeometricArrays)
def _linear_cost(arrays: GeometricArrays, u: int, v: int) -> float:
    if not is_allowed(arrays, u, v):
        return np.inf
    gap, unlike = _squared_distance(arrays.points, u, arrays.points, v), _unlikeness(arrays, u, v)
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
                        difference += square(points[j, x] - points[u, x] - points[t, x] + points[v, x])
                    total -= arrays.offset_weight * _bell(0.5 / square(arrays.offset_scale) * difference)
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
    pairs: np.ndarray,
) -> int:
    """Count the pairs in which a point reaches another (`one_sided`: and is not reached by it).

    They are named in `pairs`, if they are fewer than its rows. Both sets are sorted along `axis`, so
    each point need only look at a slab of the others.
    """
    n = middle = 0
    for i in range(len(points)):
        while middle < len(other_points) and other_points[middle, axis] < points[i, axis]:
            middle += 1
        for step in (-1, 1):
            j = middle + min(step, 0)
            while 0 <= j < len(other_points) and square(other_points[j, axis] - points[i, axis]) <= reach[i]:
                gap, at = _squared_distance(points, i, other_points, j), np.uint64(min(n, len(pairs) - 1))
                pairs[at, 0], pairs[at, 1] = names[i], other_names[j]
                n += (gap <= reach[i]) & ((gap > other_reach[j]) | (not one_sided))
                j += step
    return n


@kernel
def sum_linear(
    arrays: GeometricArrays, left: np.ndarray, right: np.ndarray, pairs: np.ndarray, linear: np.ndarray
) -> None:
    """The linear cost of joining each pair of cliques. A sum of logarithms is taken as that of a product."""
    by_position, by_feature = 1 / arrays.position_nu, 1 / arrays.feature_nu
    for a in range(len(pairs)):
        total, apart, unlike = 0.0, 1.0, 1.0
        for p in range(left.shape[1]):
            u = left[pairs[a, 0], p]
            for q in range(right.shape[1] if u >= 0 and total < np.inf else 0):
                v = right[pairs[a, 1], q]
                if v < 0:
                    continue
                if not is_allowed(arrays, u, v):
                    total = np.inf
                    break
                total -= arrays.reward
                apart *= 1 + by_position * _squared_distance(arrays.points, u, arrays.points, v)
                unlike *= 1 + by_feature * _unlikeness(arrays, u, v)
                if apart + unlike > 1e50:  # far from overflow
                    total += arrays.position_weight * np.log(apart) + arrays.feature_weight * np.log(unlike)
                    apart = unlike = 1.0
        linear[a] = total + arrays.position_weight * np.log(apart) + arrays.feature_weight * np.log(unlike)


@kernel
def fill_links(
    arrays: GeometricArrays,
    table: np.ndarray,
    clique_of: np.ndarray,
    links: Links,
    count: np.ndarray,
    far: np.ndarray,
    offsets: np.ndarray,
) -> None:
    """Gather each clique's neighbours into `far` and `offsets`, and sort them by `count`, which is zeros."""
    first, target, start, _ = links
    n = 0
    for clique in range(len(table)):
        gathered = 0
        for p in range(table.shape[1]):
            prefetch(arrays.first, table[min(clique + 2, len(table) - 1), p])
            prefetch(arrays.neighbour, arrays.first[table[min(clique + 1, len(table) - 1), p]])
            u = table[clique, p]
            if u >= 0:
                for k in range(np.uint64(arrays.first[u]), np.uint64(arrays.first[u + 1])):
                    v, end = arrays.neighbour[k], np.uint64(gathered)
                    far[end] = clique_of[v]
                    for x in range(3):
                        offsets[end, x] = arrays.points[v, x] - arrays.points[u, x]
                    gathered += 1
        for at in range(gathered):
            target[np.uint64(n)] = far[at]
            n += count[far[at]] == 0
            count[far[at]] += 1
        first[clique + 1] = n
        for link in range(first[clique], n):
            start[link + 1] = start[link] + count[target[link]]
            count[target[link]] = start[link]
        for at in range(gathered):
            for x in range(3):
                links.offsets[np.uint64(count[far[at]]), x] = offsets[at, x]
            count[far[at]] += 1
        for link in range(first[clique], n):
            count[target[link]] = 0


@kernel
def sum_quadratic(
    arrays: GeometricArrays,
    left: Links,
    right: Links,
    near: np.ndarray,
    far_first: np.ndarray,
    far_rights: np.ndarray,
    once: bool,
    link_to: np.ndarray,
    edges: np.ndarray,
    quadratic: np.ndarray,
) -> int:
    """Fill in and count the edges from the assignments `near` to others; with `once`, to later ones only.

    An edge joins the assignments (i, s) and (j, t) where i is linked to j, and s to t. `link_to` is
    zeros, and will hold one more than the link from s to each right clique, or a stale value.
    """
    n, falloff = 0, 0.5 / square(arrays.offset_scale)
    for a in range(len(near)):
        i, s = near[a, 0], near[a, 1]
        low, high = right.first[s], right.first[s + 1]
        for link in range(np.uint64(low), np.uint64(high)):
            link_to[np.uint32(right.target[link])] = link + 1
        begin = n
        for ours in range(left.first[i], left.first[i + 1]):
            j = left.target[ours]
            for b in range(np.uint64(far_first[j]), np.uint64(0 if once and j < i else far_first[j + 1])):
                theirs = link_to[np.uint32(far_rights[b])] - 1
                edges[np.uint64(n), 0], edges[np.uint64(n), 1] = ours, b
                n += (low <= theirs) & (theirs < high)  # a branch here would be mispredicted all the time
        for e in range(begin, n):
            ours, theirs = edges[e, 0], link_to[far_rights[edges[e, 1]]] - 1
            total = 0.0
            for k in range(np.uint64(left.start[ours]), np.uint64(left.start[ours + 1])):
                for m in range(np.uint64(right.start[theirs]), np.uint64(right.start[theirs + 1])):
                    total += _bell(falloff * _squared_distance(left.offsets, k, right.offsets, m))
            edges[e, 0], quadratic[e] = a, -arrays.offset_weight * total
    return n

"""Costs that are computed from coordinates when they are needed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .cliques import clique_numbers
from .costs import Costs, linear_cost, match_cost
from .energy import sum_linear
from .jit import helper, implements, kernel
from .listed import ListedCosts
from .pair_costs import Graph, build_graph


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


class GeometricCosts(Costs):
    """An MGM problem between aligned point clouds, in memory that is linear in their number.

    `points` has an (n, 3) or (n, 2) array for each object and `features` an (n, F) array, both in
    units of a typical deviation. Matching two vertices costs

        position_weight * log1p(|dx|² / position_nu) + feature_weight * log1p(|df|² / feature_nu) - reward

    and is allowed within the reach of either: the distance to the `candidates`-th nearest vertex of
    its own object. Two matches between vertices that are neighbours in both objects (one is among
    the `neighbours` nearest to the other) cost

        -offset_weight * exp(-|offset in one object - offset in the other|² / (2 offset_scale²))
    """

    _arrays: GeometricArrays

    def __init__(
        self,
        points: Sequence[ArrayLike],
        features: Sequence[ArrayLike] | None = None,
        *,
        candidates: int = 14,
        neighbours: int = 6,
        reward: float = 12.0,
        position_weight: float = 3.0,
        position_nu: float = 4.0,
        feature_weight: float = 1.0,
        feature_nu: float = 4.0,
        offset_weight: float = 1.0,
        offset_scale: float = 1.5,
    ) -> None:
        clouds = [checks.reals(f"points[{p}]", cloud, (-1, -1)) for p, cloud in enumerate(points)]
        super().__init__(map(len, clouds))
        stacked = _stack("points", clouds)
        if len(stacked) and not 1 <= stacked.shape[1] <= 3:
            raise ValueError(f"points must have one to three columns, not {stacked.shape[1]}")
        coordinates = np.zeros((len(stacked), 3))
        coordinates[:, : stacked.shape[1]] = stacked
        if features is None:
            features = [np.empty((size, 0)) for size in self.sizes]
        if len(features) != len(clouds):
            raise ValueError(f"there are points for {len(clouds)} objects, but features for {len(features)}")
        traits = [checks.reals(f"features[{p}]", features[p], (n, -1)) for p, n in enumerate(self.sizes)]
        candidates = checks.whole_number("candidates", candidates, 1)
        neighbours = checks.whole_number("neighbours", neighbours)
        self._arrays = GeometricArrays(
            coordinates,
            _stack("features", traits),
            *_neighbourhoods(coordinates, self._offsets, candidates, neighbours),
            checks.real_number("reward", reward),
            checks.real_number("position_weight", position_weight, 0),
            checks.real_number("position_nu", position_nu, 1e-9),
            checks.real_number("feature_weight", feature_weight, 0),
            checks.real_number("feature_nu", feature_nu, 1e-9),
            checks.real_number("offset_weight", offset_weight, 0),
            checks.real_number("offset_scale", offset_scale, 1e-9),
        )
        self._long_axis = int(coordinates.std(axis=0).argmax()) if len(coordinates) else 0

    def listed(self) -> ListedCosts:
        """The same problem with every cost written out, which takes far more memory."""
        return ListedCosts(self.sizes, self.pairs())

    def _between(self, left: np.ndarray, right: np.ndarray) -> Graph:
        arrays = self._arrays
        # Cliques can match only if any one member of each can.
        pairs = self._candidates(left.max(axis=1), right.max(axis=1))
        linear = sum_linear(arrays, left, right, pairs)
        allowed = np.flatnonzero(linear < np.inf)
        allowed = allowed[np.argsort(pairs[allowed, 0], kind="stable")]
        lefts, rights = pairs[allowed, 0], pairs[allowed, 1]
        first = np.searchsorted(lefts, np.arange(len(left) + 1))
        links = [_link(arrays, side, clique_numbers(side, self._n_vertices)) for side in (left, right)]
        edges, quadratic = _sum_quadratic(arrays, links[0], links[1], first, rights)
        return build_graph(len(left), len(right), lefts, rights, linear[allowed], edges, quadratic)

    def _candidates(self, vertices: np.ndarray, others: np.ndarray) -> np.ndarray:
        sides = []
        for side in (vertices, others):
            present = np.flatnonzero(side >= 0).astype(np.int32)
            order = present[np.argsort(self._arrays.points[side[present], self._long_axis], kind="stable")]
            sides.append((order, self._arrays.points[side[order]], self._arrays.reach[side[order]]))
        near = _within_reach(*sides[0], *sides[1], self._long_axis, False)
        far = _within_reach(*sides[1], *sides[0], self._long_axis, True)
        return np.concatenate([near, far[:, ::-1]])


def _stack(name: str, arrays: list[np.ndarray]) -> np.ndarray:
    filled = [array for array in arrays if len(array)]
    if len({array.shape[1] for array in filled}) > 1:
        raise ValueError(f"{name} must have the same number of columns for every object")
    return np.concatenate(filled) if filled else np.empty((0, 0))


def _neighbourhoods(
    points: np.ndarray, offsets: np.ndarray, candidates: int, neighbours: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The arrays `reach`, `first` and `neighbour`. In an object too small to say, the reach is infinite."""
    from scipy.spatial import KDTree  # slow to import, and listed problems do without it

    reach = np.full(len(points), np.inf)
    keys = [np.empty(0, np.int64)]
    for start, end in pairwise(offsets):
        if end - start < 2:
            continue
        cloud = points[start:end]
        distances, nearest = KDTree(cloud).query(cloud, min(max(candidates, neighbours) + 1, len(cloud)))
        if candidates < len(cloud):
            reach[start:end] = distances[:, candidates] ** 2
        u, v = np.broadcast_arrays(np.arange(start, end)[:, None], start + nearest[:, : neighbours + 1])
        u, v = u[u != v], v[u != v]
        keys.append(np.unique(np.concatenate([u << 32 | v, v << 32 | u])))
    links = np.concatenate(keys)
    first = np.searchsorted(links >> 32, np.arange(len(points) + 1)).astype(np.int64)
    return reach, first, (links & 0xFFFFFFFF).astype(np.uint32)


@helper
def _squared_distance(a: np.ndarray, i: int, b: np.ndarray, j: int) -> float:
    return (a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + (a[i, 2] - b[j, 2]) ** 2


@helper
def _offset_cost(arrays: GeometricArrays, squared_difference: float) -> float:
    return -arrays.offset_weight * np.exp(squared_difference * (-0.5 / arrays.offset_scale**2))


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
                    total += _offset_cost(arrays, difference)
    return total


@kernel
def _within_reach(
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
def _link(arrays: GeometricArrays, table: np.ndarray, clique_of: np.ndarray) -> Links:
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
def _sum_quadratic(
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
    link_to = np.zeros(len(right.first), np.int64)  # one more than the link from s, or stale
    n = 0
    for i in range(len(first) - 1):
        for a in range(first[i], first[i + 1]):
            low, high = right.first[rights[a]], right.first[rights[a] + 1]
            for link in range(low, high):
                link_to[right.target[link]] = link + 1
            for near in range(left.first[i], left.first[i + 1]):
                j = left.target[near]
                for b in range(first[j], first[j + 1] if j > i else 0):
                    far = link_to[rights[b]] - 1
                    if low <= far < high:
                        total = 0.0
                        for k in range(left.start[near], left.start[near + 1]):
                            for m in range(right.start[far], right.start[far + 1]):
                                total += _offset_cost(
                                    arrays, _squared_distance(left.offsets, k, right.offsets, m)
                                )
                        edges[n, 0], edges[n, 1], quadratic[n] = a, b, total
                        n += 1
    return edges[:n], quadratic[:n]

"""Costs that are computed from coordinates when they are needed."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from napari_greeda.solver import checks
from napari_greeda.solver.cliques import clique_numbers
from napari_greeda.solver.costs.geometric_kernels import (
    GeometricArrays,
    Links,
    fill_links,
    sum_linear,
    sum_quadratic,
    within_reach,
)
from napari_greeda.solver.costs.interface import Costs
from napari_greeda.solver.costs.listed import ListedCosts
from napari_greeda.solver.costs.pair_costs import Graph, build_graph
from napari_greeda.solver.costs.shortlist import Shortlist

Side = tuple[np.ndarray, np.ndarray, np.ndarray]  # names, points and reach, sorted along the long axis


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
        for start, end in pairwise(self._offsets):
            _spread_coincident(coordinates[start:end])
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

    def _between(self, left: np.ndarray, right: np.ndarray, shortlist: Shortlist | None = None) -> Graph:
        # Cliques can match only if any one member of each can.
        pairs = self._candidates(left.max(axis=1), right.max(axis=1))
        linear = np.empty(len(pairs))
        sum_linear(self._arrays, left, right, pairs, linear)
        allowed = np.flatnonzero(linear < np.inf)
        allowed = allowed[np.argsort(pairs[allowed, 0], kind="stable")]
        pairs, linear, links = pairs[allowed], linear[allowed], (self._links(left), self._links(right))

        def field_of(chosen: np.ndarray) -> np.ndarray:
            edges, quadratic = self._edges(*links, pairs[chosen], pairs)
            return linear + np.bincount(edges[:, 1], quadratic, len(pairs))

        if shortlist is not None:
            kept = shortlist.kept(pairs[:, 0], pairs[:, 1], field_of)
            pairs, linear = pairs[kept], linear[kept]
        return build_graph(
            len(left), len(right), pairs[:, 0], pairs[:, 1], linear, *self._edges(*links, pairs, pairs)
        )

    def _links(self, table: np.ndarray) -> Links:
        degrees = np.where(table >= 0, np.diff(self._arrays.first, append=0)[table], 0).sum(axis=1)
        total, most = degrees.sum(), degrees.max(initial=0)
        first, start = np.zeros(len(table) + 1, np.int64), np.empty(total + 1, np.int64)
        start[0] = 0
        links = Links(first, np.empty(total + 1, np.int32), start, np.empty((total, 3)))
        memory = np.zeros(len(table), np.int64), np.empty(most, np.uint32), np.empty((most, 3))
        fill_links(self._arrays, table, clique_numbers(table, self._n_vertices), links, *memory)
        return links

    def _edges(
        self, left: Links, right: Links, near: np.ndarray, far: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The edges between two lists of assignments, and their costs. Within one list, each comes once."""
        far_first = np.searchsorted(far[:, 0], np.arange(len(left.first)))
        reached = np.append(0, np.cumsum(np.diff(far_first)[left.target[: left.first[-1]]]))
        most = np.diff(reached[left.first])[near[:, 0]].sum() // (2 if near is far else 1) + 1
        edges, quadratic = np.empty((most, 2), np.int32), np.empty(most)
        memory = np.zeros(len(right.first), np.int64), edges, quadratic
        n = sum_quadratic(self._arrays, left, right, near, far_first, far[:, 1].copy(), near is far, *memory)
        return edges[:n], quadratic[:n]

    def _candidates(self, vertices: np.ndarray, others: np.ndarray) -> np.ndarray:
        sides = []
        for side in (vertices, others):
            present = np.flatnonzero(side >= 0).astype(np.int32)
            order = present[np.argsort(self._arrays.points[side[present], self._long_axis], kind="stable")]
            sides.append((order, self._arrays.points[side[order]], self._arrays.reach[side[order]]))
        near, far = self._reached(sides[0], sides[1], False), self._reached(sides[1], sides[0], True)
        return np.concatenate([near, far[:, ::-1]])

    def _reached(self, ours: Side, theirs: Side, one_sided: bool) -> np.ndarray:
        room = 16 * (len(ours[0]) + len(theirs[0]))  # a guess, which is seldom too low
        while True:
            pairs = np.empty((room + 1, 2), np.int32)
            n = within_reach(*ours, *theirs, self._long_axis, one_sided, pairs)
            if n <= room:
                return pairs[:n]
            room = n


def _stack(name: str, arrays: list[np.ndarray]) -> np.ndarray:
    filled = [array for array in arrays if len(array)]
    if len({array.shape[1] for array in filled}) > 1:
        raise ValueError(f"{name} must have the same number of columns for every object")
    return np.concatenate(filled) if filled else np.empty((0, 0))


def _spread_coincident(cloud: np.ndarray) -> None:
    """Move repeats of a point by a hair. Otherwise n of them would all be candidates of one another."""
    order = np.lexsort(cloud.T)
    repeats = order[1:][(np.diff(cloud[order], axis=0) == 0).all(axis=1)]
    if len(repeats):
        hair = 1e-9 * max(np.abs(cloud).max(), 1.0)
        cloud[repeats] += hair * np.random.default_rng(0).standard_normal((len(repeats), 3))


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

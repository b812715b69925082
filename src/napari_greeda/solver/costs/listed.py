"""Costs that are listed for each pair of objects, as in a .dd file."""

import copy
from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np

from napari_greeda.solver import checks
from napari_greeda.solver.cliques import clique_numbers
from napari_greeda.solver.costs.interface import Costs
from napari_greeda.solver.costs.listed_kernels import Sums, sum_linear, sum_quadratic
from napari_greeda.solver.costs.listing import ListedArrays, Listing
from napari_greeda.solver.costs.pair_costs import Graph, PairCosts
from napari_greeda.solver.costs.shortlist import Shortlist


class ListedCosts(Costs):
    """An MGM problem with `sizes[p]` vertices in object p, and `PairCosts` for pairs `(p, q)` of objects.

    `pairs` is a mapping or an iterable of its items. Objects without an entry cannot be matched.
    """

    _arrays: ListedArrays

    def __init__(
        self,
        sizes: Iterable[int],
        pairs: Mapping[tuple[int, int], PairCosts] | Iterable[tuple[tuple[int, int], PairCosts]],
    ) -> None:
        super().__init__(sizes)
        listing = Listing()
        for key, costs in pairs.items() if isinstance(pairs, Mapping) else pairs:
            p, q = (checks.whole_number("an object", k, 0, len(self.sizes) - 1) for k in key)
            if not isinstance(costs, PairCosts):
                raise TypeError(f"the pair {key} must have PairCosts, not {type(costs).__name__}")
            if p == q or (p, q) in listing.graphs or (q, p) in listing.graphs:
                raise ValueError(f"the pair {key} must be of two different objects, and be given once")
            if (costs.n_left, costs.n_right) != (self.sizes[p], self.sizes[q]):
                raise ValueError(
                    f"the pair {key} has costs for {costs.n_left} and {costs.n_right} vertices, "
                    f"but its objects have {self.sizes[p]} and {self.sizes[q]}"
                )
            listing.add(p, q, costs._graph)
        self._arrays = listing.arrays(self._offsets)

    @classmethod
    def _of(cls, sizes: Iterable[int], listing: Listing) -> "ListedCosts":
        costs = cls(sizes, {})
        costs._arrays = listing.arrays(costs._offsets)
        return costs

    def _relaxed(self, penalty: float) -> Self:
        return self._with_unlisted(penalty, quorum=0.7 if penalty else 0.3)

    def _with_unlisted(self, cost: float, quorum: float) -> Self:
        costs = copy.copy(self)
        costs._arrays = self._arrays._replace(unlisted=cost, quorum=quorum)
        return costs

    def _between(self, left: np.ndarray, right: np.ndarray, shortlist: Shortlist | None = None) -> Graph:
        sums = self._sums(left, right)
        every = np.arange(len(sums.left))

        def field_of(chosen: np.ndarray) -> np.ndarray:
            _, other, weight = self._edges(sums, chosen, every)
            return sums.linear + np.bincount(other.view(np.int32), weight, len(every))

        kept = every if shortlist is None else shortlist.kept(sums.left, sums.right, field_of)
        lefts = sums.left[kept]
        first = np.searchsorted(lefts, np.arange(len(left) + 1, dtype=np.int32))
        return Graph(
            len(right), first, lefts, sums.right[kept], sums.linear[kept], *self._edges(sums, kept, kept)
        )

    def _sums(self, left: np.ndarray, right: np.ndarray) -> Sums:
        arrays, vertices = self._arrays, left[left >= 0]
        most = (arrays.first[vertices + 1] - arrays.first[vertices]).sum()
        (lefts, rights), (entries, start) = np.empty((2, most), np.int32), np.empty((2, most + 1), np.int64)
        start[0] = 0
        terms, summed_into = np.empty(most, np.uint32), np.empty(len(arrays.linear), np.uint32)
        sums = Sums(lefts, rights, np.empty(most), entries, start, terms, summed_into)
        right_of, right_sizes = clique_numbers(right, self._n_vertices), (right >= 0).sum(1, np.int64)
        n = sum_linear(arrays, left, right_of, right_sizes, sums, np.zeros((3, len(right) + 1), np.int64))
        return sums._replace(left=lefts[:n], right=rights[:n], linear=sums.linear[:n])

    def _edges(
        self, sums: Sums, near: np.ndarray, far: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`row`, `other` and `weight` for the edges from some sums to others, by their positions in those."""
        number = np.zeros(len(sums.left) + 1, np.uint32)
        number[far + 1] = np.arange(1, len(far) + 1)
        positions, ends = _ranges(sums.start[near], sums.start[near + 1])
        row, most = np.zeros(len(near) + 1, np.int64), sums.entries[near].sum() + 1
        other, weight = np.empty(most, np.uint32), np.empty(most)
        total, seen = np.zeros(len(number)), np.zeros(len(number), np.int32)
        sum_quadratic(
            self._arrays, sums, sums.terms[positions], ends, number, row, other, weight, total, seen
        )
        return row, other[: row[-1]], weight[: row[-1]]

    def _candidates(self, vertices: np.ndarray, others: np.ndarray) -> np.ndarray:
        first, partner = self._arrays.first, self._arrays.partner
        entries, ends = _ranges(first[vertices], first[np.where(vertices >= 0, vertices + 1, vertices)])
        found = clique_numbers(others.reshape(-1, 1), self._n_vertices)[partner[entries]]
        return np.column_stack([np.repeat(np.arange(len(vertices)), np.diff(ends)), found])[found >= 0]


def _ranges(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ranges from each `low` to its `high`, one after another, and the bounds between them."""
    ends = np.zeros(len(low) + 1, np.int64)
    np.cumsum(high - low, out=ends[1:])
    return np.arange(ends[-1]) + np.repeat(low - ends[:-1], high - low), ends

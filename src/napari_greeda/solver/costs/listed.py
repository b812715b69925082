"""Costs that are listed for each pair of objects, as in a .dd file."""

import copy
from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np

from napari_greeda.solver import checks
from napari_greeda.solver.cliques import clique_numbers
from napari_greeda.solver.costs.interface import Costs
from napari_greeda.solver.costs.listed_kernels import Sums, restrict, sum_field, sum_linear, sum_quadratic
from napari_greeda.solver.costs.listing import ListedArrays, Listing, indexed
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

    def _without(self, fixed: np.ndarray) -> tuple["ListedCosts", np.ndarray]:
        """The problem that remains if some cliques are fixed, and the numbers that its vertices have here.

        An assignment's quadratic costs with the fixed matches become part of its linear cost.
        """
        arrays, clique_of = self._arrays, clique_numbers(fixed, self._n_vertices)
        free = np.flatnonzero(clique_of < 0).astype(np.int32)
        one, another = clique_of[arrays.ends.view(np.int32).T]
        kept = np.flatnonzero((one < 0) & (another < 0))
        while True:
            number = np.where((one == another) & (one >= 0), np.int32(-1), np.int32(0))
            number[kept] = np.arange(1, len(kept) + 1)
            linear, row = arrays.linear[kept], np.zeros(len(kept) + 1, np.int64)
            most = (arrays.row[kept + 1] - arrays.row[kept]).sum()
            other, weight = np.empty(most, np.uint32), np.empty(most)
            restrict(arrays, kept, number, linear, row, other, weight)
            if np.all(linear < np.inf):
                break
            kept = kept[linear < np.inf]  # a fixed match forbids the others
        ends = (np.cumsum(clique_of < 0) - 1).astype(np.uint32)[arrays.ends[kept]]
        rest = ListedCosts(np.diff(np.searchsorted(free, self._offsets)), {})
        rest._arrays = indexed(len(free), ends, linear, row, other[: row[-1]], weight[: row[-1]])
        return rest, free

    def _between(self, left: np.ndarray, right: np.ndarray, shortlist: Shortlist | None = None) -> Graph:
        sums = self._sums(left, right)

        def field_of(chosen: np.ndarray) -> np.ndarray:
            field = np.append(0.0, sums.linear)
            sum_field(self._arrays, sums, _terms(sums, chosen)[0], field)
            return field[1:]

        kept = (
            np.arange(len(sums.left))
            if shortlist is None
            else shortlist.kept(sums.left, sums.right, field_of)
        )
        lefts = sums.left[kept]
        first = np.searchsorted(lefts, np.arange(len(left) + 1, dtype=np.int32))
        return Graph(len(right), first, lefts, sums.right[kept], sums.linear[kept], *self._edges(sums, kept))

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

    def _edges(self, sums: Sums, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`row`, `other` and `weight` for the edges among some sums, by their positions in those."""
        number = np.zeros(len(sums.left) + 1, np.uint32)
        number[kept + 1] = np.arange(1, len(kept) + 1)
        row, most = np.zeros(len(kept) + 1, np.int64), sums.entries[kept].sum() + 1
        other, weight = np.empty(most, np.uint32), np.empty(most)
        total, seen = np.zeros(len(number)), np.zeros(len(number), np.int32)
        sum_quadratic(self._arrays, sums, *_terms(sums, kept), number, row, other, weight, total, seen)
        return row, other[: row[-1]], weight[: row[-1]]

    def _candidates(self, vertices: np.ndarray, others: np.ndarray) -> np.ndarray:
        first, partner = self._arrays.first, self._arrays.partner
        entries, ends = _ranges(first[vertices], first[np.where(vertices >= 0, vertices + 1, vertices)])
        found = clique_numbers(others.reshape(-1, 1), self._n_vertices)[partner[entries]]
        return np.column_stack([np.repeat(np.arange(len(vertices)), np.diff(ends)), found])[found >= 0]


def _terms(sums: Sums, some: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The listed assignments of some sums, one sum after another, and the bounds between them."""
    positions, ends = _ranges(sums.start[some], sums.start[some + 1])
    return sums.terms[positions], ends


def _ranges(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ranges from each `low` to its `high`, one after another, and the bounds between them."""
    ends = np.zeros(len(low) + 1, np.int64)
    np.cumsum(high - low, out=ends[1:])
    return np.arange(ends[-1]) + np.repeat(low - ends[:-1], high - low), ends

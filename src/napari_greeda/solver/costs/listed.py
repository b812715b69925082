"""Costs that are listed for each pair of objects, as in a .dd file."""

import copy
from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np

from napari_greeda.solver import checks
from napari_greeda.solver.cliques import clique_numbers
from napari_greeda.solver.costs.interface import Costs, linear_cost, match_cost
from napari_greeda.solver.costs.listing import ListedArrays, Listing
from napari_greeda.solver.costs.pair_costs import Graph, PairCosts
from napari_greeda.solver.jit import helper, implements, kernel, prefetch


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

    def _between(self, left: np.ndarray, right: np.ndarray) -> Graph:
        right_of, right_sizes = clique_numbers(right, self._n_vertices), (right >= 0).sum(1, np.int64)
        return _sum_costs(self._arrays, left, right_of, right_sizes)

    def _candidates(self, vertices: np.ndarray, others: np.ndarray) -> np.ndarray:
        first, partner = self._arrays.first, self._arrays.partner
        counts = np.where(vertices >= 0, first[vertices + 1] - first[vertices], 0)
        entries = np.arange(counts.sum()) + np.repeat(first[vertices] - np.cumsum(counts) + counts, counts)
        found = clique_numbers(others.reshape(-1, 1), self._n_vertices)[partner[entries]]
        return np.column_stack([np.repeat(np.arange(len(vertices)), counts), found])[found >= 0]


@helper
def _find(arrays: ListedArrays, u: int, v: int) -> int:
    """The assignment that matches two vertices, or -1."""
    low, count = arrays.first[u], arrays.first[u + 1] - arrays.first[u]
    if count == 0:
        return -1
    while count > 1:
        half = count >> 1
        low += half * (arrays.partner[np.uint64(low + half)] <= v)
        count -= half
    return arrays.assignment[low] if arrays.partner[low] == v else -1


@implements(linear_cost, ListedArrays)
def _linear_cost(arrays: ListedArrays, u: int, v: int) -> float:
    a = _find(arrays, u, v)
    return arrays.linear[a] if a >= 0 else arrays.unlisted


@implements(match_cost, ListedArrays)
def _match_cost(arrays: ListedArrays, clique_of: np.ndarray, u: int, v: int) -> float:
    a = _find(arrays, u, v)
    if a < 0:
        return arrays.unlisted
    total = arrays.linear[a]
    for e in range(np.uint64(arrays.row[a]), np.uint64(arrays.row[a + 1])):
        b = arrays.other[e]
        clique = clique_of[arrays.ends[b, 0]]
        weight = arrays.weight[e]
        total += weight if (clique == clique_of[arrays.ends[b, 1]]) & (clique >= 0) else 0.0
    return total


@kernel
def _sum_costs(
    arrays: ListedArrays, left: np.ndarray, right_of: np.ndarray, right_sizes: np.ndarray
) -> Graph:
    n_right = len(right_sizes)
    most = 0
    for u in left.ravel():
        if u >= 0:
            most += arrays.first[u + 1] - arrays.first[u]
    first = np.zeros(len(left) + 1, np.int64)
    lefts, rights, linear = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.float64)
    # Summed assignment n stands for the listed ones terms[term_start[n]:term_start[n + 1]].
    term_start, terms = np.zeros(most + 2, np.int64), np.empty(most, np.uint32)
    summed_into = np.empty(len(arrays.linear), np.uint32)  # n + 1, or 0; set only where it will be read
    count, slot = np.zeros(n_right, np.int64), np.zeros(n_right, np.int64)
    met = np.empty(n_right, np.int32)
    n = n_terms = n_entries = 0
    for i in range(len(left)):
        size = n_met = 0
        for u in left[i]:
            if u >= 0:
                size += 1
                for k in range(arrays.first[u], arrays.first[u + 1]):
                    s = right_of[arrays.partner[k]]
                    if s >= 0:
                        if count[s] == 0:
                            met[n_met] = s
                            n_met += 1
                        count[s] += 1
        for m in range(n_met):
            s = met[m]
            missing = size * right_sizes[s] - count[s]
            slot[s] = 0
            if count[s] >= arrays.quorum * (count[s] + missing):
                lefts[n], rights[n], linear[n] = i, s, missing * arrays.unlisted if missing else 0.0
                n += 1
                slot[s], term_start[n] = n, n_terms
                n_terms += count[s]
            count[s] = 0
        first[i + 1] = n
        for u in left[i]:
            if u >= 0:
                for k in range(arrays.first[u], arrays.first[u + 1]):
                    s, a = right_of[arrays.partner[k]], arrays.assignment[k]
                    if s >= 0:
                        summed_into[a] = slot[s]
                        if slot[s]:
                            linear[slot[s] - 1] += arrays.linear[a]
                            terms[term_start[slot[s]]] = a
                            term_start[slot[s]] += 1
                            n_entries += arrays.row[a + 1] - arrays.row[a]
    row = np.zeros(n + 1, np.int64)
    other, weight = np.empty(n_entries, np.uint32), np.empty(n_entries, np.float64)
    total, last_row = np.zeros(n + 1, np.float64), np.zeros(n + 1, np.int64)
    end = 0
    for summed in range(n):
        last_row[0] = summed + 1  # edges to forbidden assignments fall into total[0]
        for t in range(term_start[summed], term_start[summed + 1]):
            # The rows lie all over memory, and waiting for them would take most of the time.
            prefetch(arrays.row, terms[min(t + 16, n_terms - 1)])
            soon = arrays.row[terms[min(t + 8, n_terms - 1)]]
            for ahead in range(4):
                prefetch(arrays.weight, soon + 8 * ahead)
                prefetch(arrays.other, soon + 8 * ahead)
            for e in range(np.uint64(arrays.row[terms[t]]), np.uint64(arrays.row[terms[t] + 1])):
                b = summed_into[arrays.other[e]]
                total[b] += arrays.weight[e]
                if last_row[b] != summed + 1:
                    last_row[b], other[np.uint64(end)] = summed + 1, b - 1
                    end += 1
        for e in range(np.uint64(row[summed]), np.uint64(end)):
            weight[e], total[other[e] + 1] = total[other[e] + 1], 0.0
        row[summed + 1] = end
    return Graph(n_right, first, lefts[:n], rights[:n], linear[:n], row, other[:end], weight[:end])

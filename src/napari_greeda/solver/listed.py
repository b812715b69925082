"""Costs that are listed for each pair of objects, as in a .dd file."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from . import checks
from .cliques import clique_numbers
from .costs import Costs, linear_cost, quadratic_cost
from .jit import helper, implements, kernel
from .pair_costs import Graph, PairCosts


class ListedArrays(NamedTuple):
    """The assignments and edges of all pairs, numbered through."""

    first: np.ndarray  # (V + 1,) int64: vertex u has the partners first[u]:first[u + 1]
    partner: np.ndarray  # (2 A,) uint32, ascending for each vertex
    assignment: np.ndarray  # (2 A,) uint32: the one that matches the vertex to that partner
    ends: np.ndarray  # (A, 2) uint32 vertices
    linear: np.ndarray  # (A,)
    row: np.ndarray  # (A + 1,) and the next two: as in `Graph`
    other: np.ndarray
    weight: np.ndarray
    unlisted: float  # the cost of any other match: infinite, except in synchronisation


class Listing:
    """Collects pairs one at a time, so that a large problem is in memory only once."""

    def __init__(self, expected_edges: int = 0) -> None:
        self.graphs: dict[tuple[int, int], tuple[np.ndarray, ...]] = {}
        self.n_assignments = self.n_entries = 0
        self.other, self.weight = np.empty(2 * expected_edges, np.uint32), np.empty(2 * expected_edges)

    def add(self, p: int, q: int, graph: Graph) -> None:
        start, end = self.n_entries, self.n_entries + len(graph.other)
        if end > len(self.other):
            other, weight = np.empty(2 * end, np.uint32), np.empty(2 * end)
            other[:start], weight[:start] = self.other[:start], self.weight[:start]
            self.other, self.weight = other, weight
        np.add(graph.other, np.uint32(self.n_assignments), out=self.other[start:end])
        self.weight[start:end] = graph.weight
        self.graphs[p, q] = graph.left, graph.right, graph.linear, graph.row[1:] + start
        self.n_assignments += len(graph.left)
        self.n_entries = end

    def arrays(self, offsets: np.ndarray) -> ListedArrays:
        n = checks.whole_number("the number of assignments", self.n_assignments, 0, 2**31 - 1)
        ends, linear, row = np.empty((n, 2), np.uint32), np.empty(n), np.zeros(n + 1, np.int64)
        start = 0
        for (p, q), (left, right, costs, row_ends) in self.graphs.items():
            end = start + len(left)
            ends[start:end, 0], ends[start:end, 1] = left + offsets[p], right + offsets[q]
            linear[start:end], row[start + 1 : end + 1] = costs, row_ends
            start = end
        first = np.zeros(offsets[-1] + 1, np.int64)
        np.cumsum(np.bincount(ends.ravel().view(np.int32), minlength=offsets[-1]), out=first[1:])
        partner, assignment = _index_partners(ends, first)
        other, weight = self.other[: self.n_entries], self.weight[: self.n_entries]
        return ListedArrays(first, partner, assignment, ends, linear, row, other, weight, np.inf)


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

    def _between(self, left: np.ndarray, right: np.ndarray) -> Graph:
        right_of, right_sizes = clique_numbers(right, self._n_vertices), (right >= 0).sum(1, np.int64)
        return _sum_costs(self._arrays, left, right_of, right_sizes)

    def _candidates(self, vertices: np.ndarray, others: np.ndarray) -> np.ndarray:
        first, partner = self._arrays.first, self._arrays.partner
        counts = np.where(vertices >= 0, first[vertices + 1] - first[vertices], 0)
        entries = np.arange(counts.sum()) + np.repeat(first[vertices] - np.cumsum(counts) + counts, counts)
        found = clique_numbers(others.reshape(-1, 1), self._n_vertices)[partner[entries]]
        return np.column_stack([np.repeat(np.arange(len(vertices)), counts), found])[found >= 0]


@kernel
def _index_partners(ends: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two counting sorts: the second visits the vertices in order, which sorts each one's partners."""
    unsorted = np.empty(2 * len(ends), np.uint32)
    partner, assignment = np.empty(2 * len(ends), np.uint32), np.empty(2 * len(ends), np.uint32)
    at = first.copy()
    for a in range(len(ends)):
        for side in range(2):
            unsorted[at[ends[a, side]]] = a
            at[ends[a, side]] += 1
    at = first.copy()
    for v in range(len(first) - 1):
        for k in range(first[v], first[v + 1]):
            a = unsorted[k]
            u = ends[a, 0] if ends[a, 1] == v else ends[a, 1]
            partner[at[u]], assignment[at[u]] = v, a
            at[u] += 1
    return partner, assignment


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


@implements(quadratic_cost, ListedArrays)
def _quadratic_cost(arrays: ListedArrays, clique_of: np.ndarray, u: int, v: int) -> float:
    a = _find(arrays, u, v)
    total = 0.0
    if a >= 0:
        for e in range(np.uint64(arrays.row[a]), np.uint64(arrays.row[a + 1])):
            b = arrays.other[e]
            clique = clique_of[arrays.ends[b, 0]]
            total += arrays.weight[e] * ((clique == clique_of[arrays.ends[b, 1]]) & (clique >= 0))
    return total


@kernel
def _sum_costs(arrays: ListedArrays, left: np.ndarray, right_of: np.ndarray, right_sizes: np.ndarray) -> Graph:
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
            if missing == 0 or arrays.unlisted < np.inf:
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
    other, weight = np.empty(n_entries + 1, np.uint32), np.empty(n_entries + 1, np.float64)
    total, last_row = np.zeros(n + 1, np.float64), np.zeros(n + 1, np.int64)
    end = 0
    for summed in range(n):
        # The hottest loop of listed problems has no branch: forbidden edges fall into total[0].
        last_row[0] = summed + 1
        for t in range(term_start[summed], term_start[summed + 1]):
            for e in range(np.uint64(arrays.row[terms[t]]), np.uint64(arrays.row[terms[t] + 1])):
                b = summed_into[arrays.other[e]]
                total[b] += arrays.weight[e]
                other[np.uint64(end)] = b
                end += last_row[b] != summed + 1
                last_row[b] = summed + 1
        for e in range(row[summed], end):
            weight[e], total[other[e]] = total[other[e]], 0.0
            other[e] -= 1
        row[summed + 1] = end
    return Graph(n_right, first, lefts[:n], rights[:n], linear[:n], row, other[:end], weight[:end])

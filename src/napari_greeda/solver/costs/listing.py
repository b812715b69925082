"""The arrays behind listed costs, and how they are collected."""

from typing import NamedTuple

import numpy as np

from napari_greeda.solver import checks
from napari_greeda.solver.costs.pair_costs import Graph
from napari_greeda.solver.jit import kernel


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
    unlisted: float  # the cost of any other match: infinite, except in drafts and synchronisation
    quorum: float  # the share of the matches between two cliques that must be listed for them to be joined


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
        return indexed(
            offsets[-1], ends, linear, row, self.other[: self.n_entries], self.weight[: self.n_entries]
        )


def indexed(
    n_vertices: int,
    ends: np.ndarray,
    linear: np.ndarray,
    row: np.ndarray,
    other: np.ndarray,
    weight: np.ndarray,
) -> ListedArrays:
    """Add the index from each vertex to its assignments."""
    first = np.zeros(n_vertices + 1, np.int64)
    np.cumsum(np.bincount(ends.ravel().view(np.int32), minlength=n_vertices), out=first[1:])
    partner, assignment = np.empty((2, ends.size), np.uint32)
    _index_partners(ends, first, np.tile(first, (2, 1)), np.empty(ends.size, np.uint32), partner, assignment)
    return ListedArrays(first, partner, assignment, ends, linear, row, other, weight, np.inf, 1.0)


@kernel
def _index_partners(
    ends: np.ndarray,
    first: np.ndarray,
    at: np.ndarray,
    unsorted: np.ndarray,
    partner: np.ndarray,
    assignment: np.ndarray,
) -> None:
    """Two counting sorts, each with its copy of `first` in `at`.

    The second visits the vertices in order, which sorts each one's partners.
    """
    for a in range(len(ends)):
        for side in range(2):
            unsorted[at[0, ends[a, side]]] = a
            at[0, ends[a, side]] += 1
    for v in range(len(first) - 1):
        for k in range(first[v], first[v + 1]):
            a = unsorted[k]
            u = ends[a, 0] if ends[a, 1] == v else ends[a, 1]
            partner[at[1, u]], assignment[at[1, u]] = v, a
            at[1, u] += 1

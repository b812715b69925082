"""The costs of a graph matching (GM) problem between two objects."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from napari_greeda.solver import checks
from napari_greeda.solver.jit import kernel


class Graph(NamedTuple):
    """A GM problem as the kernels read it. Assignments are sorted by their left vertex."""

    n_right: int
    first: np.ndarray  # (n_left + 1,) int64: vertex i has the assignments first[i]:first[i + 1]
    left: np.ndarray  # (A,) int32
    right: np.ndarray  # (A,) int32
    linear: np.ndarray  # (A,)
    row: np.ndarray  # (A + 1,) int64: assignment a has the edges row[a]:row[a + 1]
    other: np.ndarray  # (2 E,) uint32: the assignment at the far end; every edge is in two rows
    weight: np.ndarray  # (2 E,) infinite where two assignments forbid each other


class PairCosts:
    """Costs for matching `n_left` vertices to `n_right` vertices. An unmatched vertex costs nothing.

    `assignments` (A, 2) lists the allowed (left, right) matches and `linear` (A,) their costs.
    `edges` (E, 2) lists pairs of rows of `assignments`, and `quadratic` (E,) what it costs to
    choose both. Each edge counts once, in either direction, and repeated edges add up.
    A cost of 1e15 or more is taken as infinite: it forbids the match, or the two matches together.

    The attributes of those names give the same problem back in a standard form: assignments sorted
    by left vertex, none that is forbidden, and no edge that could never apply.
    """

    def __init__(
        self,
        n_left: int,
        n_right: int,
        assignments: ArrayLike,
        linear: ArrayLike,
        edges: ArrayLike = (),
        quadratic: ArrayLike = (),
    ) -> None:
        n_left = checks.whole_number("n_left", n_left, 0, checks.MAX_VERTICES)
        n_right = checks.whole_number("n_right", n_right, 0, checks.MAX_VERTICES)
        ends = checks.integers("assignments", assignments, (-1, 2), 0, max(n_left, n_right))
        left = checks.integers("the left column of assignments", ends[:, 0], (-1,), 0, n_left)
        right = checks.integers("the right column of assignments", ends[:, 1], (-1,), 0, n_right)
        linear = checks.costs("linear", linear, len(ends))
        edges = checks.integers("edges", edges, (-1, 2), 0, len(ends))
        quadratic = checks.costs("quadratic", quadratic, len(edges))
        if (repeat := first_repeat(left, right)) is not None:
            raise ValueError(f"assignments lists ({left[repeat]}, {right[repeat]}) twice")
        self._graph = build_graph(n_left, n_right, *allowed_only(left, right, linear, edges, quadratic))

    @classmethod
    def _of(cls, graph: Graph) -> "PairCosts":
        costs = cls.__new__(cls)
        costs._graph = graph
        return costs

    @property
    def n_left(self) -> int:
        return len(self._graph.first) - 1

    @property
    def n_right(self) -> int:
        return self._graph.n_right

    @property
    def assignments(self) -> np.ndarray:
        return np.column_stack([self._graph.left, self._graph.right])

    @property
    def linear(self) -> np.ndarray:
        return self._graph.linear.copy()

    @property
    def edges(self) -> np.ndarray:
        near, far = self._edge_ends()
        return np.column_stack([near[near < far], far[near < far]])

    @property
    def quadratic(self) -> np.ndarray:
        near, far = self._edge_ends()
        return self._graph.weight[near < far]

    def _edge_ends(self) -> tuple[np.ndarray, np.ndarray]:
        row = self._graph.row
        return np.repeat(np.arange(len(row) - 1), np.diff(row)), self._graph.other

    def energy(self, labeling: ArrayLike) -> float:
        """The cost of a labeling (each left vertex's partner, or -1); infinite if it is forbidden."""
        labeling = checked_labeling("labeling", labeling, self.n_left, self.n_right)
        chosen = chosen_assignments(self._graph, labeling)
        return np.inf if np.any((chosen < 0) & (labeling >= 0)) else graph_energy(self._graph, chosen)


def checked_labeling(name: str, labeling: ArrayLike, n_left: int, n_right: int) -> np.ndarray:
    array = checks.integers(name, labeling, (n_left,), -1, n_right)
    uses = np.bincount(array[array >= 0])
    if np.any(uses > 1):
        raise ValueError(f"{name} matches two vertices to vertex {uses.argmax()}")
    return array


def first_repeat(left: np.ndarray, right: np.ndarray) -> int | None:
    """The position of the first assignment that equals an earlier one."""
    keys = left.astype(np.int64) << 32 | right
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    return int(repeats.min()) if len(repeats) else None


def chosen_assignments(graph: Graph, labeling: np.ndarray) -> np.ndarray:
    """Each left vertex's assignment, or -1 where it is unmatched or its match is forbidden."""
    used = np.flatnonzero(labeling[graph.left] == graph.right)
    chosen = np.full(len(labeling), -1, np.int32)
    chosen[graph.left[used]] = used
    return chosen


def labeling_of(graph: Graph, chosen: np.ndarray) -> np.ndarray:
    labeling = np.full(len(chosen), -1, np.int32)
    labeling[chosen >= 0] = graph.right[chosen[chosen >= 0]]
    return labeling


def allowed_only(
    left: np.ndarray, right: np.ndarray, linear: np.ndarray, edges: np.ndarray, quadratic: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Drop the assignments whose cost forbids them, with their edges, and make forbidding edges infinite."""
    if max(linear.max(initial=0), quadratic.max(initial=0)) < checks.FORBIDDING:
        return left, right, linear, edges, quadratic
    allowed, barred = linear < checks.FORBIDDING, quadratic >= checks.FORBIDDING
    allowed[edges[barred & (edges[:, 0] == edges[:, 1]), 0]] = False
    kept, numbers = allowed[edges].all(axis=1), np.cumsum(allowed, dtype=np.int32) - 1
    quadratic = np.where(barred, np.inf, quadratic)[kept]
    return left[allowed], right[allowed], linear[allowed], numbers[edges[kept]], quadratic


def build_graph(
    n_left: int,
    n_right: int,
    left: np.ndarray,
    right: np.ndarray,
    linear: np.ndarray,
    edges: np.ndarray,
    quadratic: np.ndarray,
) -> Graph:
    """Index arrays that are already known to be valid."""
    order = np.argsort(left, kind="stable")
    rank = np.empty(len(order), np.uint32)
    rank[order] = np.arange(len(order))
    left, right, linear = left[order], right[order], linear[order]
    row = np.zeros(len(left) + 2, np.int64)
    other, weight = np.empty(2 * len(edges), np.uint32), np.empty(2 * len(edges))
    _fill_rows(left, right, linear, rank, edges.view(np.uint32), quadratic, row, other, weight)
    first = np.searchsorted(left, np.arange(n_left + 1)).astype(np.int64)
    return Graph(n_right, first, left, right, linear, row[:-1], other[: row[-1]], weight[: row[-1]])


@kernel
def _fill_rows(
    left: np.ndarray,
    right: np.ndarray,
    linear: np.ndarray,
    rank: np.ndarray,
    edges: np.ndarray,
    quadratic: np.ndarray,
    row: np.ndarray,
    other: np.ndarray,
    weight: np.ndarray,
) -> None:
    """A counting sort of the edges. Those between rival assignments never apply, and are dropped."""
    for e in range(len(edges)):
        a, b = rank[edges[e, 0]], rank[edges[e, 1]]
        if left[a] != left[b] and right[a] != right[b]:
            row[a + 2] += 1
            row[b + 2] += 1
    for k in range(2, len(row)):
        row[k] += row[k - 1]
    for e in range(len(edges)):
        a, b = rank[edges[e, 0]], rank[edges[e, 1]]
        if left[a] != left[b] and right[a] != right[b]:
            at_a, at_b = row[a + 1], row[b + 1]
            other[at_a], weight[at_a], row[a + 1] = b, quadratic[e], at_a + 1
            other[at_b], weight[at_b], row[b + 1] = a, quadratic[e], at_b + 1
        elif a == b:
            linear[a] += quadratic[e]


@kernel
def graph_energy(graph: Graph, chosen: np.ndarray) -> float:
    energy = 0.0
    for a in chosen:
        if a >= 0:
            energy += graph.linear[a]
            for e in range(graph.row[a], graph.row[a + 1]):
                b = graph.other[e]
                if chosen[graph.left[b]] == b:
                    energy += 0.5 * graph.weight[e]
    return energy
